"""Reference solutions: exact where one is known, and otherwise van Albada on a fine grid."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ..errors import FVSchemesError
from ..files import cache_folder, read_arrays, write_arrays
from ..schemes.classic import CLASSIC
from ..solver.laws import Advection, Euler
from ..solver.settings import SolverSettings
from .case import Case
from .profiles import Blocks, Profile
from .riemann import RiemannSolution
from .solve import integrate

FINE_CELLS = 6400
LEAST_REFINEMENT = 4
# On the fine grid the error in time is negligible, so the step is as long as is safe.
FINE_CFL = 0.4
# Part of each cached file's name. Raise it when a change to the solver changes its results.
_SOLVER_REVISION = 1


def reference(case: Case, threads: int = 1, progress: Callable[[float], object] | None = None) -> np.ndarray:
    """The reference's cell averages of the conserved variables, on the case's grid at its end time."""
    exact = exact_profile(case)
    if exact is not None:
        return exact.averages(case.law, case.grid)
    factor = LEAST_REFINEMENT
    if case.grid.dimensions == 1:
        factor = max(factor, math.ceil(FINE_CELLS / case.grid.cells[0]))
    fine = fine_solution(case.updated(cells=[factor * n for n in case.grid.cells]), threads, progress)
    return coarsened(fine, case.grid.cells)


def coarsened(fine: np.ndarray, cells: tuple[int, ...]) -> np.ndarray:
    """Each variable's averages on a grid whose cell counts divide the fine one's."""
    grouped = fine.reshape(
        len(fine), *(size for n, total in zip(cells, fine.shape[1:]) for size in (n, total // n))
    )
    return grouped.mean(axis=tuple(range(2, grouped.ndim, 2)))


def exact_profile(case: Case) -> Profile | None:
    """The exact solution at the end time of a shock tube or of periodic advection."""
    if case.end_time == 0:
        return case.profile
    if isinstance(case.law, Advection) and all(case.periodic):
        return _shifted(case)
    if isinstance(case.law, Euler) and case.sides == ("outflow", "outflow"):
        return _shock_tube(case)
    return None


def _shifted(case: Case) -> Profile:
    domain, shifts = case.grid.domain, case.law.table[0] * case.end_time

    def wrapped(x: np.ndarray, axis: int) -> np.ndarray:
        low, high = domain[axis]
        return low + (x - low) % (high - low)

    def function(*position: np.ndarray) -> np.ndarray:
        return case.profile(*(wrapped(x - shifts[axis], axis) for axis, x in enumerate(position)))

    starts = [np.append(np.clip(breaks, *ends), ends[0]) for breaks, ends in zip(case.profile.breaks, domain)]
    return Profile(function, [wrapped(breaks + shifts[axis], axis) for axis, breaks in enumerate(starts)])


def _shock_tube(case: Case) -> Profile | None:
    states = case.profile.function
    if not isinstance(states, Blocks):
        return None
    jumps = np.flatnonzero((np.diff(states.values) != 0).any(axis=0))
    if len(jumps) != 1:
        return None
    origin, (low, high) = states.edges[0][jumps[0] + 1], case.grid.domain[0]
    if not low < origin < high:
        return None
    left, right = states.values[:, [0, -1]].T.tolist()
    solution = RiemannSolution(tuple(left), tuple(right), case.law.gamma)
    breaks = origin + np.array(solution.wave_speeds) * case.end_time
    return Profile(lambda x: solution.sample((x - origin) / case.end_time), [breaks])


def fine_solution(
    case: Case, threads: int = 1, progress: Callable[[float], object] | None = None
) -> np.ndarray:
    """Van Albada's conserved variables on the case's own grid, kept in the user's cache."""
    fine = case.updated(cfl=FINE_CFL)
    path = cache_folder() / "references" / f"{_SOLVER_REVISION}-{fine.fingerprint()}.npz"
    with suppress(FVSchemesError, KeyError):  # A missing or damaged file is simply made again.
        return read_arrays(path)["conserved"]
    result = integrate(fine, CLASSIC["van-albada"], SolverSettings(threads=threads), progress=progress)
    conserved = fine.law.to_conserved(np.stack(list(result.fields.values())))
    with suppress(FVSchemesError):
        write_arrays(path, {"conserved": conserved})
    return conserved
