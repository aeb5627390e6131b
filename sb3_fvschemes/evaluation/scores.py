"""What :func:`evaluate` returns: each scheme's figures summed up over the cases, and their caveats."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..solver.settings import SolverSettings
from ..support.text import listed, number, percent, table
from .comparing import Findings

_NOTABLE_DRIFT = 1e-3
_YARDSTICKS = {
    "ratio_to_van_albada": "van Albada",
    "ratio_to_koren": "Koren",
    "ratio_to_mp5": "MP5",
    "ratio_to_default_solver": "the default solver",
}


class Evaluation(Findings):
    """``solver``, ``cases``, ``schemes`` and ``notes``.

    ``solutions`` holds, for each case, its ``grid``, the ``reference``'s fields and the fields of each of
    the ``schemes`` that got through it. It is an attribute, and no part of the plain data.
    """

    solutions: dict[str, dict[str, Any]]

    def table(self) -> str:
        ratios = {"score": "score", "score_to_koren": "/ Koren", "score_to_mp5": "/ MP5"}
        if SolverSettings.parse(self["solver"]) != SolverSettings():
            ratios["score_to_default_solver"] = "/ van Albada in the default solver"
        excesses = {"variation_excess": "worst variation excess"}
        if any(summary.get("other_fields_excess") is not None for summary in self["schemes"].values()):
            excesses["other_fields_excess"] = "in other fields"
        rows = [
            [
                name,
                *(number(summary.get(key)) for key in ratios),
                *(percent(summary[key]) for key in excesses),
            ]
            for name, summary in self["schemes"].items()
        ]
        return table(["scheme", *ratios.values(), *excesses.values()], rows)

    def cfl_numbers(self) -> set[float]:
        return {case["cfl"] for case in self["cases"].values()}

    def notes(self) -> list[str]:
        return ["Score: geometric mean of error over van Albada's; lower is better.", *super().notes()]


def summary(rows: list[dict[str, Any]]) -> dict[str, float | None]:
    """One scheme's figures over the scored cases."""
    failed = any(row["failure"] for row in rows)

    def geometric_mean(key: str) -> float | None:
        ratios = [row[key] for row in rows if row[key]]
        return None if failed or not ratios else math.exp(np.log(ratios).mean())

    def worst(fields: list[dict[str, Any]]) -> float | None:
        excesses = [field["variation_excess"] for field in fields if field["variation_excess"] is not None]
        return None if failed else max(excesses, default=None)

    return {
        "score": geometric_mean("ratio_to_van_albada"),
        "score_to_koren": geometric_mean("ratio_to_koren"),
        "score_to_mp5": geometric_mean("ratio_to_mp5"),
        "score_to_default_solver": geometric_mean("ratio_to_default_solver"),
        "variation_excess": worst(rows),
        "other_fields_excess": worst([field for row in rows for field in row["fields"].values()]),
    }


def caveats(cases: dict[str, Any], schemes: dict[str, Any], references: dict[str, str]) -> Iterator[str]:
    """What the table of scores would otherwise hide."""
    for kind in dict.fromkeys(kind for kind in references.values() if kind != "exact"):
        yield f"The reference of {listed(name for name in cases if references[name] == kind)} is {kind}."
    for name, figures in schemes.items():
        if lost := [case for case, row in figures["cases"].items() if row["failure"]]:
            yield f"{name} fails on {listed(lost)}."
    for case, facts in cases.items():
        rows = {
            name: row for name, figures in schemes.items() if not (row := figures["cases"][case])["failure"]
        }
        if facts["scored"]:
            yield from _omissions(case, rows)
        drifts = {
            name: max(field["drift"] or 0 for field in [row, *row["fields"].values()])
            for name, row in rows.items()
        }
        if notable := [f"{name} {drift:.1%}" for name, drift in drifts.items() if drift > _NOTABLE_DRIFT]:
            yield f"On {case}, a field that should be uniform drifts: {listed(notable)}."


def _omissions(case: str, rows: dict[str, Any]) -> Iterator[str]:
    bare = {name: [title for key, title in _YARDSTICKS.items() if not row[key]] for name, row in rows.items()}
    if names := [name for name in bare if bare[name]]:
        whose = "" if len(names) == len(rows) else f" for {listed(names)}"
        titles = listed(dict.fromkeys(title for name in names for title in bare[name]))
        yield f"{case} is left out of the ratios to {titles}{whose}: a run fails, or an error is round-off."
