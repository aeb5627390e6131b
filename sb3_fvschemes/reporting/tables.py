"""An evaluation, case by case."""

from collections.abc import Iterable, Mapping
from typing import Any

from ..evaluation.comparing import oscillation
from ..evaluation.scores import Evaluation
from ..support.text import number, printable, table


def benchmark_rows(evaluation: Mapping[str, Any]) -> list[dict[str, Any]]:
    """One row a scheme and case."""
    keys = ("error", "ratio_to_van_albada", "ratio_to_koren", "ratio_to_mp5", "variation_excess")
    return [
        {"scheme": scheme, "case": case, **{key: figures.get(key) for key in keys}}
        for scheme, summary in evaluation["schemes"].items()
        for case, figures in summary["cases"].items()
    ]


def case_table(evaluation: Mapping[str, Any], scheme: str) -> str:
    cases = evaluation["schemes"][scheme]["cases"]
    others = ("velocity", "pressure") if any(case.get("fields") for case in cases.values()) else ()
    rows = [
        [
            name if evaluation["cases"][name]["scored"] else f"{name} (not scored)",
            "fails" if case["failure"] else number(case["error"], ".3e"),
            number(case["ratio_to_van_albada"]),
            number(case["ratio_to_koren"]),
            number(case.get("ratio_to_mp5")),
            oscillation(case),
            *(
                oscillation(*(case["fields"][f] for f in case["fields"] if f.startswith(kind)))
                for kind in others
            ),
        ]
        for name, case in cases.items()
    ]
    failures = [f"{name}: {case['failure']}" for name, case in cases.items() if case["failure"]]
    header = [
        "case",
        "error",
        "/ van Albada",
        "/ Koren",
        "/ MP5",
        "variation excess",
        *(f"in {kind}" for kind in others),
    ]
    return "\n".join([table(header, rows), *map(printable, failures)])


def benchmark_text(evaluation: Mapping[str, Any], detailed: Iterable[str]) -> str:
    """Each ``detailed`` scheme case by case, then the scores of all. A stored evaluation will do."""
    parts = [f"{printable(name)}\n{case_table(evaluation, name)}" for name in detailed]
    return "\n\n".join([*parts, str(Evaluation(evaluation))])
