"""The kind that runs a five-cell actor: one layer of ReLU units picks s, which pushes MP5's increment.

The actor sees (z, a, b, c)·sign(a + b)·4/S. Here that is held as sums and gaps of the outer and the
inner pair: mirroring a stencil keeps the sums and negates the gaps, so one pass serves both faces.
"""

from ...compiling import Floats1, Floats2, formula, greater, in_rows, lesser, multiply_add, unsigned
from .fifth_order import MP5, lever, per_size, pushed, trace_cell
from .loops import BATCH, OWN, A, B, C, Kind, Run, Z, differences

# s lies within this of 0.
MAX_STEER = 0.3
# The table has one column a unit, padded with idle units to whole groups, whose weights fit in registers.
GROUP = 4
OF_OUTER_SUM, OF_INNER_SUM, OF_OUTER_GAP, OF_INNER_GAP, BIAS, OUTPUT, OUTPUT_BIAS = range(7)
# Rows of a batch.
OUTER_SUM, INNER_SUM, OUTER_GAP, INNER_GAP, LEVER, UP, DOWN = range(OWN, OWN + 7)

Unit = tuple[float, float, float, float, float, float]


@formula
def tanh(x: float) -> float:
    """Good to 1e-14, in plain arithmetic that vectorises: exp(2x) is a Padé approximant to the power 32."""
    y = greater(-18.0, lesser(18.0, x)) * (1.0 / 16.0)
    square = y * y
    even = multiply_add(multiply_add(square, 1.0 / 1680.0, 3.0 / 28.0), square, 1.0)
    odd = multiply_add(square, 1.0 / 84.0, 0.5) * y
    rising, falling = even + odd, even - odd
    for _ in range(5):
        rising, falling = rising * rising, falling * falling
    return (rising - falling) / (rising + falling)


@formula
def _observe(z: float, a: float, b: float, c: float, rows: Floats2, k: int) -> bool:
    """Store what the actor sees of a stencil, and say whether its answer matters."""
    scale = per_size(z, a, b, c)
    signed, arm = (4.0 if a + b > 0.0 else -4.0) * scale, lever(z, a, b, c, scale)
    rows[OUTER_SUM, k], rows[INNER_SUM, k] = (z + c) * signed, (a + b) * signed
    rows[OUTER_GAP, k], rows[INNER_GAP, k] = (z - c) * signed, (a - b) * signed
    rows[LEVER, k] = MAX_STEER * arm
    return arm != 0.0


@formula
def _unit(table: Floats2, j: int) -> Unit:
    of_sums = table[OF_OUTER_SUM, j], table[OF_INNER_SUM, j]
    of_gaps = table[OF_OUTER_GAP, j], table[OF_INNER_GAP, j]
    return of_sums + of_gaps + (table[BIAS, j], table[OUTPUT, j])


@formula
def _add_unit(unit: Unit, rows: Floats2, k: int, sums: tuple[float, float]) -> tuple[float, float]:
    """The output layer's sums for the upper and the lower face, with one more unit."""
    of_outer_sum, of_inner_sum, of_outer_gap, of_inner_gap, bias, output = unit
    even = multiply_add(
        of_outer_sum, rows[OUTER_SUM, k], multiply_add(of_inner_sum, rows[INNER_SUM, k], bias)
    )
    odd = multiply_add(of_outer_gap, rows[OUTER_GAP, k], of_inner_gap * rows[INNER_GAP, k])
    up, down = sums
    return multiply_add(output, greater(even + odd, 0.0), up), multiply_add(
        output, greater(even - odd, 0.0), down
    )


@formula
def _add_group(group: tuple[Unit, Unit, Unit, Unit], rows: Floats2, count: int, both_faces: bool) -> None:
    one, two, three, four = group
    for k in range(unsigned(count)):
        sums = _add_unit(two, rows, k, _add_unit(one, rows, k, (rows[UP, k], rows[DOWN, k])))
        up, down = _add_unit(four, rows, k, _add_unit(three, rows, k, sums))
        rows[UP, k] = up
        if both_faces:
            rows[DOWN, k] = down


@formula
def _run_network(table: Floats2, rows: Floats2, count: int, both_faces: bool) -> None:
    """Fill in s/0.3 for the upper face, and perhaps for the lower."""
    bias = table[OUTPUT_BIAS, 0]
    for k in range(unsigned(count)):
        rows[UP, k] = bias
        if both_faces:
            rows[DOWN, k] = bias
    for j in range(0, table.shape[1], GROUP):
        group = _unit(table, j), _unit(table, j + 1), _unit(table, j + 2), _unit(table, j + 3)
        _add_group(group, rows, count, both_faces)
    for k in range(unsigned(count)):
        rows[UP, k] = tanh(rows[UP, k])
        if both_faces:
            rows[DOWN, k] = tanh(rows[DOWN, k])


def steered_faces(
    table: Floats2, run: Run, u: Floats1, lower: Floats1, upper: Floats1, batch: Floats1
) -> None:
    rows, s = in_rows(batch, BATCH), unsigned(run.stride)
    for first in range(run.start, run.stop, BATCH):
        count, origin, matters = min(BATCH, run.stop - first), unsigned(first), 0
        for k in range(unsigned(count)):
            z, a, b, c = differences(u, origin + k, s)
            matters += _observe(z, a, b, c, rows, k)
        if matters:
            _run_network(table, rows, count, True)
        for k in range(unsigned(count)):
            i, arm = origin + k, rows[LEVER, k]
            centre, (z, a, b, c) = u[i], differences(u, i, s)
            down, up = rows[DOWN, k] * arm, rows[UP, k] * arm
            down, up = (down, up) if matters else (0.0, 0.0)
            lower[i], upper[i] = centre - pushed(c, b, a, z, down), centre + pushed(z, a, b, c, up)


def steered_downwind(table: Floats2, batch: Floats1, count: int) -> None:
    rows, matters = in_rows(batch, BATCH), 0
    for k in range(unsigned(count)):
        matters += _observe(rows[Z, k], rows[A, k], rows[B, k], rows[C, k], rows, k)
    if matters:
        _run_network(table, rows, count, False)
    for k in range(unsigned(count)):
        push = rows[UP, k] * rows[LEVER, k]
        trace_cell(rows, k, push if matters else 0.0)


class Network(Kind):
    width = 5
    faces, downwind = steered_faces, steered_downwind
    plain = MP5
