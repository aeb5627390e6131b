"""The design of ``rls-slant`` at contacts, and the best hand-made rule for the same formula.

Along a grid line, a front at a slant should look smeared. To steepen it as in 1-D turns a disc into an
octagon.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from .agents.agent import Agent
from .agents.contact import front_shape, front_share, steepened
from .agents.signals import ROUGH
from .scheme import Scheme
from .stored import shipped_scheme
from .weights import MAX_STEEPNESS

# The deformations from which a flow counts as sheared, and as torn.
_SHEARED, _TORN = 1e-3, 0.15
# The factor on s at each of those. Both were set by hand on the validation flows.
GENTLE, FIERCE = 0.2, 1.5


def shear_share(deformation: Any) -> Any:
    return np.minimum(deformation * (1 / _SHEARED), 1)


def tear_share(deformation: Any) -> Any:
    return np.minimum(deformation * (1 / _TORN), 1)


def shear_factor(deformation: Any, gentle: float, fierce: float) -> Any:
    """Under gentle shear a sharp contact seeds kinks, which the flow amplifies. Fierce shear smears it."""
    return 1 + shear_share(deformation) * (gentle - 1 + (fierce - gentle) * tear_share(deformation))


class Slant(Agent):
    """``rls-twin``'s actors stay, frozen, for shocks and for fronts with no slant."""

    waves = ("contact",)
    steepens = True

    def __init__(self) -> None:
        self.beside = shipped_scheme("rls-twin")

    def gate(self, u: Any, rough: Any, one_way: Any, pure: Any, slant: Any) -> Any:
        # A line that grazes a shape meets two edges, as it would in a train of waves.
        grazing = np.clip(4 * slant * slant - 1, 0, 1)
        return (rough > ROUGH) * front_share(u, rough, ROUGH) * np.maximum(one_way, grazing) * pure

    def observe(self, u: Any, cfl: Any, slant: Any, one_way: Any, deformation: Any) -> tuple[Any, ...]:
        shear = shear_share(deformation) + 2 * tear_share(deformation)
        return *front_shape(u), 4 * cfl - 2, 4 * slant, 4 * (1 - one_way), shear

    def face(
        self,
        u: Any,
        cfl: Any,
        action: Any,
        gate: Any,
        rough_near: Any,
        rough_across: Any,
        slant: Any,
        deformation: Any,
    ) -> Any:
        (on_a_line,) = self.beside.actors["contact"](front_shape(u))
        share = ((1 - slant) * on_a_line + slant * action[0]) * shear_factor(deformation, GENTLE, FIERCE)
        steepness = MAX_STEEPNESS * np.clip(share, -1, 1)
        return u[2] + steepened(u, cfl, steepness * gate, rough_near, rough_across)


@dataclass
class SlantRule(Agent):
    """s = 0.8·(1 - slant)^power times the shear's factor, and at most ``cap`` in a sheared gas.

    Shocks keep ``rls-twin``'s actor.
    """

    waves = Slant.waves
    steepens = True
    actions = 0
    gate = Slant.gate
    power: float = 1.0
    gentle: float = GENTLE
    fierce: float = FIERCE
    cap: float = MAX_STEEPNESS

    def __post_init__(self) -> None:
        self.beside = shipped_scheme("rls-twin")

    def face(
        self, u: Any, cfl: Any, gate: Any, rough_near: Any, rough_across: Any, slant: Any, deformation: Any
    ) -> Any:
        share = np.maximum(1 - slant, 0) ** self.power * shear_factor(deformation, self.gentle, self.fierce)
        most = MAX_STEEPNESS + (self.cap - MAX_STEEPNESS) * shear_share(deformation)
        return u[2] + steepened(
            u, cfl, np.minimum(MAX_STEEPNESS * share, most) * gate, rough_near, rough_across
        )


# The rule with the design's own factor; and a plain cap, which was picked on the benchmarks' gas flows.
RULES: dict[str, dict[str, float]] = {
    "slant-rule": {},
    "slant-rule:0.36": {"gentle": 1, "fierce": 1, "cap": 0.36},
}


@cache
def rule_scheme(name: str) -> Scheme:
    return Scheme.from_agent(SlantRule(**RULES[name]), name=name)
