"""WENO, TENO and MP5. The first two weigh stencils for one instant, and so have no one-step form."""

from ...compiling import TINY, Floats2, formula
from ..agents.player import plain_player
from ..kernels.loops import Kind, five_cell_faces, three_cell_faces
from ..scheme import published

# WENO's ε, relative to the stencil's own roughness.
_EPSILON = 1e-40
# TENO drops a stencil whose share of the smoothness is under this.
_CUT = 1e-5


@formula
def _weno3_z(a: float, b: float) -> float:
    scale = 1.0 / (a * a + b * b + TINY)
    rough_a = a * a * scale + _EPSILON
    rough_b = b * b * scale + _EPSILON
    tau = abs(rough_a - rough_b)
    weight_a = 1.0 + tau / rough_a
    weight_b = 2.0 * (1.0 + tau / rough_b)
    return 0.5 * (weight_a * a + weight_b * b) / (weight_a + weight_b)


@formula
def weno3_z(a: float, b: float, table: Floats2) -> tuple[float, float]:
    """Third-order WENO-Z with power 1."""
    return -_weno3_z(b, a), _weno3_z(a, b)


class Weno3Z(Kind):
    width = 3
    faces = three_cell_faces(weno3_z)


@formula
def _roughness(z: float, a: float, b: float, c: float) -> tuple[float, float, float]:
    """Jiang and Shu's indicators of the three parabolas, as shares of their sum, plus ε."""
    behind = 13.0 / 12.0 * (a - z) ** 2 + 0.25 * (3.0 * a - z) ** 2
    here = 13.0 / 12.0 * (b - a) ** 2 + 0.25 * (a + b) ** 2
    ahead = 13.0 / 12.0 * (c - b) ** 2 + 0.25 * (3.0 * b - c) ** 2
    scale = 1.0 / (behind + here + ahead + TINY)
    return behind * scale + _EPSILON, here * scale + _EPSILON, ahead * scale + _EPSILON


@formula
def _blend(z: float, a: float, b: float, c: float, behind: float, here: float, ahead: float) -> float:
    """The three parabolas' increments, with these weights."""
    total = behind * (5.0 * a - 2.0 * z) + here * (a + 2.0 * b) + ahead * (4.0 * b - c)
    return total / (6.0 * (behind + here + ahead))


@formula
def weno5_z(z: float, a: float, b: float, c: float) -> float:
    """Fifth-order WENO-Z with power 1, doi:10.1016/j.jcp.2007.11.038."""
    rough_0, rough_1, rough_2 = _roughness(z, a, b, c)
    tau = abs(rough_0 - rough_2)
    # d·(1 + τ/β) for each stencil, times the product of the three β to save the divisions.
    behind = 0.1 * (rough_0 + tau) * (rough_1 * rough_2)
    here = 0.6 * (rough_1 + tau) * (rough_0 * rough_2)
    ahead = 0.3 * (rough_2 + tau) * (rough_0 * rough_1)
    return _blend(z, a, b, c, behind, here, ahead)


class Weno5Z(Kind):
    width = 5
    faces = five_cell_faces(weno5_z)


@formula
def teno5(z: float, a: float, b: float, c: float) -> float:
    """Fifth-order targeted ENO with power 6, doi:10.1016/j.jcp.2015.10.037."""
    rough_0, rough_1, rough_2 = _roughness(z, a, b, c)
    tau = abs(rough_0 - rough_2)
    behind = (1.0 + tau / rough_0) ** 6
    here = (1.0 + tau / rough_1) ** 6
    ahead = (1.0 + tau / rough_2) ** 6
    least = _CUT * (behind + here + ahead)
    return _blend(z, a, b, c, 0.1 * (behind >= least), 0.6 * (here >= least), 0.3 * (ahead >= least))


class Teno5(Kind):
    width = 5
    faces = five_cell_faces(teno5)


SCHEMES = [
    published("weno3-z", Weno3Z, 0.7, "Don and Borges 2013"),
    published("weno5-z", Weno5Z, 0.45, "Borges, Carmona, Costa and Don 2008"),
    published("mp5", plain_player(), 0.3, "Suresh and Huynh 1997"),
    published("teno5", Teno5, 0.45, "Fu, Hu and Adams 2016"),
]
