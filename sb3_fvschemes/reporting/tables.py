"""Names that are moving."""

from typing import Any

from ..evaluation.scores import Evaluation


def benchmark_rows(evaluation: Any) -> list[dict[str, Any]]:
    return Evaluation(evaluation).records()


def benchmark_text(evaluation: Any, detailed: Any) -> str:
    return Evaluation(evaluation).text(detailed)
