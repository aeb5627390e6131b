"""The agent of ``rls-twin`` and ``rls-5`` at contacts: MP5, with anti-diffusion behind a gate.

MP5's bounds widen at an extremum, so that a smooth peak is not clipped. A peak between steepened flanks
would rise a little through them at every cell that it crosses. So anti-diffusion and widened bounds never
meet: the gate opens only in rough cells, and near a rough cell the bounds are strict, in 2-D across the
sweep too. Shear gets none, since there it is a negative viscosity.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...compiling import minmod, multiply_add
from .agent import Agent
from .fifth_order import bounded, differences, fifth_order
from .signals import ROUGH, variation

# The bounds are wholly widened where the roughest cell nearby is this much under ROUGH.
_FADE = 0.05
# How fast differences of opposite signs shut the gate. They mark a wave, and not a front.
_AGAINST_WAVES = 5.0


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

    def gate(self, u: Any, rough: Any, one_way: Any, pure: Any) -> Any:
        share = (rough > self.gate_opening) * front_share(u, rough, self.gate_opening)
        return share * one_way * pure if self.lone_fronts else share

    def observe(self, u: Any) -> tuple[Any, ...]:
        return front_shape(u)

    def face(self, u: Any, cfl: Any, action: Any, gate: Any, rough_near: Any, rough_across: Any) -> Any:
        return u[2] + steepened(u, cfl, self.max_steepness * action[0] * gate, rough_near, rough_across)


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


def steepened(u: Any, cfl: Any, steepness: Any, rough_near: Any, rough_across: Any) -> Any:
    z, a, b, c = differences(u)
    widening = np.clip((ROUGH - np.maximum(rough_near, rough_across)) * (1 / _FADE), 0, 1)
    behind, ahead = peak_curvatures(a - z, b - a, c - b, widening)
    return bounded(fifth_order(z, a, b, c, cfl, 2 * steepness * minmod(a, b)), a, b, behind, ahead, cfl)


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
