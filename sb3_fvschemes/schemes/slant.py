"""The design of ``rls-slant`` at contacts, and the best hand-made rule for the same formula.

Along a grid line, a front at a slant should look smeared. To steepen it as in 1-D turns a disc into an
octagon. If the two sweeps hold a front at unlike widths, mass creeps along it, and over thousands of cells
the disc becomes a square. So both steepen it, however slight its slope along one of them.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from .agents.agent import Agent
from .agents.contact import LONE, front_shape, front_share, slope_share, steepened
from .agents.signals import AGAINST_STRAYS, ROUGH, rising, slanted
from .scheme import Scheme
from .stored import shipped_scheme
from .weights import MAX_STEEPNESS

# The deformations from which a flow counts as sheared, and as torn.
_SHEARED, _TORN = 1e-3, 0.15
# The factor on s at each of those. Both were set by hand on the validation flows.
_GENTLE, _FIERCE = 0.2, 1.5
# So were these. A line that grazes a front has this gate, and loses this share of s.
_GRAZING_GATE, _FADE = 0.7, 0.55
# One that meets two edges gains this share, since the bounds clip the peak between them.
_THIN_GAIN = 1.5
# How much an action of 1 can add to s, for each unit of slant.
_REACH = 1.5
# The roughness across the sweep that opens the gate fully.
_SHARP_ACROSS = 0.82


def shear_share(deformation: Any) -> Any:
    return np.minimum(deformation * (1 / _SHEARED), 1)


def tear_share(deformation: Any) -> Any:
    return np.minimum(deformation * (1 / _TORN), 1)


def slant_factor(slant: Any, one_way: Any, fade: float) -> Any:
    return (1 - slant) * (1 + slant * (_THIN_GAIN * (1 - one_way) - fade * slant))


def shear_factor(deformation: Any, gentle: float, fierce: float) -> Any:
    """Under gentle shear a sharp contact seeds kinks, which the flow amplifies. Fierce shear smears it."""
    return 1 + shear_share(deformation) * (gentle - 1 + (fierce - gentle) * tear_share(deformation))


def edge_share(
    u: Any,
    rough: Any,
    edge_across: Any,
    stray_across: Any,
    one_way: Any,
    prominence: Any,
    slant: Any,
    calm: Any,
    most_across: float,
) -> Any:
    """1 at a sharp edge, and up to ``most_across`` on a line that grazes one.

    Such a line meets two gentle slopes, as in a wave. The line across tells them apart.
    """
    grazing = np.clip(4 * slant * slant - 1, 0, 1)
    along = front_share(u, rough, ROUGH) * np.maximum(one_way, grazing)
    along = along * (1 - calm * slanted(slant) * slope_share(one_way, prominence))
    across = rising(edge_across - AGAINST_STRAYS * calm * stray_across, ROUGH, _SHARP_ACROSS) * grazing
    return np.maximum(along, most_across * across)


class Slant(Agent):
    """``rls-twin``'s actors stay, frozen, for shocks and for fronts with no slant."""

    waves = ("contact",)
    steepens = True

    def __init__(self) -> None:
        self.beside = shipped_scheme("rls-twin")

    def gate(
        self,
        u: Any,
        rough: Any,
        rough_near: Any,
        edge_across: Any,
        stray_across: Any,
        one_way: Any,
        prominence: Any,
        pure: Any,
        slant: Any,
        deformation: Any,
        lone: Any,
    ) -> Any:
        # Shear winds true fronts up close, so that they look like slopes.
        calm = 1 - shear_share(deformation)
        edge = edge_share(
            u, rough, edge_across, stray_across, one_way, prominence, slant, calm, _GRAZING_GATE
        )
        return (rough_near > ROUGH) * rising(lone, *LONE) * edge * pure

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
        one_way: Any,
        deformation: Any,
        lone: Any,
    ) -> Any:
        (on_a_line,) = self.beside.actors["contact"](front_shape(u))
        # That actor heeds a front's shape, which makes a slanted one creep. Under shear it does more good.
        base = on_a_line + (1 - on_a_line) * np.minimum(4 * slant, 1) * (1 - shear_share(deformation))
        factor = slant_factor(slant, one_way, _FADE) * shear_factor(deformation, _GENTLE, _FIERCE)
        share = (base + _REACH * slant * action[0]) * factor
        steepness = MAX_STEEPNESS * np.clip(share, -1, 1)
        return u[2] + steepened(u, cfl, steepness * gate, np.maximum(rough_near, rough_across), lone, slant)


@dataclass
class SlantRule(Agent):
    """s = 0.8 times the factors of the slant and the shear, and at most ``cap`` in a sheared gas.

    Shocks keep ``rls-twin``'s actor.
    """

    waves = Slant.waves
    steepens = True
    actions = 0
    gate = Slant.gate
    fade: float = 0.45
    gentle: float = 0.1
    fierce: float = 1.5
    cap: float = MAX_STEEPNESS

    def __post_init__(self) -> None:
        self.beside = shipped_scheme("rls-twin")

    def face(
        self,
        u: Any,
        cfl: Any,
        gate: Any,
        rough_near: Any,
        rough_across: Any,
        slant: Any,
        one_way: Any,
        deformation: Any,
        lone: Any,
    ) -> Any:
        share = slant_factor(slant, one_way, self.fade) * shear_factor(deformation, self.gentle, self.fierce)
        most = MAX_STEEPNESS + (self.cap - MAX_STEEPNESS) * shear_share(deformation)
        return u[2] + steepened(
            u,
            cfl,
            np.minimum(MAX_STEEPNESS * share, most) * gate,
            np.maximum(rough_near, rough_across),
            lone,
            slant,
        )


# The rule that validates best; and a plain cap, which was picked on the benchmarks' gas flows.
RULES: dict[str, dict[str, float]] = {
    "slant-rule": {},
    "slant-rule:0.36": {"gentle": 1, "fierce": 1, "cap": 0.36},
}


@cache
def rule_scheme(name: str) -> Scheme:
    return Scheme.from_agent(SlantRule(**RULES[name]), name=name)
