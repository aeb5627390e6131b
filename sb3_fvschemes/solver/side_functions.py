"""Calling the functions of a prescribed side, and checking what they give."""

import inspect
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ..equations.law import Law
from ..errors import InputError
from .grid import Grid
from .sides import SIDES, Prescribed

# A forecast tries about so many places along a side.
_TRIED_PLACES = 128


class SideFunction:
    """Side number ``k`` of a grid. Its points are ghost cells' centres, indexed ``[layer, place]``."""

    def __init__(self, side: Prescribed, k: int, law: Law, grid: Grid, layers: int) -> None:
        self.name = f"boundary {SIDES[k]}"
        self.steady = side.steady
        # Whether no sample so far has varied with the distance from the side.
        self.is_time_series = True
        self._side = side
        self._law = law
        self.fields = law.given_fields(grid.dimensions)
        axis = k // 2
        depths = np.append(0, np.arange(layers) + 0.5)[:, None]
        points = [grid.domain[axis][k % 2] + (1 if k % 2 else -1) * grid.spacing[axis] * depths]
        if grid.dimensions == 2:
            steps = np.arange(-layers, grid.cells[1 - axis] + layers) + 0.5
            points.insert(1 - axis, grid.domain[1 - axis][0] + grid.spacing[1 - axis] * steps)
        points = list(np.broadcast_arrays(*points))
        self._on_side = [x[:1] for x in points]
        self._ghosts = [x[1:] for x in points]
        # The ghosts' coordinates, and then those of the points on the side beside them.
        self.points = np.broadcast_arrays(*self._ghosts, *self._on_side)

    def recorded(self, points: list[Any], time: Any) -> list[Any] | None:
        """Whether its state holds, and that state, from symbols. Only formulas are sure to hide nothing."""
        side, axes = self._side, len(self._ghosts)
        with suppress(InputError):  # Some of their functions cannot be recorded.
            if side.is_written:
                return [
                    side.where(*points[axes:], time) if side.where else 1.0,
                    *side.state(*points[:axes], time),
                ]
        return None

    def write(self, time: float, rows: Any, points: Any = None) -> None:
        """Put the same into arrays, unchecked.

        :param points: some of the ghosts and of the points on the side, in place of all
        """
        ghosts, on_side = points or (self._ghosts, self._on_side)
        self._store(self._call(self._side.state, ghosts, time), rows[1:])
        if self._side.where is not None:
            rows[0][...] = np.ravel(self._call(self._side.where, on_side, time))

    def at(self, time: float) -> tuple[np.ndarray, np.ndarray]:
        """The conserved states, indexed ``[variable, layer, place]``, and the places at which they hold."""
        states, given = self._states(self._ghosts, self._on_side, [time])
        return states[:, 0], given[0]

    def sample(self, times: Sequence[float]) -> np.ndarray:
        """Some states, indexed ``[time, variable, place]``; all 0 where none holds."""
        some = np.s_[:: 1 + self._on_side[0].size // _TRIED_PLACES]
        ghosts, on_side = [x[:2, some] for x in self._ghosts], [x[:, some] for x in self._on_side]
        states, _ = self._states(ghosts, on_side, times)
        self.is_time_series &= np.array_equal(states[:, :, 0], states[:, :, 1])
        return states[:, :, 0].swapaxes(0, 1)

    def _states(
        self, ghosts: list[np.ndarray], on_side: list[np.ndarray], times: Sequence[float]
    ) -> tuple[np.ndarray, np.ndarray]:
        shape = len(times), *ghosts[0].shape
        rows = np.ones((1 + len(self.fields), *shape))
        with np.errstate(all="ignore"):
            for k, time in enumerate(times):
                self.write(time, rows[:, k], (ghosts, on_side))
        holds, values = rows[0] != 0, rows[1:]
        state = self._law.completed(values[:, holds], [np.broadcast_to(x, shape)[holds] for x in ghosts])
        if fault := self._law.find_fault(state, len(ghosts)):
            time = times[np.nonzero(holds)[0][fault[1][0]]]
            raise InputError(f"{self.name}, at t = {time:.6g}: {fault[0]}")
        states = np.zeros((self._law.rows, *shape))
        states[:, holds] = self._law.to_conserved(state)
        return states, holds[:, 0]

    def _store(self, values: Any, fields: Any) -> None:
        several = isinstance(values, tuple | list) or np.ndim(values) > fields[0].ndim
        try:
            for field, value in zip(fields, values if several else [values], strict=True):
                field[...] = value
        except (TypeError, ValueError):
            raise InputError(
                f"{self.name}: its function must give {', '.join(self.fields)} at each point"
            ) from None

    def _call(self, function: Callable[..., Any], points: list[np.ndarray], time: float) -> Any:
        try:
            return function(*map(np.ndarray.copy, points), time)
        except TypeError:
            try:
                inspect.signature(function).bind(*points, time)
            except TypeError:
                names = ", ".join("xy"[: len(points)])
                raise InputError(f"{self.name}: its function must take ({names}, t)") from None
            raise
