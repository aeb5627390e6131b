"""A line of cells, and its twin: the same flow on a finer grid, stepped by the policy without noise.

    line    |       0       |       1       |      one step of the agents' own actions
    twin    | 0 | 1 | 2 | 3 | 4 | 5 | 6 | 7 |      four steps at the same CFL number

No agent sees the twin. It enters the reward alone, as its mean over each of the line's cells.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...errors import InputError
from ...evaluation.references import coarsened
from ...schemes.agents.python_policy import Policy, actions_of
from ...schemes.agents.signals import ROUGH, roughness
from ...schemes.per_cell import coefficients_of
from ...schemes.weights import MAX_STEEPNESS
from ..episodes import Episodes
from ..family import StencilFamily
from ..line import Line
from ..transition import Transition
from .states import smeared

EPISODE_STEPS = 80
LOWEST_CFL = 0.05
_GOLDEN = (math.sqrt(5) - 1) / 2


def required(policy: Policy | None) -> Policy:
    if policy is None:
        raise InputError(
            "the twin is stepped by the agents' own policy, and none is set; set the env's policy to a "
            "function from observations to actions, as env.set_attr('policy', ...) does for a VecEnv"
        )
    return policy


def own_actions(policy: Policy, observations: np.ndarray) -> np.ndarray:
    return np.clip(actions_of(policy, observations, 1), -MAX_STEEPNESS, MAX_STEEPNESS)


def next_cfl(cfl: float, lowest: float, highest: float) -> float:
    """Golden-ratio strides fill the range evenly, so no round of training leans to one number."""
    width = highest - lowest
    return lowest + (cfl - lowest + _GOLDEN * width) % width if width else cfl


class TwinLine(Line):
    """An episode from a random state also draws its CFL number, up to the case's."""

    def __init__(self, family: StencilFamily, episodes: Episodes) -> None:
        super().__init__(family, episodes)
        fine = self.case.updated(cells=family.refinement * self.case.grid.cells[0])
        self._twin = fine.stepper(family.per_cell_scheme(fine), self.stepper.settings)
        self._cfl_range = min(LOWEST_CFL, self.case.cfl), self.case.cfl

    def begin(self, rng: np.random.Generator) -> None:
        fine = self.episodes.draw(rng)
        cfl = self.case.cfl
        coarse = coarsened(fine, self.case.grid.cells)
        if self.family.settings.random_states:
            cfl = rng.uniform(*self._cfl_range)
            # In a real flow a contact is born smeared. One that starts sharp never teaches how to mend that.
            if share := self.family.settings.smearing:
                coarse[0] = smeared(coarse[0], share, rng)
        self.restore({"conserved": coarse, "twin": fine, "time": 0.0, "steps": 0, "cfl": cfl})

    def snapshot(self) -> dict[str, Any]:
        own = {"twin": self._twin.conserved.copy(), "steps": self.stepper.steps, "cfl": self.cfl}
        return super().snapshot() | own

    def restore(self, snapshot: dict[str, Any]) -> None:
        self.cfl = snapshot["cfl"]
        super().restore(snapshot)
        self.stepper.steps = snapshot["steps"]
        self._twin.restart(snapshot["twin"], snapshot["time"])

    def advance(self, actions: np.ndarray, policy: Policy | None) -> tuple[Transition, bool]:
        policy = required(policy)
        intended = own_actions(policy, self.observations)
        noise = self._face(actions) - self._face(intended)
        dt = self.stepper.stable_step(self.cfl)
        # In one step only the downwind face counts, so the other needs no policy.
        step, _ = self._advance(actions, None, math.inf)
        for _ in range(self.family.refinement):
            self._step_twin(policy, dt / self.family.refinement)

        gaps = self._gaps()
        moved_on = step.cfl * noise[:, None] * [-1, 1]
        step = replace(step, twin_gap=gaps, twin_gap_without_noise=gaps - moved_on)
        return step, self.is_over

    @property
    def is_over(self) -> bool:
        return self.stepper.steps >= EPISODE_STEPS

    def _next_cfl(self) -> float:
        varies = self.family.settings.cfl_each_step and self.family.settings.random_states
        return next_cfl(self.cfl, *self._cfl_range) if varies else self.cfl

    def _look(self) -> None:
        self.family.one_step_cfl = self.cfl
        super()._look()

    def _face(self, actions: np.ndarray) -> np.ndarray:
        return self.family.face(self._downwind, self.family.coefficients(actions))

    def _step_twin(self, policy: Policy, dt: float) -> None:
        """The policy is asked only where the gate may be open."""
        stencils = sliding_window_view(self._twin.padded_line[0], self.family.width)
        if self._leftward[0]:
            stencils = stencils[:, ::-1]
        differences = np.diff(stencils)
        monotone = np.flatnonzero(differences[:, 1] * differences[:, 2] > 0)
        asked = monotone[roughness(*differences[monotone].T) > ROUGH]
        steepness = coefficients_of(self._twin.scheme)
        steepness[:] = 0
        if asked.size:
            actions = own_actions(policy, self.family.observe(stencils[asked]))
            steepness[..., asked + self.family.width // 2] = actions[:, 0]
        self._twin.step(dt, math.inf)

    def _gaps(self) -> np.ndarray:
        """The line less its twin, in each agent's cell and the one downwind. Beyond an open side it is 0."""
        twin = coarsened(self._twin.conserved, self.case.grid.cells)
        inside = (self.stepper.conserved - twin)[0] / self.episodes.scales[0]
        gaps = np.pad(inside, self._ghosts, mode="wrap" if self.case.periodic[0] else "constant")
        downwind = self._cell + np.where(self._leftward, -1, 1)
        return np.column_stack([gaps[self._cell], gaps[downwind]])
