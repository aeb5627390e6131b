"""A state that is given cell by cell, on any other grid: smooth where the data are, with jumps kept sharp."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..cases.profiles import Profile, blocks
from ..equations.law import Law
from ..solver.grid import Grid

# Five cells are smooth if their third differences are under this share of their first. A sine of nine
# cells a wave passes, and a step has at least a third.
_SMOOTH = 0.3
# A gas's density and pressure may fall to this share of a cell's own, at these places in the cell.
_LEAST_SHARE = 0.25
_CHECKED_PLACES = np.linspace(-0.5, 0.5, 9)
# Row k turns five cells' means into the coefficients of the quartic that has them, about the kth cell.
_POWERS = np.arange(1, 6)
_OFFSETS = np.arange(5)[None, :, None] - np.arange(5)[:, None, None]
_QUARTICS = np.linalg.inv(((_OFFSETS + 0.5) ** _POWERS - (_OFFSETS - 0.5) ** _POWERS) / _POWERS)


def cell_data(values: np.ndarray, law: Law, grid: Grid, periodic: tuple[bool, ...]) -> Profile:
    """:param values: the primitive variables of each cell's mean state"""
    changes: list[Any] = [
        np.any(np.diff(values.swapaxes(1, axis), axis=1), axis=0) for axis in range(1, values.ndim)
    ]
    if not any((change[1:] & change[:-1]).any() for change in changes):  # Plateaus and nothing else.
        return blocks(grid.edges, values)
    return _CellProfile(_Reconstruction(values, law, grid, periodic), grid.edges, centred=False)


class _CellProfile(Profile):
    function: "_Reconstruction"

    def averages(self, law: Law, grid: Grid) -> np.ndarray:
        """On their own grid the data come back to the last digit."""
        if grid == self.function.grid:
            return blocks(grid.edges, self.function.values).averages(law, grid)
        return super().averages(law, grid)


@dataclass(frozen=True, eq=False)
class _Reconstruction:
    """Polynomials that keep each cell's conserved variables. In 2-D, x and y must be a column and a row."""

    values: np.ndarray
    law: Law
    grid: Grid
    periodic: tuple[bool, ...]
    _along_x: list[np.ndarray] = field(default_factory=list)

    def __call__(self, x: np.ndarray, y: np.ndarray | None = None) -> np.ndarray:
        if not self._along_x:  # Made once, and only for another grid.
            self._along_x.extend(self._polynomials(self.law.to_conserved(self.values), 0))
        state = self._evaluate(self._along_x, x if y is None else np.ravel(x), 0)
        if y is not None:
            state = self._evaluate(self._polynomials(state.swapaxes(1, 2), 1), np.ravel(y), 1).swapaxes(1, 2)
        return self.law.to_primitive(state, self.grid.dimensions)

    def _evaluate(self, polynomials: Any, x: np.ndarray, axis: int) -> np.ndarray:
        position = (x - self.grid.domain[axis][0]) / self.grid.spacing[axis]
        cell = np.clip(position, 0, self.grid.cells[axis] - 1).astype(int)
        inside = (position - cell - 0.5).reshape(*cell.shape, *[1] * (self.grid.dimensions - 1))
        return _horner([coefficient[:, cell] for coefficient in polynomials], inside)

    def _polynomials(self, means: np.ndarray, axis: int) -> np.ndarray:
        """Coefficients, indexed ``[power, variable, cell, ...]``: a quartic if smooth, else minmod's line."""
        wraps = self.periodic[axis]
        count = means.shape[1]
        padded = np.take(means, np.arange(-2, count + 2), axis=1, mode="wrap" if wraps else "clip")
        steps = np.diff(padded, axis=1)
        behind, ahead = steps[:, 1:-2], steps[:, 2:-1]
        found = np.zeros((5, *means.shape))
        found[1] = np.clip(behind, np.minimum(ahead, 0), np.maximum(ahead, 0))
        if count >= 5:
            # Beside a side that does not wrap, a cell takes the nearest five.
            cells = np.arange(count)
            middle = cells if wraps else np.clip(cells, 2, count - 3)
            five = sliding_window_view(padded, 5, axis=1)[:, middle] - means[..., None]
            first, third = (np.abs(np.diff(five, order)).sum(axis=-1) for order in (1, 3))
            quartics = np.einsum("cpk,vc...k->pvc...", _QUARTICS[cells - middle + 2], five)
            found = np.where(third < _SMOOTH * first, quartics, found)
        if positive := self.law.rows_of([*self.law.positive, *self.law.non_negative]):
            least = _LEAST_SHARE * self.law.to_primitive(means, 2)[positive]
            for place in _CHECKED_PLACES:
                state = self.law.to_primitive(means + _horner(found, place), 2)[positive]
                found[:, :, (state < least).any(axis=0)] = 0
        for row in self.law.rows_of(self.law.non_negative):  # A slope by a shore would tilt a lake.
            found[:, :, (sliding_window_view(padded[row], 5, axis=0) == 0).any(axis=-1)] = 0
        found[0] += means
        return found


def _horner(coefficients: Any, x: Any) -> np.ndarray:
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total
