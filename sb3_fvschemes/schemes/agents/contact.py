"""The agent of ``rls-twin`` and ``rls-5`` at contacts: MP5, with anti-diffusion behind a gate.

MP5's bounds widen at an extremum, so that a smooth peak is not clipped. A peak between steepened flanks
would rise a little through them at every cell that it crosses. So anti-diffusion and widened bounds never
meet: the gate opens only in the rough cells of a lone front, and near those the bounds are strict, in 2-D
across the sweep too. Shear gets none, since there it is a negative viscosity.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...compiling import minmod, multiply_add
from .agent import Agent
from .fifth_order import bounded, differences, fifth_order, mp5
from .signals import ROUGH, rising, slanted, variation

# The bounds are wholly widened where the roughest cell nearby is this much under ROUGH.
_FADE = 0.05
# How fast differences of opposite signs shut the gate. They mark a wave, and not a front.
_AGAINST_WAVES = 5.0
# The ranges over which a line comes to count as running one way, and a front as standing out from it.
_ONE_WAY, _PROMINENT = (0.3, 0.6), (0.85, 0.98)
# The share of its gate that a line loses if it only grazes a front.
_SLANT_FADE = 0.7
# A rim is under this share of its front's height. From twice that it is a peak of the data's own.
_HIGHEST_RIM = 0.02
# The range of the signal `lone` that opens the gate. The bounds are strict from well before that.
LONE, STRICT_FROM = (0.38, 0.4), 0.32


@dataclass
class Contact(Agent):
    """:param max_steepness: the s that an action of 1 stands for
    :param gate_opening: the roughness at which the gate starts to open
    :param lone_fronts: whether to spare trains of waves, and the entropy wave in a shock
    """

    waves = ("contact",)
    steepens = True
    max_steepness: float = 0.8
    gate_opening: float = ROUGH
    lone_fronts: bool = True

    def gate(
        self, u: Any, rough: Any, one_way: Any, pure: Any, lone: Any, prominence: Any, slant: Any
    ) -> Any:
        share = (rough > self.gate_opening) * front_share(u, rough, self.gate_opening) * rising(lone, *LONE)
        share = share * (1 - slanted(slant) * slope_share(one_way, prominence)) * (1 - _SLANT_FADE * slant)
        return share * one_way * pure if self.lone_fronts else share

    def observe(self, u: Any) -> tuple[Any, ...]:
        return front_shape(u)

    def face(
        self,
        u: Any,
        cfl: Any,
        action: Any,
        gate: Any,
        rough_near: Any,
        rough_across: Any,
        lone: Any,
        slant: Any,
    ) -> Any:
        steepness = self.max_steepness * action[0] * gate
        return u[2] + steepened(u, cfl, steepness, np.maximum(rough_near, rough_across), lone, slant)


def slope_share(one_way: Any, prominence: Any) -> Any:
    """1 for a ripple on a slope. To steepen that would cut the slope into terraces."""
    return rising(one_way, *_ONE_WAY) * (1 - rising(prominence, *_PROMINENT))


def front_share(u: Any, rough: Any, opening: float) -> Any:
    """1 at a sharp, monotone front."""
    z, a, b, c = differences(u)
    opposed = 1 - abs((z + c) + (a + b)) / variation(z, a, b, c)
    return np.maximum(rough - _AGAINST_WAVES * opposed - opening, 0) * (1 / (1 - opening))


def front_shape(u: Any) -> tuple[Any, ...]:
    """The differences of a rising front, whose sizes add up to 4."""
    z, a, b, c = differences(u)
    scale = np.where(a + b > 0, 4.0, -4.0) / variation(z, a, b, c)
    return z * scale, a * scale, b * scale, c * scale


def steepened(u: Any, cfl: Any, steepness: Any, roughest: Any, lone: Any, slant: Any) -> Any:
    """:param roughest: the greatest roughness near the cell, along the sweep or across it"""
    plain = differences(u)
    widening = np.clip((ROUGH - roughest) * (1 / _FADE), 0, 1)
    at_front = np.where(
        lone > STRICT_FROM, at_a_front(u, cfl, steepness, slant, widening), mp5(*plain, cfl, 0.0)
    )
    return np.where(roughest > ROUGH - _FADE, at_front, _within_bounds(*plain, cfl, 0.0, 1.0))


def at_a_front(u: Any, cfl: Any, steepness: Any, slant: Any, widening: Any = 0.0) -> Any:
    """The steepened increment. With no widening, its bounds allow no new extremum."""
    plain = differences(u)
    slope = rim_slope(*plain, slanted(slant))
    z, a, b, c = (step - slope for step in plain)
    increment = _within_bounds(z, a, b, c, cfl, 2 * steepness * minmod(a, b), widening)
    return increment + 0.5 * (1 - cfl) * slope


def _within_bounds(z: Any, a: Any, b: Any, c: Any, cfl: Any, antidiffusion: Any, widening: Any) -> Any:
    behind, ahead = peak_curvatures(a - z, b - a, c - b, widening)
    return bounded(fifth_order(z, a, b, c, cfl, antidiffusion), a, b, behind, ahead, cfl)


def rim_slope(z: Any, a: Any, b: Any, c: Any, share: Any) -> Any:
    """A slope to leave unsteepened, so that a front aims at the level beyond a low rim, and wears that down.

    Beside a slanted edge, each sweep may raise a cell as far as a slope along the other allows. Unchecked,
    the slope's highest value would creep all round the edge.
    """
    sign = np.sign(a + b)
    rim = np.maximum(-sign * np.where(abs(a) < abs(b), z, np.where(abs(b) < abs(a), c, 0)), 0)
    rim = rim * np.clip(2 - rim / variation(z, a, b, c) * (1 / _HIGHEST_RIM), 0, 1)
    return minmod(share * sign * rim, minmod(a, b))


def peak_curvatures(before: Any, here: Any, after: Any, widening: Any) -> tuple[Any, Any]:
    """MP5's at the two faces, but only where all three cells curve alike, as a slanted ridge does not."""
    sign = np.where(here > 0, 1.0, -1.0)  # A peak is turned into a trough.
    behind = np.clip(agreed(abs(here), sign * before), None, 4 * (sign * after))
    ahead = np.clip(agreed(abs(here), sign * after), None, 4 * (sign * before))
    return sign * widening * np.maximum(behind, 0), sign * widening * np.maximum(ahead, 0)


def agreed(here: Any, there: Any) -> Any:
    """The least of here, there, 4·here - there and 4·there - here, for a positive ``here``."""
    low = np.minimum(here, there)
    return np.minimum(low, multiply_add(4.0, low, -np.maximum(here, there)))
