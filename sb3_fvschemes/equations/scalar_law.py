"""A scalar law with a user's own flux: u_t + f(u)_x = 0."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import InputError
from ..support.limits import MAX_MAGNITUDE
from .kernels import tabulated
from .kernels.layout import FLUX_X, LOWER, UPPER
from .kernels.tabulated import FASTEST, INFLECTIONS, NODES, SLOPES, VALUES
from .law import Fault
from .scalar import CELLS, SPEEDS, WAVE, Scalar
from .sweeps.sweep import Routine, Setup, Sweep, coefficient

_FLUX_INTERVALS = 8192


@dataclass(frozen=True)
class ScalarLaw(Scalar):
    """A scalar law given by its flux, which may be non-convex and may carry waves both ways.

    The flux is tabulated once, so any NumPy function runs at compiled speed. Outside ``bounds`` it
    is continued linearly.

    :param flux: f(u), for an array of u
    :param bounds: the lowest and highest u of the initial and inflow states
    """

    code = 2
    flux: Callable[[np.ndarray], np.ndarray] = field()
    bounds: tuple[float, float] = (0.0, 1.0)

    def __post_init__(self) -> None:
        low, high = self.bounds
        if not -MAX_MAGNITUDE < low < high < MAX_MAGNITUDE:
            raise InputError(f"bounds is {self.bounds}; give finite (lowest, highest) values of u")
        if not np.isfinite(self.table).all():
            raise InputError(f"the flux is not finite all over {self.bounds}; mend it, or narrow the bounds")

    @cached_property
    def table(self) -> np.ndarray:
        nodes = np.linspace(*self.bounds, _FLUX_INTERVALS + 1)
        with np.errstate(all="ignore"):
            values = np.asarray(self.flux(nodes.copy()), dtype=float)
            if values.shape != nodes.shape:
                raise InputError("the flux must map an array of u to an array of the same shape")
            slopes = np.diff(values) / np.diff(nodes)
            fastest = np.abs(slopes).max()
            bends = np.diff(slopes, prepend=slopes[0])
        # Each interval gets the number of inflection points below it. Bends of round-off size do not count.
        curved = np.flatnonzero(np.abs(bends) > 1e-9 * fastest)
        inflections = np.zeros_like(slopes)
        inflections[curved[1:]] = np.diff(np.sign(bends[curved])) != 0
        table = np.empty((5, _FLUX_INTERVALS))
        table[[NODES, VALUES, SLOPES, INFLECTIONS]] = nodes[:-1], values[:-1], slopes, inflections.cumsum()
        table[FASTEST] = fastest
        return table

    @property
    def is_convex(self) -> bool:
        return not self.table[INFLECTIONS].any()

    def wave_speed(self, u: Any, axis: int) -> Any:
        """The fastest that it has, which sets the time step."""
        return coefficient(FASTEST * _FLUX_INTERVALS)

    def sweep(self, setup: Setup, axis: int) -> Sweep:
        sweep = self.start_sweep(setup, axis)
        lower, upper = (LOWER, 0), (UPPER, 0)
        option = axis * tabulated.ALONG_Y + setup.one_step * tabulated.IN_ONE_STEP
        option += (setup.scheme.width == 3) * tabulated.EVERYWHERE
        sweep.call(Routine(tabulated.tabulated_speeds, {CELLS: [0]}, [SPEEDS]))
        sweep.call(WAVE)
        if not (self.is_convex or setup.scheme.per_cell):  # Agents in training must meet their own faults.
            sweep.call(
                Routine(tabulated.guard_inflections, {CELLS: [-2, 2], SPEEDS: [0]}, [lower, upper], option)
            )
        sweep.call(
            Routine(tabulated.tabulated_fluxes, {lower: [0], upper: [-1]}, [(FLUX_X + axis, 0)], option)
        )
        return sweep

    def flow(self, primitive: np.ndarray) -> np.ndarray:
        nodes, slopes = self.table[NODES], self.table[SLOPES]
        return slopes[np.maximum(np.searchsorted(nodes, primitive[0], side="right") - 1, 0)]

    def find_fault(self, primitive: np.ndarray, dimensions: int | None = None) -> Fault | None:
        low, high = self.bounds
        u = np.atleast_1d(primitive[0])
        # The margin lets a result that overshot a little start the next run.
        outside = np.abs(u - (low + high) / 2) > 0.55 * (high - low)
        if outside.any():
            index = tuple(int(i) for i in np.argwhere(outside)[0])
            return f"u is {u[index]:g}, outside the law's bounds {self.bounds}; widen them", index
        return super().find_fault(primitive, dimensions)
