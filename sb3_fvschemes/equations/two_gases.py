"""Ideal gases with unlike ratios of specific heats.

If a conserved mass fraction set γ, pressure would oscillate at an interface. So Γ = 1/(γ - 1), in which the
energy is linear, is carried with the flow (Abgrall 1996, doi:10.1006/jcph.1996.0085):

    Γ_t + (uΓ)_x - Γ·u_x = 0
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from ..support.limits import MAX_GAMMA
from .euler import Euler
from .gas.gas import Gas
from .law import Fault
from .plan import Mesh
from .sweeps.system_sweep import Values


@dataclass(frozen=True, kw_only=True)
class TwoGases(Gas):
    """The Euler equations, where each state gives its own ``gamma`` after its pressure.

    ``tracers`` and ``gravity`` are as for :class:`Euler`.
    """

    variables = ("density", "velocity", "pressure", "gamma")
    amounts: ClassVar = {**Euler.amounts, "gamma": ""}
    positive = ("density", "pressure", "gamma")
    waves = ("contact", "sound", "shear", "sound", "contact")
    gamma_varies = True
    tracers: Sequence[str] = field(default=(), repr=False)
    gravity: Any = field(default=None, repr=False)

    # Formulas hold Γ in the last row, since a mean of two gases has the mean Γ. Users give and get γ.

    def conserved_rows(self, primitive: Any) -> list[Any]:
        return super().conserved_rows(self._with_heat(primitive))

    def primitive_rows(self, conserved: Any) -> list[Any]:
        rows = super().primitive_rows(conserved)
        rows[-1 - len(self.tracers)] = 1 + 1 / rows[-1 - len(self.tracers)]
        return rows

    def _with_heat(self, primitive: Any) -> list[Any]:
        rows = list(primitive)
        with np.errstate(all="ignore"):
            rows[-1 - len(self.tracers)] = 1 / (rows[-1 - len(self.tracers)] - 1)
        return rows

    def find_fault(self, primitive: np.ndarray, dimensions: int | None = None) -> Fault | None:
        gamma = np.atleast_1d(primitive[-1 - len(self.tracers)])
        if not (usable := (gamma > 1) & (gamma <= MAX_GAMMA)).all():
            index = tuple(int(i) for i in np.argwhere(~usable)[0])
            return f"gamma is {gamma[index]:g}; it must be greater than 1 and at most {MAX_GAMMA}", index
        return super().find_fault(primitive, dimensions)

    def gamma_of(self, after_pressure: Any) -> Any:
        return after_pressure[0]

    def signal_speed(self, primitive: np.ndarray) -> float:
        return super().signal_speed(np.array(self._with_heat(primitive)))

    def conserved(self, w: Values) -> Values:
        density, u, v, pressure, heat = w
        return density, density * u, density * v, heat * pressure + 0.5 * density * (u * u + v * v), heat

    def primitive(self, q: Values) -> Values:
        density, mu, mv, energy, heat = q
        volume = np.where(density != 0, 1 / density, 0.0)
        u = mu * volume
        v = mv * volume
        return density, u, v, (energy - 0.5 * (mu * u + mv * v)) / heat, heat

    def nonconservative(self, w: Values, change: Values) -> Values:
        return 0.0, 0.0, 0.0, 0.0, -w[4] * change[1]

    def identity(self, mesh: Mesh) -> tuple[Any, ...] | None:
        return self.with_additions(("two gases",), mesh)
