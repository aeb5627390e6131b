"""One pass over the grid, tile by tile. It knows no law: it runs the steps that :mod:`..program` lists.

A tile and its halo are copied into flat scratch rows that fit the cache. Each part of the method
is then one long loop, the same for x and y and for 1-D and 2-D. A cell's arithmetic does not
depend on its tile, so neither tiling nor threads change a result.
"""

from ...compiling import (
    LANES,
    Floats1,
    Floats2,
    Floats3,
    Integers1,
    Integers2,
    Reals1,
    address_at,
    formula,
    greater,
    interface,
    kernel,
    reduction,
    run_loop,
)
from ...equations.kernels.layout import (
    DEMOTED,
    LIMITED,
    LOWER,
    MARKS,
    MEDIUM,
    NOTES,
    UPPER,
    Ghosts,
    Span,
    run_routine,
)
from ...schemes.kernels.waves import UNREAD, Wave, reconstruct_wave
from . import method as column
from .ghosts import seal_walls
from .method import (
    COLUMNS,
    LEFT,
    LOAD,
    ROWS,
    SURVEY,
    TOP,
    UPDATE,
    Block,
    Method,
    Pass,
    States,
    Step,
    Tile,
    Work,
)

_Numbers = tuple[float, float, float, float]
# The first cell and the length of a row, in the scratch rows, the pass's three states, and the rates.
_Arrays = tuple[int, int, int, int, int, int, int, int, int, int]


@interface
def _run_grid_loop(
    address: int, arrays: _Arrays, table: int, count: int, strides: tuple[int, int], numbers: _Numbers
) -> None:
    """As :func:`...compiling.run_loop`, with more arrays."""


@reduction
def _largest(values: Floats1, count: int) -> float:
    peak = 0.0
    for i in range(count):
        peak = greater(values[i], peak)
    return peak


@kernel
def _gather(plane: Floats2, padded: Tile, per_unit: float, flat: Reals1) -> None:
    top, left, rows, pitch = padded
    for row in range(rows):
        source = plane[top + row, left:]
        target = flat[row * pitch :]
        for i in range(pitch):
            target[i] = source[i] * per_unit


@kernel
def _over_grid(
    address: int,
    numbers: _Numbers,
    states: States,
    tile: Tile,
    own: Block,
    work: Work,
) -> None:
    """Run a loop on each row of a tile, which lies in the scratch rows as ``own`` says."""
    top, left, rows, columns = tile
    q, base, out = states
    size = q.shape[1] * q.shape[2]
    table = address_at(work.law[0], 0)
    for row in range(rows):
        scratch = address_at(work.scratch[0, 0], own.start + row * own.pitch), work.scratch.shape[2]
        read = address_at(q[0, top + row], left), size, address_at(base[0, top + row], left), size
        written = address_at(out[0, top + row], left), size, address_at(work.rates, row * columns), 0
        _run_grid_loop(address, scratch + read + written, table, columns, (1, own.pitch), numbers)


def survey(method: Method, q: Floats3, rates: Floats2, work: Work) -> None:
    """The signal rate of every cell, ghosts included. ``q`` must have room for a vector beyond its end."""
    found = work.rates
    numbers = 0.0, 0.0, method.per_dx, method.per_dy
    for row in range(q.shape[1]):
        for left in range(0, q.shape[2], found.size - LANES):
            count = min(found.size - LANES, q.shape[2] - left)
            _over_grid(
                work.grid_loops[0, SURVEY],
                numbers,
                (q, q, q),
                (row, left, 1, count),
                Block(0, 0, 0),
                work,
            )
            for i in range(count):
                rates[row, left + i] = found[i]


@formula
def _reconstruct(step: Integers1, span: Span, across: int, work: Work) -> None:
    scratch = work.scratch
    rows = scratch.shape[1]
    face = step[column.FACE]
    spacing = scratch[0].size if step[column.PROJECTED] else span.stride
    wave = Wave(
        x=scratch[divmod(step[column.VALUES], rows)],
        y=scratch[divmod(step[column.COUPLED], rows)],
        weight=scratch[divmod(step[column.WEIGHT], rows)],
        sign=float(step[column.SIGN]),
        speed=scratch[divmod(step[column.SPEED], rows)],
        sound=scratch[divmod(step[column.SOUND], rows)],
        direction=float(step[column.DIRECTION]),
        transverse=scratch[divmod(step[column.ACROSS], rows)],
        dt_dx=span.dt_dx,
        entropy=scratch[divmod(step[column.SENSOR], rows)],
        start=span.start,
        stop=span.stop,
        stride=span.stride,
        spacing=spacing,
        carried=scratch[divmod(step[column.CARRIED], rows)],
        across=across,
        row=face,
        program=work.programs[step[column.OPTION]],
    )
    lower, upper = scratch[LOWER, face], scratch[UPPER, face]
    reconstruct_wave(step[column.ADDRESS], work.scheme, wave, lower, upper, scratch[NOTES], work.batch)


@formula
def _count_limited(marks: Reals1, tile: Tile, own: Block) -> int:
    _, _, rows, columns = tile
    count = 0
    for row in range(rows):
        in_row = marks[own.start + row * own.pitch :]
        for i in range(columns):
            count += in_row[i] != 0.0
    return count


@kernel
def _mark_unread(marks: Reals1, mark: float, axis: int, tile: Tile, own: Block, steps: Integers2) -> None:
    """The columns of the halo in which no wave's faces are wanted."""
    _, _, _, columns = tile
    before = 0
    for step in steps:
        if step[column.KIND] == Step.WAVE:
            before = max(before, step[column.BEFORE], step[column.AFTER])
    wanted, beyond = (0, before * own.pitch) if axis else (before, 0)
    for end in range(own.start - beyond + columns, own.stop + beyond, own.pitch):
        for i in range(end + wanted, end - columns + own.pitch - wanted):
            marks[i] = mark


@formula
def _sweep(
    method: Method,
    looks_across: bool,
    ghosts: Ghosts,
    axis: int,
    numbers: _Numbers,
    q: Floats3,
    tile: Tile,
    own: Block,
    work: Work,
) -> int:
    """Take one axis's steps, from a tile's cells to its fluxes. Gives the cells that were limited."""
    scratch = work.scratch
    stride, across = (own.pitch, 1) if axis else (1, own.pitch)
    across *= looks_across
    limited = 0
    unread = scratch[divmod(NOTES * scratch.shape[1] + UNREAD, scratch.shape[1])]
    _mark_unread(unread, 1.0, axis, tile, own, work.steps[axis])
    for step in work.steps[axis]:
        kind, address = step[column.KIND], step[column.ADDRESS]
        start = own.start - step[column.BEFORE] * stride
        start &= -1 if kind == Step.ROUTINE else -method.alignment
        span = Span(start, own.stop + step[column.AFTER] * stride, stride, numbers[0])
        if kind == Step.LOOP:
            rows = address_at(scratch[0, 0], span.start), scratch.shape[2]
            table = address_at(work.law[0], 0)
            run_loop(address, rows, rows, table, span.stop - span.start, (stride, across), numbers)
        elif kind == Step.WAVE:
            _reconstruct(step, span, across, work)
        elif kind == Step.ROUTINE:
            run_routine(address, span, scratch, work.law, step[column.OPTION])
        elif kind == Step.SEAL_WALLS:
            seal_walls(ghosts, axis, q, tile, own, scratch)
        elif kind == Step.COUNT_LIMITED:
            limited += _count_limited(scratch[MARKS, LIMITED], tile, own)
    _mark_unread(unread, 0.0, axis, tile, own, work.steps[axis])
    return limited


def stage(
    method: Method,
    ghosts: Ghosts,
    this: Pass,
    demoted: Floats3,
    states: States,
    work: Work,
    tiles: Integers2,
    side_halo: int,
) -> tuple[float, int]:
    """Take a forward step along the pass's axes.

    :param demoted: non-zero for each cell that must be first order; empty if none must
    :param side_halo: the method's, or 0 if nothing lies beyond the tiles
    :return: the peak signal rate of the new cells, and how many reconstructions were limited
    """
    scratch = work.scratch
    q = states[0]
    loops = work.grid_loops[this.first_axis]
    per_width = method.per_dx, method.per_dy
    in_units = method.per_dx * method.length_unit, method.per_dy * method.length_unit
    halo_x = method.halo if this.first_axis == 0 else side_halo
    halo_y = method.halo if this.last_axis == 1 else side_halo
    peak = 0.0
    limited = 0
    for k in range(len(tiles)):
        top, left, rows, columns = tile = (tiles[k, TOP], tiles[k, LEFT], tiles[k, ROWS], tiles[k, COLUMNS])
        pitch = columns + 2 * halo_x
        padded = (top - halo_y, left - halo_x, rows + 2 * halo_y, pitch)
        start = halo_y * pitch + halo_x
        own = Block(start, start + (rows - 1) * pitch + columns, pitch)

        for row in range(len(work.medium)):
            _gather(work.medium[row], padded, 1.0 / method.medium_unit, scratch[MEDIUM, row])
        if demoted.size:
            _gather(demoted[0], padded, 1.0, scratch[MARKS, DEMOTED])
        _over_grid(loops[LOAD], (0.0, this.lag, *per_width), states, padded, Block(0, 0, pitch), work)
        for axis in range(this.first_axis, this.last_axis + 1):
            numbers = this.dt * per_width[axis] * method.speed_unit, 1.0 if demoted.size else 0.0, *in_units
            limited += _sweep(method, side_halo > 0, ghosts, axis, numbers, q, tile, own, work)
        _over_grid(loops[UPDATE], (this.dt, this.share, *per_width), states, tile, own, work)
        peak = max(peak, _largest(work.rates, rows * columns))
    return peak, limited
