"""An evaluation, case by case."""

from collections.abc import Iterable
from typing import Any

from ..cases.evaluation import Evaluation
from ..solver.settings import SolverSettings
from ..text import number, percent, printable, table


def benchmark_rows(evaluation: Evaluation) -> list[dict[str, Any]]:
    """One row a scheme and case."""
    keys = ("error", "ratio_to_van_albada", "ratio_to_koren", "variation_excess")
    return [
        {"scheme": scheme, "case": case, **{key: figures[key] for key in keys}}
        for scheme, summary in evaluation["schemes"].items()
        for case, figures in summary["cases"].items()
    ]


def case_table(evaluation: Evaluation, scheme: str) -> str:
    cases = evaluation["schemes"][scheme]["cases"]
    rows = [
        [
            name if evaluation["cases"][name]["scored"] else f"{name} (not scored)",
            "fails" if case["failure"] else number(case["error"], ".3e"),
            number(case["ratio_to_van_albada"]),
            number(case["ratio_to_koren"]),
            percent(case["variation_excess"]),
        ]
        for name, case in cases.items()
    ]
    failures = [f"{name}: {case['failure']}" for name, case in cases.items() if case["failure"]]
    header = ["case", "error", "/ van Albada", "/ Koren", "variation excess"]
    return "\n".join([table(header, rows), *map(printable, failures)])


def score_table(evaluation: Evaluation) -> str:
    columns = {"score": "score", "score_to_koren": "/ Koren"}
    if SolverSettings.parse(evaluation["solver"]) != SolverSettings():
        columns["score_to_default_solver"] = "/ van Albada in the default solver"
    rows = [
        [name, *(number(summary[key]) for key in columns), percent(summary["variation_excess"])]
        for name, summary in evaluation["schemes"].items()
    ]
    return table(["scheme", *columns.values(), "worst variation excess"], rows)


def benchmark_text(evaluation: Evaluation, detailed: Iterable[str]) -> str:
    """Each ``detailed`` scheme case by case, then the scores of all."""
    parts = [f"{printable(name)}\n{case_table(evaluation, name)}" for name in detailed]
    note = (
        "Score: geometric mean of error over van Albada's; lower is better.\n"
        f"Every scheme: {SolverSettings.parse(evaluation['solver']).describe()}."
    )
    return "\n\n".join([*parts, score_table(evaluation), note])
