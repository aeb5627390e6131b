"""Measuring schemes on a set of cases, beside van Albada and Koren."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from functools import lru_cache
from typing import Any

import numpy as np

from ..errors import BlowUpError, InputError
from ..limits import MAX_STEPS
from ..schemes.catalogue import SchemeLike
from ..schemes.classic import CLASSIC
from ..schemes.scheme import Scheme
from ..solver.result_files import Fields
from ..solver.settings import SolverSettings
from ..text import listed
from .benchmarks import BENCHMARKS_1D, UNSCORED
from .case import Case
from .catalogue import CaseLike, load_case
from .comparing import distinct_names, failed, load_distinct, succeeded
from .exact import exact_profile
from .marching import Progress, StallError
from .measures import Judge
from .references import reference
from .scores import Evaluation, caveats, summary
from .solve import integrate
from .solver_choice import choose_settings, is_above_safe_cfl, ready, warn_above_safe_cfl, warn_of_settings

YARDSTICKS = ("van-albada", "koren")
RIVALS = (*YARDSTICKS, "wide-koren", "weno3-z", "weno5-z", "teno5", "mp5")
# A scheme that needs this many times van Albada's steps has failed, however long it would last.
_PATIENCE = 10
_SMALL_CELLS = 2500  # Solutions up to this size are remembered from one call to the next.


class _Contest:
    """One case under one set of settings. Each scheme is solved on it once."""

    def __init__(self, case: Case, settings: SolverSettings, judge: Judge) -> None:
        self.case, self.settings, self.judge = ready(case, settings), settings, judge
        self.run = lru_cache(maxsize=32)(self._run)

    def _run(self, scheme: Scheme) -> tuple[dict[str, Any], Fields | None]:
        yardstick = CLASSIC["van-albada"]
        usual_steps = None if scheme is yardstick else self.run(yardstick)[0]["steps"]
        try:
            result = integrate(
                self.case,
                scheme,
                self.settings,
                max_steps=_PATIENCE * usual_steps if usual_steps else MAX_STEPS,
            )
        except (BlowUpError, StallError) as error:
            return failed(error), None
        return self.judge.figures(result.fields) | succeeded(result), result.fields

    def ratio(self, error: float | None, name: str) -> float | None:
        """An error over a classic scheme's, if both are more than round-off."""
        other = self.run(CLASSIC[name])[0]["error"]
        return error / other if error and other and min(error, other) > self.judge.round_off else None


@lru_cache(maxsize=64)
def _judge(case: Case, threads: int) -> Judge:
    return Judge(case, reference(case, threads))


_remembered = lru_cache(maxsize=128)(_Contest)


def _contest(case: Case, settings: SolverSettings, judge: Judge | None = None) -> _Contest:
    small = math.prod(case.grid.cells) <= _SMALL_CELLS
    return (_remembered if small else _Contest)(case, settings, judge or _judge(case, settings.threads))


def reference_field(case: Case, threads: int = 1) -> np.ndarray:
    """The reference's ``u`` or density."""
    return next(iter(_judge(case, threads).reference.values()))


def evaluate(
    *schemes: SchemeLike,
    cases: Iterable[CaseLike] | None = None,
    cells: Any = None,
    cfl: float | None = None,
    rivals: bool = False,
    progress: Progress | None = None,
    **settings: Any,
) -> Evaluation:
    """Measure each scheme's error and oscillation on each case. The answer is a dict that prints as a table.

    ``evaluate("rls-a")["schemes"]["rls-a"]`` holds ``score``, the geometric mean of its errors over
    van Albada's; ``variation_excess``, its worst; and the figures of each of its ``cases``. Where a
    scheme blows up, its figures are None and ``failure`` says when and where.

    :param cases: names, case files or :class:`Case` objects; by default the 1-D benchmarks
    :param rivals: add the classic rivals that can run under these settings
    :param progress: called with the share of the work that is done
    :param settings: as for :func:`solve`. All schemes get the same, the yardsticks too
    """
    named = load_distinct(schemes)
    options, notes = choose_settings(named, settings)
    given = distinct_names(BENCHMARKS_1D if cases is None else [load_case(case) for case in cases])
    if not given:
        raise InputError("there is no case to evaluate on; give at least one")
    problems = {name: case.updated(cells=cells, cfl=cfl) for name, case in given.items()}
    cfls = {name: float(ready(case, options).cfl) for name, case in problems.items()}
    scored = [name for name, case in given.items() if case is not UNSCORED] or list(given)
    others = [CLASSIC[name] for name in RIVALS if rivals and CLASSIC[name] not in named]
    added = [rival for rival in others if rival.has_one_step or options.integrator != "one-step"]
    notes += _notes_on_rivals(others, added, options, max(cfls.values()))
    warn_of_settings(named, list(problems.values()), options)
    for scheme in named:
        warn_above_safe_cfl(scheme, options, max(cfls.values()))

    chosen, evaluation = distinct_names([*named, *added]), Evaluation()
    rows: dict[str, dict[str, Any]] = {name: {} for name in chosen}
    evaluation.solutions = {}
    for done, (case_name, case) in enumerate(problems.items()):
        contest = default = _contest(case, options)
        if options != (released := SolverSettings(threads=options.threads)):
            # A CFL number that was chosen for one step would not suit Runge-Kutta.
            usual = given[case_name].updated(cells=cells) if options.integrator == "one-step" else case
            default = _contest(usual, released, contest.judge)
        survivors = {}
        for count, (name, scheme) in enumerate(chosen.items(), start=1):
            figures, fields = contest.run(scheme)
            rows[name][case_name] = deepcopy(figures) | {
                "ratio_to_van_albada": contest.ratio(figures["error"], "van-albada"),
                "ratio_to_koren": contest.ratio(figures["error"], "koren"),
                "ratio_to_default_solver": default.ratio(figures["error"], "van-albada"),
            }
            survivors |= {name: fields} if fields else {}
            if progress:
                progress((done + count / len(chosen)) / len(problems))
        evaluation.solutions[case_name] = {
            "grid": case.grid,
            "reference": contest.judge.reference,
            "schemes": survivors,
        }
    evaluation["solver"] = options.model_dump(exclude={"threads"})
    evaluation["cases"] = {
        name: {
            "cells": list(case.grid.cells),
            "cfl": cfls[name],
            "reference": "fine grid" if exact_profile(case) is None else "exact",
            "scored": name in scored,
        }
        for name, case in problems.items()
    }
    evaluation["schemes"] = {
        name: {**summary([row[case] for case in scored]), "cases": row} for name, row in rows.items()
    }
    evaluation["notes"] = [*notes, *caveats(evaluation["cases"], evaluation["schemes"])]
    return evaluation


def _notes_on_rivals(
    rivals: Sequence[Scheme], added: Sequence[Scheme], settings: SolverSettings, cfl: float
) -> Iterator[str]:
    if absent := [rival.name for rival in rivals if rival not in added]:
        yield f"Left out, with no one-step form: {listed(absent)}. To compare them, use --integrator rk3."
    if strained := [rival.name for rival in added if is_above_safe_cfl(rival, settings, cfl)]:
        yield f"CFL {cfl:g} is above the range in which these were checked: {listed(strained)}."


def profiles(
    schemes: Mapping[str, Scheme], cases: Iterable[Case] = BENCHMARKS_1D, **settings: Any
) -> dict[str, dict[str, Any]]:
    """For each 1-D case: ``x``, the measured field, its reference and each surviving scheme's curve.

    :param settings: as for :func:`evaluate`, whose solutions are used again
    """
    options, _ = choose_settings(list(schemes.values()), settings)
    found = {}
    for case in cases:
        contest, field = _contest(case, options), case.law.fields(1)[0]
        found[case.name] = {
            "x": case.grid.centres[0],
            "field": field,
            "reference": contest.judge.reference[field],
            "curves": {
                name: fields[field] for name, scheme in schemes.items() if (fields := contest.run(scheme)[1])
            },
            "solver": options.describe(),
        }
    return found
