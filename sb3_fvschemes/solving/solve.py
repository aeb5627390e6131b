"""Solving a case to its end time."""

import math
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..cases.case import Case
from ..catalogue.lookup import CaseLike, load_case
from ..errors import InputError
from ..results.result import Result, series_writer
from ..results.result_files import SERIES_ENDINGS, check_ending, frame_files, remove_staged_frames
from ..schemes.catalogue import NAMES, SchemeLike, load_scheme
from ..schemes.scheme import Scheme
from ..solver.settings import SolverSettings
from ..support.files import PathLike, check_room, check_writable_file, remove_partial_copies
from ..support.identity import known_identity
from ..support.inputs import protecting_inputs, reserve_outputs
from ..support.machine import available_bytes
from .checkpoints import checkpoint_files, checkpoints_in
from .history import History, Quantities
from .marching import Progress, march
from .solver_choice import (
    DEFAULT_SCHEME,
    choose_settings,
    own_settings,
    ready,
    warn_above_safe_cfl,
    warn_of_settings,
)

MAX_SNAPSHOTS = 10_000


@protecting_inputs()
def solve(
    case: CaseLike,
    scheme: SchemeLike = DEFAULT_SCHEME,
    *,
    cells: Any = None,
    cfl: float | None = None,
    end_time: float | None = None,
    time_step: float | None = None,
    max_time_step: float | None = None,
    history: bool | PathLike = False,
    progress: Progress | None = None,
    snapshots: int | None = None,
    on_snapshot: Callable[[Result], object] | None = None,
    quantities: Quantities | None = None,
    out: PathLike | Sequence[PathLike] | None = None,
    checkpoint: PathLike | None = None,
    checkpoint_every: float | None = None,
    resume: bool = False,
    **settings: Any,
) -> Result:
    """Solve a case. ``cells``, ``cfl``, ``end_time`` and ``max_time_step`` replace the case's own.

    :param case: a benchmark's name, a case file or a :class:`Case`
    :param scheme: a name, a scheme file, a run folder or a :class:`Scheme`
    :param time_step: a fixed step, in place of the one that the CFL number gives
    :param history: a ``.csv`` file that gets totals and extremes at each step; or True, to keep the total
        variation
    :param progress: called after each step with the share of the run that is done
    :param snapshots: keep the solution at the start and at this many evenly spaced times
    :param on_snapshot: called with each snapshot, which is then not kept
    :param quantities: more columns for that file: for each name, a function from a :class:`Result` to a
        number
    :param out: one or more files for the result. If all that take snapshots are ``.nc`` or ``.pvd`` files,
        the snapshots are written as they come, and not kept
    :param checkpoint: a folder to save the run in, every ``checkpoint_every`` seconds (60), and on Ctrl-C or
        a batch queue's signal
    :param resume: go on from that folder's checkpoint, if it has one. The earlier snapshots come again
    :param settings: ``flux``, ``variables``, ``integrator``, ``positivity``, ``precision`` and
        ``threads``. The scheme's own fill in those that are left out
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
    outs = list(dict.fromkeys([out] if isinstance(out, str | os.PathLike) else out or []))
    streamed = [path for path in outs if check_ending(path) in SERIES_ENDINGS]
    saved = [path for path in outs if path not in streamed]
    kept = (
        snapshots is not None
        and on_snapshot is None
        and not (streamed and ".npz" not in map(check_ending, saved))
    )
    stops = [float(problem.end_time)]
    if snapshots is not None:
        check_snapshots(problem, snapshots, kept)
        stops = np.linspace(problem.start_time, problem.end_time, snapshots + 1).tolist()
    elif on_snapshot:
        raise InputError("on_snapshot needs times to be called at; give snapshots too")
    chosen.warn_of_faults()
    warn_of_settings([chosen], [problem], options)
    if time_step is None:
        warn_above_safe_cfl(chosen, options, problem.cfl)
    elif cfl is not None:
        warnings.warn("time_step sets each step, so cfl has no effect; give only one", stacklevel=2)

    if checkpoint is None and (resume or checkpoint_every is not None):
        raise InputError("--resume and --checkpoint-every need a folder; give it as --checkpoint DIR")
    histories = [history] if isinstance(history, str | os.PathLike) else []
    table = History(histories[0], problem, quantities or {}) if histories else None
    if quantities and not table:
        raise InputError('quantities are columns of a history; give history="FILE.csv" too')
    check_outputs([*outs, *histories], snapshots, checkpoint)

    with ExitStack() as stack:
        checkpoints = None
        needs = room_for(outs, problem, snapshots)
        if checkpoint is not None:
            asked = _asked(
                problem, chosen, options, time_step, snapshots, table.columns if table else bool(history)
            )
            checkpoints = stack.enter_context(checkpoints_in(checkpoint, asked, resume, checkpoint_every))
            for path in outs:  # The folder is ours, so a killed run of ours has left these.
                remove_partial_copies(path)
                remove_staged_frames(path)
            needs.append((Path(checkpoint), snapshot_bytes(problem, len(stops)) - checkpoints.written_bytes))
        check_room(needs)
        if table:
            stack.callback(table.close)
        with ExitStack() as writers:
            takers = [writers.enter_context(series_writer(path, problem.grid)) for path in streamed]
            results = march(
                problem,
                chosen,
                options,
                stops,
                time_step=time_step,
                history=table or bool(history),
                progress=progress,
                checkpoints=checkpoints,
                with_origin=True,
            )
            result = _collected(results, stops if kept else None, [*takers, *filter(None, [on_snapshot])])
        for path in saved:
            result.save(path)
    return result


def check_outputs(files: Sequence[PathLike], snapshots: int | None, checkpoint: PathLike | None) -> None:
    """Fail now if one of a solve's files cannot be written, or is an input or another output."""
    count = (snapshots or 0) + 1
    frames = [frame for path in files for frame in frame_files(path, count)]
    reserve_outputs(*files, *frames, *([] if checkpoint is None else checkpoint_files(checkpoint, count)))
    for path in files:
        check_writable_file(path, 0)  # Room is counted once a killed run's leavings are gone.


def room_for(outs: Sequence[PathLike], case: Case, snapshots: int | None) -> list[tuple[Path, int]]:
    """Each result file's folder, and the bytes that the file takes."""
    counts = dict.fromkeys((".npz", *SERIES_ENDINGS), snapshots or 0)
    return [
        (Path(path).resolve().parent, snapshot_bytes(case, counts.get(check_ending(path), 0)))
        for path in outs
    ]


def _asked(case: Case, scheme: Scheme, settings: SolverSettings, *options: Any) -> dict[str, Any]:
    """What a resumed run must share with the one that was stopped."""
    hidden = known_identity(case.hidden_code())
    if "unknown" in hidden:
        warnings.warn(
            f"a Python object in {case.name} cannot be read, so its checkpoints cannot be resumed",
            stacklevel=3,
        )
    # A built-in scheme goes by its name, since a later release may record the same formulas differently.
    digest = scheme.record["digest"]
    is_built_in = scheme.name in NAMES and digest == load_scheme(scheme.name).record["digest"]
    return {
        "the equation": type(case.law).__name__,
        "cells": case.grid.cells,
        "domain": case.grid.domain,
        **{name: float(getattr(case, name)) for name in ("start_time", "end_time", "cfl")},
        "max_time_step": case.max_time_step,
        "problem": [case.fingerprint(), hidden],
        "the scheme": scheme.name,
        "formulas": "built in" if is_built_in else digest,
        **settings.model_dump(exclude={"threads"}),
        **dict(
            zip(("time_step", "snapshots", "the history"), (np.asarray(each).tolist() for each in options))
        ),
    }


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
            "that this process can have; take fewer, or write only a .nc or .pvd series, which "
            "needs no memory"
        )


def _collected(
    results: Iterator[Result], times: list[float] | None, takers: list[Callable[[Result], object]]
) -> Result:
    """The last result, with all of them as its snapshots if their times are given."""
    series: dict[str, np.ndarray] = {}
    for k, result in enumerate(results):
        for take in takers:
            take(result)
        if times:
            series = series or {name: np.empty((len(times), *result.grid.cells)) for name in result.fields}
            for name, values in result.fields.items():
                series[name][k] = values
    return replace(result, times=np.array(times), snapshots=series) if times else result
