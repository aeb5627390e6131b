"""One loop a kind of scheme: the values at both faces of a run of cells."""

import numpy as np

from ...compiling import entry_point, kernel, unsigned
from .. import kinds
from .formulas import hinges, minmod, mp5, sectors, van_albada, van_leer, weno3_z, weno5_z


@kernel
def reconstruct(
    kind: int,
    table: np.ndarray,
    variable: int,
    u: np.ndarray,
    stride: int,
    start: int,
    stop: int,
    lower: np.ndarray,
    upper: np.ndarray,
) -> None:
    """Fill ``lower`` and ``upper`` for cells ``start`` to ``stop``, whose neighbours are ``stride`` away.

    The lower face is the upper face of the mirrored stencil: (a, b) becomes (-b, -a).
    """
    cells, s = range(unsigned(start), unsigned(stop)), unsigned(stride)
    if kind == kinds.MINMOD:
        behind, ahead, of_a, of_b = table[0, 0], table[0, 1], table[0, 2], table[0, 3]
        for i in cells:
            centre = u[i]
            a, b = centre - u[i - s], u[i + s] - centre
            lower[i] = centre - minmod(minmod(behind * b, ahead * a), of_a * b + of_b * a)
            upper[i] = centre + minmod(minmod(behind * a, ahead * b), of_a * a + of_b * b)
    elif kind == kinds.VAN_ALBADA:
        for i in cells:
            centre = u[i]
            down, up = van_albada(centre - u[i - s], u[i + s] - centre)
            lower[i], upper[i] = centre + down, centre + up
    elif kind == kinds.VAN_LEER:
        for i in cells:
            centre = u[i]
            up = van_leer(centre - u[i - s], u[i + s] - centre)
            lower[i], upper[i] = centre - up, centre + up
    elif kind == kinds.HINGES:
        for i in cells:
            centre = u[i]
            down, up = hinges(centre - u[i - s], u[i + s] - centre, table)
            lower[i], upper[i] = centre + down, centre + up
    elif kind == kinds.SECTORS:
        for i in cells:
            centre = u[i]
            a, b = centre - u[i - s], u[i + s] - centre
            lower[i], upper[i] = centre + sectors(-b, -a, table, 3), centre + sectors(a, b, table, 0)
    elif kind == kinds.HELD:
        weights = table[4 * variable :]
        for i in cells:
            centre = u[i]
            a, b = centre - u[i - s], u[i + s] - centre
            upper[i] = centre + (weights[0, i] * a + weights[1, i] * b)
            lower[i] = centre - (weights[2, i] * b + weights[3, i] * a)
    elif kind == kinds.WENO3_Z:
        for i in cells:
            centre = u[i]
            a, b = centre - u[i - s], u[i + s] - centre
            lower[i], upper[i] = centre - weno3_z(b, a), centre + weno3_z(a, b)
    elif kind == kinds.WENO5_Z:
        for i in cells:
            left, centre, right = u[i - s], u[i], u[i + s]
            far_a, a, b, far_b = left - u[i - s - s], centre - left, right - centre, u[i + s + s] - right
            lower[i], upper[i] = centre - weno5_z(far_b, b, a, far_a), centre + weno5_z(far_a, a, b, far_b)
    else:
        for i in cells:
            left, centre, right = u[i - s], u[i], u[i + s]
            far_a, a, b, far_b = left - u[i - s - s], centre - left, right - centre, u[i + s + s] - right
            lower[i], upper[i] = centre - mp5(far_b, b, a, far_a), centre + mp5(far_a, a, b, far_b)


@entry_point
def reconstruct_stencils(
    kind: int, table: np.ndarray, stencils: np.ndarray, count: int, lower: np.ndarray, upper: np.ndarray
) -> None:
    """Faces of ``count`` five-cell stencils, stored as five consecutive runs of that length."""
    reconstruct(kind, table, 0 * count, stencils, count, 2 * count, 3 * count, lower, upper)
