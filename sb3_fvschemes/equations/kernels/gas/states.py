"""An ideal gas, and conversions between its variables.

States are tuples, (ρ, u, v, p) or (ρ, ρu, ρv, E), with u normal to the face. Terms are grouped so
that mirroring the flow, or swapping the axes, changes no rounding.
"""

import numpy as np

from ....compiling import formula, greater
from ..method import BROKEN

# Rows of a state: (ρ, ρu, ρv, E), or (ρ, u, v, p). In 1-D, v stays zero. What the gas carries follows:
# 1/(γ - 1) if there are two gases, and then each tracer's mass in unit volume.
DENSITY, ALONG_X, ALONG_Y, ENERGY, HEAT = range(5)
PRESSURE = ENERGY
GAS_ROWS = 4

State = tuple[float, float, float, float]


@formula
def load(rows: np.ndarray, i: int, axis: int) -> State:
    return rows[DENSITY, i], rows[ALONG_X + axis, i], rows[ALONG_Y - axis, i], rows[ENERGY, i]


@formula
def store(rows: np.ndarray, i: int, axis: int, state: State) -> None:
    rows[DENSITY, i], rows[ALONG_X + axis, i], rows[ALONG_Y - axis, i], rows[ENERGY, i] = state


@formula
def blend(x: State, y: State, share: float) -> State:
    """x, moved ``share`` of the way to y."""
    return (
        x[0] + share * (y[0] - x[0]),
        x[1] + share * (y[1] - x[1]),
        x[2] + share * (y[2] - x[2]),
        x[3] + share * (y[3] - x[3]),
    )


@formula
def blend_carried(face: np.ndarray, cells: np.ndarray, i: int, share: float) -> None:
    """Move what a face carries ``share`` of the way to its cell's, as its density has been moved."""
    for row in range(GAS_ROWS, len(face)):
        face[row, i] += share * (cells[row, i] - face[row, i])


@formula
def to_primitive(state: State, gamma: float) -> State:
    density, mu, mv, energy = state
    volume = 1.0 / density
    u = mu * volume
    v = mv * volume
    return density, u, v, (gamma - 1.0) * (energy - 0.5 * (mu * u + mv * v))


@formula
def to_conserved(state: State, gamma: float) -> State:
    density, u, v, pressure = state
    mu = density * u
    mv = density * v
    return density, mu, mv, pressure * (1.0 / (gamma - 1.0)) + 0.5 * (mu * u + mv * v)


@formula
def sound_speed(state: State, gamma: float) -> float:
    return np.sqrt(gamma * state[3] / state[0])


@formula
def signal_rate(state: State, gamma: float, per_dx: float, per_dy: float, in_turn: bool) -> float:
    """Cells crossed in unit time; BROKEN if the conserved state is not a gas.

    :param in_turn: whether the axes are swept in turn, so that the faster counts, and not their sum
    """
    density, u, v, pressure = to_primitive(state, gamma)
    c = np.sqrt(gamma * pressure * (1.0 / density))
    along_x = (abs(u) + c) * per_dx
    along_y = (abs(v) + c) * per_dy
    rate = greater(along_x, along_y) if in_turn else along_x + along_y
    return rate if (density > 0.0) & (pressure > 0.0) & (along_x + along_y < BROKEN) else BROKEN
