"""The kinds that run a piecewise-linear scheme. :mod:`..knots` makes their tables."""

from ...compiling import TINY, Floats2, formula, multiply_add
from .loops import Kind, three_cell_downwind, three_cell_faces

# The vectorised kind is unrolled over this many kinks.
HINGE_COUNT = 7
# Its table's rows, and the columns of the last.
POSITIONS, WEIGHTS, LINEAR = range(3)
SLOPE, CURVATURE = range(2)

# The look-up kind has these rows for the right face, and then again for the left.
ANGLES, OF_A, OF_B = range(3)
RIGHT_FACE = 0
LEFT_FACE = 3


@formula
def hinges(a: float, b: float, table: Floats2) -> tuple[float, float]:
    total = a + b
    change = b - a
    left = right = other_left = other_right = 0.0  # Two sums a face, in turn, halve the wait on each other.
    for k in range(HINGE_COUNT):
        position, weight = table[POSITIONS, k], table[WEIGHTS, k]
        left, other_left = other_left, multiply_add(weight, abs(multiply_add(position, total, change)), left)
        right, other_right = (
            other_right,
            multiply_add(weight, abs(multiply_add(-position, total, change)), right),
        )
    left = left + other_left
    right = right + other_right
    sign = (1.0 if total > 0.0 else 0.0) - (1.0 if total < 0.0 else 0.0)
    slope = table[LINEAR, SLOPE] * total
    curvature = table[LINEAR, CURVATURE] * change
    return multiply_add(-sign, left, curvature - slope), multiply_add(sign, right, curvature + slope)


class Hinges(Kind):
    """An odd scheme with few kinks, with no look-up and no branch."""

    width = 3
    faces = three_cell_faces(hinges)
    downwind = three_cell_downwind(hinges)


@formula
def _looked_up(a: float, b: float, table: Floats2, face: int) -> float:
    cosine = a / (abs(a) + abs(b) + TINY)
    angle = 1.0 - cosine if b >= 0.0 else 3.0 + cosine
    low = 0
    high = table.shape[1]
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if table[face + ANGLES, middle] <= angle else (low, middle)
    return table[face + OF_A, low] * a + table[face + OF_B, low] * b


@formula
def sectors(a: float, b: float, table: Floats2) -> tuple[float, float]:
    return _looked_up(-b, -a, table, LEFT_FACE), _looked_up(a, b, table, RIGHT_FACE)


class Sectors(Kind):
    """Any piecewise-linear scheme, by bisection on the stencil's angle."""

    width = 3
    faces = three_cell_faces(sectors)
    downwind = three_cell_downwind(sectors)
