"""One Runge-Kutta stage, tile by tile.

A tile and its halo are copied into flat scratch rows that fit the cache. Each part of the method
is then one long loop, the same for x and y and for 1-D and 2-D. A cell's arithmetic does not
depend on its tile, so neither tiling nor threads change a result.
"""

import numpy as np

from ...compiling import entry_point, formula, kernel, reduction, unsigned
from ...schemes.kernels.faces import reconstruct
from ...schemes.kinds import HELD
from .fluxes import gas_fluxes, guard_inflections, scalar_fluxes
from .gas import signal_rate, store, to_primitive
from .ghosts import seal_wall
from .method import BROKEN, BURGERS, CONSERVED, EULER, GHOSTS, TABULATED, WALL, Method, Sweep
from .positivity import limit_faces
from .variables import gas_faces

# Planes of a thread's scratch array, each with one row a variable.
PRIMITIVE_CELLS, CONSERVED_CELLS, LOWER, UPPER, FLUX_X, FLUX_Y, SPARE = range(7)
PLANES = 7

Tile = tuple[int, int, int, int]  # first row, first column, rows, columns


@reduction
def _largest(values: np.ndarray, count: int) -> float:
    peak = 0.0
    for i in range(count):
        peak = values[i] if values[i] > peak else peak
    return peak


@kernel
def _gather(plane: np.ndarray, padded: Tile, flat: np.ndarray) -> None:
    top, left, rows, pitch = padded
    for row in range(rows):
        source, target = plane[top + row, left:], flat[row * pitch :]
        for i in range(pitch):
            target[i] = source[i]


@kernel
def _gather_primitive(q: np.ndarray, padded: Tile, gamma: float, flat: np.ndarray) -> None:
    top, left, rows, pitch = padded
    for row in range(rows):
        iy, source, target = unsigned(top + row), unsigned(left), unsigned(row * pitch)
        for i in range(unsigned(pitch)):
            store(flat, target + i, 0, to_primitive(_cell(q, iy, source + i), gamma))


@formula
def _cell(q: np.ndarray, iy: int, ix: int) -> tuple[float, float, float, float]:
    return q[0, iy, ix], q[1, iy, ix], q[2, iy, ix], q[3, iy, ix]


@kernel
def signal_rates(
    method: Method, law: np.ndarray, q: np.ndarray, row: int, left: int, count: int, rates: np.ndarray
) -> float:
    """Fill ``rates`` for a run of cells with the CFL number of a unit time step, and give their peak."""
    iy, first = unsigned(row), unsigned(left)
    if method.law == EULER:
        for i in range(unsigned(count)):
            rates[i] = signal_rate(_cell(q, iy, first + i), method.gamma, method.per_dx, method.per_dy)
    else:
        growth = method.per_dx + method.per_dy if method.law == BURGERS else 0.0
        steady = abs(law[-1, 0]) * method.per_dx + abs(law[-1, 1]) * method.per_dy
        for i in range(unsigned(count)):
            size = abs(q[0, iy, first + i])
            rates[i] = steady + growth * size if size < 1e100 else BROKEN
    return _largest(rates, count)


@entry_point
def survey(method: Method, law: np.ndarray, q: np.ndarray, rates: np.ndarray) -> None:
    """The signal rate of every cell, ghosts included."""
    for row in range(q.shape[1]):
        signal_rates(method, law, q, row, 0 * row, q.shape[2], rates[row])


@kernel
def _update(
    method: Method,
    q: np.ndarray,
    base: np.ndarray,
    out: np.ndarray,
    share: float,
    dt: float,
    tile: Tile,
    sweep: Sweep,
    scratch: np.ndarray,
    row: int,
) -> None:
    """out = base + share·(q - dt·div F - base), along one row of a tile."""
    top, left, _, columns = tile
    iy, first = top + row, sweep.start + row * sweep.pitch
    dt_dx, dt_dy = dt * method.per_dx, dt * method.per_dy
    for variable in range(q.shape[0]):
        now, before, after = q[variable, iy, left:], base[variable, iy, left:], out[variable, iy, left:]
        west, east = scratch[FLUX_X, variable, first:], scratch[FLUX_X, variable, first + 1 :]
        if method.dimensions == 1:
            for i in range(columns):
                after[i] = before[i] + share * ((now[i] - before[i]) - dt_dx * (east[i] - west[i]))
        else:
            south, north = scratch[FLUX_Y, variable, first:], scratch[FLUX_Y, variable, first + sweep.pitch :]
            for i in range(columns):
                outflow = dt_dx * (east[i] - west[i]) + dt_dy * (north[i] - south[i])
                after[i] = before[i] + share * ((now[i] - before[i]) - outflow)


@kernel
def _seal_walls(
    sides: np.ndarray, shape: tuple[int, ...], tile: Tile, sweep: Sweep, lower: np.ndarray, upper: np.ndarray
) -> None:
    top, left, rows, columns = tile
    first, length, breadth = (left, columns, rows) if sweep.axis == 0 else (top, rows, columns)
    if sides[2 * sweep.axis] == WALL and first == GHOSTS:
        seal_wall(sweep, sweep.start, sweep.start - sweep.stride, breadth, lower, upper)
    if sides[2 * sweep.axis + 1] == WALL and first + length == shape[2 - sweep.axis] - GHOSTS:
        last = sweep.start + (length - 1) * sweep.stride
        seal_wall(sweep, last, last + sweep.stride, breadth, upper, lower)


@entry_point
def stage(
    method: Method,
    law: np.ndarray,
    scheme: np.ndarray,
    sides: np.ndarray,
    demoted: np.ndarray,
    q: np.ndarray,
    base: np.ndarray,
    out: np.ndarray,
    share: float,
    dt: float,
    tiles: np.ndarray,
    scratch: np.ndarray,
    waves: np.ndarray,
) -> tuple[float, int]:
    """Take a forward Euler step from ``q``, and blend it with ``base`` into ``out``.

    :return: the peak signal rate of the new cells, and how many reconstructions were limited
    """
    cells, conserved = scratch[PRIMITIVE_CELLS], scratch[CONSERVED_CELLS]
    lower, upper = scratch[LOWER], scratch[UPPER]
    halo_x, halo_y = method.halo, method.halo * (method.dimensions - 1)
    peak, limited = 0.0, 0
    for k in range(len(tiles)):
        top, left, rows, columns = tile = (tiles[k, 0], tiles[k, 1], tiles[k, 2], tiles[k, 3])
        pitch = columns + 2 * halo_x
        padded = (top - halo_y, left - halo_x, rows + 2 * halo_y, pitch)
        start = halo_y * pitch + halo_x
        stop = start + (rows - 1) * pitch + columns

        if method.law == EULER:
            _gather_primitive(q, padded, method.gamma, cells)
        if method.law != EULER or method.variables == CONSERVED:
            for variable in range(q.shape[0]):
                _gather(q[variable], padded, conserved[variable])
        flags = scratch[SPARE, 0, : scratch.shape[2] if demoted.size else 0]
        if demoted.size:
            _gather(demoted[0], padded, flags)

        for axis in range(method.dimensions):
            stride, flux = pitch if axis else 1, scratch[FLUX_X + axis]
            sweep = Sweep(axis, stride, start, stop, pitch, columns)
            if method.law == EULER:
                gas_faces(method, scheme, sweep, cells, conserved, lower, upper, waves)
                limited += limit_faces(method, sweep, cells, lower, upper, flags)
                _seal_walls(sides, q.shape, tile, sweep, lower, upper)
                gas_fluxes(method, sweep, lower, upper, flux)
            else:
                first, last = start - stride, stop + stride
                reconstruct(
                    method.scheme, scheme, 0 * k, conserved[0], stride, first, last, lower[0], upper[0]
                )
                if method.law == TABULATED and method.scheme != HELD:  # Agents must meet their own faults.
                    guard_inflections(method, law, conserved[0], sweep, lower[0], upper[0])
                scalar_fluxes(method, law, sweep, lower[0], upper[0], flux[0])

        for row in range(rows):
            _update(method, q, base, out, share, dt, tile, sweep, scratch, row)
            peak = max(peak, signal_rates(method, law, out, top + row, left, columns, scratch[SPARE, 0]))
    return peak, limited
