"""Reference solutions: exact where one is known, and otherwise MP5 on a finer grid, with its own error."""

import math
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path

import numpy as np

from ..case_files.reference_file import ReferenceFile
from ..cases.case import ONE_STEP_CFL, Case
from ..cases.exact import exact_profile, reflecting_side
from ..catalogue.planes.shapes import Group
from ..errors import BlowUpError, FVSchemesError, InputError
from ..schemes.classic import CLASSIC
from ..solver.grid import remapped
from ..solver.settings import SolverSettings
from ..solving.marching import Progress, StallError, march
from ..support.files import PathLike, cache_folder, read_arrays, write_arrays
from ..support.machine import available_cpus
from .measures import Reference, mean_error

FINE_CELLS = 6400
_LEAST_REFINEMENT = 4
_SCHEME = "mp5"
_SETTINGS = {"flux": "hybrid", "integrator": "one-step", "positivity": "fallback"}
# Part of each cached file's name. Raise it when a change to the solver changes its results.
_SOLVER_REVISION = 4
# A thread waits for a file that another is making.
_locks: dict[Path, threading.Lock] = {}

# When a case is measured. They rise to its end time.
Times = tuple[float, ...]


def reference(case: Case, threads: int = 1, progress: Progress | None = None) -> np.ndarray:
    """The reference's cell averages of the conserved variables, on the case's grid at its end time."""
    exact = exact_profile(case)
    if exact is None:
        (fine,) = fine_solution(_refined(case)[0], (case.end_time,), threads, progress)
        return coarsened(fine, case.grid.cells)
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


def reference_of(case: Case, threads: int = 1, progress: Progress | None = None) -> Reference:
    """The reference at the case's end time, ready to measure against."""
    if exact_profile(case) is not None:
        return Reference(case, reference(case))
    return fine_references([case], (case.end_time,), threads, progress)[0]


def references_from_file(path: PathLike, grids: list[Case]) -> list[Reference]:
    """A user's own, on each grid of one case."""
    own = ReferenceFile(Path(path), grids[-1])
    return [Reference.of_fields(grid, own.fields(grid), str(own)) for grid in grids]


@lru_cache(maxsize=128)
def remembered_references(case: Case, times: Times, returns: bool, threads: int) -> list[Reference]:
    """The reference at each time. ``returns`` says that the case ends as it began."""
    if returns:
        return [Reference(case, case.initial_state())]
    return fine_references([case], times, threads) if times[1:] else [reference_of(case, threads)]


def fine_references(
    grids: list[Case], times: Times, threads: int, progress: Progress | None = None
) -> list[Reference]:
    """For each grid and time, from one fine run. Its own error is its change from half the cells.

    :param grids: one case, on grids whose cell counts divide the last one's
    """
    fine, halved = _refined(grids[-1])
    best = fine_solution(fine, times, threads, progress)
    rough = fine_solution(halved, times, threads)
    found = []
    for grid in grids:
        for states in zip(best, rough):
            means, others = (coarsened(state, grid.grid.cells) for state in states)
            found.append(Reference(grid, means, _source(fine), mean_error(others[0], means[0])))
    return found


def reference_on_any_grid(case: Case, refinement: int) -> tuple[Callable[[Case], Reference], float]:
    """A function of the case on any grid; and how many times finer than its own the reference's grid is."""
    fine = _refined(case, refinement)[0]
    factor = fine.grid.cells[0] / case.grid.cells[0]
    if exact_profile(case) is not None:
        return reference_of, factor
    (state,) = fine_solution(fine, (case.end_time,))
    return lambda grid: Reference(
        grid, remapped(state, fine.grid.edges, grid.grid.edges), _source(fine)
    ), factor


def fine_history(case: Case, times: Times, threads: int) -> np.ndarray:
    """The fine run's averages on the case's grid, at each time."""
    return fine_solution(_refined(case)[0], times, threads, cells=case.grid.cells)


def _source(fine: Case) -> str:
    return f"MP5 on {' x '.join(map(str, fine.grid.cells))} cells"


def _refined(case: Case, factor: int = _LEAST_REFINEMENT) -> list[Case]:
    """The case on the reference's grid, and on half of that."""
    if case.grid.dimensions == 1:
        factor = max(factor, math.ceil(FINE_CELLS / case.grid.cells[0]))
    try:
        return [
            case.updated(cells=[k * n for n in case.grid.cells], cfl=ONE_STEP_CFL)
            for k in (factor, factor // 2)
        ]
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


def fine_solution(
    case: Case, times: Times, threads: int = 1, progress: Progress | None = None, cells: tuple[int, ...] = ()
) -> np.ndarray:
    """MP5's conserved variables at each time. They are kept in the user's cache.

    :param cells: those that they are averaged over, if not the case's own
    """
    if not case.is_transparent:
        return _solved(case, times, threads, progress, cells)
    name = "-".join(map(str, [_SOLVER_REVISION, len(times), *cells, case.fingerprint()]))
    path = cache_folder() / "references" / f"{name}.npz"
    shape = (len(times), case.law.rows, *(cells or case.grid.cells))
    with _locks.setdefault(path, threading.Lock()):
        with suppress(FVSchemesError, KeyError):  # A missing or damaged file is simply made again.
            kept = read_arrays(path)["conserved"]
            if (kept.shape, kept.dtype) == (shape, float) and np.isfinite(kept).all():
                return kept
        found = _solved(case, times, threads, progress, cells)
        with suppress(FVSchemesError):
            write_arrays(path, {"conserved": found})
        return found


def _solved(
    case: Case, times: Times, threads: int, progress: Progress | None = None, cells: tuple[int, ...] = ()
) -> np.ndarray:
    settings = SolverSettings.parse(_SETTINGS | {"threads": threads})
    results = march(case, CLASSIC[_SCHEME], settings, times, progress=progress)
    try:
        states = (case.law.to_conserved(np.stack(list(each.fields.values()))) for each in results)
        return np.array([coarsened(state, cells) if cells else state for state in states])
    except (BlowUpError, StallError) as error:
        raise FVSchemesError(
            f"the reference of {case.name} cannot be made, so give your own with --reference-file: {error}"
        ) from None


@contextmanager
def references_ahead(cases: Iterable[Case], *suites: Mapping[str, Group]) -> Iterator[None]:
    """Put these references in the cache on a spare core, if there is one, while the caller works."""
    if available_cpus() == 1:
        yield
        return
    groups = [Group(tuple(cases)), *(group for suite in suites for group in suite.values())]
    jobs = [
        (case, tuple(group.times(case).values()))
        for group in groups
        for case in group.cases
        if not group.returns and exact_profile(case) is None
    ]
    # Compiling and reading formulas change the warning filters, which all threads share, so they stay here.
    for case, _ in jobs:
        brief = case.updated(end_time=1e-6 * case.end_time, cfl=ONE_STEP_CFL)
        _solved(brief, (brief.end_time,), 1)
    fine = [(each, times) for case, times in jobs for each in _refined(case)]
    is_over = threading.Event()

    def go_on(_: float) -> None:
        if is_over.is_set():
            raise CancelledError

    pool = ThreadPoolExecutor(1)
    try:
        for case, times in fine:
            # Watching each step would slow a 1-D run, which is soon over.
            pool.submit(fine_solution, case, times, 1, go_on if case.grid.dimensions > 1 else None)
        yield
    finally:
        is_over.set()
        pool.shutdown(cancel_futures=True)
