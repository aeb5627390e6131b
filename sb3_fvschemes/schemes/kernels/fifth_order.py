"""The fifth-order increment within Suresh and Huynh's bounds: MP5, and in one step OSMP5.

Suresh and Huynh 1997, doi:10.1006/jcph.1997.5745. ν is a wave's CFL number in a one-step method.
"""

from ...compiling import Floats1, Floats2, formula, greater, in_rows, lesser, minmod, multiply_add, unsigned
from .loops import BATCH, DOWNWIND, NU, UPWIND, A, B, C, Kind, Z, five_cell_faces

# How many times the upwind difference an increment may be: Suresh and Huynh's α.
ALPHA = 4.0


@formula
def face_curvature(here: float, there: float) -> float:
    """minmod(here, there, 4·here - there, 4·there - here), in half the operations."""
    low = lesser(here, there)
    high = greater(here, there)
    least = lesser(low, multiply_add(4.0, low, -high))
    most = greater(high, multiply_add(4.0, high, -low))
    return greater(least, lesser(most, 0.0))


@formula
def clipped(increment: float, a: float, b: float, behind: float, ahead: float, alpha: float) -> float:
    """The increment within the bounds. With no curvature they are strict, and allow no new extremum.

    :param behind: the curvature at the cell's other face, and ``ahead`` that at this one
    :param alpha: the multiple of a that keeps the cell from overshooting
    """
    upwind = alpha * a
    median = 0.5 * (b - ahead)
    curved = lesser(0.5 * alpha, 0.5) * a + lesser(0.5 * alpha, 4.0 / 3.0) * behind
    low = lesser(greater(lesser(b, median), lesser(upwind, curved)), 0.0)
    high = greater(lesser(greater(b, median), greater(upwind, curved)), 0.0)
    return greater(low, lesser(high, increment))


@formula
def one_step_alpha(nu: float) -> float:
    return lesser((1.0 - nu) / nu, ALPHA)


@formula
def fifth_order(z: float, a: float, b: float, c: float) -> float:
    return (-2.0 * z + 11.0 * a + 24.0 * b - 3.0 * c) * (1.0 / 60.0)


@formula
def fifth_order_mean(z: float, a: float, b: float, c: float, nu: float, antidiffusion: float) -> float:
    """The mean increment of what crosses the face in one step."""
    here = b - a
    behind = here - (a - z)
    ahead = (c - b) - here
    fourth = multiply_add((2.0 + nu) * (-1.0 / 120.0), ahead - behind, ahead * (1.0 / 24.0))
    third = multiply_add(2.0 - nu, fourth, here * (1.0 / 6.0))
    return (1.0 - nu) * multiply_add(-1.0 - nu, third, multiply_add(0.5, b, antidiffusion))


@formula
def mc(a: float, b: float) -> float:
    """MC's increment. It serves at the upwind face, by which nothing leaves, and in a wave at rest."""
    return minmod(minmod(a, b), 0.25 * (a + b))


@formula
def _within_bounds(increment: float, z: float, a: float, b: float, c: float, alpha: float) -> float:
    return clipped(increment, a, b, face_curvature(b - a, a - z), face_curvature(b - a, c - b), alpha)


@formula
def mp5(z: float, a: float, b: float, c: float) -> float:
    return _within_bounds(fifth_order(z, a, b, c), z, a, b, c, ALPHA)


@formula
def steered_mp5(z: float, a: float, b: float, c: float, antidiffusion: float) -> float:
    return _within_bounds(fifth_order(z, a, b, c) + antidiffusion, z, a, b, c, ALPHA)


@formula
def steered_mp5_mean(z: float, a: float, b: float, c: float, nu: float, antidiffusion: float) -> float:
    return _within_bounds(fifth_order_mean(z, a, b, c, nu, antidiffusion), z, a, b, c, one_step_alpha(nu))


@formula
def mp5_mean(z: float, a: float, b: float, c: float, nu: float) -> float:
    return steered_mp5_mean(z, a, b, c, nu, 0.0)


def osmp5(table: Floats2, batch: Floats1, count: int) -> None:
    rows = in_rows(batch, BATCH)
    for k in range(unsigned(count)):
        z, a, b, c = rows[Z, k], rows[A, k], rows[B, k], rows[C, k]
        nu = rows[NU, k]
        slope = mc(a, b)
        increment = mp5_mean(z, a, b, c, nu)
        rows[UPWIND, k] = -slope
        rows[DOWNWIND, k] = increment if nu > 0.0 else slope


class MP5(Kind):
    width = 5
    faces = five_cell_faces(mp5)
    downwind = osmp5
