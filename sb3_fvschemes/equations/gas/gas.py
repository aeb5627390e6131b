"""The Euler equations, as one gas and two gases share them, with tracers, gravity and exact solutions."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from ...schemes.kernels.gas_waves import joined, sound_speed, wave_weights
from ..kernels.gas_rows import ALONG_X, DENSITY, GAS_ROWS, HEAT, PRESSURE
from ..kernels.gas_sides import gas_far_field
from ..kernels.layout import BROKEN
from ..law import Similarity
from ..plan import Medium, Mesh, OpenSide
from ..sweeps.sweep import Setup, Sweep, Units, unit_near
from ..sweeps.system_sweep import Values
from ..system import System
from ..varying import Varying, checked
from . import tracers
from .carrying import strays
from .gravity import Gravity, warn_if_unresolved
from .mixtures import find_relations
from .riemann import RiemannSolution
from .sweep import GasSweep


@np.errstate(all="ignore")
def _fraction(mass: Any, density: Any) -> Any:
    return np.where(density > 0, mass / density, np.nan)


class Gas(System):
    """Its state starts with density, velocity and pressure. Whatever follows moves with the gas."""

    vectors = ("velocity",)
    upwinds = True
    far_field = gas_far_field
    has_far_field = True
    # Whether each state has its own γ, which the solver holds as 1/(γ - 1).
    gamma_varies: ClassVar[bool] = False
    gravity: Any

    def __post_init__(self) -> None:
        object.__setattr__(self, "tracers", tracers.checked_names(self.tracers))
        if self.gravity is not None:
            object.__setattr__(self, "gravity", checked("gravity", self.gravity))

    def gamma_of(self, after_pressure: Any) -> Any:
        """The ratio of specific heats, from the rows of a user's primitive state that follow its pressure."""
        raise NotImplementedError

    def gamma_in(self, w: Values) -> Any:
        """The same from a state as the formulas hold it."""
        return 1 + 1 / w[HEAT] if self.gamma_varies else self.gamma_of(())

    def sound_speed(self, w: Values) -> Any:
        return sound_speed(w[DENSITY], w[PRESSURE], self.gamma_in(w))

    def flux(self, w: Values) -> Values:
        _, u, v, pressure, *carried = w
        _, mu, _, energy, *_ = self.conserved(w)
        return mu, mu * u + pressure, mu * v, (energy + pressure) * u, *(each * u for each in carried)

    def speeds(self, w: Values) -> Values:
        u, c = w[ALONG_X], self.sound_speed(w)
        return u, u - c, u, u + c, *[u] * self.gamma_varies

    def fastest(self, w: Values) -> Any:
        return abs(w[ALONG_X]) + self.sound_speed(w)

    def _weights(self, w: Values) -> Values:
        return wave_weights(w[DENSITY], w[ALONG_X], self.sound_speed(w), False)

    def to_waves(self, w: Values, change: Values) -> Values:
        density, u, v, pressure, *carried = change
        leftward, rightward, softness, _ = self._weights(w)
        return density - softness * pressure, pressure - leftward * u, v, pressure + rightward * u, *carried

    def from_waves(self, w: Values, strengths: Values) -> Values:
        entropy, leftward, shear, rightward, *carried = strengths
        density, u, pressure = joined((leftward, entropy, rightward), self._weights(w))
        return density, u, shear, pressure, *carried

    def signal_speed(self, primitive: np.ndarray) -> float:
        return self.sound_speed(list(primitive[:, primitive[DENSITY] > 0])).max()

    @property
    def table(self) -> np.ndarray:
        """The lowest and highest value of each thing that it carries, before any is known."""
        carried = self.rows - GAS_ROWS
        return np.tile([np.inf, -np.inf], (carried, 1)) if carried else np.zeros((1, 2))

    def bounded(self, conserved: Any) -> list[Any]:
        first = GAS_ROWS + self.gamma_varies
        return [
            *conserved[GAS_ROWS:first],
            *(_fraction(mass, conserved[DENSITY]) for mass in conserved[first:]),
        ]

    def relations(self, initial: np.ndarray, inflows: tuple[np.ndarray, np.ndarray], medium: Medium) -> Any:
        return find_relations(self, initial, inflows) if self.rows > GAS_ROWS else None

    def _gravity(self, mesh: Mesh) -> Varying:
        return Varying("gravity", self.gravity, len(mesh.edges), len(mesh.edges))

    def medium(self, mesh: Mesh) -> Medium:
        return Medium() if self.gravity is None else Gravity(self._gravity(mesh), mesh)

    def warn_of_start(self, initial: np.ndarray, mesh: Mesh) -> None:
        if self.gravity is not None:
            primitive = self.to_primitive(initial, 2)
            warn_if_unresolved(self._gravity(mesh), mesh, primitive[DENSITY], primitive[PRESSURE])

    def with_additions(self, identity: tuple[Any, ...], mesh: Mesh) -> tuple[Any, ...] | None:
        if self.gravity is None:
            return identity
        text = self._gravity(mesh).text
        return (*identity, text) if text else None

    def sweep(self, setup: Setup, axis: int) -> Sweep:
        return GasSweep(self, setup, axis).record()

    def units(self, conserved: np.ndarray, width: float) -> Units:
        w = self.to_primitive(conserved, 2)
        density, pressure = (np.sqrt(w[row].min() * w[row].max()) for row in (DENSITY, PRESSURE))
        mass, speed, length = unit_near(density), unit_near(np.sqrt(pressure / density)), unit_near(width)
        carried = [1.0] * self.gamma_varies + [mass] * len(self.tracers)
        rows = mass, mass * speed, mass * speed, mass * speed**2, *carried
        return Units(rows, speed, length, speed**2 / length)

    def signal_rate(self, conserved: Values, setup: Setup) -> Any:
        rate = super().signal_rate(conserved, setup)
        return np.where(strays(self, conserved, setup), BROKEN, rate)

    @property
    def form(self) -> tuple[Any, ...]:
        return type(self), self.gamma_varies or self.gamma_of(()), self.rows, self.is_forced

    @property
    def is_forced(self) -> bool:
        return self.gravity is not None

    def beyond(self, lines: np.ndarray, side: OpenSide) -> np.ndarray:
        """The notes of :mod:`..kernels.gas_sides`."""
        gamma = 0.0 if self.gamma_varies else self.gamma_of(())
        return np.vstack([lines[:, 0], np.full(lines.shape[2], gamma)])

    def remark(self, flux: str) -> str | None:
        return None

    def _pressure_row(self, primitive: Any) -> int:
        return PRESSURE - (self.rows - len(primitive))

    def drift(self, primitive: np.ndarray) -> np.ndarray | None:
        """At one velocity and one pressure, a gas only carries its other variables along."""
        density, *velocity, pressure = primitive[: self._pressure_row(primitive) + 1]
        speed = np.abs(velocity).max() + np.sqrt(pressure.max() / density.max())
        uniform = np.ptp(pressure) <= 1e-12 * pressure.max() and max(map(np.ptp, velocity)) <= 1e-12 * speed
        return np.array([u.flat[0] for u in velocity]) if uniform and self.gravity is None else None

    def riemann(self, left: Sequence[float], right: Sequence[float]) -> Similarity | None:
        if self.gravity is not None:
            return None
        return RiemannSolution(tuple(left), tuple(right), self.gamma_of(left[3:]), self.gamma_of(right[3:]))

    def slope_terms(self, state: np.ndarray, slope: np.ndarray, axis: int) -> list[np.ndarray] | None:
        if self.gravity is not None:
            return None
        pressure = self._pressure_row(state)
        normal = ALONG_X + axis
        sound = np.zeros_like(state)
        sound[DENSITY] = state[DENSITY] * slope[normal]
        sound[normal] = slope[pressure] / state[DENSITY]
        sound[pressure] = self.gamma_of(state[pressure + 1 :]) * state[pressure] * slope[normal]
        return [state[normal] * slope, sound]
