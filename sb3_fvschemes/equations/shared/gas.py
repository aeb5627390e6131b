"""What one gas and two gases share: their routines, tracers, gravity and exact solutions."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from ...errors import InputError
from ..kernels.gas import gammas
from ..kernels.gas.cells import gas_rates, load_gas
from ..kernels.gas.faces import gas_faces
from ..kernels.gas.far_field import far_field
from ..kernels.gas.fluxes import FLUXES
from ..kernels.gas.positivity import POSITIVITY
from ..kernels.gas.states import ALONG_X, DENSITY, GAS_ROWS, HEAT, PRESSURE
from ..kernels.method import Family
from ..law import Law, Similarity
from ..plan import Loops, Medium, Mesh, Plan, Setup
from . import tracers
from .carrying import Carrying
from .gas_riemann import RiemannSolution
from .gravity import Gravity, accelerate, warn_if_unresolved
from .mixtures import Relations, find_relations
from .varying import Varying, checked


class Gas(Law):
    """Its state starts with density, velocity and pressure. Whatever follows moves with the gas."""

    vectors = ("velocity",)
    has_far_field = True
    # Whether each state has its own γ, which the solver holds as 1/(γ - 1).
    gamma_varies: ClassVar[bool] = False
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
        """The lowest and highest value of each thing that it carries, before any is known."""
        carried = self.rows - GAS_ROWS
        return np.tile([np.inf, -np.inf], (carried, 1)) if carried else np.zeros((1, 2))

    def admit(self, table: np.ndarray, conserved: np.ndarray) -> None:
        for row, ends in zip(range(GAS_ROWS, self.rows), table):
            filled = conserved[DENSITY] > 0
            values = conserved[row][filled]
            if not (self.gamma_varies and row == HEAT):
                values = values / conserved[DENSITY][filled]
            ends[:] = values.min(initial=ends[0]), values.max(initial=ends[1])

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

    def plan(self, setup: Setup) -> Plan:
        if self.gamma_varies and setup.variables == "conserved":
            raise InputError(
                f"{type(self).__name__} cannot reconstruct conserved variables, which would disturb the "
                "pressure at an interface; choose primitive or characteristic"
            )
        gamma_in = gammas.own_gamma if self.gamma_varies else gammas.one_gamma
        flux = FLUXES[setup.flux]
        sweeps = [self._sweep(setup, axis) for axis in range(setup.dimensions) if not self.is_plain]
        return Plan(
            rates=gammas.tile_routine(gas_rates, gamma_in),
            families=tuple(each for each in Family if each != Family.SHEAR or setup.dimensions == 2),
            is_gas=True,
            load=gammas.tile_routine(load_gas, gamma_in),
            faces=gammas.sweep_routine(gas_faces, gamma_in),
            limit=gammas.limiter_routine(POSITIVITY[setup.positivity], gamma_in),
            flux=gammas.sweep_routine(flux.part, gamma_in),
            far_field=far_field,
            sweeps=sweeps,
            gamma=0.0 if self.gamma_varies else float(self.gamma_of(())),
            forced=self.gravity is not None,
            eases=True,
            upwinds=flux.upwinds,
            characteristic=setup.variables == "characteristic",
            conserved=setup.variables == "conserved",
            halo=None if sweeps else flux.halo,
            side_halo=flux.side_halo,
        )

    def _sweep(self, setup: Setup, axis: int) -> Loops:
        """What the routines leave to recorded loops: gravity, and all that the gas carries."""
        loops = Loops(axis, self.rows)
        if self.gravity is not None:
            accelerate(loops, setup.one_step)
        if self.rows > GAS_ROWS:
            Carrying(loops, self, setup, setup.relations or Relations()).record()
        return loops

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
