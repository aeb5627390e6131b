"""The time that each scheme takes to reach an error, and the error that it reaches in a given time."""

import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np

from ..cases.case import Case
from ..cases.profiles import Profile
from ..catalogue.lookup import CaseLike, load_case
from ..equations.law import Law
from ..errors import BlowUpError
from ..results.result_files import Fields
from ..schemes.catalogue import SchemeLike, load_scheme
from ..schemes.scheme import Scheme
from ..solver.grid import Grid
from ..solver.settings import SolverSettings
from ..solving.marching import StallError, march
from ..solving.solver_choice import choose_settings, highest_safe_cfl, ready
from ..support.text import number, percent, table
from .comparing import Findings, distinct_names, failed, succeeded
from .measures import Reference
from .references import coarsened, reference_on_any_grid

Row = dict[str, Any]
# Solves a case, and gives its fields and some facts, among them the ``seconds`` of its steps.
Solver = Callable[[Case], tuple[Fields, Row]]

# A solve that is over sooner is repeated, and the least time counts.
_BRIEF_SECONDS = 0.05
_REPEATS = 3
# In 2-D each grid of a race takes twice the time of the one before.
_RUNG = 2 ** (1 / 3)
_COARSEST_RUNG = -6
_LEAST_CELLS = 8
_OPPOSITE = {"": "", "over": "under", "under": "over"}


class _Averaged(Profile):
    """Its function gives the cell averages of one grid."""

    def averages(self, law: Law, grid: Grid) -> np.ndarray:
        return self.function().copy()


def _with_kept_start(case: Case) -> Case:
    """Averaging the initial state may take longer than the run, so repeats share it."""
    return case.updated(initial=_Averaged(cache(case.initial_state)), earlier=case.earlier)


def timed_solve(scheme: Scheme, settings: SolverSettings, case: Case) -> tuple[Fields, Row]:
    """On one thread the time is the processor's, which other work on the machine hardly changes."""
    clock = time.thread_time if settings.threads == 1 else time.perf_counter
    seconds: list[float] = []
    case = _with_kept_start(case)
    case.stepper(scheme, settings).advance(case.end_time, case.cfl, 1)  # Any compiling is done here.
    while len(seconds) < _REPEATS and sum(seconds) < _BRIEF_SECONDS:
        run = march(case, scheme, settings, [0.0, float(case.end_time)])
        next(run)  # The set-up is the same for every scheme, and is not timed.
        started = clock()
        result = next(run)
        seconds.append(clock() - started)
    return result.fields, succeeded(result) | {"seconds": min(seconds)}


def measured(solver: Solver, case: Case, truth: Reference, precision: str = "double") -> Row:
    """If the reference has fewer cells, the result is first averaged over those."""
    try:
        fields, facts = solver(case)
    except (BlowUpError, StallError) as error:
        return {"cells": list(case.grid.cells), **failed(error), "seconds": None}
    if truth.measured.shape != case.grid.cells:
        state = coarsened(case.law.to_conserved(np.stack(list(fields.values()))), truth.measured.shape)
        fields = dict(zip(fields, case.law.to_primitive(state, case.grid.dimensions)))
    return {"cells": list(case.grid.cells), **truth.figures(fields, precision), "failure": None, **facts}


def at_its_best(case: Case, scheme: Scheme, settings: SolverSettings) -> Case:
    """The case at its CFL number in one step, and with Runge-Kutta at the scheme's highest safe one."""
    if settings.integrator == "one-step":
        return ready(case, settings)
    return case.updated(cfl=highest_safe_cfl(scheme, settings.integrator) or None)


def finish(rows: Sequence[Row], error: float, extend: bool = False) -> Row:
    """The ``seconds`` and ``cells`` from which a scheme stays within an error, on a power law between grids.

    If no two grids lie either side of it, they are the nearest grid's, and ``bound`` is "over" or "under".

    :param extend: carry the law of the first two grids on to coarser ones, by up to half of the cells
    """
    rows = [row for row in rows if not row["failure"]]
    if not rows:
        return {"seconds": None, "cells": None, "variation_excess": None, "bound": ""}
    last_short = max((k for k, row in enumerate(rows) if row["error"] > error), default=-1)
    coarse, fine = rows[max(last_short, 0)], rows[min(last_short + 1, len(rows) - 1)]
    if extend and last_short < 0 and rows[1:] and coarse["error"] ** 2 > error * rows[1]["error"] > 0:
        fine = rows[1]
    share = 1.0
    bound = ""
    if coarse is not fine and fine["error"]:
        share = math.log(coarse["error"] / error) / math.log(coarse["error"] / fine["error"])
    elif fine["error"] != error:
        bound = "over" if fine["error"] > error else "under"
    return {
        "seconds": coarse["seconds"] ** (1 - share) * fine["seconds"] ** share,
        "cells": coarse["cells"][0] ** (1 - share) * fine["cells"][0] ** share,
        "variation_excess": (fine if share > 0 else coarse)["variation_excess"],
        "bound": bound,
    }


def standings(curves: Mapping[str, Sequence[Row]], error: float, extend: bool = False) -> dict[str, Row]:
    """Each scheme's finish, with its ``time_ratio`` to the first one's and that ratio's ``ratio_bound``."""
    found = {name: finish(rows, error, extend) for name, rows in curves.items()}
    first = next(iter(found.values()))
    for own in found.values():
        bound = "" if own is first else _joined([own["bound"], _OPPOSITE[first["bound"]]])
        is_known = own["seconds"] and first["seconds"] and bound is not None
        own |= {"time_ratio": own["seconds"] / first["seconds"] if is_known else None, "ratio_bound": bound}
    return found


def _joined(bounds: Iterable[str]) -> str | None:
    """That of a product, which is None if its factors' bounds pull apart."""
    first, *others = set(bounds) - {""} or {""}
    return None if others else first


def bounded(value: float | None, bound: str | None, style: str = ".3g") -> str:
    return "-" if value is None else f"{bound or ''} {value:{style}}".strip()


class Entrant(NamedTuple):
    """Another code, which races beside our schemes."""

    name: str
    solver: Solver


class Race(Findings):
    """``schemes``, each with its means and its ``cases``; and ``errors``, the one to reach on each case."""

    def table(self) -> str:
        first = next(iter(self["schemes"]))
        header = ["scheme", f"time to an error, over {first}'s", "error in equal time, over that one's"]
        rows = [
            [
                name,
                bounded(own["time_ratio"], own["bound"]),
                number(own["equal_time_error"]),
                percent(own["variation_excess"]),
            ]
            for name, own in self["schemes"].items()
        ]
        return table([*header, "worst variation excess"], rows)

    def notes(self) -> list[str]:
        lost = {name: len(own["failed"]) for name, own in self["schemes"].items() if own["failed"]}
        return [
            "Each scheme runs under its own settings. A ratio is a geometric mean over the cases.",
            *(f"{name} fails on {count} of them, which its means leave out." for name, count in lost.items()),
        ]


def race(
    cases: Iterable[CaseLike],
    *schemes: SchemeLike | Entrant,
    error: float | None = None,
    refinement: int = 4,
    patience: float = math.inf,
    **settings: Any,
) -> Race:
    """Refine each scheme's grid until it reaches the first one's error on each case's own grid.

    The grids are multiples of that one, and every result is averaged over its cells. In a flow that rolls up,
    an error on its own cells may never fall, since a finer grid is then judged on finer detail.

    :param error: race to this one, on any grids, with each result judged on its own cells
    :param refinement: how many times finer the reference's grid is. No grid has over half of its cells
    :param patience: the seconds of a solve after which no finer grid is tried
    """
    entrants = distinct_names([each if isinstance(each, Entrant) else load_scheme(each) for each in schemes])
    found: dict[str, dict[str, Row]] = {name: {} for name in entrants}
    errors = {}
    for title, case in distinct_names([load_case(each) for each in cases]).items():
        track = (
            _Ladder(case, error, refinement, patience) if error else _Multiples(case, refinement, patience)
        )
        curves = {name: track.curve(_solver_of(each, settings)) for name, each in entrants.items()}
        errors[title] = track.error
        for name, own in (finishes := standings(curves, track.error or 0.0, not error)).items():
            failure = next((row["failure"] for row in curves[name] if row["failure"]), None)
            in_time = _error_after(curves[name], next(iter(finishes.values()))["seconds"])
            figures = {"equal_time_error": in_time and in_time / track.error, "failure": failure}
            found[name][title] = own | figures | {"grids": curves[name]}
    return Race(errors=errors, schemes={name: means(own) for name, own in found.items()})


def means(cases: Mapping[str, Row]) -> Row:
    """One scheme's figures over the cases that it gets through."""
    rows = [row for row in cases.values() if not row["failure"]]
    bound = _joined(row["ratio_bound"] or "" for row in rows)
    ratios, errors = ([row[key] for row in rows] for key in ("time_ratio", "equal_time_error"))
    excesses = [row["variation_excess"] for row in rows if row["variation_excess"] is not None]
    return {
        "time_ratio": geometric_mean(ratios) if rows and all(ratios) else None,
        "bound": "about" if bound is None else bound,
        "equal_time_error": geometric_mean(errors) if rows and all(errors) else None,
        "variation_excess": max(excesses, default=None),
        "failed": [name for name, row in cases.items() if row["failure"]],
        "cases": dict(cases),
    }


class _Multiples:
    """One case on its own grid, and on multiples of that. The first entrant sets the error."""

    def __init__(self, case: Case, refinement: int, patience: float) -> None:
        self.error: Any = None
        self._patience = patience
        truth_on, finest = reference_on_any_grid(case, refinement)
        self._truth = truth_on(case)
        counts = ([k * n for n in case.grid.cells] for k in range(1, int(finest / 2) + 1))
        self._grids = [_with_kept_start(case.updated(cells=cells)) for cells in counts]

    def curve(self, solver: Solver) -> list[Row]:
        rows = [measured(solver, self._grids[0], self._truth)]
        if self.error is None:
            self.error = rows[0]["error"] or 0.0
            return rows
        for grid in self._grids[1:] if self.error else ():
            last = rows[-1]
            if (
                last["failure"]
                or last["seconds"] > self._patience
                or (rows[1:] and last["error"] <= self.error)
            ):
                break
            rows.append(measured(solver, grid, self._truth))
        return rows


class _Ladder:
    """One case on grids that are close together, each with a reference on its own cells."""

    def __init__(self, case: Case, error: float, refinement: int, patience: float) -> None:
        self.error = error
        self._patience = patience
        truth_on, finest = reference_on_any_grid(case, refinement)
        self._truth_on = cache(truth_on)
        own = case.grid.cells
        rungs = range(_COARSEST_RUNG, round(math.log(finest / 2, _RUNG)) + 1)
        # On a multiple of four cells, a jump in the middle of the domain stays on a face.
        shortest = (max(4 * round(min(own) * _RUNG**k / 4), _LEAST_CELLS) for k in rungs if k)
        counts = sorted({own, *(tuple(round(n * k / min(own)) for n in own) for k in shortest)})
        self._grids = [case.updated(cells=cells) for cells in counts]
        self._start = counts.index(own)

    def curve(self, solver: Solver) -> list[Row]:
        """From coarse to fine. It starts on the last grid on which the one before it fell short."""

        def run(k: int) -> Row:
            return measured(solver, self._grids[k], self._truth_on(self._grids[k]))

        def is_short(row: Row) -> bool:
            return (row["error"] or 0) > self.error

        low = self._start
        rows = [run(low)]
        # In 1-D the error swings with where a jump ends within its cell, so the next grid must agree.
        agreeing = 2 if self._grids[0].grid.dimensions == 1 else 1
        while low + len(rows) < len(self._grids) and any(map(is_short, rows[-agreeing:])):
            if rows[-1]["failure"] or rows[-1]["seconds"] > self._patience:
                break
            rows.append(run(low + len(rows)))
        while low and not rows[0]["failure"] and not is_short(rows[0]):
            low -= 1
            rows.insert(0, run(low))
        # The next entrant may be several times as slow.
        self._start = max(
            low + sum(is_short(row) and row["seconds"] < self._patience / 4 for row in rows) - 1, 0
        )
        return rows


def _error_after(rows: Sequence[Row], seconds: float | None) -> float | None:
    """On the power law through the two grids whose times are nearest."""
    known = [row for row in rows if row["error"]]
    if not seconds or len(known) < 2:
        return next((row["error"] for row in known if row["seconds"] == seconds), None)
    one, other = sorted(known, key=lambda row: abs(math.log(row["seconds"] / seconds)))[:2]
    share = math.log(seconds / one["seconds"]) / math.log(other["seconds"] / one["seconds"])
    return one["error"] ** (1 - share) * other["error"] ** share


def _solver_of(entrant: Scheme | Entrant, given: Mapping[str, Any]) -> Solver:
    if isinstance(entrant, Entrant):
        return entrant.solver
    settings = choose_settings([entrant], given)[0]
    return lambda case: timed_solve(entrant, settings, at_its_best(case, entrant, settings))
