"""The family that trains any :class:`Agent`."""

import math
from collections.abc import Mapping
from functools import cached_property
from statistics import geometric_mean
from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box

from ...cases.case import Case
from ...catalogue.validation import WIDE_VALIDATION
from ...evaluation.checks import fan_steepness
from ...evaluation.evaluation import evaluate
from ...schemes.agents.contact import Contact
from ...schemes.agents.player import Player
from ...schemes.agents.policies import policy_for
from ...schemes.agents.python_policy import Policy
from ...schemes.scheme import Scheme
from ..family import Family, Figures
from ..five_cell import validation
from ..settings import EnvSettings
from ..transition import Transition
from ..twin.rewards import twin_terms
from ..twin.states import BOXES
from .flows import Flows

# The steepest step in a fan, over the exact one; each 1 beyond is a defect of this size.
FAN_LIMIT = 3.0
_FAN_DEFECT = 0.02


def with_policy(scheme: Scheme, policy: Policy | None, name: str) -> Scheme:
    """The scheme, with another policy for its first agent."""
    own = scheme.players[0]
    player = Player(own.design, policy_for(own.design, policy), own.others)
    return Scheme.from_player(player, name, provenance=dict(scheme.provenance))


class Designed(Family):
    name = "agent"
    action_form = "an array of the agent's numbers, each from -1 to 1"
    scheme_options = ()
    own_options: ClassVar[tuple[str, ...]] = ("agent", "cases", "units", "action_cost", "smearing")
    defaults: ClassVar = {"case": BOXES.name, "zoom": False}
    validation_cases: ClassVar[tuple[Case, ...]] = WIDE_VALIDATION
    search: ClassVar = {
        "action_cost": {"low": 1e-3, "high": 0.1, "log": True},
        "noise": {"low": 0.1, "high": 0.6},
        "learning_rate": {"low": 1e-3, "high": 8e-3, "log": True},
    }
    baseline = "mp5"
    picture = "agent"
    critics = 1
    quiet_start = follows_policy = True
    usual_agent: ClassVar[type] = Contact

    def __init__(self, settings: EnvSettings, flows: Flows | None = None) -> None:
        super().__init__(settings)
        self.flows = flows or Flows(settings, usual=self.usual_agent)

    def spaces(self) -> tuple[Box, Box]:
        design = self.flows.player.design
        largest = float(np.finfo(np.float32).max)
        return Box(-largest, largest, (design.inputs,), np.float32), Box(
            -1.0, 1.0, (design.actions,), np.float32
        )

    def reward_terms(self, step: Transition) -> dict[str, np.ndarray]:
        return twin_terms(step, self.settings.action_cost, 1.0)

    def scheme(self, policy: Policy | None, name: str, **options: Any) -> Scheme:
        return with_policy(
            Scheme.from_player(self.flows.player, provenance=self.flows.borrowed), policy, name
        )

    @cached_property
    def untrained(self) -> Scheme:  # type: ignore[override]
        return self.scheme(None, "action 0")

    @cached_property
    def _own_cases(self) -> Any:
        return self.flows.validated

    @staticmethod
    def standard_figures(scheme: Scheme) -> Figures:
        return validation.validate(scheme, on_waves=False)

    def validate(self, scheme: Scheme, cfl: float) -> Figures:
        """A user's own flows count for half of the score, which is over van Albada's."""
        figures = self.standard_figures(scheme)
        if figures["failures"]:
            return figures
        figures["fan_steepness"] = fan_steepness(scheme)
        if self._own_cases:
            own = evaluate(scheme, cases=self._own_cases)["schemes"][scheme.name]
            if own["score"] is None:
                return {"failures": 1}
            figures["own_score"] = own["score"]
            figures["own_variation_excess"] = own["variation_excess"]
            figures["score"] = geometric_mean([figures["score"] or math.inf, own["score"]])
        return figures

    @staticmethod
    def defects(figures: Mapping[str, float]) -> dict[str, float]:
        steepness = figures.get("fan_steepness", math.inf)
        return {
            f"it freezes a fan into a false shock, {steepness:.1f} times too steep": _FAN_DEFECT
            * (steepness - FAN_LIMIT)
        }
