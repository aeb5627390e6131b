"""Agents that see five cells and pick s, as :class:`FiveCell`'s do, in one step and under the twin reward."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box

from ...equations.advection import Advection
from ...equations.law import Law
from ...errors import InputError
from ...schemes.agents.python_policy import Policy
from ...schemes.scheme import Scheme
from ...schemes.weights import INPUTS, MAX_SHOCK_SHARE, MAX_STEEPNESS
from ..five_cell import network
from ..five_cell.family import FiveCell
from ..settings import EnvSettings
from ..transition import Transition
from .observations import CONTACT, NEGLIGIBLE, SHOCK, Head, placed
from .rewards import twin_terms
from .states import BOXES, random_state

# No validation case may have over this many times MP5's error; each 1 beyond is a defect of this size.
WORST_CASE_LIMIT = 1.15
_WORST_CASE_DEFECT = 0.01


class Twin(FiveCell):
    name = "twin"
    action_form = f"an array of one number, from -{MAX_STEEPNESS} to {MAX_STEEPNESS}"
    scheme_options = ("units", "shock_share", "lone_fronts")
    own_options: ClassVar[tuple[str, ...]] = (*scheme_options, "action_cost", "cfl_each_step", "smearing")
    defaults: ClassVar = {"case": BOXES.name, "zoom": False}
    cases: ClassVar = {BOXES.name: BOXES}
    search: ClassVar = {
        "action_cost": {"low": 1e-3, "high": 0.05, "log": True},
        "noise": {"low": 0.1, "high": 0.6},
        "learning_rate": {"low": 1e-3, "high": 8e-3, "log": True},
        "shock_share": {"low": 0, "high": 0.4},
    }
    integrator = "one-step"
    # With twice the cells, training was less steady.
    refinement = 4
    follows_policy = True
    max_steepness = MAX_STEEPNESS

    @staticmethod
    def refusal(law: Law) -> str | None:
        if isinstance(law, Advection):
            return None
        return (
            "is not advection; in a fan a false shock agrees with its twin, so train twin agents on "
            "advection, or give it to --cases"
        )

    @staticmethod
    def spaces() -> tuple[Box, Box]:
        return FiveCell.spaces()[0], Box(-MAX_STEEPNESS, MAX_STEEPNESS, (1,), np.float32)

    def coefficients(self, actions: np.ndarray) -> np.ndarray:
        return np.asarray(actions, dtype=float).T

    def active(self, stencils: np.ndarray, observations: np.ndarray, half_range: np.ndarray) -> np.ndarray:
        return self.one_step_cfl * half_range > NEGLIGIBLE

    def reward_terms(self, step: Transition) -> dict[str, np.ndarray]:
        charge = self.settings.shock_cost if step.in_gas else self.settings.action_cost
        return twin_terms(step, charge, MAX_STEEPNESS)

    @staticmethod
    def defects(figures: Mapping[str, float]) -> dict[str, float]:
        worst = figures.get("worst_case", math.inf)
        beyond = _WORST_CASE_DEFECT * (worst - WORST_CASE_LIMIT)
        return FiveCell.defects(figures) | {f"a validation case has {worst:.2f} times MP5's error": beyond}

    @staticmethod
    def random_state(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return random_state(x, len(x) // Twin.refinement, rng, smooth_share=0.9)

    @staticmethod
    def scheme(policy: Policy, name: str, **options: Any) -> Scheme:
        return network.network_of(
            policy, name, max_steepness=MAX_STEEPNESS, max_action=MAX_STEEPNESS, **options
        )


class TwinShock(Twin):
    """They also steer the shocks of a gas, and the one actor is told which of the two it sees."""

    name = "twin-shock"
    own_options = (*Twin.own_options, "shock_cost")
    defaults: ClassVar = {
        **Twin.defaults,
        "shock_share": MAX_SHOCK_SHARE,
        "cfl_each_step": True,
        "lone_fronts": True,
    }
    search: ClassVar = {
        "action_cost": {"low": 0.02, "high": 0.08, "log": True},
        "shock_cost": {"low": 1.7, "high": 3.5, "log": True},
        "noise": {"low": 0.3, "high": 0.45},
        "smearing": {"low": 0.1, "high": 0.6},
        "learning_rate": {"low": 2.5e-3, "high": 5e-3, "log": True},
    }
    meets_shocks = True

    def __init__(self, settings: EnvSettings) -> None:
        if not settings.shock_share:
            raise InputError(
                "at a shock_share of 0 no action moves a shock; raise it, or take the family twin"
            )
        super().__init__(settings)

    @staticmethod
    def spaces() -> tuple[Box, Box]:
        # Since a + b is never negative, neither is under -2. That tells these from two stacked frames.
        low = np.array([-4, -2, -2, -4] * 2, np.float32)
        return Box(low, np.full_like(low, INPUTS)), Twin.spaces()[1]

    @staticmethod
    def random_state(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        # Its gate spares trains of waves, so fewer are needed to teach that.
        return random_state(x, len(x) // Twin.refinement, rng, smooth_share=0.75)

    def observe(self, stencils: np.ndarray) -> np.ndarray:
        return placed(network.observe(stencils), CONTACT)

    @staticmethod
    def is_observation(rows: np.ndarray) -> bool:
        in_both = rows[:, CONTACT].any(axis=1) & rows[:, SHOCK].any(axis=1)
        return not in_both.any() and Twin.is_observation(rows.reshape(-1, INPUTS))

    @staticmethod
    def scheme(policy: Policy, name: str, **options: Any) -> Scheme:
        return Twin.scheme(Head(policy, CONTACT), name, shock_policy=Head(policy, SHOCK), **options)
