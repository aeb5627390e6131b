"""Finding the shocks at which HLLC has too little dissipation."""

from ...compiling import Floats1, Floats2, formula, greater, kernel, lesser, unsigned
from .gas import load, sound_speed
from .method import (
    ALONG_Y,
    FIRST_SPARE,
    GAS_ROWS,
    LOWER,
    PRESSURE,
    PRIMITIVE_CELLS,
    SECOND_SPARE,
    SPARE,
    UPPER,
    Method,
    Sweep,
    Work,
)


@formula
def _jumps(pressure: Floats1, i: int, s: int, ratio: float) -> bool:
    behind, ahead = pressure[i - s], pressure[i + s]
    return greater(behind, ahead) > ratio * lesser(behind, ahead)


@formula
def _is_slow(cells: Floats2, i: int, s: int, axis: int, gamma: float, margin: float) -> bool:
    behind, ahead = load(cells, i - s, axis), load(cells, i + s, axis)
    family = -1.0 if ahead[3] > behind[3] else 1.0
    return (
        behind[1] + family * sound_speed(behind, gamma) > 0.0 > ahead[1] + family * sound_speed(ahead, gamma)
    )


@kernel
def calm_shocks(method: Method, sweep: Sweep, work: Work) -> bool:
    cells, lower, upper = work.scratch[PRIMITIVE_CELLS], work.scratch[LOWER], work.scratch[UPPER]
    marks, pressure, s = work.scratch[SPARE, FIRST_SPARE], cells[PRESSURE], unsigned(sweep.stride)
    slow = work.scratch[SPARE, SECOND_SPARE]
    first, last, found, jumps = sweep.start - sweep.stride, sweep.stop + sweep.stride, 0, 0
    if method.dimensions == 2 and method.side_halo:
        across, v = unsigned(sweep.pitch + 1 - sweep.stride), cells[ALONG_Y - sweep.axis]
        for i in range(unsigned(first), unsigned(last)):
            front = _jumps(pressure, i, across, 3.0) & (v[i - across] > v[i + across])
            marks[i] = front
            found += front
    else:
        marks[first:last] = 0.0
    span = range(unsigned(first - sweep.stride), unsigned(last + sweep.stride))
    for i in span:
        slow[i] = 0.0
        if _jumps(pressure, i, s, 4 / 3) and _is_slow(cells, i, s, sweep.axis, method.gamma, 0.0):
            slow[i] = 1.0
            jumps += 1
    if jumps:
        for i in range(unsigned(first), unsigned(last)):
            if slow[i - s] + slow[i] + slow[i + s] > 0.0:
                marks[i] = 1.0
                for row in range(GAS_ROWS):
                    lower[row, i] = cells[row, i] + 0.5 * (lower[row, i] - cells[row, i])
                    upper[row, i] = cells[row, i] + 0.5 * (upper[row, i] - cells[row, i])
    return found + jumps > 0
