"""Measuring schemes on groups of 2-D cases."""

from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from operator import call
from statistics import geometric_mean
from typing import Any

import numpy as np

from ...cases.case import Case
from ...catalogue.planes.benchmarks import benchmarks
from ...catalogue.planes.shapes import Group
from ...schemes.catalogue import SchemeLike
from ...schemes.classic import CLASSIC
from ...solver.settings import SolverSettings
from ...solving.marching import Progress
from ...solving.solver_choice import choose_settings, warn_of_settings
from ...support.machine import side_by_side
from ...support.text import listed, number, percent, printable, table
from ..comparing import Findings, distinct_names, load_distinct
from ..measures import mean_error, variation_excess
from . import rivals as known
from .runs import FINE_REFERENCE, expected, is_exact, prepared, solved, times_of
from .volume_of_fluid import Method, carry

YARDSTICK = "mp5"
# Gives a case's measured field at each time; what stopped it; or None, if it cannot take such a case.
Contestant = Callable[[Case, Group], list[np.ndarray] | Exception | None]
_remembered = lru_cache(maxsize=128)(solved)


class PlaneEvaluation(Findings):
    """``solver``, ``groups``, ``cases``, ``schemes`` and ``notes``.

    ``solutions`` holds, for each case, its ``grid``, and the measured field of the ``reference`` and of each
    of the ``schemes``. It is an attribute, and no part of the plain data.
    """

    solutions: dict[str, dict[str, Any]]

    def rows(self) -> list[list[str]]:
        return [
            [name, *(cell(figures["groups"].get(group)) for group in self["groups"])]
            for name, figures in self["schemes"].items()
        ]

    def table(self) -> str:
        return table(["scheme", *self["groups"]], self.rows())

    def case_table(self, scheme: str) -> str:
        cases = self["schemes"][scheme]["cases"]
        rows = [
            [name, "fails" if row["failure"] else number(row["error"], ".3e"), *_figures(row)]
            for name, row in cases.items()
        ]
        failures = [f"{name}: {row['failure']}" for name, row in cases.items() if row["failure"]]
        heads = ["case", "error", "/ MP5", "variation excess"]
        return "\n".join([printable(scheme), table(heads, rows), *map(printable, failures)])

    def cfl_numbers(self) -> set[float]:
        return {case["cfl"] for case in self["cases"].values()}

    def notes(self) -> list[str]:
        meaning = "Each cell: the geometric mean of the error over MP5's, and the worst variation excess."
        return [f"{meaning} Lower is better.", *super().notes()]


def _figures(row: Mapping[str, Any]) -> tuple[str, str]:
    return number(row["ratio_to_mp5"]), percent(row["variation_excess"])


def cell(row: Mapping[str, Any] | None) -> str:
    return "-" if row is None else "fails" if row["ratio_to_mp5"] is None else ", ".join(_figures(row))


def evaluate_2d(
    *schemes: SchemeLike, rivals: bool = False, progress: Progress | None = None, **settings: Any
) -> PlaneEvaluation:
    """Measure schemes on the 2-D benchmarks, beside MP5. The answer is a dict that prints as a table.

    ``evaluate_2d("rls-slant")["schemes"]["rls-slant"]`` holds ``groups`` and ``cases``. Each of those has a
    ``ratio_to_mp5`` and a ``variation_excess``, which are None where the scheme blew up. The first call
    takes a minute or two more, for references that it then keeps.

    :param rivals: add the hand-made rivals
    :param progress: called with the share of the work that is done
    :param settings: as for :func:`solve`. All schemes get the same
    """
    return measure(benchmarks(), schemes, rivals, progress, **settings)


def measure(
    suite: Mapping[str, Group],
    schemes: Any,
    rivals: bool = False,
    progress: Progress | None = None,
    **settings: Any,
) -> PlaneEvaluation:
    named = load_distinct(schemes)
    options, notes = choose_settings(named, settings)
    warn_of_settings(named, [case for group in suite.values() for case in group.cases], options)
    others = known.SCHEMES if rivals else ()
    chosen = distinct_names(load_distinct([*named, CLASSIC[YARDSTICK], *others]))
    contestants: dict[str, Contestant] = {
        name: partial(
            _remembered if scheme is CLASSIC[YARDSTICK] else solved, scheme=scheme, settings=options
        )
        for name, scheme in chosen.items()
    }
    if rivals and options.integrator == "one-step":
        contestants |= {
            name: partial(_carried, each, options) for name, each in known.VOLUME_OF_FLUID.items()
        }
    found = tabulate(suite, contestants, options, progress)
    found["notes"] = [*notes, *found["notes"], *[known.ABOUT] * rivals]
    return found


def _carried(method: Method, settings: SolverSettings, case: Case, group: Group) -> list[np.ndarray] | None:
    return [carry(prepared(case, settings), method)] if group.is_binary else None


def tabulate(
    suite: Mapping[str, Group],
    contestants: Mapping[str, Contestant],
    settings: SolverSettings,
    progress: Progress | None = None,
) -> PlaneEvaluation:
    groups: dict[str, list[str]] = {}
    facts, solutions = {}, {}
    rows: dict[str, dict[str, Any]] = {name: {} for name in contestants}
    pairs = [(title, group, case) for title, group in suite.items() for case in group.cases]
    jobs = [partial(run, case, group) for _, group, case in pairs for run in contestants.values()]
    with side_by_side(call, jobs) as finished:
        for done, (title, group, case) in enumerate(pairs, start=1):
            references = expected(case, group, settings.threads)
            outcomes = {name: found for name, found in zip(contestants, finished) if found is not None}
            plain = _remembered(case, group, scheme=CLASSIC[YARDSTICK], settings=settings)
            for k, (label, exact) in enumerate(zip(times_of(case, group), references)):
                groups.setdefault(title + label.removeprefix(case.name), []).append(label)
                facts[label] = {
                    "cells": list(case.grid.cells),
                    "cfl": float(prepared(case, settings).cfl),
                    "reference": "exact" if is_exact(case, group) else "fine grid",
                }
                fields = {name: found[k] for name, found in outcomes.items() if isinstance(found, list)}
                unit = mean_error(plain[k], exact) if isinstance(plain, list) else None
                for name, found in outcomes.items():
                    rows[name][label] = (
                        _row(fields[name], exact, unit, case) if name in fields else _failed(found)
                    )
                solutions[label] = {"grid": case.grid, "reference": exact, "schemes": fields}
            if progress:
                progress(done / len(pairs))
    figures = {
        name: {
            "groups": {
                title: _summary([own[each] for each in labels])
                for title, labels in groups.items()
                if labels[0] in own
            },
            "cases": own,
        }
        for name, own in rows.items()
    }
    fine = [case.name for _, group, case in pairs if not is_exact(case, group)]
    evaluation = PlaneEvaluation(
        solver=settings.model_dump(exclude={"threads"}),
        groups=groups,
        cases=facts,
        schemes=figures,
        notes=[f"The reference of {listed(fine)} is {FINE_REFERENCE}."] if fine else [],
    )
    evaluation.solutions = solutions
    return evaluation


def _row(field: np.ndarray, exact: np.ndarray, unit: float | None, case: Case) -> dict[str, Any]:
    error = mean_error(field, exact)
    return {
        "error": error,
        "ratio_to_mp5": error / unit if unit else None,
        "variation_excess": variation_excess(field, exact, case.periodic),
        "failure": None,
    }


def _failed(error: Any) -> dict[str, Any]:
    return dict.fromkeys(("error", "ratio_to_mp5", "variation_excess")) | {"failure": str(error)}


def _summary(rows: list[dict[str, Any]]) -> dict[str, float | None]:
    ratios = [row["ratio_to_mp5"] for row in rows]
    if not all(ratios):
        return dict.fromkeys(("ratio_to_mp5", "worst_ratio", "variation_excess"))
    return {
        "ratio_to_mp5": geometric_mean(ratios),
        "worst_ratio": max(ratios),
        "variation_excess": max(row["variation_excess"] for row in rows),
    }
