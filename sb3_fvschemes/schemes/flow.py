"""The designs of ``rls-flow``: one for contacts, and one for shear. Action 0 is MP5 in both.

Each observation ends with a 1, which stands for the biases of that design's own units.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..compiling import minmod
from .agents.agent import Agent
from .agents.contact import front_shape, front_share, pushed, slope_share
from .agents.fifth_order import differences, mp5
from .agents.signals import AGAINST_STRAYS, ROUGH, rising, slanted
from .stored import shipped_scheme

# The range of the signal `lone` that opens the gate, and its value from which the bounds are strict.
_LONE, _STRICT_FROM = (0.33, 0.36), 0.28
# The roughness across the sweep that opens the gate fully.
_SHARP_ACROSS = 0.82
# From this vorticity a gas is stirred. It then winds true fronts up so close that they look like slopes.
_STIRRED = 0.01


def _squashed(signal: Any, middle: float) -> Any:
    """From -1 to 1, and a half at ``middle``."""
    return signal / (abs(signal) + middle)


@dataclass
class Fronts(Agent):
    """Its actions steepen a lone contact, and lean its face either way. Shocks keep ``rls-twin``'s actor.

    Wherever its gate is open the bounds allow no new extremum, whatever the actions are.

    :param steepening: what an action of 1 adds to the face, in the lesser of the two nearest differences
    :param lean: the same for the second action, in the summed size of the outer second differences
    """

    waves = ("contact",)
    steepens = True
    actions = 2

    steepening: float = 2.0
    lean: float = 0.2

    def __post_init__(self) -> None:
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
        vorticity: Any,
        lone: Any,
    ) -> Any:
        grazing = np.clip(4 * slant * slant - 1, 0, 1)
        along = front_share(u, rough, ROUGH) * np.maximum(one_way, grazing)
        along = along * (1 - slanted(slant) * slope_share(one_way, prominence))
        across = rising(edge_across - AGAINST_STRAYS * stray_across, ROUGH, _SHARP_ACROSS) * grazing
        stirred = (rough > ROUGH) * rising(vorticity, 0, _STIRRED)
        return (
            (rough_near > ROUGH)
            * rising(lone, *_LONE)
            * np.maximum(np.maximum(along, across), stirred)
            * pure
        )

    def observe(
        self,
        u: Any,
        cfl: Any,
        slant: Any,
        one_way: Any,
        edge_across: Any,
        rough: Any,
        concentration: Any,
        vorticity: Any,
        compression: Any,
    ) -> tuple[Any, ...]:
        shape = (
            3 * slant - 1.5,
            4 * (1 - one_way),
            3 * edge_across - 1.5,
            4 * rough - 3,
            5 * concentration - 2,
        )
        gas = 3 * _squashed(vorticity, 0.1), 2 * _squashed(vorticity, 0.003), 2 * _squashed(compression, 0.05)
        return *front_shape(u), 4 * cfl - 2, *shape, *gas, 1.0

    def face(
        self,
        u: Any,
        cfl: Any,
        action: Any,
        gate: Any,
        rough_near: Any,
        rough_across: Any,
        slant: Any,
        lone: Any,
        vorticity: Any,
    ) -> Any:
        steepness, lean = gate * self.steepening * action[0], gate * self.lean * action[1]
        lean = lean * rising(vorticity, 0, _STIRRED)

        def push(z: Any, a: Any, b: Any, c: Any) -> Any:
            return steepness * minmod(a, b) + lean * np.sign(a + b) * (abs(a - z) + abs(c - b))

        return u[2] + pushed(u, cfl, push, np.maximum(rough_near, rough_across), lone > _STRICT_FROM, slant)


@dataclass
class Eddies(Agent):
    """Within MP5's bounds, its actions scale the upwind damping, and lean the face forward or back.

    Both fade as fast as MP5's own error does, so a smooth flow keeps its order.

    :param damping: the most of the damping that an action takes away, so that some always stays
    :param lean: what an action of 1 adds to the face, in the summed size of the third differences
    :param faint: its gate is shut up to this strength of shear, and open from twice that
    """

    actions = 2

    waves: tuple[str, ...] = ("shear",)
    damping: float = 0.9
    lean: float = 0.15
    faint: float = 0.005

    def gate(self, shear_wave: Any) -> Any:
        return rising(shear_wave, self.faint, 2 * self.faint)

    def observe(
        self,
        u: Any,
        cfl: Any,
        shear_wave: Any,
        vorticity: Any,
        sound_wave: Any,
        compression: Any,
        entropy_wave: Any,
    ) -> tuple[Any, ...]:
        turning = 3 * _squashed(shear_wave, 0.1) - 1, 3 * _squashed(vorticity, 0.1) - 1
        squeezing = 2 * _squashed(sound_wave, 0.05), 2 * _squashed(compression, 0.05)
        return *front_shape(u), 4 * cfl - 2, *turning, *squeezing, 3 * _squashed(entropy_wave, 0.05) - 1, 1.0

    def face(self, u: Any, cfl: Any, action: Any, gate: Any) -> Any:
        z, a, b, c = differences(u)
        behind, ahead = (b - a) - (a - z), (c - b) - (b - a)
        damping = (behind - ahead) * ((1 + cfl) * (4 - cfl * cfl) * (1 / 120))
        leaning = np.sign(a + b) * (abs(behind) + abs(ahead))
        return u[2] + mp5(
            z, a, b, c, cfl, gate * (self.damping * action[0] * damping + self.lean * action[1] * leaning)
        )
