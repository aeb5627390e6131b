"""Increments, the right face's value less the cell's, from a = centre - left and b = right - centre.

No formula holds an absolute threshold, so every scheme is blind to units.
"""

import numpy as np

from ...compiling import formula, greater, lesser, multiply_add
from ..kinds import HINGE_COUNT

# Only keeps 0/0 from being NaN: it is the smallest normal double.
TINY = float(np.finfo(np.float64).tiny)
# WENO's ε, relative to the stencil's own roughness.
WENO_EPSILON = 1e-40


@formula
def minmod(x: float, y: float) -> float:
    return greater(lesser(x, y), 0.0) + lesser(greater(x, y), 0.0)


@formula
def van_albada(a: float, b: float) -> tuple[float, float]:
    """Both faces' increments, s/4·[(1 - s/3)a + (1 + s/3)b] with s = max(0, 2ab/(a² + b²))."""
    s = greater(2.0 * (a * b), 0.0) / (a * a + b * b + TINY)
    slope, curvature = 0.25 * s * (a + b), (s * s) * (b - a) * (1.0 / 12.0)
    return curvature - slope, curvature + slope


@formula
def van_leer(a: float, b: float) -> float:
    """Half the harmonic mean of a and b (van Leer 1974)."""
    return a * b / (a + b) if a * b > 0.0 else 0.0


@formula
def hinges(a: float, b: float, table: np.ndarray) -> tuple[float, float]:
    """Both faces' increments of an odd piecewise-linear scheme, with no look-up and no branch."""
    total, change = a + b, b - a
    left = right = other_left = other_right = 0.0  # Two sums a face, in turn, halve the wait on each other.
    for k in range(HINGE_COUNT):
        position, weight = table[0, k], table[1, k]
        left, other_left = other_left, multiply_add(weight, abs(multiply_add(position, total, change)), left)
        right, other_right = (
            other_right,
            multiply_add(weight, abs(multiply_add(-position, total, change)), right),
        )
    left, right = left + other_left, right + other_right
    sign = (1.0 if total > 0.0 else 0.0) - (1.0 if total < 0.0 else 0.0)
    slope, curvature = table[2, 0] * total, table[2, 1] * change
    return multiply_add(-sign, left, curvature - slope), multiply_add(sign, right, curvature + slope)


@formula
def sectors(a: float, b: float, table: np.ndarray, row: int) -> float:
    """The increment of any piecewise-linear scheme, by bisection on the stencil's angle."""
    lean = a / (abs(a) + abs(b) + TINY)
    angle = 1.0 - lean if b >= 0.0 else 3.0 + lean
    low, high = 0, table.shape[1]
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if table[row, middle] <= angle else (low, middle)
    return table[row + 1, low] * a + table[row + 2, low] * b


@formula
def weno3_z(a: float, b: float) -> float:
    """Third-order WENO-Z with power 1 (Don and Borges 2013)."""
    scale = 1.0 / (a * a + b * b + TINY)
    rough_a, rough_b = a * a * scale + WENO_EPSILON, b * b * scale + WENO_EPSILON
    tau = abs(rough_a - rough_b)
    weight_a, weight_b = 1.0 + tau / rough_a, 2.0 * (1.0 + tau / rough_b)
    return 0.5 * (weight_a * a + weight_b * b) / (weight_a + weight_b)


@formula
def weno5_z(far_a: float, a: float, b: float, far_b: float) -> float:
    """Fifth-order WENO-Z with power 1 (Borges, Carmona, Costa and Don 2008)."""
    rough_0 = 13.0 / 12.0 * (a - far_a) ** 2 + 0.25 * (3.0 * a - far_a) ** 2
    rough_1 = 13.0 / 12.0 * (b - a) ** 2 + 0.25 * (a + b) ** 2
    rough_2 = 13.0 / 12.0 * (far_b - b) ** 2 + 0.25 * (3.0 * b - far_b) ** 2
    scale = 1.0 / (rough_0 + rough_1 + rough_2 + TINY)
    rough_0 = rough_0 * scale + WENO_EPSILON
    rough_1 = rough_1 * scale + WENO_EPSILON
    rough_2 = rough_2 * scale + WENO_EPSILON
    tau = abs(rough_0 - rough_2)
    # d·(1 + τ/β) for each stencil, times the product of the three β to save the divisions.
    weight_0 = 0.1 * (rough_0 + tau) * (rough_1 * rough_2)
    weight_1 = 0.6 * (rough_1 + tau) * (rough_0 * rough_2)
    weight_2 = 0.3 * (rough_2 + tau) * (rough_0 * rough_1)
    blend = weight_0 * (5.0 * a - 2.0 * far_a) + weight_1 * (a + 2.0 * b) + weight_2 * (4.0 * b - far_b)
    return blend / (6.0 * (weight_0 + weight_1 + weight_2))


@formula
def mp5(far_a: float, a: float, b: float, far_b: float) -> float:
    """Fifth-order monotonicity-preserving reconstruction with α = 4 (Suresh and Huynh 1997)."""
    unlimited = (-2.0 * far_a + 11.0 * a + 24.0 * b - 3.0 * far_b) * (1.0 / 60.0)
    behind, here, ahead = a - far_a, b - a, far_b - b
    bend_ahead = minmod(minmod(4.0 * here - ahead, 4.0 * ahead - here), minmod(here, ahead))
    bend_behind = minmod(minmod(4.0 * here - behind, 4.0 * behind - here), minmod(here, behind))
    upwind, median, curved = 4.0 * a, 0.5 * (b - bend_ahead), 0.5 * a + 4.0 / 3.0 * bend_behind
    low = greater(lesser(0.0, lesser(b, median)), lesser(0.0, lesser(upwind, curved)))
    high = lesser(greater(0.0, greater(b, median)), greater(0.0, greater(upwind, curved)))
    return greater(low, lesser(high, unlimited))
