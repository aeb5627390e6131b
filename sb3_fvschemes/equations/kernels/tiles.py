"""Copying a tile into scratch rows, and running a law's recorded loops on those."""

from ...compiling import Floats1, Floats2, Floats3, address_at, formula, kernel, run_loop
from .method import Loop, Method, Sweep, Tile, Work, stride_across


@kernel
def gather(plane: Floats2, padded: Tile, flat: Floats1) -> None:
    top, left, rows, pitch = padded
    for row in range(rows):
        source = plane[top + row, left:]
        target = flat[row * pitch :]
        for i in range(pitch):
            target[i] = source[i]


@formula
def find_loop(which: Loop, axis: int, work: Work) -> int:
    """Its address, or 0."""
    return work.loops[axis, which.value]


@formula
def loop_over_sweep(which: Loop, margin: int, method: Method, sweep: Sweep, work: Work) -> None:
    """Run a loop, if the law has it, on the sweep's cells and ``margin`` neighbours on each side."""
    address = find_loop(which, sweep.axis, work)
    if address:
        start = sweep.start - margin * sweep.stride
        count = sweep.stop + margin * sweep.stride - start
        scratch = address_at(work.scratch[0, 0], start), work.scratch.shape[2]
        numbers = sweep.dt_dx, 1.0 if sweep.demotes else 0.0, method.per_dx, method.per_dy
        strides = sweep.stride, stride_across(method, sweep, 1)
        run_loop(address, scratch, scratch, address_at(work.law[0], 0), count, strides, numbers)


@kernel
def loop_over_grid(address: int, lag: float, method: Method, q: Floats3, tile: Tile, work: Work) -> None:
    """Run a loop that also reads the grid. The tile's rows follow one another in the scratch rows."""
    top, left, rows, columns = tile
    numbers = 0.0, lag, method.per_dx, method.per_dy
    for row in range(rows):
        scratch = address_at(work.scratch[0, 0], row * columns), work.scratch.shape[2]
        grid = address_at(q[0, top + row], left), q.shape[1] * q.shape[2]
        run_loop(address, scratch, grid, address_at(work.law[0], 0), columns, (1, 0), numbers)
