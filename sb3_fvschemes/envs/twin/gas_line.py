"""A line of gas with shocks in it, and its twin. An agent steers the sound wave u + c in its cell.

The flux through a cell's right face depends on that cell's action alone. So a trial step with other
actions tells each agent what it alone changed: the running sum of the two results' difference in density.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...cases.case import Case
from ...equations.euler import Euler
from ...equations.kernels.gas_rows import PRESSURE
from ...evaluation.references import coarsened
from ...schemes.agents.player import Player
from ...schemes.agents.python_policy import Policy
from ...schemes.agents.shock import FAINT
from ...schemes.agents.signals import convergence
from ...schemes.kernels.gas_waves import acoustics
from ...schemes.per_cell import coefficients_of, per_cell_actions
from ...schemes.weights import MAX_STEEPNESS, shock_design
from ...solver.assembly import ghost_layers
from ...solver.settings import SolverSettings
from ...solver.stepper import Stepper
from ..family import StencilFamily
from ..five_cell.network import observe
from ..transition import Transition
from .line import next_cfl, own_actions
from .observations import NEGLIGIBLE, SHOCK, placed
from .states import random_shocks

# A shock then stays clear of the waves that the ramps between shocks send out.
GAS_STEPS = 24
CFL_RANGE = (0.2, 0.85)
AIR = Euler()
SETTINGS = SolverSettings(flux="hllc", variables="characteristic", integrator="one-step")
_PLAYER = Player(shock_design(1.0))
_GHOSTS = ghost_layers(_PLAYER, AIR)


def _stepper(cells: int) -> Stepper:
    case = Case("shocks", AIR, lambda x: (1.0, 0.0, 1.0), 1.0, cells=cells)
    return case.stepper(per_cell_actions(_PLAYER, AIR.rows, cells + 2 * _GHOSTS), SETTINGS)


def _sound_wave(stepper: Stepper) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's five values of p + ρc·u, with its own ρc; and whether the wave may be in a shock there."""
    line = stepper.padded_line[:, _GHOSTS - 2 : 2 - _GHOSTS]
    density, velocity, pressure = AIR.to_primitive(line, 1)
    impedance, _, sound, _ = acoustics(density, pressure, AIR.gamma)
    speed = velocity + sound
    converges = (convergence(speed[1:-3], speed[3:-1]) > FAINT) & (speed[2:-2] > 0)
    return sliding_window_view(pressure, 5) + impedance[2:-2, None] * sliding_window_view(
        velocity, 5
    ), converges


class GasLine:
    def __init__(self, family: StencilFamily, cells: int) -> None:
        self._refinement = family.refinement
        self._settings = family.settings
        self.stepper = _stepper(cells)
        self._trial = _stepper(cells)
        self._twin = _stepper(family.refinement * cells)

    def begin(self, rng: np.random.Generator) -> None:
        (x,) = self._twin.grid.centres
        fine = AIR.to_conserved(random_shocks(x, len(x) // self._refinement, AIR.gamma, rng))
        start = {"conserved": coarsened(fine, self.stepper.grid.cells), "twin": fine}
        self.restore(start | {"steps": 0, "cfl": rng.uniform(*CFL_RANGE)})

    def snapshot(self) -> dict[str, Any]:
        states = {"conserved": self.stepper.conserved.copy(), "twin": self._twin.conserved.copy()}
        return states | {"steps": self._steps, "cfl": self._cfl}

    def restore(self, snapshot: dict[str, Any]) -> None:
        self.stepper.restart(snapshot["conserved"])
        self._twin.restart(snapshot["twin"])
        self._steps = snapshot["steps"]
        self._cfl = snapshot["cfl"]
        self._look()

    def _look(self) -> None:
        self._dt = self.stepper.stable_step(self._cfl)
        self._density = self.stepper.conserved[0].copy()
        self._wave, self._converges = _sound_wave(self.stepper)
        self.observations = placed(observe(self._wave), SHOCK)
        moved = np.cumsum(self._tried(MAX_STEEPNESS) - self._tried(-MAX_STEEPNESS))
        self._movable = np.abs(moved) / (2 * self._density)
        self.active = self._movable > NEGLIGIBLE

    def _step(self, stepper: Stepper, actions: Any, converges: np.ndarray, dt: float) -> None:
        coefficients_of(stepper.scheme)[PRESSURE, 0, 0, _GHOSTS:-_GHOSTS] = (
            self._settings.shock_share * actions * converges
        )
        stepper.time = 0.0
        while stepper.time < dt:  # A step that would lose positivity is taken in parts.
            stepper.step(dt, dt)

    def _tried(self, actions: Any) -> np.ndarray:
        """The density that the next step would give under these actions."""
        self._trial.restart(self.stepper.conserved)
        self._step(self._trial, actions, self._converges, self._dt)
        return self._trial.conserved[0].copy()

    def _asked(self, policy: Policy, wave: np.ndarray, converges: np.ndarray) -> np.ndarray:
        actions = np.zeros(len(wave))
        if converges.any():
            actions[converges] = own_actions(policy, placed(observe(wave[converges]), SHOCK))[:, 0]
        return actions

    def advance(self, actions: np.ndarray, policy: Policy) -> tuple[Transition, bool]:
        """Take one step. Gives what it did, and whether that was the last."""
        without_noise = self._tried(self._asked(policy, self._wave, self._converges))
        self._step(self.stepper, actions[:, 0], self._converges, self._dt)
        for _ in range(self._refinement):
            wave, converges = _sound_wave(self._twin)
            self._step(
                self._twin, self._asked(policy, wave, converges), converges, self._dt / self._refinement
            )

        density = self.stepper.conserved[0]
        gap = np.append(density - coarsened(self._twin.conserved, self.stepper.grid.cells)[0], 0)
        gaps = sliding_window_view(gap, 2) / self._density[:, None]
        moved_on = (np.cumsum(without_noise - density) / self._density)[:, None] * [-1, 1]
        before = self._wave
        scale = self._density[:, None]
        cfl = self._cfl
        reach = self._movable / cfl
        if self._settings.cfl_each_step:
            self._cfl = next_cfl(cfl, *CFL_RANGE)
        self._steps += 1
        self._look()
        nothing = np.zeros(len(density))
        step = Transition(
            before=before / scale,
            after=self._wave / scale,
            actions=actions,
            overshoot=nothing,
            jump=nothing,
            domain_growth=nothing,
            failed=nothing > 0,
            cfl=cfl,
            added_variation=nothing,
            reach=reach,
            leftward=nothing > 0,
            twin_gap=gaps,
            twin_gap_without_noise=gaps - moved_on,
            in_gas=True,
        )
        return step, self._steps >= GAS_STEPS
