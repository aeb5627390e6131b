"""The fifth-order increment within Suresh and Huynh's bounds: MP5, and the ground that agents steer on.

Suresh and Huynh 1997, doi:10.1006/jcph.1997.5745. ν is a wave's CFL number in a one-step method.
"""

from ...compiling import (
    TINY,
    Floats1,
    Floats2,
    formula,
    greater,
    in_rows,
    lesser,
    minmod,
    multiply_add,
    unsigned,
)
from .loops import BATCH, DOWNWIND, NU, UPWIND, A, B, C, Kind, Z, five_cell_faces

# How many times the upwind difference an increment may be; it is α in the paper.
_STEEPEST = 4.0


@formula
def _bend(here: float, there: float) -> float:
    """minmod(here, there, 4·here - there, 4·there - here), in half the operations."""
    low, high = lesser(here, there), greater(here, there)
    least, most = lesser(low, multiply_add(4.0, low, -high)), greater(high, multiply_add(4.0, high, -low))
    return greater(least, lesser(most, 0.0))


@formula
def _bounded(increment: float, z: float, a: float, b: float, c: float, room: float) -> float:
    """:param room: the multiple of a that keeps the cell from overshooting"""
    bend_behind, bend_ahead = _bend(b - a, a - z), _bend(b - a, c - b)
    upwind, median = room * a, 0.5 * (b - bend_ahead)
    curved = lesser(0.5 * room, 0.5) * a + lesser(0.5 * room, 4.0 / 3.0) * bend_behind
    low = lesser(greater(lesser(b, median), lesser(upwind, curved)), 0.0)
    high = greater(lesser(greater(b, median), greater(upwind, curved)), 0.0)
    return greater(low, lesser(high, increment))


@formula
def _fifth(z: float, a: float, b: float, c: float) -> float:
    return (-2.0 * z + 11.0 * a + 24.0 * b - 3.0 * c) * (1.0 / 60.0)


@formula
def mp5(z: float, a: float, b: float, c: float) -> float:
    return _bounded(_fifth(z, a, b, c), z, a, b, c, _STEEPEST)


@formula
def pushed(z: float, a: float, b: float, c: float, push: float) -> float:
    """MP5, with ``push`` added before the bounds."""
    return _bounded(_fifth(z, a, b, c) + push, z, a, b, c, _STEEPEST)


@formula
def pushed_in_one_step(z: float, a: float, b: float, c: float, push: float, nu: float) -> float:
    """The same for the mean of what crosses the face in one step. Unpushed, it is OSMP5."""
    here = b - a
    behind, ahead = here - (a - z), (c - b) - here
    fourth = multiply_add((2.0 + nu) * (-1.0 / 120.0), ahead - behind, ahead * (1.0 / 24.0))
    third = multiply_add(2.0 - nu, fourth, here * (1.0 / 6.0))
    increment = (1.0 - nu) * multiply_add(-1.0 - nu, third, multiply_add(0.5, b, push))
    return _bounded(increment, z, a, b, c, lesser((1.0 - nu) / nu, _STEEPEST))


@formula
def trace_cell(rows: Floats2, k: int, push: float) -> None:
    """Nothing leaves by the upwind face, so MC serves there, and on both faces of a wave at rest."""
    z, a, b, c, nu = rows[Z, k], rows[A, k], rows[B, k], rows[C, k], rows[NU, k]
    mc = minmod(minmod(a, b), 0.25 * (a + b))
    increment = pushed_in_one_step(z, a, b, c, push, nu)
    rows[UPWIND, k], rows[DOWNWIND, k] = -mc, increment if nu > 0.0 else mc


@formula
def per_size(z: float, a: float, b: float, c: float) -> float:
    """1/S, with S the sum of the differences' sizes. It is finite, and so is 4/S."""
    return 1.0 / greater((abs(z) + abs(c)) + (abs(a) + abs(b)), 4.0 * TINY)


@formula
def lever(z: float, a: float, b: float, c: float, scale: float) -> float:
    """The push that s = 1 gives: 2·minmod(a, b)·rough². On smooth monotone data rough² is O(h⁴)."""
    here = b - a
    rough = lesser((abs(here - (a - z)) + abs((c - b) - here)) * scale, 1.0)
    return 2.0 * minmod(a, b) * (rough * rough)


def osmp5(table: Floats2, batch: Floats1, count: int) -> None:
    rows = in_rows(batch, BATCH)
    for k in range(unsigned(count)):
        trace_cell(rows, k, 0.0)


class MP5(Kind):
    width = 5
    faces, downwind = five_cell_faces(mp5), osmp5
