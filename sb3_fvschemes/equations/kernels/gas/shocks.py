"""Finding the shocks at which HLLC has too little dissipation.

A slow shock changes shape as it crosses each cell, and sheds a wave each time. A strong one lets the
rows of cells along its front drift apart (Quirk 1994, doi:10.1002/fld.1650180603).
"""

from ....compiling import Floats1, Kernel, formula, greater, kernel, lesser, unsigned
from ..method import PRIMITIVE_CELLS, Method, Sweep, Work
from .states import ALONG_X, ALONG_Y, HEAT, PRESSURE, State, load, sound_speed

# A cell's share in the cure grows over these ranges: a switch would itself shed waves.
_PRESSURE_RATIOS = (1.1, 2.0)
SLOWNESS = (-0.1, 0.25)
# The pressure ratio, across a cell, of a shock whose front can decouple.
_STRONG = 3.0


@formula
def _compresses(pressure: Floats1, velocity: Floats1, i: int, s: int, ratio: float) -> bool:
    behind, ahead = pressure[i - s], pressure[i + s]
    return (greater(behind, ahead) > ratio * lesser(behind, ahead)) & (velocity[i - s] > velocity[i + s])


@formula
def _ramp(x: float, ends: tuple[float, float]) -> float:
    return greater(0.0, lesser(1.0, (x - ends[0]) * (1.0 / (ends[1] - ends[0]))))


@formula
def _slowness(behind: State, ahead: State, gammas: tuple[float, float]) -> float:
    """From 0 to 1. A shock's own waves run into it from both sides, and equally so if it is at rest."""
    _, u_behind, _, p_behind = behind
    _, u_ahead, _, p_ahead = ahead
    family = -1.0 if p_ahead > p_behind else 1.0
    from_behind = u_behind + family * sound_speed(behind, gammas[0])
    from_ahead = -(u_ahead + family * sound_speed(ahead, gammas[1]))
    if from_behind + from_ahead <= 0.0:
        return 0.0
    strength = _ramp(greater(p_behind, p_ahead) / lesser(p_behind, p_ahead), _PRESSURE_RATIOS)
    return strength * _ramp(lesser(from_behind, from_ahead) / (from_behind + from_ahead), SLOWNESS)


@kernel
def mark_slow_shocks(method: Method, sweep: Sweep, work: Work, marks: Floats1, gamma_in: Kernel) -> bool:
    """Give each cell its share in the cure, and say whether any has one."""
    cells = work.scratch[PRIMITIVE_CELLS]
    s = unsigned(sweep.stride)
    pressure, velocity = cells[PRESSURE], cells[ALONG_X + sweep.axis]
    span = range(unsigned(sweep.start - 2 * sweep.stride), unsigned(sweep.stop + 2 * sweep.stride))
    steep = 0
    for i in span:
        compressed = _compresses(pressure, velocity, i, s, _PRESSURE_RATIOS[0])
        marks[i] = compressed
        steep = steep + compressed
    found = False
    if steep:
        for i in span:
            if marks[i] > 0.0:
                gammas = gamma_in(method, cells, (HEAT, i - s)), gamma_in(method, cells, (HEAT, i + s))
                marks[i] = _slowness(load(cells, i - s, sweep.axis), load(cells, i + s, sweep.axis), gammas)
                found |= marks[i] > 0.0
    return found


@kernel
def mark_fronts(method: Method, sweep: Sweep, work: Work, marks: Floats1) -> bool:
    """Mark the cells in a strong shock that moves across the sweep, and say whether there is one."""
    cells = work.scratch[PRIMITIVE_CELLS]
    across = unsigned(sweep.pitch if sweep.axis == 0 else 1)
    pressure = cells[PRESSURE]
    velocity = cells[ALONG_Y - sweep.axis]
    found = 0
    for i in range(unsigned(sweep.start - sweep.stride), unsigned(sweep.stop + sweep.stride)):
        strong = _compresses(pressure, velocity, i, across, _STRONG)
        marks[i] = strong
        found = found + strong
    return found > 0
