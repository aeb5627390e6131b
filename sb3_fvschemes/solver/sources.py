"""A user's own source term, which is a Python function and so runs between the compiled passes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..equations.law import Law
from ..errors import InputError
from .grid import Grid

# Where nothing moves, no CFL number limits the step. So a run with a source takes at least so many.
LEAST_STEPS = 100


class Source:
    """Its arrays are the solver's own: indexed ``[variable, iy, ix]``, with ``layers`` of ghost cells."""

    def __init__(self, function: Callable[..., Any], law: Law, grid: Grid, layers: int) -> None:
        self._function = function
        self._law = law
        self._fields = law.fields(grid.dimensions)
        axes = [
            low + width * (np.arange(-layers, count + layers) + 0.5)
            for (low, _), width, count in zip(grid.domain, grid.spacing, grid.cells)
        ]
        self._position = np.meshgrid(*axes)
        self._inside = (..., *[slice(layers, -layers)] * grid.dimensions)

    def rates(self, q: np.ndarray, time: float) -> np.ndarray:
        law = self._law
        dimensions = len(self._position)
        names = law.given_fields(dimensions)
        cells = q[:, 0] if dimensions == 1 else q
        state = dict(zip(self._fields, law.to_primitive(cells, dimensions)))
        with np.errstate(all="ignore"):
            values = self._function(*self._position, time, state)
        several = isinstance(values, tuple | list) or np.ndim(values) == cells.ndim
        rates = np.zeros_like(cells)
        try:
            for row, value in zip(law.rows_of(names), values if several else [values], strict=True):
                rates[row] = value
        except (TypeError, ValueError):
            raise InputError(
                f"source must give, at each point, the rate of the conserved variable of {', '.join(names)}"
            ) from None
        usable = np.isfinite(rates)
        if not usable[self._inside].all():
            raise InputError(f"source is not finite at t = {time:.6g}; mend it, or give a shorter time_step")
        # Beyond the domain it need have no meaning.
        return np.where(usable, rates, 0).reshape(q.shape)

    def change(self, q: np.ndarray, time: float, dt: float) -> np.ndarray:
        """What it alone adds in ``dt``, by the midpoint rule."""
        return dt * self.rates(q + 0.5 * dt * self.rates(q, time), time + 0.5 * dt)
