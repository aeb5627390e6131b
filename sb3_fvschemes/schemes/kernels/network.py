"""The kind that runs a five-cell actor: one layer of ReLU units picks the steepness s of :mod:`.gate`.

The actor sees (z, a, b, c)·sign(a + b)·4/S. Here that is kept as sums and gaps of the outer and the
inner pair: mirroring a stencil keeps the sums and negates the gaps, so one pass serves both faces.
Gates are open in few cells, so those are gathered into batches, and the network runs on them alone.
"""

from ...compiling import (
    Floats1,
    Floats2,
    Kernel,
    formula,
    greater,
    in_rows,
    lesser,
    multiply_add,
    unsigned,
    whole_vectors,
)
from .fifth_order import MP5
from .gate import (
    CHUNK,
    NEIGHBOURS,
    any_open,
    look_across,
    one_step_faces,
    open_gates,
    per_variation,
    stage_faces,
)
from .lone_fronts import keep_to_lone_fronts
from .loops import BATCH, Kind
from .waves import Wave, span, wave_differences

# The table has one column a unit, padded with idle units to whole groups, whose weights fit in registers.
GROUP = 4
OF_OUTER_SUM, OF_INNER_SUM, OF_OUTER_GAP, OF_INNER_GAP, BIAS, OUTPUT, SCALARS = range(7)
ROWS = SCALARS + 1
# Columns of its last row.
OUTPUT_BIAS, MAX_STEEPNESS, GATE_OPENING, LONE_FRONTS = range(GROUP)
# Rows of a batch.
OUTER_SUM, INNER_SUM, OUTER_GAP, INNER_GAP, CELL, UP, DOWN = range(7)

Unit = tuple[float, float, float, float, float, float]
Faces = tuple[Floats1, Floats1]


@formula
def tanh(x: float) -> float:
    """Good to 1e-14, in plain arithmetic that vectorises: exp(2x) is a Padé approximant to the power 32."""
    y = greater(-18.0, lesser(18.0, x)) * (1.0 / 16.0)
    square = y * y
    even = multiply_add(multiply_add(square, 1.0 / 1680.0, 3.0 / 28.0), square, 1.0)
    odd = multiply_add(square, 1.0 / 84.0, 0.5) * y
    rising = even + odd
    falling = even - odd
    for _ in range(5):
        rising = rising * rising
        falling = falling * falling
    return (rising - falling) / (rising + falling)


@formula
def _observe(wave: Wave, i: int, both_faces: bool, rows: Floats2, k: int) -> None:
    """Store what the actor sees of cell i: towards its upper face, or else towards its downwind one."""
    z, a, b, c = stencil = wave_differences(wave, i, wave.coupled)
    scale = (4.0 if a + b > 0.0 else -4.0) * per_variation(stencil)
    mirror = 1.0 if both_faces or wave.speed[i] > 0.0 else -1.0
    rows[OUTER_SUM, k] = (z + c) * scale
    rows[INNER_SUM, k] = (a + b) * scale
    rows[OUTER_GAP, k] = (z - c) * scale * mirror
    rows[INNER_GAP, k] = (a - b) * scale * mirror
    rows[CELL, k] = i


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
    """Fill in the action for the upper face, and perhaps for the lower."""
    bias = table[SCALARS, OUTPUT_BIAS]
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


@formula
def _scale(
    table: Floats2, wave: Wave, one_step: bool, rows: Floats2, count: int, faces: Faces, units: Floats1
) -> None:
    """Give each face of a batch's cells its anti-diffusion."""
    lower, upper = faces
    for k in range(count):
        i = unsigned(rows[CELL, k])
        largest = table[SCALARS, MAX_STEEPNESS] * units[i]
        upper[i] = rows[UP, k] * largest
        if not one_step:
            lower[i] = rows[DOWN, k] * largest


@formula
def steer(
    table: Floats2,
    wave: Wave,
    one_step: bool,
    faces: Faces,
    units: Floats1,
    batch: Floats1,
    opens: Kernel,
    act: Kernel,
) -> None:
    """Run the network on batches of the cells that have a unit of anti-diffusion.

    :param opens: as :func:`.gate.any_open`. Where it says so, ``units`` must be ready
    :param act: as :func:`_scale`
    """
    rows = in_rows(batch, BATCH)
    count = 0
    for first in range(wave.start, wave.stop, CHUNK):
        last = min(first + CHUNK, wave.stop)
        if opens(wave, units, first):
            for i in range(unsigned(first), unsigned(last)):
                if units[i] != 0.0:
                    _observe(wave, i, not one_step, rows, count)
                    count += 1
        if count > BATCH - CHUNK or (count > 0 and last == wave.stop):
            _run_network(table, rows, whole_vectors(count), not one_step)
            act(table, wave, one_step, rows, count, faces, units)
            count = 0


@formula
def _open_gates(table: Floats2, wave: Wave, roughness: Floats1, units: Floats1) -> None:
    open_gates(wave, table[SCALARS, GATE_OPENING], roughness, units)
    if table[SCALARS, LONE_FRONTS] != 0.0:
        keep_to_lone_fronts(wave, units)
    look_across(wave, roughness)


def network_faces(
    table: Floats2, wave: Wave, lower: Floats1, upper: Floats1, notes: Floats2, batch: Floats1
) -> None:
    _open_gates(table, wave, notes[0], upper)
    for i in span(wave, 0):
        lower[i] = 0.0
    steer(table, wave, False, (lower, upper), upper, batch, any_open, _scale)
    stage_faces(wave, notes[0], lower, upper)


def network_downwind(
    table: Floats2, wave: Wave, lower: Floats1, upper: Floats1, notes: Floats2, batch: Floats1
) -> None:
    _open_gates(table, wave, notes[0], upper)
    steer(table, wave, True, (lower, upper), upper, batch, any_open, _scale)
    one_step_faces(wave, notes[0], lower, upper)


class Network(Kind):
    width = 5
    neighbours = NEIGHBOURS
    cells_across = 2
    faces = network_faces
    downwind = network_downwind
    plain = MP5
