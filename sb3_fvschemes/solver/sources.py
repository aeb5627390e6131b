"""A user's own source term, which is a Python function and so runs between the compiled passes."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..compiling import TINY
from ..equations.law import Law
from ..errors import InputError
from .grid import Grid
from .stiff import solve_stiff

# Where nothing moves, no CFL number limits the step. So a run with a source takes at least so many.
LEAST_STEPS = 100
# A cell is stiff if half an explicit step changes its rates by this share.
_STIFF = 0.1
# The same for the whole grid, if the source couples its cells and so must stay explicit.
_UNSTABLE = 0.5
_ROUND_OFF = 1e-13
# Errors under this share of a row's greatest size do not matter.
_NEGLIGIBLE = 1e-9
_MOST_FAILURES = 8
# A forecast tries about so many cells, and keeps the means of so many groups of them.
_TRIED_CELLS = 4096
_GROUPS = 64


class Source:
    """Its arrays are the solver's own: indexed ``[variable, iy, ix]``, with ``layers`` of ghost cells."""

    def __init__(self, function: Callable[..., Any], law: Law, grid: Grid, layers: int) -> None:
        self._function = function
        self._law = law
        fields = law.fields(grid.dimensions)
        self._fields = dict(zip(fields, law.rows_of(fields)))
        self._names = law.given_fields(grid.dimensions)
        self._rows = law.rows_of(self._names)
        axes = [
            low + width * (np.arange(-layers, count + layers) + 0.5)
            for (low, _), width, count in zip(grid.domain, grid.spacing, grid.cells)
        ]
        self._position = np.meshgrid(*axes)
        # The greatest size that each row has had.
        self._peaks = np.zeros(law.rows)
        self._failures = 0
        self._inside: Any = (..., *[slice(layers, -layers)] * grid.dimensions)

    @property
    def is_hopeless(self) -> bool:
        """Whether its stiff cells have failed so often that shorter steps will not help."""
        return self._failures > _MOST_FAILURES

    def snapshot(self) -> dict[str, Any]:
        return {"peaks": self._peaks, "failures": self._failures}

    def restore(self, snapshot: dict[str, Any]) -> None:
        self._peaks, self._failures = snapshot["peaks"], snapshot["failures"]

    def _state(self, cells: np.ndarray) -> dict[str, np.ndarray]:
        with np.errstate(all="ignore"):
            rows = self._law.primitive_rows(cells)
        # The function may change what it is given, so that must be no view of the cells.
        return {name: np.require(rows[row], requirements="O") for name, row in self._fields.items()}

    def _called(
        self, position: Sequence[np.ndarray], time: float, state: dict[str, np.ndarray]
    ) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = self._function(*position, time, state)
        several = isinstance(values, tuple | list) or np.ndim(values) > position[0].ndim
        rates = np.zeros((self._law.rows, *position[0].shape))
        try:
            for row, value in zip(self._rows, values if several else [values], strict=True):
                rates[row] = value
        except (TypeError, ValueError):
            raise InputError(
                "source must give, at each point, the rate of the conserved variable of "
                + ", ".join(self._names)
            ) from None
        return rates

    def _everywhere(self, q: np.ndarray, time: float) -> np.ndarray:
        cells = q.reshape(len(q), *self._position[0].shape)
        return self._called(self._position, time, self._state(cells)).reshape(q.shape)

    def rates(self, q: np.ndarray, time: float) -> np.ndarray:
        rates = self._everywhere(q, time)
        if (usable := np.isfinite(rates)).all():
            return rates
        if not usable[self._inside].all():
            raise InputError(f"source is not finite at t = {time:.6g}; mend it, or give a shorter time_step")
        # Beyond the domain it need have no meaning.
        return np.where(usable, rates, 0)

    def signal(self, q: np.ndarray, start: float) -> Callable[[Sequence[float]], np.ndarray]:
        """What it gives for this one state as time goes on, for a :class:`.forecast.Forecast`."""
        stride = math.ceil((q[0].size / _TRIED_CELLS) ** (1 / len(self._position)))
        chosen: Any = (..., *[slice(None, None, stride)] * len(self._position))
        cells = q.reshape(len(q), *self._position[0].shape)
        if not self._acts_alone(q, self._everywhere(q, start), np.arange(0, q[0].size, 3), start):
            chosen = ...
        position = [x[chosen] for x in self._position]
        state = self._state(cells[chosen])
        starts = np.unique(np.linspace(0, position[0].size, _GROUPS, endpoint=False).astype(int))

        def sample(time: float) -> np.ndarray:
            rates = self._called(position, time, {name: values.copy() for name, values in state.items()})
            return np.add.reduceat(np.where(np.isfinite(rates), rates, 0).reshape(len(q), -1), starts, axis=1)

        return lambda times: np.array([sample(time) for time in times])

    def _in_cells(self, states: np.ndarray, cells: np.ndarray, time: float) -> np.ndarray:
        return self._called([x.ravel()[cells] for x in self._position], time, self._state(states))

    def _acts_alone(self, q: np.ndarray, rates: np.ndarray, cells: np.ndarray, time: float) -> bool:
        """Whether these cells get the same rates with no neighbours."""
        cells = np.append(cells[::-1], cells[::2])
        try:
            alone = self._in_cells(q.reshape(len(q), -1)[:, cells], cells, time)
        except Exception:  # It may need the grid's shape, and a user's code can raise anything.
            return False
        expected = rates.reshape(len(q), -1)[:, cells]
        return np.allclose(np.where(np.isfinite(alone), alone, expected), expected, 1e-9, 0, equal_nan=True)

    def _trial(
        self, q: np.ndarray, rates: np.ndarray, time: float, dt: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rates after half an explicit step; and in each cell the size of their change, and their own."""
        middle = q + 0.5 * dt * rates
        self._law.drain(middle)
        later = self._everywhere(middle, time)
        change, size = np.zeros((2, *q.shape[1:]))
        with np.errstate(all="ignore"):
            for row in np.flatnonzero(rates.any(axis=(1, 2)) | later.any(axis=(1, 2))):
                own = np.abs(rates[row])
                scale = (np.abs(q[row]) + dt * own).max()
                per_scale = dt / scale if scale > TINY else 0.0
                change = np.maximum(change, np.abs(later[row] - rates[row]) * per_scale)
                size = np.maximum(size, own * per_scale)
        if not np.isfinite(change.max()):
            # Beyond the domain the source need have no meaning.
            inside = np.nan_to_num(change[self._inside], nan=np.inf)
            change = np.nan_to_num(change, posinf=0)
            change[self._inside] = inside
            later = np.where(np.isfinite(later), later, 0)
        return later, change - _ROUND_OFF, size

    def is_stiff(self, q: np.ndarray, rates: np.ndarray, time: float, dt: float) -> bool:
        """Whether an explicit step of ``dt`` is too long for it in any cell."""
        _, change, size = self._trial(q, rates, time, dt)
        stiff = np.flatnonzero(change > _STIFF * size)
        return bool(stiff.size) and (
            self._acts_alone(q, rates, stiff, time) or change.max() > _UNSTABLE * size.max()
        )

    def acted_on(self, q: np.ndarray, time: float, dt: float) -> np.ndarray | None:
        """The state after it alone has acted for ``dt``; None if that must be shorter.

        It takes the midpoint rule, and a stiff cell takes implicit steps of its own.
        """
        time = time + 0.5 * dt
        rates = self.rates(q, time)
        later, change, size = self._trial(q, rates, time, dt)
        found = q + dt * later
        self._law.drain(found)
        stiff = np.flatnonzero(change > _STIFF * size)
        if not stiff.size:
            return found
        if not self._acts_alone(q, rates, stiff, time):
            return None if change.max() > _UNSTABLE * size.max() else found
        self._peaks = np.maximum(self._peaks, np.abs(q).max(axis=(1, 2)))
        with np.errstate(all="ignore"):
            solved = solve_stiff(
                lambda states, cells: self._in_cells(states, stiff[cells], time),
                q.reshape(len(q), -1)[:, stiff],
                dt,
                _NEGLIGIBLE * self._peaks,
                self._law.drain,
            )
        if solved is None:
            self._failures += 1
            return None
        found.reshape(len(q), -1)[:, stiff] = solved
        return found
