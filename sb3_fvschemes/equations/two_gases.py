"""Ideal gases with unlike ratios of specific heats.

If a conserved mass fraction set γ, pressure would oscillate at an interface. So Γ = 1/(γ - 1), in which the
energy is linear, is carried with the flow (Abgrall 1996, doi:10.1006/jcph.1996.0085):

    Γ_t + (uΓ)_x - Γ·u_x = 0

Both terms take HLLC's velocity at the face (Johnsen and Colonius 2006, doi:10.1016/j.jcp.2006.04.018).
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

from ..compiling import TINY
from ..compiling.symbols import is_number
from ..schemes.kernels.waves import HEAVY, VERY_HEAVY
from ..support.limits import MAX_GAMMA
from .law import Fault
from .plan import Mesh, Plan, Setup
from .shared.gas import Gas
from .system import System, Values


@dataclass(frozen=True, kw_only=True)
class TwoGases(Gas, System):
    """The Euler equations, where each state gives its own ``gamma`` after its pressure.

    ``tracers`` and ``gravity`` are as for :class:`Euler`.
    """

    variables = ("density", "velocity", "pressure", "gamma")
    positive = ("density", "pressure", "gamma")
    waves = ("contact", "sound", "shear", "sound", "contact")
    upwinds = True
    tracers: Sequence[str] = field(default=(), repr=False)
    gravity: Any = field(default=None, repr=False)

    # Formulas hold Γ in the last row, since a mean of two gases has the mean Γ. Users give and get γ.

    def to_conserved(self, primitive: np.ndarray) -> np.ndarray:
        return super().to_conserved(self._with_last(primitive, lambda gamma: 1 / (gamma - 1)))

    def to_primitive(self, conserved: np.ndarray, dimensions: int) -> np.ndarray:
        return self._with_last(super().to_primitive(conserved, dimensions), lambda heat: 1 + 1 / heat)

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

    def entropy(self, w: Values) -> Any:
        return w[3] * w[0] ** (-1 - 1 / w[4])

    def at_face(self, left: Values, right: Values, smears: bool) -> Values:
        """HLLC as in :func:`.kernels.gas.fluxes.hllc`, or Rusanov's flux; and then the face's velocity."""
        if smears:
            return [*self.rusanov_flux(left, right), 0.5 * (left[1] + right[1])]
        c_left = self.sound_speed(left)
        c_right = self.sound_speed(right)
        slowest = np.minimum(left[1] - c_left, right[1] - c_right)
        fastest = np.maximum(left[1] + c_left, right[1] + c_right)
        m_left = left[0] * (slowest - left[1])
        m_right = right[0] * (fastest - right[1])
        contact = ((right[3] - left[3]) + (m_left * left[1] - m_right * right[1])) / (m_left - m_right)
        p_star = 0.5 * (
            (left[3] + m_left * (contact - left[1])) + (right[3] + m_right * (contact - right[1]))
        )

        upwind = [np.where(contact >= 0, before, after) for before, after in zip(left, right)]
        outer = np.where(contact >= 0, np.minimum(slowest, 0), np.maximum(fastest, 0))
        share = np.where(outer != contact, contact / (outer - contact), -1)
        flux = [share * (outer * q - f) for q, f in zip(self.conserved(upwind), self.flux(upwind))]
        flux[1] = flux[1] + (1 + share) * p_star
        flux[3] = flux[3] + (1 + share) * p_star * contact
        return [*flux, share * (outer - upwind[1])]

    def cell_terms(self, w: Values, faces: Sequence[Values], found: Sequence[Values], dt_dx: Any) -> Values:
        below, above = found
        stretch = above[5] - below[5]
        at_mid_step = w[4] - 0.5 * dt_dx * ((above[4] - below[4]) - w[4] * stretch)
        return 0.0, 0.0, 0.0, 0.0, -at_mid_step * stretch

    def adjusted(self, stencil: Sequence[Values], faces: Sequence[Values], dt_dx: Any) -> Sequence[Values]:
        """In one step, the cures of :mod:`.kernels.gas.heavy_contacts`."""
        if is_number(dt_dx, 0):
            return faces
        w = stencil[2]
        densities, _, _, pressures, _ = zip(*stencil)
        contrast = reduce(np.maximum, densities) * reduce(np.minimum, pressures)
        contrast = contrast / (reduce(np.minimum, densities) * reduce(np.maximum, pressures))
        nu = abs(w[1]) * dt_dx
        stays = (w[0] - nu * np.where(w[1] > 0, faces[1][0], faces[0][0])) / np.maximum(w[0] * (1 - nu), TINY)
        of_shear = np.clip(np.maximum(2 * stays - 1, 2 - contrast * (1 / HEAVY)), 0, 1)
        of_sound = of_shear * np.clip(2 - contrast * (1 / VERY_HEAVY), 0, 1)
        shares = 1.0, of_sound, of_shear, of_sound, 1.0
        # Faces that hold more than a positive parabola's would can all but empty the cell.
        kept = faces[0][0] + faces[1][0] <= 6 * w[0]
        return [
            [cell + kept * share * (value - cell) for cell, value, share in zip(w, face, shares)]
            for face in faces
        ]

    def plan(self, setup: Setup) -> Plan:
        return self.with_loops(super().plan(setup), setup)

    def identity(self, mesh: Mesh) -> tuple[Any, ...] | None:
        return self.with_additions(super().identity(mesh) or (), mesh)
