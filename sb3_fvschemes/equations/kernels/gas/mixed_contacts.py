"""Keeping a contact's density in range in one step, under a flux that mixes the two sides of a face.

A scheme's bounds allow for what the flow takes out of a cell. Rusanov's flux takes out nearly all of it, by
both faces, so far less stays to make up for a steep face. So both faces, and what stays, are kept between the
neighbours. That clips a smooth peak, as the upwind face of one step does in any case.
"""

from ....compiling import Floats1, Floats2, Kernel, formula, greater, kernel, lesser, unsigned
from ..method import FIRST_SPARE, LOWER, PRIMITIVE_CELLS, SPARE, UPPER, Method, Sweep, Work
from .states import ALONG_X, DENSITY, HEAT, PRESSURE, load, sound_speed


@formula
def _entropy_step(cells: Floats2, softness: float, i: int, j: int) -> float:
    return (cells[DENSITY, j] - cells[DENSITY, i]) - softness * (cells[PRESSURE, j] - cells[PRESSURE, i])


@formula
def _outflows(speeds: Floats1, i: int, j: int, outward: float, dt_dx: float) -> tuple[float, float]:
    """The least and the most of cell i that leaves for its neighbour j."""
    own, other = speeds[i], speeds[j]
    return 0.5 * dt_dx * (lesser(own, other) + outward), 0.5 * dt_dx * (greater(own, other) + outward)


@formula
def _share(
    down: float, up: float, below: tuple[float, float], above: tuple[float, float], room: float
) -> float:
    """The share of their rises that the two faces may keep."""
    taken = below[1] * greater(down, 0.0) + above[1] * greater(up, 0.0)
    given = below[0] * greater(-down, 0.0) + above[0] * greater(-up, 0.0)
    allowed = greater(given + greater(1.0 - (below[1] + above[1]), 0.0) * room, 0.0)
    return allowed / taken if taken > allowed else 1.0


@kernel
def bound_mixed_contacts(method: Method, sweep: Sweep, work: Work, gamma_in: Kernel) -> None:
    cells, lower, upper = work.scratch[PRIMITIVE_CELLS], work.scratch[LOWER], work.scratch[UPPER]
    speeds = work.scratch[SPARE, FIRST_SPARE]
    s = unsigned(sweep.stride)
    for i in range(unsigned(sweep.start - 2 * sweep.stride), unsigned(sweep.stop + 2 * sweep.stride)):
        state = load(cells, i, sweep.axis)
        speeds[i] = abs(state[1]) + sound_speed(state, gamma_in(method, cells, (HEAT, i)))
    for i in range(unsigned(sweep.start - sweep.stride), unsigned(sweep.stop + sweep.stride)):
        density, pressure, u = cells[DENSITY, i], cells[PRESSURE, i], cells[ALONG_X + sweep.axis, i]
        softness = density / (gamma_in(method, cells, (HEAT, i)) * pressure)
        own_down = (lower[DENSITY, i] - density) - softness * (lower[PRESSURE, i] - pressure)
        own_up = (upper[DENSITY, i] - density) - softness * (upper[PRESSURE, i] - pressure)
        behind, ahead = _entropy_step(cells, softness, i, i - s), _entropy_step(cells, softness, i, i + s)
        to_fall, to_rise = greater(-lesser(behind, ahead), 0.0), greater(greater(behind, ahead), 0.0)
        down, up = greater(lesser(own_down, to_rise), -to_fall), greater(lesser(own_up, to_rise), -to_fall)
        below, above = (
            _outflows(speeds, i, i - s, -u, sweep.dt_dx),
            _outflows(speeds, i, i + s, u, sweep.dt_dx),
        )
        of_rises, of_falls = (
            _share(down, up, below, above, to_fall),
            _share(-down, -up, below, above, to_rise),
        )
        lower[DENSITY, i] += (of_rises if down > 0.0 else of_falls) * down - own_down
        upper[DENSITY, i] += (of_rises if up > 0.0 else of_falls) * up - own_up
