"""Reference solutions: exact where one is known, and otherwise van Albada on a fine grid."""

import math
import os
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from ..cases.case import Case
from ..cases.exact import exact_profile, reflecting_side
from ..errors import FVSchemesError, InputError
from ..schemes.classic import CLASSIC
from ..solver.settings import SolverSettings
from ..solving.solve import integrate
from ..support.files import cache_folder, read_arrays, write_arrays
from ..support.machine import available_cpus

FINE_CELLS = 6400
LEAST_REFINEMENT = 4
# On the fine grid the error in time is negligible, so the step is as long as is safe.
FINE_CFL = 0.4
# Part of each cached file's name. Raise it when a change to the solver changes its results.
_SOLVER_REVISION = 2
# A thread waits for a file that another is making.
_locks: dict[Path, threading.Lock] = {}


def reference(case: Case, threads: int = 1, progress: Callable[[float], object] | None = None) -> np.ndarray:
    """The reference's cell averages of the conserved variables, on the case's grid at its end time."""
    exact = exact_profile(case)
    if exact is None:
        return coarsened(fine_solution(_refined(case), threads, progress), case.grid.cells)
    if side := reflecting_side(case):
        warnings.warn(
            f"{case.name}: a shock has left through the {side} side, where the flow is subsonic and "
            "'outflow' sends part of it back. The exact reference is an endless tube's, so the error "
            "includes that reflection; make the side 'non-reflecting'",
            stacklevel=1,
        )
    with np.errstate(all="ignore"):
        averages = exact.averages(case.law, case.grid)
    if not np.isfinite(averages).all():
        raise InputError(f"{case.name}: the exact solution is not finite at t = {case.end_time:g}; mend it")
    return averages


def refinement(case: Case) -> int:
    """How many times finer each axis of the reference's grid is, where no exact solution is known."""
    if case.grid.dimensions == 1:
        return max(LEAST_REFINEMENT, math.ceil(FINE_CELLS / case.grid.cells[0]))
    return LEAST_REFINEMENT


def _refined(case: Case) -> Case:
    factor = refinement(case)
    try:
        return case.updated(cells=[factor * n for n in case.grid.cells])
    except InputError as error:
        raise InputError(
            f"the reference of {case.name} needs a grid {factor} times finer, and {error}"
        ) from None


def coarsened(fine: np.ndarray, cells: tuple[int, ...]) -> np.ndarray:
    """Each variable's averages on a grid whose cell counts divide the fine one's."""
    grouped = fine.reshape(
        len(fine), *(size for n, total in zip(cells, fine.shape[1:]) for size in (n, total // n))
    )
    return grouped.mean(axis=tuple(range(2, grouped.ndim, 2)))


def _cached_at(case: Case) -> Path:
    name = f"{_SOLVER_REVISION}-{case.updated(cfl=FINE_CFL).fingerprint()}.npz"
    return cache_folder() / "references" / name


def fine_solution(
    case: Case, threads: int = 1, progress: Callable[[float], object] | None = None
) -> np.ndarray:
    """Van Albada's conserved variables on the case's own grid, kept in the user's cache."""
    fine = case.updated(cfl=FINE_CFL)
    path = _cached_at(case)
    if not case.is_transparent:
        return _solved(fine, threads, progress)
    with _locks.setdefault(path, threading.Lock()):
        with suppress(FVSchemesError, KeyError):  # A missing or damaged file is simply made again.
            kept = read_arrays(path)["conserved"]
            start = fine.initial_state()
            if (kept.shape, kept.dtype) == (start.shape, start.dtype) and np.isfinite(kept).all():
                return kept
        conserved = _solved(fine, threads, progress)
        with suppress(FVSchemesError):
            write_arrays(path, {"conserved": conserved})
        return conserved


def _solved(case: Case, threads: int, progress: Callable[[float], object] | None) -> np.ndarray:
    result = integrate(case, CLASSIC["van-albada"], SolverSettings(threads=threads), progress=progress)
    return case.law.to_conserved(np.stack(list(result.fields.values())))


@contextmanager
def references_ahead(cases: Iterable[Case]) -> Iterator[None]:
    """Put these cases' references in the cache on a spare core, if there is one, while the caller works."""
    fine = [_refined(case) for case in cases if available_cpus() > 1 and exact_profile(case) is None]
    missing = [case for case in fine if not os.path.exists(_cached_at(case))]
    # Compiling changes the warning filters, which all threads share, so it stays on this one.
    for case in missing:
        integrate(case.updated(end_time=1e-6 * case.end_time), CLASSIC["van-albada"], SolverSettings())
    pool = ThreadPoolExecutor(1)
    try:
        for case in missing:
            pool.submit(fine_solution, case)
        yield
    finally:
        pool.shutdown(cancel_futures=True)
