"""MP5, with THINC's tanh profile in its place at fronts: the nearest hand-made rivals of a learned scheme.

The two schemes differ in where they take it. Both were published for Runge-Kutta; in one step they take
it in the same cells, with the profile's mean over what crosses the face.
"""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from ...errors import InputError
from ..agents.agent import Agent
from ..agents.fifth_order import differences, mp5
from ..agents.signals import CONTACT_BELOW
from ..agents.tanh_profile import thinc
from ..scheme import STEEPENED_LIMIT, Scheme
from .entry import Classic

LEAST_BETA = 0.5
MOST_BETA = 6.0


@dataclass
class _Thinc(Agent):
    actions = 0
    steepens = True
    beta: float

    def face(self, u: Any, cfl: Any, gate: Any) -> Any:
        z, a, b, c = differences(u)
        # Cells that are not chosen get a CFL number of 0, at which the logarithm is quick.
        return u[2] + np.where(gate, thinc(a, b, gate * cfl, self.beta), mp5(z, a, b, c, cfl, 0.0))


class HyThinc(_Thinc):
    """THINC on the entropy wave, within one cell of where a sensor finds a contact."""

    waves = ("contact",)

    def gate(self, smooth_entropy: Any) -> Any:
        return smooth_entropy < CONTACT_BELOW


class Mp5Thinc(_Thinc):
    """On every wave, THINC where it has less boundary variation: smaller jumps at the cell's faces."""

    def candidates(self, u: Any) -> tuple[Any, Any]:
        z, a, b, c = differences(u)
        return u[2] + mp5(z, a, b, c, 0.0, 0.0), u[2] + thinc(a, b, 0.0, self.beta)

    def gate(self, jumps: Any) -> Any:
        return jumps[1] < jumps[0]


SCHEMES = {
    "hy-thinc": Classic(HyThinc(1.8), STEEPENED_LIMIT, "Chamarthi 2024, arXiv:2410.22127"),
    "mp5-thinc": Classic(
        Mp5Thinc(1.6), STEEPENED_LIMIT, "after Sun, Inaba and Xiao 2016, with the choice of Deng et al. 2018"
    ),
}


@cache
def with_beta(name: str) -> Scheme | None:
    """The scheme that a name such as ``hy-thinc:2.4`` stands for; None for any other name."""
    stem, _, text = name.partition(":")
    if stem not in SCHEMES:
        return None
    try:
        beta = float(text)
    except ValueError:
        beta = math.nan
    if not LEAST_BETA <= beta <= MOST_BETA:
        raise InputError(
            f"{name!r} needs a β from {LEAST_BETA:g} to {MOST_BETA:g} after the colon, as in {stem}:2.4"
        )
    agent: Any = SCHEMES[stem].agent
    return Classic(replace(agent, beta=beta), None, SCHEMES[stem].source).scheme(name)
