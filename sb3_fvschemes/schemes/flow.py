"""The flow preset's designs. ``rls-flow`` has those for contacts and shear. Under action 0 none adds to MP5.

Each observation ends with a 1, which stands for the biases of that design's own units.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .agents.agent import Agent
from .agents.contact import LONE, STRICT_FROM, at_a_front, front_shape
from .agents.fifth_order import differences, mp5
from .agents.signals import ROUGH, rising
from .slant import edge_share
from .stored import shipped_scheme

# The vorticity from which a gas counts as stirred.
_STIRRED = 1e-3
# The range of contrast over which a contact comes to count. Under it lie the ripples that shocks shed.
_RIPPLE = (0.01, 0.02)
# From this strength, a stirred contact that looks like a slope is a true front, wound up close. A crease in a
# smooth field has less.
_STRONG = (0.03, 0.06)
# The range of strength over which motion comes to count, and that for a layer of shear.
_FAINT, _SHEARING = (0.005, 0.01), (0.01, 0.02)
# That of concentration over which it counts as a layer. A smooth eddy has up to 1/6, and is left to MP5:
# actors that could steer those drained some, and fed others.
_LAYER = (0.18, 0.21)
# On a strong contact, a wider layer counts too, over this range of prominence. Even shear has 1/2, and would
# be steepened into a jump, with twice its energy.
_STANDING_OUT = (0.55, 0.65)
# That of compression over which shear comes to be a shock's. To steer that digs a hole in a moving blast.
_SHOCKED = (0.1, 0.2)
# The ranges of concentration, and of a contact's strength, over which a jump comes to be left to MP5. Within
# its wide bounds, a lean would dig a hole beside one.
_JUMP, _STRONG_JUMP = (0.15, 0.25), (0.1, 0.2)


def _squashed(signal: Any, middle: float) -> Any:
    """From -1 to 1, and a half at ``middle``."""
    return signal / (abs(signal) + middle)


def _may_be_a_front(rough_near: Any, contrast: Any) -> Any:
    """It is cheap, and elsewhere nothing more is worked out than MP5's face."""
    return (rough_near > ROUGH) & (contrast > _RIPPLE[0])


def _is_warm(shear_wave: Any) -> Any:
    """Shear beyond the speed of sound marks a cold flow, whose pressure is mere truncation error."""
    return shear_wave < 1


@dataclass
class Fronts(Agent):
    """It steepens a lone contact: by its first action if that is only carried, and by its second if stirred.

    The two want unlike steepness, and one action learned neither well. Wherever the gate is open, the bounds
    allow no new extremum, whatever the actions are. Shocks keep ``rls-twin``'s actor.

    :param max_steepness: the s that an action of 1 stands for
    :param winding: the vorticity from which a gas winds its fronts up
    """

    waves = ("contact",)
    steepens = True
    actions = 2

    max_steepness: float = 1.0
    winding: float = 0.03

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
        entropy_wave: Any,
        lone: Any,
        contrast: Any,
    ) -> Any:
        edge = edge_share(u, rough, edge_across, stray_across, one_way, prominence, slant, 1.0, 1.0)
        wound = (rough > ROUGH) * rising(vorticity, 0, self.winding) * rising(entropy_wave, *_STRONG)
        share = _may_be_a_front(rough_near, contrast) * rising(lone, *LONE) * np.maximum(edge, wound)
        return share * pure * rising(contrast, *_RIPPLE)

    def observe(
        self, u: Any, cfl: Any, slant: Any, one_way: Any, concentration: Any, vorticity: Any
    ) -> tuple[Any, ...]:
        shape = 3 * slant - 1.5, 4 * (1 - one_way), 5 * concentration - 2
        stirring = 2 * rising(vorticity, 0, _STIRRED) - 1, 3 * _squashed(vorticity, 0.03)
        return *front_shape(u), 4 * cfl - 2, *shape, *stirring, 1.0

    def face(
        self,
        u: Any,
        cfl: Any,
        action: Any,
        gate: Any,
        rough_near: Any,
        contrast: Any,
        slant: Any,
        lone: Any,
        vorticity: Any,
    ) -> Any:
        share = action[0] + rising(vorticity, 0, _STIRRED) * (action[1] - action[0])
        # Along a grid line, a slanted front should look smeared, unless the flow winds it up.
        share = share * (1 - slant * (1 - rising(vorticity, 0, self.winding)))
        steep = at_a_front(u, cfl, self.max_steepness * share * gate, slant)
        is_front = _may_be_a_front(rough_near, contrast) * (1.0 * (lone > STRICT_FROM))
        return u[2] + np.where(is_front, steep, mp5(*differences(u), cfl, 0.0))


@dataclass
class Eddies(Agent):
    """Within MP5's bounds, its first action scales the upwind damping, and its second leans the face.

    On a smooth wave both fade with the third power of the cells' width, or faster.

    :param damping: the most of the damping that an action takes away, so that some always stays
    :param lean: what an action of 1 adds to the face, in the summed size of the third differences
    """

    actions = 2

    waves: tuple[str, ...] = ("shear",)
    damping: float = 0.9
    lean: float = 0.1

    def gate(
        self, shear_wave: Any, concentration: Any, entropy_wave: Any, prominence: Any, compression: Any
    ) -> Any:
        on_contact = rising(entropy_wave, *_STRONG) * rising(prominence, *_STANDING_OUT)
        layer = np.maximum(rising(concentration, *_LAYER), on_contact)
        share = _is_warm(shear_wave) * rising(shear_wave, *_SHEARING) * layer
        return share * (1 - rising(abs(compression), *_SHOCKED))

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
        push = self.damping * action[0] * damping + self.lean * action[1] * leaning
        return u[2] + mp5(z, a, b, c, cfl, gate * push)


@dataclass
class Smooth(Eddies):
    """The same actions on any wave, wherever a flow varies with no jump. It is for flows with no front."""

    waves: tuple[str, ...] = ("contact",)

    def gate(  # type: ignore[override]
        self, shear_wave: Any, concentration: Any, vorticity: Any, closing: Any, entropy_wave: Any
    ) -> Any:
        # With less damping, an edge that is only carried would ring.
        moves = np.maximum(rising(vorticity, *_FAINT), rising(abs(closing), *_FAINT))
        at_jump = np.maximum(rising(concentration, *_JUMP), rising(entropy_wave, *_STRONG_JUMP))
        return _is_warm(shear_wave) * moves * (1 - at_jump)

    def face(self, u: Any, cfl: Any, action: Any, gate: Any, vorticity: Any) -> Any:  # type: ignore[override]
        # In a flow that is only carried, a lean lets short waves grow without bound.
        return super().face(u, cfl, (action[0], action[1] * rising(vorticity, *_FAINT)), gate)
