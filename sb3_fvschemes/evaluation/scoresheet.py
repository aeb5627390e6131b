"""Filling in an evaluation case by case, and summing it up with what its figures would otherwise hide."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from statistics import geometric_mean
from typing import Any

from ..cases.case import Case
from ..schemes.scheme import Scheme
from ..solver.settings import SolverSettings
from ..support.text import listed
from .case_runs import Outcome
from .comparing import WHY_UNRANKED, can_rank, is_doubtful, too_close
from .flow_statistics import mixing_histories, spectra
from .measures import Reference, mean_error
from .scores import RATIOS, VELOCITY_RATIO, Evaluation, Row

_NOTABLE_DRIFT = 1e-3


def _some_of(names: Sequence[str], most: int = 10) -> str:
    return "; ".join([*names[:most], *[f"and {len(names) - most} more"] * (len(names) > most)])


class Scoresheet:
    """:param named: how many of the schemes were asked for. They come first, and the rest are rivals"""

    def __init__(self, settings: SolverSettings, schemes: list[str], named: int, notes: list[str]) -> None:
        self._named = schemes[:named]
        self._solver = settings.model_dump(exclude={"threads"})
        self._precision = settings.precision
        self._schemes: dict[str, Any] = {name: {"cases": {}} for name in schemes}
        self._cases: dict[str, Any] = {}
        self._solutions: dict[str, Any] = {}
        self._notes = notes

    def add_case(
        self, name: str, case: Case, truth: Reference, outcomes: Mapping[str, Outcome], yardsticks: Row
    ) -> None:
        """:param yardsticks: the outcomes of the classic schemes whose errors are the ratios' units"""
        for scheme, (facts, fields) in outcomes.items():
            self._schemes[scheme]["cases"][name] = (
                truth.figures(fields, self._precision) if fields else {}
            ) | deepcopy(facts)
        units = [self.add_ratios(name, key.replace("-", "_"), truth, run) for key, run in yardsticks.items()]
        unit = truth.velocity_error(fields) if (fields := yardsticks["mp5"].fields) else None
        for row in self._rows(name).values():
            row[VELOCITY_RATIO] = row["velocity_error"] / unit if unit and row["velocity_error"] else None
        errors = {scheme: row["error"] for scheme, row in self._rows(name).items()}
        ranked = self._can_rank(errors, units, truth.own_error)
        self._cases[name] = {
            "cells": list(case.grid.cells),
            "cfl": float(case.cfl),
            "reference": truth.kind,
            "reference_source": truth.source,
            "reference_error": truth.own_error,
            # The same error, in the unit of the first ratio.
            "margin": truth.own_error / units[0] if truth.own_error and units[0] else 0.0,
            "ranked": ranked,
        }
        for row in self._rows(name).values():
            row["ranked"] = ranked
        survivors = {scheme: fields for scheme, (_, fields) in outcomes.items() if fields}
        self._solutions[name] = {"grid": case.grid, "reference": truth.fields, "schemes": survivors}

    def add_statistics(
        self, name: str, case: Case, schemes: Mapping[str, Scheme], settings: SolverSettings
    ) -> None:
        """Its energy spectrum, and its mixing width and mixed mass, if it has them."""
        found, facts = self._solutions[name], self._cases[name]
        survivors = {label: schemes[label] for label in found["schemes"]}
        facts["statistics"] = spectra(case, found["reference"], found["schemes"])
        facts["statistics"] |= mixing_histories(case, survivors, settings, facts["reference"] == "fine grid")

    def add_ratios(self, name: str, key: str, truth: Reference, yardstick: Outcome) -> float | None:
        """Give each scheme its error over the yardstick's, and return the latter."""
        unit = mean_error(next(iter(yardstick.fields.values())), truth.measured) if yardstick.fields else None
        for row in self._rows(name).values():
            has_meaning = row["error"] and unit and min(row["error"], unit) > truth.round_off(self._precision)
            row[f"ratio_to_{key}"] = row["error"] / unit if has_meaning else None
        return unit

    def scored(self, scored: Sequence[str]) -> Evaluation:
        """Sum up each scheme over these cases, but for those that rank nothing."""
        for name, facts in self._cases.items():
            facts["scored"] = name in scored
        ranked = [name for name in scored if self._cases[name]["ranked"]]
        for figures in self._schemes.values():
            rows = [figures["cases"][name] for name in scored]
            if any(row["failure"] for row in rows):
                rows = []
            for key, (score, _) in RATIOS.items():
                figures[score] = _mean(key, [row for row in rows if row["ranked"]])
            figures[VELOCITY_RATIO] = _mean(VELOCITY_RATIO, [row for row in rows if row["ranked"]])
            figures["variation_excess"] = _worst_excess(rows)
            figures["other_fields_excess"] = _worst_excess(f for row in rows for f in row["fields"].values())
        scores = {name: figures["score"] for name, figures in self._schemes.items()}
        self._notes += [*self._on_references(), *self._on_close_figures("the score", scores, ranked)]
        self._notes += self._on_omissions(ranked)
        return self._evaluation()

    def grouped(self, groups: dict[str, list[str]]) -> Evaluation:
        """Sum up each scheme over each group's cases."""
        self._notes += self._on_references()
        for title, names in groups.items():
            sums = {
                scheme: _group_figures([figures["cases"][name] for name in names])
                for scheme, figures in self._schemes.items()
                if names[0] in figures["cases"]
            }
            ratios = {scheme: figures["ratio_to_mp5"] for scheme, figures in sums.items()}
            ranked = self._can_rank(ratios, [1.0], self._margin(names))
            for scheme, figures in sums.items():
                self._schemes[scheme].setdefault("groups", {})[title] = figures | {"ranked": ranked}
            self._notes += self._on_close_figures(f"the column '{title}'", ratios, names)
        return self._evaluation(groups=groups)

    def _evaluation(self, **more: Any) -> Evaluation:
        found = Evaluation(
            solver=self._solver, **more, cases=self._cases, schemes=self._schemes, notes=self._notes
        )
        found.solutions = self._solutions
        return found

    def _rows(self, case: str) -> dict[str, dict[str, Any]]:
        return {name: own["cases"][case] for name, own in self._schemes.items() if case in own["cases"]}

    def _can_rank(self, figures: Row, yardsticks: Iterable[float | None], doubt: float | None) -> bool:
        """A rival that is far behind all others does not make their own differences count."""
        worst = max(filter(None, [*yardsticks, *map(figures.get, self._named)]), default=0)
        return can_rank([*yardsticks, *(each for each in figures.values() if each and each <= worst)], doubt)

    def _margin(self, cases: Sequence[str]) -> float:
        """What the references' own errors are worth in a geometric mean of ratios."""
        return geometric_mean([1 + self._cases[name]["margin"] for name in cases] or [1]) - 1

    def _on_references(self) -> Iterator[str]:
        cases = self._cases
        if fine := [name for name in cases if cases[name]["reference"] == "fine grid"]:
            yield f"The reference is MP5 on a finer grid for: {_some_of(fine)}."
        for name in (name for name in cases if cases[name]["reference"] == "file"):
            yield f"The reference of {name} is {cases[name]['reference_source']}."
        if unranked := [name for name in cases if not cases[name]["ranked"]]:
            doubts = _some_of([f"{name} ({cases[name]['reference_error']:.1e})" for name in unranked])
            yield (
                f"Not ranked, since {WHY_UNRANKED}: "
                f"{doubts}. A shorter run, or a finer --reference-file, may tell them apart."
            )
        if any(is_doubtful(row) for name in cases for row in self._rows(name).values()):
            yield "(?) marks an error that is too near the reference's own, or round-off, to trust."

    def _on_close_figures(self, what: str, figures: Row, cases: Sequence[str]) -> Iterator[str]:
        margin = self._margin(cases)
        if pair := too_close(figures, margin):
            yield (
                f"In {what}, the references' own error is worth {margin:.2g}. Schemes that are closer than "
                f"that, such as {pair}, are not ranked."
            )

    def _on_omissions(self, ranked: Sequence[str]) -> Iterator[str]:
        """What the table of scores would otherwise hide."""
        for name, figures in self._schemes.items():
            if lost := [case for case, row in figures["cases"].items() if row["failure"]]:
                yield f"{name} fails on {listed(lost)}."
        for case in self._cases:
            rows = {name: row for name, row in self._rows(case).items() if not row["failure"]}
            bare = [(name, unit) for name in rows for key, (_, unit) in RATIOS.items() if not rows[name][key]]
            if bare and case in ranked:
                names, units = map(dict.fromkeys, zip(*bare))
                whose = "" if len(names) == len(rows) else f" for {listed(names)}"
                yield (
                    f"{case} is left out of the ratios to {listed(units)}{whose}: a run fails, or an error "
                    "is round-off."
                )
            drifts = {
                name: max(field["drift"] or 0 for field in [row, *row["fields"].values()])
                for name, row in rows.items()
            }
            if notable := [f"{name} {drift:.1%}" for name, drift in drifts.items() if drift > _NOTABLE_DRIFT]:
                yield f"On {case}, a field that should be uniform drifts: {listed(notable)}."


def _mean(key: str, rows: Iterable[Row]) -> float | None:
    ratios = [row[key] for row in rows if row[key]]
    return geometric_mean(ratios) if ratios else None


def _worst_excess(rows: Iterable[Row]) -> float | None:
    return max((row["variation_excess"] for row in rows if row["variation_excess"] is not None), default=None)


def _group_figures(rows: list[Row]) -> dict[str, Any]:
    ratios = [row["ratio_to_mp5"] for row in rows]
    if not all(ratios):
        return dict.fromkeys(("ratio_to_mp5", "worst_ratio", VELOCITY_RATIO, "variation_excess"))
    return {
        "ratio_to_mp5": geometric_mean(ratios),
        "worst_ratio": max(ratios),
        VELOCITY_RATIO: _mean(VELOCITY_RATIO, rows),
        "variation_excess": _worst_excess(rows),
    }
