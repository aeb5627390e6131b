"""Names that are moving."""

from typing import Any


def reference_jobs(*suites: Any) -> Any:
    return {f"{k} {title}": group for k, suite in enumerate(suites) for title, group in suite.items()}
