"""Ideal gases with unlike ratios of specific heats. They run on the routines of one gas.

If a conserved mass fraction set γ, pressure would oscillate at an interface. So Γ = 1/(γ - 1), in which the
energy is linear, is carried with the flow (Abgrall 1996, doi:10.1006/jcph.1996.0085):

    Γ_t + (uΓ)_x - Γ·u_x = 0

The formulas here state the system, for :func:`check_system` and for exact solutions.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from ..support.limits import MAX_GAMMA
from .euler import Euler
from .law import Fault
from .plan import Mesh
from .shared.gas import Gas
from .system import System, Values


@dataclass(frozen=True, kw_only=True)
class TwoGases(Gas, System):
    """The Euler equations, where each state gives its own ``gamma`` after its pressure.

    ``tracers`` and ``gravity`` are as for :class:`Euler`.
    """

    variables = ("density", "velocity", "pressure", "gamma")
    amounts: ClassVar = {**Euler.amounts, "gamma": ""}
    positive = ("density", "pressure", "gamma")
    waves = ("contact", "sound", "shear", "sound", "contact")
    upwinds = True
    gamma_varies = True
    tracers: Sequence[str] = field(default=(), repr=False)
    gravity: Any = field(default=None, repr=False)

    # Formulas hold Γ in the last row, since a mean of two gases has the mean Γ. Users give and get γ.

    def to_conserved(self, primitive: np.ndarray) -> np.ndarray:
        return super().to_conserved(self._with_last(primitive, lambda gamma: 1 / (gamma - 1)))

    def primitive_rows(self, conserved: Any) -> list[Any]:
        rows = super().primitive_rows(conserved)
        rows[-1 - len(self.tracers)] = 1 + 1 / rows[-1 - len(self.tracers)]
        return rows

    def _with_last(self, primitive: np.ndarray, convert: Any) -> np.ndarray:
        state = np.array(primitive, dtype=float)
        with np.errstate(all="ignore"):
            state[-1 - len(self.tracers)] = convert(state[-1 - len(self.tracers)])
        return state

    def find_fault(self, primitive: np.ndarray, dimensions: int | None = None) -> Fault | None:
        gamma = np.atleast_1d(primitive[-1 - len(self.tracers)])
        if not (usable := (gamma > 1) & (gamma <= MAX_GAMMA)).all():
            index = tuple(int(i) for i in np.argwhere(~usable)[0])
            return f"gamma is {gamma[index]:g}; it must be greater than 1 and at most {MAX_GAMMA}", index
        return super().find_fault(primitive, dimensions)

    def gamma_of(self, after_pressure: Any) -> Any:
        return after_pressure[0]

    def signal_speed(self, primitive: np.ndarray) -> float:
        return super().signal_speed(self._with_last(primitive, lambda gamma: 1 / (gamma - 1)))

    def sound_speed(self, w: Any) -> Any:
        density, _, _, pressure, heat, *_ = w
        return np.sqrt((heat + 1) * pressure / (heat * density))

    def conserved(self, w: Values) -> Values:
        density, u, v, pressure, heat = w
        return density, density * u, density * v, heat * pressure + 0.5 * density * (u * u + v * v), heat

    def primitive(self, q: Values) -> Values:
        density, mu, mv, energy, heat = q
        volume = np.where(density != 0, 1 / density, 0.0)
        u = mu * volume
        v = mv * volume
        return density, u, v, (energy - 0.5 * (mu * u + mv * v)) / heat, heat

    def flux(self, w: Values) -> Values:
        _, u, v, pressure, heat = w
        _, mu, _, energy, _ = self.conserved(w)
        return mu, mu * u + pressure, mu * v, (energy + pressure) * u, heat * u

    def nonconservative(self, w: Values, change: Values) -> Values:
        return 0.0, 0.0, 0.0, 0.0, -w[4] * change[1]

    def speeds(self, w: Values) -> Values:
        u = w[1]
        c = self.sound_speed(w)
        return u, u - c, u, u + c, u

    def fastest(self, w: Values) -> Any:
        return abs(w[1]) + self.sound_speed(w)

    def to_waves(self, w: Values, change: Values) -> Values:
        density, u, v, pressure, heat = change
        c = self.sound_speed(w)
        impedance = w[0] * c
        return density - pressure * (1 / (c * c)), pressure - impedance * u, v, pressure + impedance * u, heat

    def from_waves(self, w: Values, strengths: Values) -> Values:
        entropy, leftward, shear, rightward, heat = strengths
        c = self.sound_speed(w)
        pressure = 0.5 * (leftward + rightward)
        return (
            entropy + pressure * (1 / (c * c)),
            (rightward - leftward) * (0.5 / (w[0] * c)),
            shear,
            pressure,
            heat,
        )

    def remark(self, flux: str) -> str | None:
        return None

    def identity(self, mesh: Mesh) -> tuple[Any, ...] | None:
        return self.with_additions(("two gases",), mesh)
