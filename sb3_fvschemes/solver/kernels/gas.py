"""An ideal gas: conversions between its variables, and its numerical fluxes.

States are tuples, (ρ, u, v, p) or (ρ, ρu, ρv, E), with u normal to the face. Terms are grouped so
that mirroring the flow, or swapping the axes, changes no rounding.
"""

import numpy as np

from ...compiling import formula, greater, lesser
from .method import ALONG_X, ALONG_Y, BROKEN, DENSITY, ENERGY

State = tuple[float, float, float, float]


@formula
def load(rows: np.ndarray, i: int, axis: int) -> State:
    return rows[DENSITY, i], rows[ALONG_X + axis, i], rows[ALONG_Y - axis, i], rows[ENERGY, i]


@formula
def store(rows: np.ndarray, i: int, axis: int, state: State) -> None:
    rows[DENSITY, i], rows[ALONG_X + axis, i], rows[ALONG_Y - axis, i], rows[ENERGY, i] = state


@formula
def to_primitive(state: State, gamma: float) -> State:
    density, mu, mv, energy = state
    volume = 1.0 / density
    u, v = mu * volume, mv * volume
    return density, u, v, (gamma - 1.0) * (energy - 0.5 * (mu * u + mv * v))


@formula
def to_conserved(state: State, gamma: float) -> State:
    density, u, v, pressure = state
    mu, mv = density * u, density * v
    return density, mu, mv, pressure * (1.0 / (gamma - 1.0)) + 0.5 * (mu * u + mv * v)


@formula
def sound_speed(state: State, gamma: float) -> float:
    return np.sqrt(gamma * state[3] / state[0])


@formula
def signal_rate(state: State, gamma: float, per_dx: float, per_dy: float) -> float:
    """Cells crossed in unit time, summed over the axes; BROKEN if the conserved state is not a gas."""
    density, u, v, pressure = to_primitive(state, gamma)
    c = np.sqrt(gamma * pressure * (1.0 / density))
    rate = (abs(u) + c) * per_dx + (abs(v) + c) * per_dy
    return rate if (density > 0.0) & (pressure > 0.0) & (rate < BROKEN) else BROKEN


@formula
def euler_flux(primitive: State, conserved: State) -> State:
    _, u, v, pressure = primitive
    _, mu, _, energy = conserved
    return mu, mu * u + pressure, mu * v, (energy + pressure) * u


@formula
def rusanov(left: State, right: State, gamma: float) -> State:
    """The mean of the two fluxes, less the jump times half the fastest wave speed."""
    q_left, q_right = to_conserved(left, gamma), to_conserved(right, gamma)
    f_left, f_right = euler_flux(left, q_left), euler_flux(right, q_right)
    speed = greater(abs(left[1]) + sound_speed(left, gamma), abs(right[1]) + sound_speed(right, gamma))
    return (
        0.5 * ((f_left[0] + f_right[0]) - speed * (q_right[0] - q_left[0])),
        0.5 * ((f_left[1] + f_right[1]) - speed * (q_right[1] - q_left[1])),
        0.5 * ((f_left[2] + f_right[2]) - speed * (q_right[2] - q_left[2])),
        0.5 * ((f_left[3] + f_right[3]) - speed * (q_right[3] - q_left[3])),
    )


@formula
def hllc(left: State, right: State, gamma: float) -> State:
    """HLLC (Toro, Spruce and Speares 1994), with Davis's bounds on the wave speeds."""
    c_left, c_right = sound_speed(left, gamma), sound_speed(right, gamma)
    slowest = lesser(left[1] - c_left, right[1] - c_right)
    fastest = greater(left[1] + c_left, right[1] + c_right)
    m_left, m_right = left[0] * (slowest - left[1]), right[0] * (fastest - right[1])
    contact = ((right[3] - left[3]) + (m_left * left[1] - m_right * right[1])) / (m_left - m_right)
    p_star = 0.5 * ((left[3] + m_left * (contact - left[1])) + (right[3] + m_right * (contact - right[1])))

    from_left = contact >= 0.0
    upwind = left if from_left else right
    # With the outer wave's speed clipped at zero, the star flux is the upwind flux of supersonic flow.
    outer = lesser(slowest, 0.0) if from_left else greater(fastest, 0.0)
    q = to_conserved(upwind, gamma)
    f = euler_flux(upwind, q)
    share = contact / (outer - contact) if outer != contact else -1.0
    push = (1.0 + share) * p_star
    return (
        share * (outer * q[0] - f[0]),
        share * (outer * q[1] - f[1]) + push,
        share * (outer * q[2] - f[2]),
        share * (outer * q[3] - f[3]) + push * contact,
    )
