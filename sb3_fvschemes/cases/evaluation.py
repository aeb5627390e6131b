"""Measuring schemes on a set of cases, beside van Albada and Koren."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ..errors import BlowUpError, InputError
from ..limits import MAX_STEPS
from ..schemes.catalogue import SchemeLike, load_scheme
from ..schemes.classic import CLASSIC
from ..schemes.scheme import Scheme
from ..solver.settings import SolverSettings
from .benchmarks import BENCHMARKS_1D, UNSCORED
from .case import Case
from .catalogue import CaseLike, load_case
from .measures import mean_error, variation_excess
from .references import exact_profile, reference
from .solve import StallError, integrate

YARDSTICKS = ("van-albada", "koren")
RIVALS = (*YARDSTICKS, "wide-koren", "weno3-z", "weno5-z", "mp5")
# A scheme that needs this many times van Albada's steps has failed, however long it would last.
_PATIENCE = 10

# Plain data, as `fvschemes evaluate --json` prints it.
Evaluation = dict[str, Any]


def evaluate(
    *schemes: SchemeLike,
    cases: Iterable[CaseLike] | None = None,
    cells: Any = None,
    cfl: float | None = None,
    progress: Callable[[float], object] | None = None,
    **settings: Any,
) -> Evaluation:
    """Measure each scheme's error and oscillation on each case.

    ``evaluate("rls-a")["schemes"]["rls-a"]`` holds ``score``, the geometric mean of its errors over
    van Albada's; ``variation_excess``, its worst; and the figures of each of its ``cases``. Where a
    scheme blows up, its figures are None and ``failure`` says when and where.

    :param cases: names, case files or :class:`Case` objects; by default the 1-D benchmarks
    :param progress: called with the share of the work that is done
    :param settings: as for :func:`solve`; they apply to the yardsticks too
    """
    options = SolverSettings.parse(settings)
    chosen = _distinct_names([load_scheme(scheme) for scheme in dict.fromkeys(schemes)])
    given = BENCHMARKS_1D if cases is None else [load_case(case) for case in cases]
    if not given:
        raise InputError("there is no case to evaluate on; give at least one")
    problems = {name: case.updated(cells=cells, cfl=cfl) for name, case in _distinct_names(given).items()}
    scored = [name for name, case in zip(problems, given) if case is not UNSCORED] or list(problems)

    rows: dict[str, dict[str, Any]] = {name: {} for name in chosen}
    for done, (case_name, case) in enumerate(problems.items(), start=1):
        for name, scheme in chosen.items():
            rows[name][case_name] = _compare(case, scheme, options)
        if progress:
            progress(done / len(problems))
    return {
        "solver": options.model_dump(exclude={"threads"}),
        "cases": {
            name: {
                "cells": list(case.grid.cells),
                "cfl": case.cfl,
                "reference": "fine grid" if exact_profile(case) is None else "exact",
                "scored": name in scored,
            }
            for name, case in problems.items()
        },
        "schemes": {name: {**_summary([row[c] for c in scored]), "cases": row} for name, row in rows.items()},
    }


def _distinct_names(items: Sequence[Any]) -> dict[str, Any]:
    named: dict[str, Any] = {}
    for item in items:
        name, copy = item.name, 1
        while name in named:
            copy += 1
            name = f"{item.name} ({copy})"
        named[name] = item
    return named


def _compare(case: Case, scheme: Scheme, settings: SolverSettings) -> dict[str, Any]:
    van_albada, koren = (_measure(case, CLASSIC[name], settings) for name in YARDSTICKS)
    default = _measure(case, CLASSIC["van-albada"], SolverSettings(threads=settings.threads))
    own = _measure(case, scheme, settings)

    def ratio(other: dict[str, Any]) -> float | None:
        return own["error"] / other["error"] if own["error"] and other["error"] else None

    return {
        **own,
        "ratio_to_van_albada": ratio(van_albada),
        "ratio_to_koren": ratio(koren),
        "ratio_to_default_solver": ratio(default),
    }


@lru_cache(maxsize=64)
def reference_field(case: Case, threads: int = 1) -> np.ndarray:
    """The reference's ``u`` or density."""
    return reference(case, threads)[0]


@lru_cache(maxsize=1024)
def _measure(case: Case, scheme: Scheme, settings: SolverSettings) -> dict[str, Any]:
    yardstick = CLASSIC["van-albada"]
    usual_steps = None if scheme is yardstick else _measure(case, yardstick, settings)["steps"]
    try:
        result = integrate(
            case, scheme, settings, max_steps=_PATIENCE * usual_steps if usual_steps else MAX_STEPS
        )
    except (BlowUpError, StallError) as error:
        return {
            "error": None,
            "variation_excess": None,
            "steps": None,
            "limited": None,
            "failure": str(error),
        }
    expected = reference_field(case, settings.threads)
    return {
        "error": mean_error(result.measured, expected),
        "variation_excess": variation_excess(result.measured, expected, case.periodic),
        "steps": result.steps,
        "limited": result.limited,
        "failure": None,
    }


def _summary(rows: list[dict[str, Any]]) -> dict[str, float | None]:
    failed = any(row["failure"] for row in rows)

    def geometric_mean(key: str) -> float | None:
        ratios = [row[key] for row in rows if row[key]]
        return None if failed or not ratios else math.exp(np.log(ratios).mean())

    return {
        "score": geometric_mean("ratio_to_van_albada"),
        "score_to_koren": geometric_mean("ratio_to_koren"),
        "score_to_default_solver": geometric_mean("ratio_to_default_solver"),
        "variation_excess": None if failed else max(row["variation_excess"] for row in rows),
    }


def profiles(schemes: dict[str, Scheme], cases: Iterable[Case] = BENCHMARKS_1D) -> dict[str, dict[str, Any]]:
    """For each 1-D case: ``x``, the measured field, its reference and each surviving scheme's curve."""
    found = {}
    for case in cases:
        curves = {
            name: integrate(case, scheme, SolverSettings()).measured
            for name, scheme in schemes.items()
            if not _measure(case, scheme, SolverSettings())["failure"]
        }
        x, field = case.grid.centres[0], case.law.fields(1)[0]
        found[case.name] = {"x": x, "field": field, "reference": reference_field(case, 1), "curves": curves}
    return found
