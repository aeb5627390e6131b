"""Reference solutions: exact where one is known, and otherwise van Albada on a fine grid."""

import math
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
from ..schemes.scheme import STEEPENED_SETTINGS
from ..solver.settings import SolverSettings
from ..solving.marching import Progress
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
# A case, and a function that makes its reference and reports its progress.
Job = tuple[Case, Callable[[Progress], object]]


def reference(case: Case, threads: int = 1, progress: Progress | None = None) -> np.ndarray:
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


def _cached_at(label: str) -> Path:
    return cache_folder() / "references" / f"{_SOLVER_REVISION}-{label}.npz"


def kept_in_cache(label: str, shape: tuple[int, ...], solve: Callable[[], np.ndarray]) -> np.ndarray:
    """What ``solve`` gives, from the user's cache if it is there."""
    path = _cached_at(label)
    with _locks.setdefault(path, threading.Lock()):
        with suppress(FVSchemesError, KeyError):  # A missing or damaged file is simply made again.
            kept = read_arrays(path)["conserved"]
            if (kept.shape, kept.dtype) == (shape, float) and np.isfinite(kept).all():
                return kept
        found = solve()
        with suppress(FVSchemesError):
            write_arrays(path, {"conserved": found})
        return found


def fine_solution(case: Case, threads: int = 1, progress: Progress | None = None) -> np.ndarray:
    """Van Albada's conserved variables on the case's own grid."""
    fine = case.updated(cfl=FINE_CFL)

    def solve() -> np.ndarray:
        result = integrate(fine, CLASSIC["van-albada"], SolverSettings(threads=threads), progress=progress)
        return case.law.to_conserved(np.stack(list(result.fields.values())))

    return (
        kept_in_cache(fine.fingerprint(), fine.initial_state().shape, solve)
        if case.is_transparent
        else solve()
    )


class _CalledOffError(Exception):
    pass


@contextmanager
def references_ahead(cases: Iterable[Case], planes: Iterable[Job] = ()) -> Iterator[None]:
    """Put these cases' references in the cache on a spare core, if there is one, while the caller works.

    :param planes: longer jobs, with MP5
    """
    if available_cpus() == 1:
        yield
        return
    fine = [_refined(case) for case in cases if exact_profile(case) is None]
    missing = [case for case in fine if not _cached_at(case.updated(cfl=FINE_CFL).fingerprint()).exists()]
    planes = list(planes)
    # Compiling changes the warning filters, which all threads share, so it stays on this one.
    for case in missing:
        integrate(case.updated(end_time=1e-6 * case.end_time), CLASSIC["van-albada"], SolverSettings())
    for case, _ in planes:
        integrate(
            case.updated(end_time=1e-6 * case.end_time),
            CLASSIC["mp5"],
            SolverSettings.parse(STEEPENED_SETTINGS),
        )
    is_over = threading.Event()

    def go_on(_: float) -> None:
        if is_over.is_set():
            raise _CalledOffError

    pool = ThreadPoolExecutor(1)
    try:
        for case in missing:
            pool.submit(fine_solution, case)
        for _, job in planes:
            pool.submit(job, go_on)
        yield
    finally:
        is_over.set()
        pool.shutdown(cancel_futures=True)
