"""WENO, TENO and MP5. The first two weigh stencils for one instant, and so have no one-step form.

z, a, b and c are the differences across five cells, towards the face.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...compiling import TINY
from ...compiling.functions import named
from ..agents.agent import Agent
from ..agents.fifth_order import MP5, differences
from ..agents.limiter import Limiter
from .entry import Classic

# WENO's ε, relative to the stencil's own roughness.
_EPSILON = 1e-40
# TENO drops a stencil whose share of the smoothness is under this.
_CUT = 1e-5


def weno3_z(a: Any, b: Any) -> Any:
    """Third-order WENO-Z with power 1."""
    scale = 1 / (a * a + b * b + TINY)
    rough_a = a * a * scale + _EPSILON
    rough_b = b * b * scale + _EPSILON
    tau = abs(rough_a - rough_b)
    weight_a = 1 + tau / rough_a
    weight_b = 2 * (1 + tau / rough_b)
    return 0.5 * (weight_a * a + weight_b * b) / (weight_a + weight_b)


def indicators(z: Any, a: Any, b: Any, c: Any) -> tuple[Any, Any, Any]:
    """Jiang and Shu's, of the three parabolas, as shares of their sum, plus ε."""
    behind = 13 / 12 * (a - z) ** 2 + 0.25 * (3 * a - z) ** 2
    here = 13 / 12 * (b - a) ** 2 + 0.25 * (a + b) ** 2
    ahead = 13 / 12 * (c - b) ** 2 + 0.25 * (3 * b - c) ** 2
    scale = 1 / ((behind + ahead) + here + TINY)  # Grouped so, the two faces share it.
    return behind * scale + _EPSILON, here * scale + _EPSILON, ahead * scale + _EPSILON


def blend(z: Any, a: Any, b: Any, c: Any, behind: Any, here: Any, ahead: Any) -> Any:
    """The three parabolas' increments, with these weights."""
    total = behind * (5 * a - 2 * z) + here * (a + 2 * b) + ahead * (4 * b - c)
    return total / (6 * (behind + here + ahead))


def weno5_z(z: Any, a: Any, b: Any, c: Any) -> Any:
    """Fifth-order WENO-Z with power 1, doi:10.1016/j.jcp.2007.11.038."""
    rough_0, rough_1, rough_2 = indicators(z, a, b, c)
    tau = abs(rough_0 - rough_2)
    # d·(1 + τ/β) for each stencil, times the product of the three β to save the divisions.
    behind = 0.1 * (rough_0 + tau) * (rough_1 * rough_2)
    here = 0.6 * (rough_1 + tau) * (rough_0 * rough_2)
    ahead = 0.3 * (rough_2 + tau) * (rough_0 * rough_1)
    return blend(z, a, b, c, behind, here, ahead)


def teno5(z: Any, a: Any, b: Any, c: Any) -> Any:
    """Fifth-order targeted ENO with power 6, doi:10.1016/j.jcp.2015.10.037."""
    rough = indicators(z, a, b, c)
    tau = abs(rough[0] - rough[2])
    behind, here, ahead = (np.square((1 + tau / each) ** 3) for each in rough)
    least = _CUT * ((behind + ahead) + here)
    return blend(z, a, b, c, 0.1 * (behind >= least), 0.6 * (here >= least), 0.3 * (ahead >= least))


@dataclass
class Weighted(Agent):
    """:param increment: the right face's value less the cell's, from z, a, b and c"""

    actions = 0
    one_step = False
    both_faces = True
    increment: Callable[..., Any]

    def face(self, u: Any) -> Any:
        return u[2] + named(self.increment)(*differences(u))


SCHEMES = {
    "weno3-z": Classic(Limiter(weno3_z, one_step=False), 0.7, "Don and Borges 2013"),
    "weno5-z": Classic(Weighted(weno5_z), 0.45, "Borges, Carmona, Costa and Don 2008"),
    "mp5": Classic(MP5(), 0.3, "Suresh and Huynh 1997"),
    "teno5": Classic(Weighted(teno5), 0.45, "Fu, Hu and Adams 2016"),
}
