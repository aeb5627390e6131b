"""The exact solutions that are known: a case's own, shock tubes, whatever only drifts, and smooth Burgers."""

from typing import Any

import numpy as np

from ..solver.laws import Advection, Burgers, Euler
from .case import Case
from .profiles import Blocks, Profile, at_time, lattice
from .riemann import RiemannSolution

_REFINEMENTS = 20_000
_FAINT = 1.001  # A shock of a lower pressure ratio comes of rounded states, and reflects next to nothing.
_OPEN_SIDES = ("outflow", "non-reflecting")


def exact_profile(case: Case) -> Profile | None:
    """The exact solution at the case's end time, if one is known."""
    if case.end_time == 0:
        return case.profile
    if case.exact is not None:
        return Profile(at_time(case.exact, case.end_time), refinements=_REFINEMENTS)
    if not all(case.periodic):
        return _tube_profile(case)
    if isinstance(case.law, Advection):
        return _carried(case, case.law.table[0])
    if isinstance(case.law, Euler):
        return _entropy_wave(case)
    if isinstance(case.law, Burgers) and case.grid.dimensions == 1:
        return _before_breaking(case)
    return None


def reflecting_side(case: Case) -> str | None:
    """An "outflow" side that has sent back part of a tube's shock, which the exact solution lets go."""
    if case.exact is not None or (tube := _tube(case)) is None:
        return None
    solution, origin = tube
    outer = zip((-1, 1), (solution.left, solution.right), solution.star_densities, solution.wave_speeds[::4])
    for name, side, end, (outwards, state, density, speed) in zip(
        ("left", "right"), case.sides, case.grid.domain[0], outer
    ):
        gone = (
            solution.star_pressure > state[2] * _FAINT
            and outwards * (origin + speed * case.end_time - end) > 0
        )
        if side == "outflow" and gone:
            sound = np.sqrt(case.law.gamma * solution.star_pressure / density)
            if outwards * solution.star_velocity < sound:
                return name
    return None


def _wrapped(x: np.ndarray, ends: tuple[float, float]) -> np.ndarray:
    return ends[0] + (x - ends[0]) % (ends[1] - ends[0])


def _carried(case: Case, velocity: np.ndarray) -> Profile:
    domain = case.grid.domain
    shifts = velocity * case.end_time
    start = case.profile

    def function(*position: np.ndarray) -> np.ndarray:
        return start(*(_wrapped(x - shift, ends) for x, shift, ends in zip(position, shifts, domain)))

    breaks = [
        _wrapped(np.append(np.clip(axis, *ends), ends[0]) + shift, ends)
        for axis, shift, ends in zip(start.breaks, shifts, domain)
    ]
    return Profile(function, breaks, start.refinements, start.centred)


def _tried(case: Case) -> tuple[Any, np.ndarray] | None:
    """Points all over the domain, and the initial state at them."""
    points = lattice(case.grid.domain, case.profile.breaks)
    try:
        return points, case.profile(*points)
    except ValueError:  # A user's function may hand back an array that fits its own grid alone.
        return None


def _entropy_wave(case: Case) -> Profile | None:
    """At one velocity and one pressure, a gas only carries its density along."""
    if (tried := _tried(case)) is None or not _only_density_varies(state := tried[1]):
        return None
    # The cells' own values count too, in case the points miss a small region.
    if not _only_density_varies(case.law.to_primitive(case.initial_state(), case.grid.dimensions)):
        return None
    return _carried(case, state.reshape(len(state), -1)[1:-1, 0])


def _only_density_varies(primitive: np.ndarray) -> bool:
    density, *velocity, pressure = primitive
    speed = np.abs(velocity).max() + np.sqrt(pressure.max() / density.max())
    return np.ptp(pressure) <= 1e-12 * pressure.max() and max(map(np.ptp, velocity)) <= 1e-12 * speed


def _before_breaking(case: Case) -> Profile | None:
    """Until a shock forms, u is the one root of u = u₀(x - u·t)."""
    if (tried := _tried(case)) is None:
        return None
    (x,), (u,) = tried
    (ends,) = case.grid.domain
    t = case.end_time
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

    return Profile(function, refinements=_REFINEMENTS // 10)


def _tube(case: Case) -> tuple[RiemannSolution, float] | None:
    """The Riemann problem of a gas in two states between open sides, and where they meet."""
    states = case.profile.function
    if not (isinstance(case.law, Euler) and isinstance(states, Blocks) and case.grid.dimensions == 1):
        return None
    jumps = np.flatnonzero((np.diff(states.values) != 0).any(axis=0))
    if len(jumps) != 1 or not all(side in _OPEN_SIDES for side in case.sides):
        return None
    origin = states.edges[0][jumps[0] + 1]
    low, high = case.grid.domain[0]
    left, right = states.values[:, [0, -1]].T.tolist()
    return (
        (RiemannSolution(tuple(left), tuple(right), case.law.gamma), origin) if low < origin < high else None
    )


def _tube_profile(case: Case) -> Profile | None:
    if (tube := _tube(case)) is None:
        return None
    solution, origin = tube
    breaks = origin + np.array(solution.wave_speeds) * case.end_time
    return Profile(lambda x: solution.sample((x - origin) / case.end_time), [breaks])
