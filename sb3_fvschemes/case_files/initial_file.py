"""An initial state from a CSV file with one row a cell, or from arrays such as an earlier result's."""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..equations.euler import Euler
from ..equations.law import Law
from ..equations.two_gases import TwoGases
from ..errors import InputError
from ..results.origin import CHECKSUM
from ..solver.grid import Grid
from .cell_files import read_cells
from .column_names import Columns, Wanted

Place = Callable[[int], str]  # names an entry's place in its file
_SAME_GAMMA = 1e-12


def read_initial(path: Path, law: Law, grid: Grid) -> np.ndarray:
    """Primitive variables on ``grid``."""
    return read_state(path, law, grid)[1]


def read_state(
    path: Path, law: Law, grid: Grid, gamma: float | None = None
) -> tuple[Law, np.ndarray, Columns]:
    """The law, the primitive variables, and all that the file holds. If it gives a gas's γ, that counts.

    :param gamma: the case file's own, if it has one
    """
    dimensions = grid.dimensions
    optional = (*law.fixed, *["gamma"] * isinstance(law, Euler))
    wanted = Wanted(tuple("xy"[:dimensions]), law.given_fields(dimensions), optional)
    # Beyond so many entries, a file is not worth reading to find out why it does not fit.
    cells = read_cells(
        path, wanted._replace(optional=(*optional, CHECKSUM)), math.prod(grid.cells) * 2 + 500_000
    )
    found = cells.values
    if isinstance(law, Euler) and "gamma" in found:
        own = float(found["gamma"][0])
        if not np.ptp(found["gamma"]) <= _SAME_GAMMA or own <= 1:
            law = TwoGases(tracers=law.tracers, gravity=law.gravity)
        elif abs(own - law.gamma) > _SAME_GAMMA:
            if gamma is not None:
                warnings.warn(
                    f"{path} has gamma = {own:.9g}, which is used in place of {gamma:.9g}", stacklevel=1
                )
            law = replace(law, gamma=own)
    values = np.array([found[name] for name in law.fields(dimensions) if name in found])
    if fault := law.find_fault(values, dimensions):
        raise InputError(f"{cells.place(fault[1][0])}: {fault[0]}")
    order = _order(np.array([found[axis] for axis in wanted.axes]), grid, path, cells.place)
    return law, values[:, order].reshape(-1, *grid.cells), cells


def _order(positions: np.ndarray, grid: Grid, path: Path, place: Place) -> np.ndarray:
    """For each cell in turn, its entry."""
    if positions.shape[1] != math.prod(grid.cells):
        raise _wrong_count(path, positions, grid)
    index = [_cell_index(x, axis, grid, path, place) for axis, x in enumerate(positions)]
    cell = np.ravel_multi_index(index, grid.cells)
    order = np.argsort(cell, kind="stable")
    if (repeats := np.flatnonzero(np.diff(cell[order]) == 0)).size:
        raise InputError(
            f"{place(order[repeats[0] + 1])}: a second row for one cell; give each cell's centre once"
        )
    return order


def _wrong_count(path: Path, positions: np.ndarray, grid: Grid) -> InputError:
    rows = positions.shape[1]
    counts = [len(np.unique(x)) for x in positions]
    if all(count == n + 1 for count, n in zip(counts, grid.cells)) and _spans(positions[0], grid.domain[0]):
        cause = "they are the grid's nodes; give one at each cell's centre (in ParaView, Cell Centers)"
    elif rows and rows >= 2 * math.prod(counts):
        cause = "each position comes more than once; give one time, and no more axes than the domain has"
    elif rows < math.prod(grid.cells):
        cause = "is it cut off? If not, change cells"
    else:
        cause = "change cells to fit it; --cells then moves the state to any other grid"
    return InputError(f"{path} has {rows} rows of data for {math.prod(grid.cells)} cells; {cause}")


def _spans(x: np.ndarray, ends: tuple[float, float]) -> bool:
    return bool(np.abs(np.array([x.min(), x.max()]) - ends).max() <= 1e-6 * (ends[1] - ends[0]))


def _cell_index(x: np.ndarray, axis: int, grid: Grid, path: Path, place: Place) -> np.ndarray:
    """The cell of each position, which must be its centre as nearly as the digits allow."""
    name = "xy"[axis]
    low, high = grid.domain[axis]
    width = grid.spacing[axis]
    count = grid.cells[axis]
    if not (inside := (x >= low - 0.01 * width) & (x <= high + 0.01 * width)).all():
        k = int(inside.argmin())
        fault = "is outside the domain" if np.isfinite(x[k]) else "is no position"
        raise InputError(f"{place(k)}: {name} = {x[k]:g} {fault}; give the centres of the domain's cells")
    position = (x - low) / width
    index = np.clip(position.astype(int), 0, count - 1)
    # Rounding to a power of ten may move a centre by half of it, and leaves a multiple of it.
    miss = np.abs(position - index - 0.5)
    digit = 10 ** np.ceil(np.log10(2 * width * np.maximum(miss, 0.01)) - 1e-6)
    centred = (miss <= 0.01) | ((miss < 0.499) & (np.abs(x / digit - np.rint(x / digit)) < 1e-6))
    if centred.all():
        return index
    for share, edge in enumerate(("lower", "upper")):
        nearest = np.rint(position) - share
        if (np.abs(position - share - nearest) <= 0.01).all() and 0 <= nearest.min() <= nearest.max() < count:
            warnings.warn(
                f"{path}: {name} lies at the cells' {edge} edges; the values are taken as the whole cells', "
                "half a cell from there",
                stacklevel=1,
            )
            return nearest.astype(int)
    raise _off_centre(x, int(centred.argmin()), axis, grid, path, place)


def _off_centre(x: np.ndarray, k: int, axis: int, grid: Grid, path: Path, place: Place) -> InputError:
    name = "xy"[axis]
    ends = grid.domain[axis]
    points = np.unique(x)
    steps = np.diff(points)
    if len(points) == grid.cells[axis] > 1 and np.ptp(steps) <= 0.02 * steps.mean():
        fitted = f"[{points[0] - steps.mean() / 2:.6g}, {points[-1] + steps.mean() / 2:.6g}]"
        cause = "runs from end to end, as nodes do" if _spans(x, ends) else "fits another domain"
        return InputError(
            f"{path}: {name} {cause}, and is not the centres of cells on {list(ends)}; give the centres, "
            f"or make the domain {fitted}"
        )
    if len(points) != grid.cells[axis] and grid.dimensions == 2 and len(x) % len(points) == 0:
        return InputError(
            f"{path} has {len(points)} values of {name} for {grid.cells[axis]} cells; change cells"
        )
    return InputError(
        f"{place(k)}: {name} = {x[k]:g} is no cell's centre: the points are not evenly spaced, or have "
        "too few digits. The solver's grid is uniform; interpolate a stretched one to its centres"
    )
