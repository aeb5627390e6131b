"""Trying a case file's exact solution. A copied file's regions, sides or gas may have changed, and it not."""

import warnings
from collections.abc import Sequence

import numpy as np

from ..cases.case import Case
from ..cases.profiles import Profile, lattice, side_lattice
from ..errors import InputError
from ..solver.sides import SIDES, Prescribed
from .regions import place

_TOLERANCE = 1e-3
_STRAYS = 0.02  # The share of points that may lie on a jump.


def check_exact(case: Case, source: object) -> None:
    """Refuse one that starts from another state, and warn of one that seems to solve another problem."""
    assert case.exact is not None
    exact = Profile(case.exact)
    points = lattice(case.grid.domain, case.profile.breaks)
    start = case.profile(*points)
    claimed = exact(*points, np.full(1, case.start_time))
    for name, found, expected in zip(case.law.fields(len(points)), claimed, start):
        allowed = 1e-9 * np.abs(expected).max() + 1e-14 * np.abs(start).max()
        if (differs := ~(np.abs(found - expected) <= allowed)).any():
            index = tuple(np.argwhere(differs)[0])
            raise InputError(
                f"exact: at {place('xy', points, index)} and t = {case.start_time:g}, {name} is "
                f"{found[index]:.10g}, but the regions give {expected[index]:.10g}; "
                "make them agree, or remove the one or the other"
            )
    with np.errstate(all="ignore"):
        unmet = [f"the {SIDES[k]} side" for k in range(len(case.sides)) if not _fits_side(exact, case, k)]
        unmet += [] if _solves_equation(exact, case, points) else ["the equation"]
    if unmet:
        warnings.warn(
            f"{source}: [exact] does not satisfy {unmet[-1]}, so errors against it will be wrong; mend it, "
            "or give the initial state as a [[region]] alone",
            stacklevel=1,
        )


def _fits_side(exact: Profile, case: Case, number: int) -> bool:
    side = case.sides[number]
    axis, end = divmod(number, 2)
    ghosts = side_lattice(case.grid, number, case.end_time)
    found = exact(*ghosts)
    names = case.law.fields(case.grid.dimensions)[: len(found)]

    def at(x: float) -> np.ndarray:
        return exact(*(x + 0 * values if k == axis else values for k, values in enumerate(ghosts)))

    ends = case.grid.domain[axis]
    if side == "periodic":
        misfit = at(ends[0]) - at(ends[1])
    elif side == "wall":
        misfit = at(ends[end]) * np.array([name.endswith(f"_{'xy'[axis]}") for name in names])[:, None, None]
    elif isinstance(side, Prescribed):
        misfit = (found - Profile(side.state)(*ghosts)) * (side.where(*ghosts) if side.where else 1)
    elif isinstance(side, tuple):
        misfit = (found.T - side).T
    else:
        return True
    sizes = np.abs(exact(*lattice(case.grid.domain), np.zeros(1))).reshape(len(found), -1).max(axis=1)
    return (_TOLERANCE * sizes < np.abs(misfit).T).any(axis=-1).mean() <= _STRAYS


def _solves_equation(exact: Profile, case: Case, points: Sequence[np.ndarray]) -> bool:
    """By central differences, in the equation's primitive form. A law that gives none passes."""
    arguments = [*points, np.array([0.618 * case.end_time])]
    steps = [1e-6 * (high - low) for low, high in (*case.grid.domain, (0, case.end_time))]

    def moved(k: int, step: float) -> np.ndarray:
        return exact(*(values + step * (j == k) for j, values in enumerate(arguments)))

    state = exact(*arguments)
    *slopes, rate = ((moved(k, step) - moved(k, -step)) / (2 * step) for k, step in enumerate(steps))
    terms = [rate]
    for axis, slope in enumerate(slopes):
        if (more := case.law.slope_terms(state, slope, axis)) is None:
            return True
        terms += more
    allowed = _TOLERANCE * np.abs(terms).sum(axis=0) + 1e-6 * np.abs(state) / case.end_time
    return (np.abs(np.sum(terms, axis=0)) > allowed).any(axis=0).mean() <= _STRAYS
