"""What a sweep through water has beyond a system's: bed friction, and a cure for jumps that buckle."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from ...compiling import TINY
from ...compiling.symbols import Symbol
from ..kernels.layout import FLUX_X, MEDIUM, PRIMITIVE_CELLS
from ..kernels.water_sides import ALONG_X, ALONG_Y, DEPTH
from ..sweeps.shocks import FLATTENING, blended, ramp, slow_share
from ..sweeps.sweep import DT_DX, PER_WIDTH
from ..sweeps.system_sweep import SystemSweep

# The cure fades in between these ratios of the depths on the two sides of a cell.
_JUMPS = (1.2, 1.6)
_NEWTON_STEPS = 3
# A Runge-Kutta stage takes friction explicitly until it would take this share of the speed in one step,
# and implicitly from twice that.
_STIFF = 0.25


def _speed(u: Any, v: Any) -> Any:
    return np.sqrt(u * u + v * v) if isinstance(v, Symbol) else abs(u)


def _slowed(u: Any, v: Any, drag: Any) -> Any:
    """The implicit step: the x for which x·(1 + drag·√(x² + v²)) is u. Newton's method starts above it."""
    push = abs(u)
    x = np.minimum(2 * push / (1 + np.sqrt(1 + 4 * drag * push)), push / (1 + drag * abs(v)))
    for _ in range(_NEWTON_STEPS if isinstance(v, Symbol) else 0):
        speed = np.maximum(_speed(x, v), TINY)
        x = x - (x * (1 + drag * speed) - push) * speed / (speed + drag * (speed * speed + x * x))
    return np.where(u > 0, x, -x)


class WaterSweep(SystemSweep):
    """Each sweep takes the friction along its own axis, so that a steady river is steady in each."""

    def _drag(self, depth: Any) -> Any:
        """g·n²·dt/h^(4/3), which times the speed is the share of it that Manning's friction takes."""
        water = self.system
        manning = self.read(MEDIUM, 0)
        dt = DT_DX / PER_WIDTH[self.axis]
        return water.gravity * manning * manning * dt * np.maximum(depth, water.dry) ** (-4 / 3)

    def _slowness(self, stencil: Sequence[Any]) -> Any:
        """How far the centre of five cells is in or beside a slow jump."""
        shares, is_steep = [], []
        for behind, ahead in zip(stencil, stencil[2:]):
            depths, speeds = ((behind[row], ahead[row]) for row in (DEPTH, ALONG_X))
            share = slow_share(
                depths, speeds, [np.sqrt(self.system.gravity * depth) for depth in depths], _JUMPS
            )
            shares.append(np.where(np.minimum(*depths) > self.system.dry, share, 0))
            is_steep.append(np.maximum(*depths) > _JUMPS[0] * np.minimum(*depths))
        counts = reduce(np.logical_or, is_steep) & (stencil[2][DEPTH] > self.system.dry)
        return np.where(counts, reduce(np.maximum, shares), 0)

    def adjust_faces(self) -> None:
        super().adjust_faces()
        stencil = self.stencil()
        if self.setup.flux != "rusanov":  # In and beside a slow jump, the faces are flatter.
            slow = FLATTENING * self._slowness(stencil)
            self.set_faces([blended(face, stencil[2], slow) for face in self.faces()])
        if self.system.has_friction and self.setup.one_step:
            drag = 0.5 * self._drag(stencil[2][DEPTH])
            self.set_faces([(depth, _slowed(u, v, drag), v, bed) for depth, u, v, bed in self.faces()])

    def cell_terms(self, w: Sequence[Any], faces: Sequence[Any], found: Sequence[Any]) -> Sequence[Any]:
        terms = list(super().cell_terms(w, faces, found))
        if not self.system.has_friction:
            return terms
        below, above = found
        depth, u, v, _ = w
        rise = -DT_DX * (above[DEPTH] - below[DEPTH])
        push = -DT_DX * ((above[ALONG_X] - below[ALONG_X]) + terms[ALONG_X])
        momentum = depth * u
        if self.setup.one_step:
            middle = np.maximum(depth + 0.5 * rise, self.system.dry)
            drag = self._drag(middle)
            z = drag * _speed(_slowed((momentum + 0.5 * push) / middle, v, 0.5 * drag), v)
            # This is e^-z to second order. It never turns the flow round, and it keeps a steady one.
            taken = z * (momentum * (1 + 0.5 * z) + 0.5 * push * (1 + z)) / (1 + z * (1 + 0.5 * z))
        else:
            new = np.maximum(depth + rise, self.system.dry)
            drag = self._drag(np.maximum(depth, new))
            free = (momentum + push) / new
            implicit = new * (free - _slowed(free, v, self._drag(new)))
            explicit = self._drag(depth) * _speed(u, v) * momentum
            stiff = np.clip(drag * _speed(np.maximum(abs(u), abs(free)), v) * (1 / _STIFF) - 1, 0, 1)
            stiff = np.where((new < 0.5 * depth) | (depth < 0.5 * new), 1, stiff)
            taken = np.where(stiff < 1, explicit + stiff * (implicit - explicit), implicit)
        terms[ALONG_X] = terms[ALONG_X] + taken / np.maximum(DT_DX, TINY)
        return terms

    def find_fluxes(self) -> None:
        super().find_fluxes()
        if self.setup.dimensions == 2 and self.setup.flux != "rusanov":
            self._couple_rows_in_jumps()

    def _couple_rows_in_jumps(self) -> None:
        """Along the front of a jump, smear shear as HLL does. Without that its rows drift apart."""
        shear = ALONG_Y - self.axis

        def jump(shift: int) -> tuple[Any, Any]:
            one, other = (self.read(PRIMITIVE_CELLS, DEPTH, shift, side) for side in (-1, 1))
            behind, ahead = (self.read(PRIMITIVE_CELLS, shear, shift, side) for side in (-1, 1))
            ratio = np.maximum(one, other) / np.maximum(np.minimum(one, other), TINY)
            # A bed makes depths differ too, but only a jump brings the flow up so short.
            closing = np.maximum(behind - ahead, 0) ** 2 > 0.02 * self.system.gravity * np.maximum(one, other)
            return closing, np.where(closing, ramp(ratio, _JUMPS), 0)

        closing, shares = zip(jump(-1), jump(0))
        place = FLUX_X + self.axis, shear
        smeared = self.system.smeared_shear(*self.sides_of_face())
        sharp = self.read(*place)
        self.write(
            *place, np.where(np.logical_or(*closing), sharp + np.maximum(*shares) * (smeared - sharp), sharp)
        )
