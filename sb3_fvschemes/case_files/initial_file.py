"""An initial state from a CSV file with one row a cell, or from arrays such as an earlier result's."""

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..equations.euler import Euler
from ..equations.law import Law
from ..equations.two_gases import TwoGases
from ..errors import InputError
from ..results import result_files
from ..results.netcdf import read_netcdf
from ..solver.grid import Grid
from ..support.files import check_version, read_arrays
from ..support.inputs import note_inputs
from ..support.limits import MAX_ARRAY_BYTES
from .column_names import MissingColumnError, candidates, find_columns
from .csv_table import read_columns

Place = Callable[[int], str]  # names an entry's place in its file
_SAME_GAMMA = 1e-12


def read_state(path: Path, law: Law, grid: Grid, gamma: float | None) -> tuple[Law, np.ndarray]:
    """The law and the primitive variables of a file. If it gives a gas's γ, that counts.

    :param gamma: the case file's own, if it has one
    """
    if not isinstance(law, Euler):
        return law, read_initial(path, law, grid)
    gases = TwoGases(tracers=law.tracers, gravity=law.gravity)
    try:
        values = read_initial(path, gases, grid)
    except InputError as error:
        values = read_initial(path, law, grid)
        if not isinstance(error, MissingColumnError):
            warnings.warn(f"{error}. So gamma is taken to be {law.gamma:g} everywhere", stacklevel=1)
        return law, values
    row = gases.fields(grid.dimensions).index("gamma")
    if np.ptp(values[row]) > _SAME_GAMMA:
        return gases, values
    found = float(values[row].flat[0])
    if abs(found - law.gamma) > _SAME_GAMMA:
        if gamma is not None:
            warnings.warn(
                f"{path} has gamma = {found:.9g}, which is used in place of {gamma:.9g}", stacklevel=1
            )
        law = replace(law, gamma=found)
    return law, np.delete(values, row, axis=0)


def read_initial(path: Path, law: Law, grid: Grid) -> np.ndarray:
    """Primitive variables on ``grid``. Rows may come in any order."""
    if law.fixed:  # A result holds these too, and they must match its other fields to the last digit.
        with suppress(MissingColumnError):
            return _read(path, law, law.fields(grid.dimensions), grid)
    return _read(path, law, law.given_fields(grid.dimensions), grid)


def time_in(path: Path) -> float | None:
    """The time of the result in a file, if it has one."""
    time = _arrays(path, lambda name: name == "t", MAX_ARRAY_BYTES).get("t") if _holds_arrays(path) else None
    return None if time is None or time.shape != () or time.dtype.kind not in "fiu" else float(time)


def stored_time(path: Path) -> float:
    if (time := time_in(path)) is None:
        raise InputError(
            f"{path} holds no time; give start_time as a number, or start from a result's .npz or .nc"
        )
    return time


def _holds_arrays(path: Path) -> bool:
    return path.suffix.lower() in (".npz", ".nc")


def _arrays(path: Path, wanted: Callable[[str], bool], max_bytes: int) -> dict[str, np.ndarray]:
    note_inputs(path)
    return (read_netcdf if path.suffix.lower() == ".nc" else read_arrays)(path, wanted, max_bytes)


def read_entries(
    path: Path, axes: tuple[str, ...], fields: tuple[str, ...], most: int
) -> tuple[np.ndarray, Place]:
    """Positions and fields, a row each. A table is read until soon after ``most`` entries."""
    if _holds_arrays(path):
        return _array_columns(path, axes, fields, most), lambda k: f"{path}, entry {k}"
    columns, rows = read_columns(path, (*axes, *fields), most)
    return columns, lambda k: f"{path}, row {rows[k]}"


def _read(path: Path, law: Law, fields: tuple[str, ...], grid: Grid) -> np.ndarray:
    axes = ("x", "y")[: grid.dimensions]
    columns, place = read_entries(path, axes, fields, _most_entries(grid))
    positions, values = columns[: len(axes)], columns[len(axes) :]

    if values.shape[1] > _most_entries(grid):
        raise _far_too_many(path, grid)
    if fault := law.find_fault(values, grid.dimensions):
        raise InputError(f"{place(fault[1][0])}: {fault[0]}")
    if values.shape[1] != math.prod(grid.cells):
        raise _wrong_count(path, positions, grid)
    index = [_cell_index(x, axis, grid, path, place) for axis, x in enumerate(positions)]
    cell = np.ravel_multi_index(index, grid.cells)
    order = np.argsort(cell, kind="stable")
    if (repeats := np.flatnonzero(np.diff(cell[order]) == 0)).size:
        raise InputError(
            f"{place(order[repeats[0] + 1])}: a second row for one cell; give each cell's centre once"
        )
    return values[:, order].reshape(len(fields), *grid.cells)


def _most_entries(grid: Grid) -> int:
    """Beyond this, a file is not worth reading to find out why it does not fit."""
    return math.prod(grid.cells) * 2 + 500_000


def _far_too_many(path: Path, grid: Grid) -> InputError:
    return InputError(
        f"{path} has over {_most_entries(grid):,} entries for {math.prod(grid.cells):,} cells; "
        "change cells to fit it, and give one time only"
    )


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


def _array_columns(path: Path, axes: tuple[str, ...], fields: tuple[str, ...], most: int) -> np.ndarray:
    names = (*axes, *fields)
    headings = []

    def wanted(heading: str) -> bool:
        headings.append(heading)
        return heading == "version" or bool(candidates([heading], names))

    # Far more than the grid takes is not worth unpacking.
    arrays = _arrays(path, wanted, min(2**28 + 16 * len(names) * most, MAX_ARRAY_BYTES))
    version = arrays.get("version", np.array(1))
    check_version(version.item() if version.ndim == 0 else "an array", result_files.VERSION, path)
    chosen = [arrays[headings[k]] for k in find_columns(headings, names, path, "array")]
    for name, array in zip(names, chosen):
        if array.dtype.kind not in "fiu":
            raise InputError(f"{path}: {name} holds {array.dtype}; give real numbers")
    positions, values = chosen[: len(axes)], chosen[len(axes) :]
    if values[0].size > most:
        raise InputError(f"{path} has over {most:,} entries; change cells to fit it, and give one time only")
    # Positions as long as the fields, as np.meshgrid gives them, say themselves where each value lies.
    if any(array.shape != values[0].shape for array in chosen):
        shape = tuple(array.size for array in positions)
        if any(array.shape != shape for array in values):
            order = ", indexed [ix, iy]" if len(axes) == 2 else ""
            raise InputError(
                f"{path}: each field must have the shape {shape} of its {' and '.join(axes)}{order}"
            )
        positions = list(np.meshgrid(*positions, indexing="ij"))
    return np.array([column.ravel() for column in (*positions, *values)], dtype=float)
