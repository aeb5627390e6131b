"""The classic three-cell limiters. A formula gives the increments of the lower and the upper face."""

import numpy as np

from ...compiling import TINY, Floats2, formula, greater, minmod
from ..kernels.loops import Kind, three_cell_downwind, three_cell_faces
from ..knots import with_negatives
from ..scheme import Scheme, published

# Rows of the minmod family's table, which has one column.
_BEHIND, _AHEAD, _OF_A, _OF_B = range(4)


@formula
def minmod_of_three(a: float, b: float, table: Floats2) -> tuple[float, float]:
    behind, ahead, of_a, of_b = table[_BEHIND, 0], table[_AHEAD, 0], table[_OF_A, 0], table[_OF_B, 0]
    return (
        -minmod(minmod(behind * b, ahead * a), of_a * b + of_b * a),
        minmod(minmod(behind * a, ahead * b), of_a * a + of_b * b),
    )


class MinmodFamily(Kind):
    width = 3
    faces = three_cell_faces(minmod_of_three)
    downwind = three_cell_downwind(minmod_of_three)


@formula
def van_albada(a: float, b: float, table: Floats2) -> tuple[float, float]:
    """s/4·[(1 - s/3)a + (1 + s/3)b], with s = max(0, 2ab/(a² + b²))."""
    s = greater(2.0 * (a * b), 0.0) / (a * a + b * b + TINY)
    slope = 0.25 * s * (a + b)
    curvature = (s * s) * (b - a) * (1.0 / 12.0)
    return curvature - slope, curvature + slope


class VanAlbada(Kind):
    width = 3
    faces = three_cell_faces(van_albada)
    downwind = three_cell_downwind(van_albada)
    ratio_range = (0.0, 0.6630)  # The greatest has no closed form; it is rounded up.


@formula
def van_leer(a: float, b: float, table: Floats2) -> tuple[float, float]:
    """Half the harmonic mean of a and b."""
    slope = a * b / (a + b) if a * b > 0.0 else 0.0
    return -slope, slope


class VanLeer(Kind):
    width = 3
    faces = three_cell_faces(van_leer)
    downwind = three_cell_downwind(van_leer)
    ratio_range = (0.0, 1.0)


def _minmod_family(
    name: str, behind: float, ahead: float, blend: tuple[float, float], safe_cfl: float, source: str
) -> Scheme:
    """The increment minmod(behind·a, ahead·b, blend·(a, b)), whose kinks lie where two terms meet."""
    of_a, of_b = blend
    rays = dict.fromkeys([(1.0, 0.0), (ahead - of_b, of_a), (of_b, behind - of_a), (0.0, 1.0)])
    half = [(a, b, min(behind * a, ahead * b)) for a, b in rays]
    table = np.zeros((4, 1))
    table[[_BEHIND, _AHEAD, _OF_A, _OF_B], 0] = behind, ahead, of_a, of_b
    return published(name, MinmodFamily, safe_cfl, source, table=table, knots=with_negatives(half))


def _piecewise(name: str, half: list[tuple[float, float, float]], safe_cfl: float, source: str) -> Scheme:
    return Scheme.from_knots(name, with_negatives(half), safe_cfl=safe_cfl, provenance={"source": source})


_THIRD_ORDER = (1 / 6, 1 / 3)

SCHEMES = [
    published("van-albada", VanAlbada, 0.75, "van Albada, van Leer and Roberts 1982, with κ = 1/3"),
    _minmod_family("minmod", 0.5, 0.5, (0.25, 0.25), 0.8, "Roe 1986"),
    published("van-leer", VanLeer, 0.7, "van Leer 1974"),
    _minmod_family("mc", 1, 1, (0.25, 0.25), 0.6, "van Leer 1977"),
    _minmod_family("koren", 1, 1, _THIRD_ORDER, 0.6, "Koren 1993"),
    _minmod_family("wide-koren", 4, 1, _THIRD_ORDER, 0.3, "Koren 1993, widened to the bound at CFL 0.2"),
    _piecewise("superbee", [(1, 0, 0), (2, 1, 1), (1, 1, 0.5), (1, 2, 1), (0, 1, 0)], 0.6, "Roe 1986"),
    _piecewise("unlimited", [(1, 0, 1 / 6), (0, 1, 1 / 3)], 0.0, "van Leer 1979, with κ = 1/3"),
    _piecewise("first-order", [(1, 0, 0), (0, 1, 0)], 1.0, "Godunov 1959"),
]
