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

# The rule that the validation cases favour; and one with a cap, which was picked on the benchmarks' gas
# flows.
RULES = {"slant-rule": MAX_STEEPNESS, "slant-rule:0.36": 0.36}
# The deformation from which a flow counts as wholly sheared.
_SHEARED = 1e-3


def shear_share(deformation: Any) -> Any:
    return np.minimum(deformation * (1 / _SHEARED), 1)


class Slant(Agent):
    """``rls-twin``'s actors stay, frozen, for shocks and for fronts with no slant.

    The action corrects them.
    """

    waves = ("contact",)
    steepens = True

    def __init__(self) -> None:
        self.beside = shipped_scheme("rls-twin")

    def gate(self, u: Any, rough: Any, one_way: Any, pure: Any, slant: Any) -> Any:
        # A line that grazes a shape meets two edges, as it would in a train of waves.
        grazing = np.clip(4 * slant * slant - 1, 0, 1)
        return (rough > ROUGH) * front_share(u, rough, ROUGH) * np.maximum(one_way, grazing) * pure

    def observe(self, u: Any, cfl: Any, slant: Any, one_way: Any, deformation: Any) -> tuple[Any, ...]:
        return *front_shape(u), 4 * cfl - 2, 4 * slant, 4 * (1 - one_way), 2 * shear_share(deformation)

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
        correction = np.maximum(slant, shear_share(deformation)) * action[0]
        steepness = MAX_STEEPNESS * np.clip((1 - slant) * on_a_line + correction, -1, 1)
        return u[2] + steepened(u, cfl, steepness * gate, rough_near, rough_across)


@dataclass
class SlantRule(Agent):
    """s = 0.8·(1 - slant)^power, and at most ``cap`` in a sheared gas. Shocks keep ``rls-twin``'s actor."""

    waves = Slant.waves
    steepens = True
    actions = 0
    gate = Slant.gate
    power: float = 1.0
    cap: float = MAX_STEEPNESS

    def __post_init__(self) -> None:
        self.beside = shipped_scheme("rls-twin")

    def face(
        self, u: Any, cfl: Any, gate: Any, rough_near: Any, rough_across: Any, slant: Any, deformation: Any
    ) -> Any:
        most = MAX_STEEPNESS + (self.cap - MAX_STEEPNESS) * shear_share(deformation)
        steepness = np.minimum(MAX_STEEPNESS * np.maximum(1 - slant, 0) ** self.power, most)
        return u[2] + steepened(u, cfl, steepness * gate, rough_near, rough_across)


@cache
def rule_scheme(name: str) -> Scheme:
    return Scheme.from_agent(SlantRule(cap=RULES[name]), name=name)
