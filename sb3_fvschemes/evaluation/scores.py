"""What :func:`evaluate` returns: the figures of each scheme on each case, and their tables."""

from collections.abc import Iterable, Mapping
from typing import Any

from ..solver.settings import SolverSettings
from ..support.text import number, percent, printable, table
from .comparing import Findings, error_text, oscillation
from .measures import EXACT

NOT_RANKED = "not ranked"
# Each ratio of a case, the score that sums it up, and whose error is its unit.
RATIOS = {
    "ratio_to_van_albada": ("score", "van Albada"),
    "ratio_to_koren": ("score_to_koren", "Koren"),
    "ratio_to_mp5": ("score_to_mp5", "MP5"),
    "ratio_to_default_solver": ("score_to_default_solver", "van Albada in the paper's solver"),
}
VELOCITY_RATIO = "velocity_ratio_to_mp5"
Row = Mapping[str, Any]


class Evaluation(Findings):
    """``solver``, ``cases``, ``schemes`` and ``notes``; and ``groups``, if its cases are summed up in those.

    ``solutions`` holds, for each case, its ``grid``, the ``reference``'s fields and the fields of each of
    the ``schemes`` that got through it. It is an attribute, and no part of the plain data.
    """

    solutions: dict[str, dict[str, Any]]

    def ranks(self, name: str) -> bool:
        """Whether the schemes differ on a case, or a group, by more than the reference's own error."""
        first = next(iter(self["schemes"].values()))
        return (self["cases"].get(name) or first["groups"][name]).get("ranked", True)

    def table(self) -> str:
        schemes = self["schemes"]
        if "groups" in self:
            cells = [[name, *map(cell, map(schemes[name]["groups"].get, self["groups"]))] for name in schemes]
            return "\n\n".join([table(["scheme", *self["groups"]], cells), *self._velocity_table()])
        scores = {score: "score" if score == "score" else f"/ {unit}" for score, unit in RATIOS.values()}
        if SolverSettings.parse(self["solver"]) == SolverSettings():
            del scores["score_to_default_solver"]
        if any(figures.get(VELOCITY_RATIO) for figures in schemes.values()):
            scores[VELOCITY_RATIO] = "velocity / MP5"
        excesses = {"variation_excess": "worst variation excess"}
        if any(figures.get("other_fields_excess") is not None for figures in schemes.values()):
            excesses["other_fields_excess"] = "in other fields"
        ranks = any(facts["scored"] and self.ranks(name) for name, facts in self["cases"].items())
        rows = [
            [
                name,
                *(number(figures.get(key)) if ranks else NOT_RANKED for key in scores),
                *(percent(figures[key]) for key in excesses),
            ]
            for name, figures in schemes.items()
        ]
        return table(["scheme", *scores.values(), *excesses.values()], rows)

    def _velocity_table(self) -> list[str]:
        """That of the groups which have a velocity, if there are any."""
        groups = {name: own["groups"] for name, own in self["schemes"].items()}
        titles = [title for title, row in groups["mp5"].items() if row[VELOCITY_RATIO]]
        rows = [
            [
                name,
                *(number(own[each][VELOCITY_RATIO]) if self.ranks(each) else NOT_RANKED for each in titles),
            ]
            for name, own in groups.items()
            if own.keys() >= set(titles)
        ]
        return [table(["error in velocity, over MP5's", *titles], rows)] if titles else []

    def case_table(self, scheme: str) -> str:
        cases, facts = self["schemes"][scheme]["cases"], self["cases"]
        ratios = [key for key in list(RATIOS)[:3] if key in next(iter(cases.values()))]
        others = ("velocity", "pressure") if any(row.get("fields") for row in cases.values()) else ()
        is_moving = any(row["velocity_error"] for row in cases.values())
        doubts = ["reference_error"] if any(each.get("reference_error") for each in facts.values()) else []
        rows = [
            [
                name if facts[name].get("scored", True) else f"{name} (not scored)",
                error_text(row),
                *(number(facts[name][key], ".1e") if facts[name][key] else EXACT for key in doubts),
                *(number(row[key]) if self.ranks(name) else NOT_RANKED for key in ratios),
                *[number(row["velocity_error"], ".3e")] * is_moving,
                *[number(row[VELOCITY_RATIO]) if self.ranks(name) else NOT_RANKED] * is_moving,
                oscillation(row),
                *(oscillation(*(v for k, v in row["fields"].items() if k.startswith(f))) for f in others),
            ]
            for name, row in cases.items()
        ]
        header = ["case", "error", *["reference's own"] * len(doubts), *(f"/ {RATIOS[k][1]}" for k in ratios)]
        header += ["velocity's error", "/ MP5"] * is_moving
        header += ["variation excess", *(f"in {field}" for field in others)]
        failures = [printable(f"{name}: {row['failure']}") for name, row in cases.items() if row["failure"]]
        return "\n".join([printable(scheme), table(header, rows), *failures])

    def text(self, detailed: Iterable[str]) -> str:
        """Each ``detailed`` scheme case by case, and then the sums of all."""
        return "\n\n".join([*map(self.case_table, detailed), str(self)])

    def records(self) -> list[dict[str, Any]]:
        """One flat row for each scheme and case. A case that is not ranked has no ratios."""
        return [
            {"scheme": scheme, "case": case, "error": row["error"]}
            | {key: row.get(key) if self.ranks(case) else None for key in list(RATIOS)[:3]}
            | {"variation_excess": row["variation_excess"]}
            for scheme, figures in self["schemes"].items()
            for case, row in figures["cases"].items()
        ]

    def cfl_numbers(self) -> set[float]:
        return {case["cfl"] for case in self["cases"].values()}

    def notes(self) -> list[str]:
        meaning = "Score: geometric mean of error over van Albada's; lower is better."
        if "groups" in self:
            meaning = "Each cell: the geometric mean of the error over MP5's, and the worst variation excess."
        return [meaning, *super().notes()]


def cell(row: Row | None) -> str:
    """The ratio to MP5 and the variation excess, of a case or a group."""
    if row is None or row["ratio_to_mp5"] is None:
        return "-" if row is None else "fails"
    doubt = "" if row.get("resolved", True) else " (?)"
    ratio = number(row["ratio_to_mp5"]) + doubt if row.get("ranked", True) else NOT_RANKED
    if ratio == NOT_RANKED and "worst_ratio" in row:  # A group's mean is still worth seeing.
        ratio += f" ({number(row['ratio_to_mp5'])})"
    return f"{ratio}, {percent(row['variation_excess'])}"
