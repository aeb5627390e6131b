"""One pass over the grid, tile by tile.

A tile and its halo are copied into flat scratch rows that fit the cache. Each part of the method
is then one long loop, the same for x and y and for 1-D and 2-D. A cell's arithmetic does not
depend on its tile, so neither tiling nor threads change a result.
"""

from ...compiling import LANES, Floats1, Floats2, Floats3, formula, greater, kernel, reduction, unsigned
from ...equations.kernels.method import (
    COLUMNS,
    CONSERVED_CELLS,
    DEMOTED,
    FIRST_SPARE,
    FLUX_X,
    LEFT,
    MEDIUM,
    ROWS,
    SPARE,
    TERMS_X,
    TERMS_Y,
    TOP,
    Ghosts,
    Loop,
    Method,
    Pass,
    Sweep,
    Tile,
    Work,
    layers_of,
    run_limiter,
    run_on_tile,
    run_part,
)
from ...equations.kernels.tiles import find_loop, gather, loop_over_grid, loop_over_sweep
from .ghosts import Rule, seal_wall


@reduction
def _largest(values: Floats1, count: int) -> float:
    peak = 0.0
    for i in range(count):
        peak = greater(values[i], peak)
    return peak


@formula
def _find_rates(method: Method, q: Floats3, tile: Tile, work: Work) -> None:
    if method.parts.rates:
        run_on_tile(method.parts.rates, method, q, tile, work)
    address = find_loop(Loop.RATES, 0, work)
    if address:
        loop_over_grid(address, 0.0, method, q, tile, work)


def survey(method: Method, q: Floats3, rates: Floats2, work: Work) -> None:
    """The signal rate of every cell, ghosts included. ``q`` must have room for a vector beyond its end."""
    found = work.scratch[SPARE, FIRST_SPARE]
    for row in range(q.shape[1]):
        for left in range(0, q.shape[2], found.size - LANES):
            count = min(found.size - LANES, q.shape[2] - left)
            _find_rates(method, q, (row, left, 1, count), work)
            for i in range(count):
                rates[row, left + i] = found[i]


@kernel
def _add_terms(method: Method, this: Pass, out: Floats3, tile: Tile, sweep: Sweep, scratch: Floats3) -> None:
    """Take off what a law has beside the differences of its fluxes, such as a source."""
    top, left, rows, columns = tile
    dt_dx = this.dt * method.per_dx if this.first_axis == 0 else 0.0
    dt_dy = this.dt * method.per_dy if this.last_axis == 1 else 0.0
    for variable in range(out.shape[0]):
        if method.rows_with_terms >> variable & 1:
            for row in range(rows):
                first = sweep.start + row * sweep.pitch
                along_x = scratch[TERMS_X if this.first_axis == 0 else TERMS_Y, variable, first:]
                along_y = scratch[TERMS_X + this.last_axis, variable, first:]
                after = out[variable, top + row, left:]
                for i in range(unsigned(columns)):
                    after[i] -= this.share * (dt_dx * along_x[i] + dt_dy * along_y[i])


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


@formula
def _load(method: Method, this: Pass, q: Floats3, padded: Tile, work: Work) -> None:
    for row in range(len(work.medium)):
        gather(work.medium[row], padded, work.scratch[MEDIUM, row])
    if method.parts.load:
        run_on_tile(method.parts.load, method, q, padded, work)
    if method.conserved:
        for variable in range(q.shape[0]):
            gather(q[variable], padded, work.scratch[CONSERVED_CELLS, variable])
    address = find_loop(Loop.LOAD, this.first_axis, work)
    if address:
        loop_over_grid(address, this.lag, method, q, padded, work)


@formula
def _fluxes(method: Method, ghosts: Ghosts, q: Floats3, tile: Tile, own: Sweep, work: Work) -> int:
    """Run each part that the law has, from a sweep's cells to its fluxes. Gives the faces limited."""
    parts = method.parts
    margin = method.margin * own.stride
    start = own.start - margin
    stop = own.stop + margin
    sweep = Sweep(own.axis, own.stride, start, stop, own.pitch, own.columns, own.dt_dx, own.demotes, margin)
    # A stencil reaches further, to the end of the halo.
    loop_over_sweep(Loop.WAVES, method.halo - max(method.width // 2, 2), method, own, work)
    for address in (parts.faces, parts.listed_faces):
        if address:
            run_part(address, method, sweep, work)
    loop_over_sweep(Loop.FACES, 1, method, sweep, work)
    limited = run_limiter(parts.limit, method, sweep, work) if parts.limit else 0
    _seal_walls(ghosts, q, tile, own, work)
    if parts.flux:
        run_part(parts.flux, method, sweep, work)
    loop_over_sweep(Loop.FLUXES, 1, method, sweep, work)
    loop_over_sweep(Loop.CELLS, 0, method, sweep, work)
    if margin:  # The tracers' faces have been limited since.
        _seal_walls(ghosts, q, tile, own, work)
    loop_over_sweep(Loop.CARRIED, 1, method, own, work)
    return limited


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

        _load(method, this, q, padded, work)
        if demoted.size:
            gather(demoted[0], padded, scratch[SPARE, DEMOTED])

        for axis in range(this.first_axis, this.last_axis + 1):
            stride, per_width = (pitch, method.per_dy) if axis else (1, method.per_dx)
            sweep = Sweep(axis, stride, start, stop, pitch, columns, this.dt * per_width, demoted.size > 0, 0)
            limited += _fluxes(method, ghosts, q, tile, sweep, work)
            if axis == this.last_axis:
                _update(method, this, q, base, out, tile, sweep, scratch)
                if method.rows_with_terms:
                    _add_terms(method, this, out, tile, sweep, scratch)

        _find_rates(method, out, tile, work)
        peak = max(peak, _largest(scratch[SPARE, FIRST_SPARE], rows * columns))
    return peak, limited
