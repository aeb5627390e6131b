"""Agents that see five cells and pick s, which steepens or flattens MP5 within its bounds."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box

from ...cases.case import Case
from ...cases.profiles import Profile
from ...catalogue.validation import WIDE_VALIDATION
from ...equations.advection import Advection
from ...equations.law import Law
from ...schemes.agents.player import Player
from ...schemes.agents.python_policy import Policy
from ...schemes.agents.signals import variation
from ...schemes.per_cell import per_cell_actions
from ...schemes.scheme import Scheme
from ...schemes.weights import INPUTS, USUAL_STEEPNESS, contact_design
from ...solver.assembly import ghost_layers
from ..family import Figures, StencilFamily
from ..settings import REWARD_WEIGHTS
from ..transition import Transition
from . import network, validation
from .rewards import reward_terms

# An agent is idle if S is under this share of the problem's scale, or its half range under this share of S.
_NEGLIGIBLE = 1e-3


def _box_and_wave(x: np.ndarray) -> np.ndarray:
    return np.where(x < 0.5, (x > 0.1) & (x < 0.35), np.sin(4 * np.pi * x) ** 2)


# A contact obeys linear advection, so that is where its agents learn.
_FRONTS = Case(
    "fronts",
    Advection(),
    Profile(_box_and_wave, [[0.1, 0.35]]),
    0.1,
    cells=256,
    cfl=0.25,
    boundary="periodic",
)


class FiveCell(StencilFamily):
    name = "five-cell"
    width = 5
    footprint = 9
    action_form = "an array of one number, from -1 to 1"
    scheme_options: ClassVar[tuple[str, ...]] = ("units",)
    own_options: ClassVar[tuple[str, ...]] = (*scheme_options, *REWARD_WEIGHTS, "lean")
    defaults: ClassVar[Mapping[str, Any]] = {
        "case": _FRONTS.name,
        "alpha0": 4.0,
        "accuracy_weight": 0.2,
        "sharpness": 1.0,
        "zoom": False,
    }
    cases: ClassVar = {_FRONTS.name: _FRONTS}
    validation_cases = WIDE_VALIDATION
    search: ClassVar = {
        "alpha0": {"low": 1, "high": 16, "log": True},
        "accuracy_weight": {"low": 0.05, "high": 0.5, "log": True},
        "lean": {"low": 0.5, "high": 3},
        "noise": {"low": 0.1, "high": 0.5},
    }
    baseline = "mp5"
    picture = "agent"
    critics = 1
    quiet_start = True
    max_steepness: ClassVar[float] = USUAL_STEEPNESS

    @staticmethod
    def refusal(law: Law) -> str | None:
        if law.is_scalar:
            return None
        return "is a gas; the contacts that five-cell agents steer obey advection, so train on a scalar law"

    @staticmethod
    def spaces() -> tuple[Box, Box]:
        return Box(-INPUTS, INPUTS, (INPUTS,), np.float32), Box(-1.0, 1.0, (1,), np.float32)

    def observe(self, stencils: np.ndarray) -> np.ndarray:
        return network.observe(stencils)

    @staticmethod
    def is_observation(rows: np.ndarray) -> bool:
        return np.allclose(np.abs(rows[rows.any(axis=1)]).sum(axis=1), INPUTS)

    def per_cell_scheme(self, case: Case) -> Scheme:
        player = Player(contact_design(1.0, lone_fronts=self.settings.lone_fronts))
        return per_cell_actions(player, 1, case.grid.cells[0] + 2 * ghost_layers(player, case.law))

    def coefficients(self, actions: np.ndarray) -> np.ndarray:
        return USUAL_STEEPNESS * np.asarray(actions, dtype=float).T

    def face(self, footprints: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        return network.face(footprints, coefficients[0], self.one_step_cfl, self.settings.lone_fronts)

    def half_range(self, footprints: np.ndarray) -> np.ndarray:
        return network.half_range(
            footprints, self.max_steepness, self.one_step_cfl, self.settings.lone_fronts
        )

    def active(self, stencils: np.ndarray, observations: np.ndarray, half_range: np.ndarray) -> np.ndarray:
        size = variation(*np.diff(stencils).T)
        return (size > _NEGLIGIBLE) & (half_range > _NEGLIGIBLE * size)

    def reward_terms(self, step: Transition) -> dict[str, np.ndarray]:
        return reward_terms(step, self.settings)

    @staticmethod
    def random_state(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A faint sine, four packets of waves of 4 to 40 cells on half the line, and three to six boxes."""
        u = rng.uniform(0, 0.1) * np.sin(2 * np.pi * rng.integers(1, 8) * x)
        for packet in range(4):
            waves = len(x) / (4 * 10 ** rng.uniform())
            u += (
                rng.uniform(0.2, 1) * np.sin(2 * np.pi * (waves * x + rng.uniform())) * (8 * x // 1 == packet)
            )
        for _ in range(rng.integers(3, 7)):
            u += rng.uniform(-2, 2) * ((x - rng.uniform()) % 1 < rng.uniform(0.05, 0.5))
        return u

    @staticmethod
    def scheme(policy: Policy, name: str, **options: Any) -> Scheme:
        return network.network_of(policy, name, **options)

    @staticmethod
    def validate(scheme: Scheme, cfl: float) -> Figures:
        return validation.validate(scheme)

    @staticmethod
    def defects(figures: Mapping[str, float]) -> dict[str, float]:
        return validation.defects(figures)
