"""A user's own reference: a finer result, or a table from another code, as means over a case's cells."""

import math
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..cases.case import Case
from ..errors import InputError
from ..results.result_files import read_origin
from ..solver.grid import remapped
from .cell_files import read_cells
from .column_names import SAME_TIME, Wanted

# Positions this share of their mean spacing apart are one position, rounded differently.
_SAME_PLACE = 1e-6
# A gap is a hole if it is so many times the usual one among so many on each side of it.
_HOLE = 1.75
_NEIGHBOURS = 5


class ReferenceFile:
    """It must hold the law's first field, and may hold any of the others.

    Each value stands for the stretch that is nearer to its point than to any other. So the points may be
    cells' centres or nodes, evenly spaced or not.
    """

    def __init__(self, path: Path, case: Case) -> None:
        self.path = path
        dimensions = case.grid.dimensions
        axes, fields = tuple("xy"[:dimensions]), case.law.fields(dimensions)
        cells = read_cells(path, Wanted(axes, fields[:1], fields[1:]))
        place = cells.place
        self._names = tuple(name for name in fields if name in cells.values)
        positions, values = (
            np.array([cells.values[name] for name in names]) for names in (axes, self._names)
        )
        if values.shape[1] < 2:
            raise InputError(f"{path} has {values.shape[1]} rows of data; is it cut off?")
        if not (finite := np.isfinite(np.vstack([positions, values]))).all():
            column, entry = np.argwhere(~finite)[0]
            raise InputError(f"{place(entry)}: {[*axes, *self._names][column]} is not finite; mend it")
        self._is_whole = self._names == fields
        initial = case.initial_state()
        usual = case.law.to_primitive(initial, dimensions).reshape(len(fields), -1)
        state = dict(zip(fields, usual[:, :1])) | dict(zip(self._names, values))
        if fault := case.law.find_fault(np.array(np.broadcast_arrays(*state.values())), dimensions):
            raise InputError(f"{place(fault[1][0])}: {fault[0]}")
        lines, self._values = (
            _line(path, positions[0], values) if dimensions == 1 else _mesh(path, positions, values)
        )
        for time in cells.times[np.abs(cells.times - case.end_time) > SAME_TIME * case.end_time]:
            raise InputError(
                f"{path} is at t = {time:g}, and {case.name} ends at {case.end_time:g}; give a "
                "reference at that time"
            )
        origin = read_origin(path)
        for name, old, new in origin.changes(case.origin(initial)) if origin else ():
            # Two formulas may say the same in other words.
            if isinstance(old, float) and isinstance(new, float) and not math.isclose(old, new, rel_tol=1e-3):
                raise InputError(
                    f"{path} was solved with {name} = {old:g}, and {case.name} has {new:g}; give a reference "
                    "for this case"
                )
        for name, x, width in zip(axes, lines, case.grid.spacing):
            _check_for_holes(path, name, np.unique(x), width)
        self._edges = [_edges(path, name, x, ends) for name, x, ends in zip("xy", lines, case.grid.domain)]

    def __str__(self) -> str:
        return f"{self.path.name}, on {' x '.join(map(str, self._values.shape[1:]))} points"

    def fields(self, case: Case) -> dict[str, np.ndarray]:
        """On the grid of this case, which must differ from the first in its cells alone."""
        cells = case.grid.cells
        if any(np.less(self._values.shape[1:], cells)):
            raise InputError(
                f"{self} is coarser than the {' x '.join(map(str, cells))} cells of {case.name}; give a "
                "finer reference, or fewer cells"
            )
        if not self._is_whole:
            return dict(zip(self._names, remapped(self._values, self._edges, case.grid.edges)))
        conserved = remapped(case.law.to_conserved(self._values), self._edges, case.grid.edges)
        return dict(zip(self._names, case.law.to_primitive(conserved, len(cells))))


def _line(path: Path, x: np.ndarray, values: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
    """An exact solution may give a jump's position twice, with the value on each side."""
    forwards = np.arange(len(x))[:: 1 if x[0] <= x[-1] else -1]
    order = forwards[np.argsort(x[forwards], kind="stable")]
    if 4 * len(np.unique(x)) < 3 * len(x):
        raise InputError(f"{path} gives most positions more than once; give one time, and only the axis x")
    return [x[order]], values[:, order]


def _mesh(path: Path, positions: np.ndarray, values: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
    lines, index = [], []
    for x in positions:
        distinct = np.unique(x)
        lines.append(distinct[np.diff(distinct, prepend=-np.inf) > _SAME_PLACE * np.ptp(x) / len(distinct)])
        index.append(np.searchsorted(lines[-1], x, side="right") - 1)
    nx, ny = map(len, lines)
    cell: np.ndarray = np.ravel_multi_index(index, (nx, ny))  # type: ignore[assignment]
    order = np.argsort(cell)
    if nx * ny != len(order) or (cell[order] != np.arange(len(order))).any():
        raise InputError(
            f"{path} has {len(order):,} rows for {nx:,} values of x and {ny:,} of y; give each pair of them "
            "once, at one time"
        )
    return lines, values[:, order].reshape(-1, nx, ny)


def _check_for_holes(path: Path, name: str, x: np.ndarray, cell_width: float) -> None:
    """Among even points one lost row shows. Uneven ones may leave any gap that is finer than a cell."""
    if (gaps := np.diff(x)).size < 2:
        return
    is_even = np.isclose(gaps, np.median(gaps), 0.1, 0).mean() >= 0.9
    wide = np.flatnonzero(gaps > (_HOLE * np.median(gaps) if is_even else cell_width))
    around = sliding_window_view(np.pad(gaps, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1)[wide]
    for k in wide[gaps[wide] > _HOLE * np.median(around, axis=1)]:
        raise InputError(
            f"{path} has a hole: no rows for {name} between {x[k]:g} and {x[k + 1]:g}; give a whole reference"
        )


def _edges(path: Path, name: str, x: np.ndarray, ends: tuple[float, float]) -> np.ndarray:
    """An end point must lie between the domain's end and one spacing inside it."""
    gaps = np.diff(np.unique(x))
    inside = np.array([x[0] - ends[0], ends[1] - x[-1]]) / gaps[[0, -1]] if gaps.size else np.full(2, np.inf)
    if not ((inside > -0.05) & (inside < 1.05)).all():
        remedy = "leave out any ghost cells, and " if inside.min() < 0 else "is it cut off? If not, "
        raise InputError(
            f"{path} spans {name} from {x[0]:g} to {x[-1]:g}, and the case from {ends[0]:g} to {ends[1]:g}; "
            f"{remedy}give a reference on the case's domain"
        )
    return np.clip(np.r_[ends[0], (x[:-1] + x[1:]) / 2, ends[1]], *ends)
