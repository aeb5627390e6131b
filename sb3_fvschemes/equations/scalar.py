"""What the scalar laws share."""

from collections.abc import Sequence
from functools import reduce
from typing import Any, ClassVar

import numpy as np

from .kernels.layout import BROKEN, FLUX_X, LOWER, PRIMITIVE_CELLS, UPPER, WAVE_SPEEDS
from .law import Law
from .plan import Mesh
from .sweeps.sweep import PER_WIDTH, Family, ListedWave, Setup, Sweep

CELLS, SPEEDS = (PRIMITIVE_CELLS, 0), (WAVE_SPEEDS, 0)
WAVE = ListedWave(Family.CONTACT, 0, CELLS, SPEEDS, CELLS, CELLS)


class Scalar(Law):
    """A law with one field, ``u``."""

    variables = ("u",)
    is_scalar = True
    code: ClassVar[int]  # Only part of a case's fingerprint, which stored runs keep.
    linear: ClassVar[bool] = False

    def wave_speed(self, u: Any, axis: int) -> Any:
        """f'(u), from a symbol."""
        raise NotImplementedError

    def face_flux(self, left: Any, right: Any, axis: int, one_step: bool) -> Any:
        """Rusanov's in a Runge-Kutta stage. One step takes Godunov's, which uses only the traced face."""
        raise NotImplementedError

    @property
    def is_plain(self) -> bool:
        return True

    def conserved(self, w: Any) -> Any:
        return w

    def primitive(self, q: Any) -> Any:
        return q

    def to_primitive(self, conserved: np.ndarray, dimensions: int) -> np.ndarray:
        return conserved

    def identity(self, mesh: Mesh) -> tuple[Any, ...] | None:
        return self.code, 0.0

    @property
    def form(self) -> tuple[Any, ...]:
        return type(self), self.is_plain, self.is_convex

    def start_sweep(self, setup: Setup, axis: int) -> Sweep:
        sweep = Sweep(setup, axis, 1)
        sweep.guards_fans = setup.scheme.steepens and not self.linear
        sweep.loaded[CELLS] = sweep.from_grid(0)
        return sweep

    def sweep(self, setup: Setup, axis: int) -> Sweep:
        sweep = self.start_sweep(setup, axis)
        sweep.write(*SPEEDS, self.wave_speed(sweep.read(*CELLS), axis))
        sweep.call(WAVE)
        sides = sweep.read(UPPER, 0, -1), sweep.read(LOWER, 0)
        sweep.write(FLUX_X + axis, 0, self.face_flux(*sides, axis, setup.one_step))
        return sweep

    def signal_rate(self, conserved: Sequence[Any], setup: Setup) -> Any:
        (u,) = conserved
        rates = [abs(self.wave_speed(u, axis)) * PER_WIDTH[axis] for axis in range(setup.dimensions)]
        return np.where(abs(u) < 1e100, reduce(np.maximum if setup.one_step else np.add, rates), BROKEN)
