"""One pass over the grid, tile by tile.

A tile and its halo are copied into flat scratch rows that fit the cache. Each part of the method
is then one long loop, the same for x and y and for 1-D and 2-D. A cell's arithmetic does not
depend on its tile, so neither tiling nor threads change a result.
"""

from ...compiling import Floats1, Floats2, Floats3, formula, kernel, reduction, unsigned, whole_vectors
from .gas import State, signal_rate, store, to_primitive
from .ghosts import Rule, layers_of, seal_wall
from .method import (
    ALONG_X,
    ALONG_Y,
    BROKEN,
    COLUMNS,
    CONSERVED_CELLS,
    DEMOTED,
    DENSITY,
    ENERGY,
    FIRST_SPARE,
    FLUX_X,
    LEFT,
    PRIMITIVE_CELLS,
    ROWS,
    SPARE,
    TOP,
    Ghosts,
    Method,
    Pass,
    Sweep,
    Work,
    run_limiter,
    run_part,
)

Tile = tuple[int, int, int, int]  # first row, first column, rows, columns


@reduction
def _largest(values: Floats1, count: int) -> float:
    peak = 0.0
    for i in range(count):
        peak = values[i] if values[i] > peak else peak
    return peak


@kernel
def _gather(plane: Floats2, padded: Tile, flat: Floats1) -> None:
    top, left, rows, pitch = padded
    for row in range(rows):
        source = plane[top + row, left:]
        target = flat[row * pitch :]
        for i in range(pitch):
            target[i] = source[i]


@formula
def _cell(q: Floats3, iy: int, ix: int) -> State:
    return q[DENSITY, iy, ix], q[ALONG_X, iy, ix], q[ALONG_Y, iy, ix], q[ENERGY, iy, ix]


@kernel
def _gather_primitive(q: Floats3, padded: Tile, gamma: float, flat: Floats2) -> None:
    top, left, rows, pitch = padded
    for row in range(rows):
        iy = unsigned(top + row)
        source = unsigned(left)
        target = unsigned(row * pitch)
        for i in range(unsigned(whole_vectors(pitch))):
            store(flat, target + i, 0, to_primitive(_cell(q, iy, source + i), gamma))


@kernel
def signal_rates(method: Method, q: Floats3, row: int, left: int, count: int, rates: Floats1) -> None:
    """Fill ``rates`` for a run of cells with the CFL number of a unit time step."""
    iy, first = unsigned(row), unsigned(left)
    if method.gas:
        for i in range(unsigned(count)):
            state = _cell(q, iy, first + i)
            rates[i] = signal_rate(state, method.gamma, method.per_dx, method.per_dy, method.one_step)
    else:
        for i in range(unsigned(count)):
            size = abs(q[0, iy, first + i])
            rates[i] = method.steady_rate + method.rate_growth * size if size < 1e100 else BROKEN


def survey(method: Method, q: Floats3, rates: Floats2) -> None:
    """The signal rate of every cell, ghosts included."""
    for row in range(q.shape[1]):
        signal_rates(method, q, row, 0, q.shape[2], rates[row])


@kernel
def _update(
    method: Method,
    this: Pass,
    q: Floats3,
    base: Floats3,
    out: Floats3,
    tile: Tile,
    sweep: Sweep,
    scratch: Floats3,
) -> None:
    """out = base + share·(q - dt·div F - base) on a tile. ``sweep`` is the pass's last."""
    top, left, rows, columns = tile
    share = this.share
    dt_dx = this.dt * method.per_dx
    s = unsigned(sweep.stride)
    for variable in range(q.shape[0]):
        flux, other = scratch[FLUX_X + sweep.axis, variable], scratch[FLUX_X, variable]
        for row in range(rows):
            iy = top + row
            first = unsigned(sweep.start + row * sweep.pitch)
            now = q[variable, iy, left:]
            before = base[variable, iy, left:]
            after = out[variable, iy, left:]
            if this.first_axis == this.last_axis:
                for i in range(unsigned(columns)):
                    outflow = sweep.dt_dx * (flux[first + i + s] - flux[first + i])
                    after[i] = before[i] + share * ((now[i] - before[i]) - outflow)
            else:
                for i in range(unsigned(columns)):
                    outflow = dt_dx * (other[first + i + unsigned(1)] - other[first + i])
                    outflow += sweep.dt_dx * (flux[first + i + s] - flux[first + i])
                    after[i] = before[i] + share * ((now[i] - before[i]) - outflow)


@formula
def _seal_walls(ghosts: Ghosts, q: Floats3, tile: Tile, sweep: Sweep, work: Work) -> None:
    top, left, rows, columns = tile
    side = 2 * sweep.axis
    first, length, place, breadth = (
        (left, columns, top, rows) if sweep.axis == 0 else (top, rows, left, columns)
    )
    if ghosts.rules[side] == Rule.WALL and first == layers_of(ghosts):
        seal_wall(ghosts, side, place, breadth, sweep.start, sweep, work)
    if ghosts.rules[side + 1] == Rule.WALL and first + length == q.shape[2 - sweep.axis] - layers_of(ghosts):
        seal_wall(ghosts, side + 1, place, breadth, sweep.start + (length - 1) * sweep.stride, sweep, work)


def stage(
    method: Method,
    ghosts: Ghosts,
    this: Pass,
    demoted: Floats3,
    q: Floats3,
    base: Floats3,
    out: Floats3,
    work: Work,
) -> tuple[float, int]:
    """Take a forward step from ``q`` along the pass's axes, and blend it with ``base`` into ``out``.

    :param demoted: non-zero for each cell that must be first order; empty if none must
    :return: the peak signal rate of the new cells, and how many reconstructions were limited
    """
    scratch = work.scratch
    tiles = work.tiles
    parts = method.parts
    halo_x = method.halo if this.first_axis == 0 else method.side_halo
    halo_y = method.halo if this.last_axis == 1 else method.side_halo * (method.dimensions - 1)
    peak = 0.0
    limited = 0
    for k in range(len(tiles)):
        top, left, rows, columns = tile = (tiles[k, TOP], tiles[k, LEFT], tiles[k, ROWS], tiles[k, COLUMNS])
        pitch = columns + 2 * halo_x
        padded = (top - halo_y, left - halo_x, rows + 2 * halo_y, pitch)
        start = halo_y * pitch + halo_x
        stop = start + (rows - 1) * pitch + columns

        if method.gas:
            _gather_primitive(q, padded, method.gamma, scratch[PRIMITIVE_CELLS])
        if method.conserved:
            for variable in range(q.shape[0]):
                _gather(q[variable], padded, scratch[CONSERVED_CELLS, variable])
        if demoted.size:
            _gather(demoted[0], padded, scratch[SPARE, DEMOTED])

        for axis in range(this.first_axis, this.last_axis + 1):
            stride, per_width = (pitch, method.per_dy) if axis else (1, method.per_dx)
            sweep = Sweep(axis, stride, start, stop, pitch, columns, this.dt * per_width, demoted.size > 0)
            run_part(parts.faces, method, sweep, work)
            if method.gas:
                limited += run_limiter(parts.limit, method, sweep, work)
                _seal_walls(ghosts, q, tile, sweep, work)
            run_part(parts.flux, method, sweep, work)
            if axis == this.last_axis:
                _update(method, this, q, base, out, tile, sweep, scratch)

        rates = scratch[SPARE, FIRST_SPARE]
        for row in range(rows):
            signal_rates(method, out, top + row, left, whole_vectors(columns), rates[row * columns :])
        peak = max(peak, _largest(rates, rows * columns))
    return peak, limited
