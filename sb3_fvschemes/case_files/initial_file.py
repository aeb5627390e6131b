"""An initial state from a CSV file with one row a cell, or from arrays such as an earlier result's."""

import math
import warnings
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

_SAME_GAMMA = 1e-12


def read_state(
    path: Path, law: Law, grid: Grid, gamma: float | None = None
) -> tuple[Law, np.ndarray, Columns]:
    """The law, the primitive variables, and all that the file holds. If it gives a gas's γ, that counts.

    :param gamma: the case file's own, if it has one
    """
    dimensions = grid.dimensions
    optional = (*law.fixed, *["gamma"] * isinstance(law, Euler), CHECKSUM)
    cells = read_cells(path, Wanted(tuple("xy"[:dimensions]), law.given_fields(dimensions), optional))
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
    elif isinstance(law, Euler) and gamma is None and cells.time and path.suffix.lower() in (".nc", ".npz"):
        warnings.warn(
            f"{path} does not record its gamma, so {law.gamma:g} is taken; give gamma", stacklevel=1
        )
    values = np.array([found[name] for name in law.fields(dimensions) if name in found])
    if fault := law.find_fault(values, dimensions):
        raise InputError(f"{cells.place(fault[1][0])}: {fault[0]}")
    return law, values[:, _order(cells, grid, path)].reshape(-1, *grid.cells), cells


def _order(cells: Columns, grid: Grid, path: Path) -> np.ndarray:
    """For each cell in turn, its entry."""
    if (rows := len(cells.values["x"])) != math.prod(grid.cells):
        raise InputError(
            f"{path} has {rows} rows of data for {math.prod(grid.cells)} cells; is it cut off? If not, give "
            "one time only, at the cells' centres and not their nodes, and change cells to fit it"
        )
    cell = np.ravel_multi_index([_cell_index(cells, k, grid) for k in range(grid.dimensions)], grid.cells)
    order = np.argsort(cell, kind="stable")
    for k in order[1:][np.diff(cell[order]) == 0]:
        raise InputError(f"{cells.place(k)}: a second row for one cell; give each cell's centre once")
    return order


def _cell_index(cells: Columns, axis: int, grid: Grid) -> np.ndarray:
    """The cell of each position, which must be its centre as nearly as the digits allow."""
    name, width, centres = "xy"[axis], grid.spacing[axis], grid.centres[axis]
    x = cells.values[name]
    index = np.searchsorted(grid.edges[axis][1:-1], x)
    miss = np.abs(x - centres[index]) / width
    # Rounding to a power of ten may move a centre by half of it, and leaves a multiple of it.
    digit = 10 ** np.ceil(np.log10(2 * width * np.clip(miss, 0.01, 1)) - 1e-6)
    with np.errstate(all="ignore"):
        centred = (miss <= 0.01) | ((miss < 0.499) & (np.abs(x / digit - np.rint(x / digit)) < 1e-6))
    for k in map(int, np.flatnonzero(~centred)):
        raise InputError(
            f"{cells.place(k)}: {name} = {x[k]:g} is no cell's centre. The file has {len(np.unique(x))} "
            f"values from {x.min():g} to {x.max():g}, and the case has {len(centres)} evenly spaced centres "
            f"from {centres[0]:g} to {centres[-1]:g}; change domain and cells to fit, or interpolate"
        )
    return index
