"""The exact solutions that are known: a case's own, shock tubes, whatever only drifts, and smooth Burgers."""

from typing import Any

import numpy as np

from ..equations.burgers import Burgers
from ..equations.law import Similarity
from .case import Case
from .profiles import Blocks, Profile, at_time, lattice

REFINEMENTS = 20_000
_OPEN_SIDES = ("outflow", "non-reflecting")


def exact_profile(case: Case) -> Profile | None:
    """The exact solution at the case's end time, if one is known."""
    if case.duration == 0:
        return case.profile
    if case.exact is not None:
        return Profile(at_time(case.exact, case.end_time), refinements=REFINEMENTS)
    if case.source is not None:
        return None
    if not all(case.periodic):
        return _tube_profile(case)
    if isinstance(case.law, Burgers) and case.grid.dimensions == 1:
        return _before_breaking(case)
    return _drifting(case)


def reflecting_side(case: Case) -> str | None:
    """An "outflow" side that has sent back part of a tube's shock, which the exact solution lets go."""
    if case.exact is not None or (tube := _tube(case)) is None:
        return None
    solution, origin = tube
    for name, outwards, side, end in zip(("left", "right"), (-1, 1), case.sides, case.grid.domain[0]):
        if (
            side == "outflow"
            and case.duration
            and solution.reflects(outwards, (end - origin) / case.duration)
        ):
            return name
    return None


def _wrapped(x: np.ndarray, ends: tuple[float, float]) -> np.ndarray:
    return ends[0] + (x - ends[0]) % (ends[1] - ends[0])


def _carried(case: Case, velocity: np.ndarray) -> Profile:
    domain = case.grid.domain
    shifts = velocity * case.duration
    start = case.profile

    def function(*position: np.ndarray) -> np.ndarray:
        return start(*(_wrapped(x - shift, ends) for x, shift, ends in zip(position, shifts, domain)))

    breaks = [
        _wrapped(np.append(np.clip(axis, *ends), ends[0]) + shift, ends)
        for axis, shift, ends in zip(start.breaks, shifts, domain)
    ]
    return Profile(function, breaks, start.refinements, start.centred, rule=start.rule)


def _tried(case: Case) -> tuple[Any, np.ndarray] | None:
    """Points all over the domain, and the initial state at them."""
    points = lattice(case.grid.domain, case.profile.breaks)
    try:
        return points, case.profile(*points)
    except ValueError:  # A user's function may hand back an array that fits its own grid alone.
        return None


def _drifting(case: Case) -> Profile | None:
    """A flow that is only carried along."""
    law = case.law
    velocity = law.drift(law.to_primitive(case.initial_state(), case.grid.dimensions))
    # The cells' means may hide what varies inside them.
    if velocity is not None and not law.is_scalar:
        tried = _tried(case)
        velocity = None if tried is None else law.drift(tried[1])
    return None if velocity is None else _carried(case, velocity)


def _before_breaking(case: Case) -> Profile | None:
    """Until a shock forms, u is the one root of u = u₀(x - u·t)."""
    if (tried := _tried(case)) is None:
        return None
    (x,), (u,) = tried
    (ends,) = case.grid.domain
    t = case.duration
    # The margin covers slopes between the points, and keeps away from a front too steep to integrate.
    steps = np.diff(x, append=x[0] + ends[1] - ends[0])
    if not (t * np.diff(u, append=u[0]) > -0.9 * steps).all():
        return None

    def function(x: np.ndarray) -> np.ndarray:
        low, high = np.full_like(x, u.min() - np.ptp(u)), np.full_like(x, u.max() + np.ptp(u))
        for _ in range(54):
            middle = (low + high) / 2
            above = middle > case.profile(_wrapped(x - middle * t, ends))[0]
            low, high = np.where(above, low, middle), np.where(above, middle, high)
        return (low + high) / 2

    return Profile(function, refinements=REFINEMENTS // 10)


def _tube(case: Case) -> tuple[Similarity, float] | None:
    """The Riemann problem of two states between open sides, and where they meet."""
    states = case.profile.function
    if not (case.source is None and isinstance(states, Blocks) and case.grid.dimensions == 1):
        return None
    jumps = np.flatnonzero((np.diff(states.values) != 0).any(axis=0))
    if len(jumps) != 1 or not all(side in _OPEN_SIDES for side in case.sides):
        return None
    origin = states.edges[0][jumps[0] + 1]
    low, high = case.grid.domain[0]
    left, right = states.values[:, [0, -1]].T.tolist()
    solution = case.law.riemann(left, right)
    return (solution, origin) if solution and low < origin < high else None


def _tube_profile(case: Case) -> Profile | None:
    if (tube := _tube(case)) is None:
        return None
    solution, origin = tube
    breaks = origin + np.array(solution.wave_speeds) * case.duration
    return Profile(lambda x: solution.sample((x - origin) / case.duration), [breaks])
