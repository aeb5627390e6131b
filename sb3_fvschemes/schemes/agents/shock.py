"""The agent of ``rls-twin`` on a gas's sound waves: MP5, with anti-diffusion in a moving shock.

``closing`` is negative in a fan, near 0 in a faint wave, and 1 in a shock at rest. Only those between count:

- Anti-diffusion would freeze a fan into a false shock.
- A faint wave does not steepen itself, so nothing would take back what its peaks gain.
- A slow shock sheds a wave at each cell that it crosses, and more so the sharper it is.

In a Runge-Kutta stage no shock counts, since a sharper one would shed twice the ripples that MP5's does.
A shock must also stand alone. A steered sound wave of seven or eight cells would feed on the heat for ever.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...compiling import minmod
from .agent import Agent
from .contact import front_shape, front_share
from .fifth_order import differences, mp5
from .signals import ROUGH

# The gate rises from the first value of ``closing`` to the second, and falls from the third to the fourth.
FAINT, _MOVING, _SLOWING, _SLOW = 0.02, 0.04, 0.5, 0.8
# How fast differences of opposite signs over nine cells shut the gate.
_AGAINST_TRAINS = 5.0


@dataclass
class Shock(Agent):
    """:param max_steepness: the s that an action of 1 stands for"""

    waves = ("gas-sound",)
    steepens = True
    max_steepness: float = 0.48

    def gate(self, u: Any, cfl: Any, closing: Any, rough: Any, one_way: Any) -> Any:
        rising = (closing - FAINT) * (1 / (_MOVING - FAINT))
        falling = (_SLOW - closing) * (1 / (_SLOW - _SLOWING))
        moving = np.clip(np.minimum(rising, falling), 0, 1)
        alone = np.maximum(1 - _AGAINST_TRAINS * (1 - one_way), 0)
        return ((cfl > 0) & (closing > FAINT)) * front_share(u, rough, ROUGH) * (moving * alone)

    def observe(self, u: Any) -> tuple[Any, ...]:
        return front_shape(u)

    def face(self, u: Any, cfl: Any, action: Any, gate: Any) -> Any:
        z, a, b, c = differences(u)
        return u[2] + mp5(z, a, b, c, cfl, 2 * (self.max_steepness * action[0] * gate) * minmod(a, b))
