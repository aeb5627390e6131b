"""Solving a case to its end time."""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..cases.case import Case
from ..catalogue.lookup import CaseLike, load_case
from ..errors import InputError
from ..results.result import Result
from ..schemes.catalogue import SchemeLike, load_scheme
from ..schemes.scheme import Scheme
from ..solver.settings import SolverSettings
from ..support.machine import available_bytes
from .marching import Progress, march
from .solver_choice import (
    choose_settings,
    own_settings,
    ready,
    warn_above_safe_cfl,
    warn_of_settings,
)

MAX_SNAPSHOTS = 10_000


def solve(
    case: CaseLike,
    scheme: SchemeLike = "rls-a",
    *,
    cells: Any = None,
    cfl: float | None = None,
    end_time: float | None = None,
    time_step: float | None = None,
    max_time_step: float | None = None,
    history: bool = False,
    progress: Progress | None = None,
    snapshots: int | None = None,
    on_snapshot: Callable[[Result], object] | None = None,
    **settings: Any,
) -> Result:
    """Solve a case. ``cells``, ``cfl``, ``end_time`` and ``max_time_step`` replace the case's own.

    :param case: a benchmark's name, a case file or a :class:`Case`
    :param scheme: a name, a scheme file, a run folder or a :class:`Scheme`
    :param time_step: a fixed step, in place of the one that the CFL number gives
    :param history: keep the total variation after each step
    :param progress: called after each step with the share of the run that is done
    :param snapshots: keep the solution at the start and at this many evenly spaced times
    :param on_snapshot: called with each snapshot, which is then not kept
    :param settings: ``flux``, ``variables``, ``integrator``, ``positivity`` and ``threads``. The
        scheme's own fill in those that are left out
    :raises BlowUpError: with the time and the cell, if the solution fails
    """
    chosen = load_scheme(scheme)
    options = choose_settings([chosen], settings)[0] if settings else own_settings(chosen)
    problem = load_case(case).updated(cells=cells, cfl=cfl, end_time=end_time, max_time_step=max_time_step)
    if time_step is None:
        problem = ready(problem, options)
    elif not 0 < time_step < math.inf:
        raise InputError(f"time_step is {time_step}; it must be positive and finite")
    elif time_step > (problem.max_time_step or math.inf):
        raise InputError(
            f"time_step is {time_step:g}, over max_time_step {problem.max_time_step:g}; shorten it"
        )
    stops = [float(problem.end_time)]
    if snapshots is not None:
        check_snapshots(problem, snapshots, kept=on_snapshot is None)
        stops = np.linspace(problem.start_time, problem.end_time, snapshots + 1).tolist()
    elif on_snapshot:
        raise InputError("on_snapshot needs times to be called at; give snapshots too")
    chosen.warn_of_faults()
    warn_of_settings([chosen], [problem], options)
    if time_step is None:
        warn_above_safe_cfl(chosen, options, problem.cfl)
    elif cfl is not None:
        warnings.warn("time_step sets each step, so cfl has no effect; give only one", stacklevel=2)

    results = march(problem, chosen, options, stops, time_step=time_step, history=history, progress=progress)
    if snapshots is not None and on_snapshot is None:
        result = _with_snapshots(results, stops)
    else:
        for result in results:
            if on_snapshot:
                on_snapshot(result)
    return result


def integrate(case: Case, scheme: Scheme, settings: SolverSettings, **options: Any) -> Result:
    """The solution at the end time, with nothing filled in. ``options`` are those of :func:`march`."""
    (result,) = march(case, scheme, settings, [float(case.end_time)], **options)
    return result


def snapshot_bytes(case: Case, snapshots: int) -> int:
    return 8 * (snapshots + 1) * math.prod(case.grid.cells) * len(case.law.fields(case.grid.dimensions))


def check_snapshots(case: Case, snapshots: int, kept: bool) -> None:
    """:param kept: whether all are held in memory, of which they may take half"""
    whole = isinstance(snapshots, int | np.integer) and not isinstance(snapshots, bool)
    if not whole or not 1 <= snapshots <= MAX_SNAPSHOTS:
        raise InputError(f"snapshots is {snapshots!r}; give a whole number from 1 to {MAX_SNAPSHOTS:,}")
    if case.duration == 0:
        raise InputError(f"end_time is {case.end_time:g}, so there are no snapshots to take; raise it")
    needed = snapshot_bytes(case, snapshots)
    available = available_bytes()
    if kept and needed > available / 2:
        raise InputError(
            f"{snapshots:,} snapshots need {needed / 1e9:.1f} GB, over half of the {available / 1e9:.1f} GB "
            "that this process can have; take fewer, or write only a .pvd series, which needs no memory"
        )


def _with_snapshots(results: Iterator[Result], times: list[float]) -> Result:
    series: dict[str, np.ndarray] = {}
    for k, result in enumerate(results):
        series = series or {name: np.empty((len(times), *result.grid.cells)) for name in result.fields}
        for name, values in result.fields.items():
            series[name][k] = values
    return replace(result, times=np.array(times), snapshots=series)
