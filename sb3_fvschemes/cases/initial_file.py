"""An initial state from a CSV file with one row a cell, or from an earlier ``.npz`` result."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..files import check_version, read_arrays
from ..solver import result_files
from ..solver.grid import Grid
from ..solver.laws import Law
from .csv_table import read_columns


def read_initial(path: Path, law: Law, grid: Grid) -> np.ndarray:
    """Primitive variables on ``grid``. Rows may come in any order."""
    axes, fields = ("x", "y")[: grid.dimensions], law.fields(grid.dimensions)
    place: Callable[[int], str]
    if path.suffix.lower() == ".npz":
        columns, place = _result_columns(path, axes, fields), lambda k: f"{path}, entry {k}"
    else:
        columns, lines = read_columns(path, (*axes, *fields))
        place = lambda k: f"{path}, row {lines[k]}"  # noqa: E731
    positions, values = columns[: len(axes)], columns[len(axes) :]

    rows, cells = columns.shape[1], math.prod(grid.cells)
    if rows != cells:
        raise InputError(
            f"{path} has {rows} rows of data for {cells} cells; is it cut off? If not, change cells"
        )
    if fault := law.find_fault(values):
        raise InputError(f"{place(fault[1][0])}: {fault[0]}")
    index = []
    for name, x, (low, high), width, count in zip(axes, positions, grid.domain, grid.spacing, grid.cells):
        inside = (x >= low) & (x <= high)
        if not inside.all():
            k = int(inside.argmin())
            raise InputError(f"{place(k)}: {name} = {x[k]:g} is outside the domain; give each cell's centre")
        index.append(np.minimum(((x - low) / width + 1e-6).astype(int), count - 1))
    cell = np.ravel_multi_index(index, grid.cells)
    order = np.argsort(cell, kind="stable")
    if (repeats := np.flatnonzero(np.diff(cell[order]) == 0)).size:
        raise InputError(
            f"{place(order[repeats[0] + 1])}: a second row for one cell; give each cell's centre once"
        )
    return values[:, order].reshape(len(fields), *grid.cells)


def _result_columns(path: Path, axes: tuple[str, ...], fields: tuple[str, ...]) -> np.ndarray:
    arrays = read_arrays(path)
    check_version(arrays["version"].tolist() if "version" in arrays else 1, result_files.VERSION, path)
    for name in (*axes, *fields):
        if name not in arrays or arrays[name].dtype.kind not in "fiu":
            raise InputError(f"{path} has no numeric array {name!r}; give a result of the same equation")
    shape = tuple(arrays[axis].size for axis in axes)
    if any(arrays[field].shape != shape for field in fields):
        raise InputError(f"{path}: each field must have the shape {shape} of its {' and '.join(axes)}")
    positions = np.meshgrid(*(arrays[axis] for axis in axes), indexing="ij")
    return np.array(
        [column.ravel() for column in (*positions, *(arrays[field] for field in fields))], dtype=float
    )
