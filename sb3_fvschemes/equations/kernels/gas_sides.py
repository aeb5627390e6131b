"""A non-reflecting side: its ghosts hold the exact Riemann solution against the undisturbed gas beyond.

A wave that has left joins the edge to that gas, whatever its strength, and so sends nothing back.
"""

import numpy as np

from ...compiling import Floats3, formula, greater, kernel
from .gas_rows import ALONG_X, ALONG_Y, DENSITY, ENERGY, GAS_ROWS, HEAT
from .layout import Ghosts, at, edge_of, layers_of, places_on

# (ρ, u, v, p) or (ρ, ρu, ρv, E), with u outward.
State = tuple[float, float, float, float]
# What is kept of each place on a side is the state beyond it, and last the gas's γ, or 0 if that varies.
_GAMMA = -1
_MOST_ITERATIONS = 60
# The share of its pressure that a gas keeps where a vacuum would open.
_FLOOR = 1e-10


@formula
def _primitive(state: State, gamma: float) -> State:
    density, mu, mv, energy = state
    u, v = mu * (1.0 / density), mv * (1.0 / density)
    return density, u, v, (gamma - 1.0) * (energy - 0.5 * (mu * u + mv * v))


@formula
def _conserved(state: State, gamma: float) -> State:
    density, u, v, pressure = state
    return density, density * u, density * v, pressure / (gamma - 1.0) + 0.5 * density * (u * u + v * v)


@formula
def _mirrored(state: State) -> State:
    return state[0], -state[1], state[2], state[3]


@kernel
def _slowing(state: State, pressure: float, gamma: float) -> tuple[float, float]:
    """The fall in velocity across a left-facing wave that brings ``state`` to ``pressure``, and its slope."""
    density, _, _, p = state
    if pressure > p:
        load = (gamma + 1.0) * pressure + (gamma - 1.0) * p
        per_mass = np.sqrt(2.0 / (density * load))
        return (pressure - p) * per_mass, per_mass * (1.0 - 0.5 * (gamma + 1.0) * (pressure - p) / load)
    c = np.sqrt(gamma * p / density)
    cooling = (pressure / p) ** ((gamma - 1.0) / (2.0 * gamma))
    return 2.0 * c / (gamma - 1.0) * (cooling - 1.0), c * cooling / (gamma * pressure)


@kernel
def _left_of_contact(state: State, pressure: float, gamma: float) -> State:
    """The state at x = 0, if the contact lies to the right of it."""
    density, u, v, p = state
    c = np.sqrt(gamma * p / density)
    ratio = pressure / state[3]
    behind = u - _slowing(state, pressure, gamma)[0]
    if ratio > 1.0:
        squeeze = (gamma + 1.0) * ratio + gamma - 1.0
        if u >= c * np.sqrt(squeeze / (2.0 * gamma)):
            return state
        return density * squeeze / ((gamma - 1.0) * ratio + gamma + 1.0), behind, v, pressure
    if u >= c:
        return state
    sonic = (2.0 + (gamma - 1.0) * u / c) / (gamma + 1.0)
    if sonic > ratio ** ((gamma - 1.0) / (2.0 * gamma)):
        thinning = sonic ** (2.0 / (gamma - 1.0))
        return density * thinning, c * sonic, v, p * thinning * sonic * sonic
    return density * ratio ** (1.0 / gamma), behind, v, pressure


@kernel
def _at_the_side(inner: State, outer: State, gammas: tuple[float, float]) -> tuple[State, bool]:
    """The Riemann solution at x = 0, and whether it is of the inner gas.

    The gap is concave, so Newton's method converges from below.
    """
    beyond = _mirrored(outer)
    least = _FLOOR * min(inner[3], outer[3])
    pressure = inner[3]
    contact = 0.0
    for _ in range(_MOST_ITERATIONS):
        (one, one_slope), (other, other_slope) = (
            _slowing(inner, pressure, gammas[0]),
            _slowing(beyond, pressure, gammas[1]),
        )
        contact = 0.5 * ((inner[1] - one) - (beyond[1] - other))
        change = ((inner[1] - one) + (beyond[1] - other)) / (one_slope + other_slope)
        pressure, before = greater(pressure + change, greater(0.01 * pressure, least)), pressure
        if abs(pressure - before) <= 1e-14 * pressure:
            break
    if contact >= 0.0:
        return _left_of_contact(inner, pressure, gammas[0]), True
    return _mirrored(_left_of_contact(beyond, pressure, gammas[1])), False


def gas_far_field(ghosts: Ghosts, side: int, q: Floats3) -> None:
    edge, outward = edge_of(side, q, layers_of(ghosts))
    first, last = places_on(side, q, layers_of(ghosts))
    normal = ALONG_X + side // 2
    shear = ALONG_Y - side // 2
    states = ghosts.beyond[side]
    gamma = states[_GAMMA, 0]
    first_tracer = GAS_ROWS if gamma else GAS_ROWS + 1
    for place in range(first, last):
        mass, energy = q[at(side, DENSITY, edge, place)], q[at(side, ENERGY, edge, place)]
        state = mass, outward * q[at(side, normal, edge, place)], q[at(side, shear, edge, place)], energy
        beyond = (
            states[DENSITY, place],
            outward * states[normal, place],
            states[shear, place],
            states[ENERGY, place],
        )
        gammas = gamma, gamma
        if not gamma:
            gammas = 1.0 + 1.0 / q[at(side, HEAT, edge, place)], 1.0 + 1.0 / states[HEAT, place]
        inner = _primitive(state, gammas[0])
        leaves = state[1] >= 0.0
        if (state != beyond or gammas[0] != gammas[1]) and inner[0] > 0.0 and inner[3] > 0.0:
            found, leaves = _at_the_side(inner, _primitive(beyond, gammas[1]), gammas)
            state = _conserved(found, gammas[0] if leaves else gammas[1])
        ghost = edge + outward
        q[at(side, DENSITY, ghost, place)] = state[0]
        q[at(side, normal, ghost, place)] = outward * state[1]
        q[at(side, shear, ghost, place)], q[at(side, ENERGY, ghost, place)] = state[2], state[3]
        for row in range(GAS_ROWS, len(q)):  # What the gas carries comes from upstream.
            carried = q[at(side, row, edge, place)] if leaves else states[row, place]
            if row >= first_tracer:
                carried = state[0] * (carried / (mass if leaves else beyond[0]))
            q[at(side, row, ghost, place)] = carried
        for layer in range(1, layers_of(ghosts)):
            for row in range(len(q)):
                q[at(side, row, ghost + outward * layer, place)] = q[at(side, row, ghost, place)]
