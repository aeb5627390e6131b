"""What one gas and two gases share: tracers, gravity and exact solutions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..kernels.gas.states import ALONG_X, DENSITY, PRESSURE
from ..kernels.method import PRIMITIVE_CELLS
from ..law import Law, Similarity
from ..plan import PER_WIDTH, Loops, Medium, Mesh, Plan, Setup
from . import tracers
from .gas_riemann import RiemannSolution
from .gravity import Gravity, accelerate
from .varying import Varying, checked


class Gas(Law):
    """Its state starts with density, velocity and pressure. Whatever follows moves with the gas."""

    vectors = ("velocity",)
    gravity: Any

    def __post_init__(self) -> None:
        object.__setattr__(self, "tracers", tracers.checked_names(self.tracers))
        if self.gravity is not None:
            object.__setattr__(self, "gravity", checked("gravity", self.gravity))

    def gamma_of(self, after_pressure: Any) -> Any:
        """The ratio of specific heats, from the rows of a primitive state that follow its pressure."""
        raise NotImplementedError

    def sound_speed(self, w: Any) -> Any:
        return np.sqrt(self.gamma_of(w[PRESSURE + 1 :]) * w[PRESSURE] / w[DENSITY])

    def signal_speed(self, primitive: np.ndarray) -> float:
        return self.sound_speed(primitive[:, primitive[DENSITY] > 0]).max()

    @property
    def table(self) -> np.ndarray:
        """Each tracer's lowest and highest value, before any is known."""
        return np.tile([np.inf, -np.inf], (len(self.tracers), 1)) if self.tracers else np.zeros((1, 2))

    def admit(self, table: np.ndarray, conserved: np.ndarray) -> None:
        for ends, mass in zip(table, conserved[self.rows - len(self.tracers) :]):
            filled = conserved[DENSITY] > 0
            fractions = mass[filled] / conserved[DENSITY][filled]
            ends[:] = fractions.min(initial=ends[0]), fractions.max(initial=ends[1])

    def _gravity(self, mesh: Mesh) -> Varying:
        return Varying("gravity", self.gravity, len(mesh.edges), len(mesh.edges))

    def medium(self, mesh: Mesh) -> Medium:
        return Medium() if self.gravity is None else Gravity(self._gravity(mesh), mesh)

    def with_additions(self, identity: tuple[Any, ...], mesh: Mesh) -> tuple[Any, ...] | None:
        if self.gravity is None:
            return identity
        text = self._gravity(mesh).text
        return (*identity, text) if text else None

    def with_loops(self, plan: Plan, setup: Setup) -> Plan:
        """The plan, with gravity and the tracers."""
        if self.gravity is None and not self.tracers:
            return plan
        plan.halo = None
        plan.sweeps = plan.sweeps or [Loops(axis, self.rows) for axis in range(setup.dimensions)]
        for loops in plan.sweeps:
            if self.gravity is not None:
                accelerate(loops, setup.one_step)
            if self.tracers:
                rows = range(self.rows - len(self.tracers), self.rows)
                tracers.carry(loops, rows, ALONG_X + loops.axis, self._share_of_mass(loops, setup))
        return plan

    def _share_of_mass(self, loops: Loops, setup: Setup) -> Any:
        """A Runge-Kutta stage draws on a cell along both axes at once: each by its part in the CFL number."""
        if setup.one_step or setup.dimensions == 1:
            return 1.0
        w = [loops.read(PRIMITIVE_CELLS, row) for row in range(self.rows)]
        rates = [(abs(w[ALONG_X + axis]) + self.sound_speed(w)) * PER_WIDTH[axis] for axis in (0, 1)]
        return rates[loops.axis] / (rates[0] + rates[1])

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
