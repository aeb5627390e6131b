"""WENO, TENO and MP5. The first two weigh stencils for one instant, and so have no one-step form.

z, a, b and c are the differences across five cells, towards the face. Seven cells add y and d at the ends.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from ...compiling import TINY
from ...compiling.functions import named
from ..agents.agent import Agent
from ..agents.fifth_order import MP5
from ..agents.limiter import Limiter
from .entry import Classic

# WENO's ε, relative to the stencil's own roughness.
_EPSILON = 1e-40
# The same where a weight has its square, which single precision must hold.
_SQUARED_EPSILON = 1e-15
# TENO drops a stencil whose share of the smoothness is under this, on five cells and on six.
_CUT_5, _CUT_6 = 1e-5, 1e-7


def weno3_z(a: Any, b: Any) -> Any:
    """Third-order WENO-Z with power 1."""
    scale = 1 / (a * a + b * b + TINY)
    rough_a = a * a * scale + _EPSILON
    rough_b = b * b * scale + _EPSILON
    tau = abs(rough_a - rough_b)
    weight_a = 1 + tau / rough_a
    weight_b = 2 * (1 + tau / rough_b)
    return 0.5 * (weight_a * a + weight_b * b) / (weight_a + weight_b)


def _parabolas(z: Any, a: Any, b: Any, c: Any) -> tuple[Any, Any, Any]:
    """Jiang and Shu's indicator of each: the integral over the cell of its derivatives' squares."""
    behind = 13 / 12 * (a - z) ** 2 + 0.25 * (3 * a - z) ** 2
    here = 13 / 12 * (b - a) ** 2 + 0.25 * (a + b) ** 2
    ahead = 13 / 12 * (c - b) ** 2 + 0.25 * (3 * b - c) ** 2
    return behind, here, ahead


def indicators(z: Any, a: Any, b: Any, c: Any, epsilon: float = _EPSILON) -> tuple[Any, Any, Any]:
    """Those of the three parabolas, as shares of their sum, plus ε."""
    behind, here, ahead = _parabolas(z, a, b, c)
    scale = 1 / ((behind + ahead) + here + TINY)  # Grouped so, the two faces share it.
    return behind * scale + epsilon, here * scale + epsilon, ahead * scale + epsilon


def _cubic(a: Any, b: Any, third: Any) -> tuple[Any, Any]:
    """The indicator and the increment of the cubic with these differences at the cell."""
    rise = 0.5 * (a + b) - third * (1 / 6)
    rough = rise**2 + 13 / 12 * (b - a) ** 2 + 781 / 720 * third**2
    return rough, 0.5 * rise + (b - a) * (1 / 12)


def _cubic_ahead(b: Any, c: Any, d: Any) -> tuple[Any, Any]:
    third = (d - c) - (c - b)
    return _cubic(b - ((c - b) - third), b, third)


def _quintic(z: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Its indicator, from the cell's means of its derivatives."""
    thirds = np.diff([z, a, b, c, d], 2, axis=0)
    fourth = thirds[1] - thirds[0]
    fifth = (thirds[2] - thirds[1]) - fourth
    central = 0.5 * (thirds[0] + thirds[1])
    first = 0.5 * (a + b) - central * (1 / 6) + fifth * (1 / 30)
    second = (b - a) - fourth * (1 / 12)
    third = central - 0.25 * fifth
    slopes = (second - fourth * (1 / 60)) ** 2 + (third - fifth * (1 / 60)) ** 2
    rest = (third - fifth * (1 / 42)) ** 2 * (1 / 720) + fifth**2 * (1 / 25401600)
    highest = (1 + 1 / 12 + 1 / 720 + 1 / 100800) * (fourth**2 + fifth**2)
    return first**2 + second**2 + third**2 + slopes * (1 / 12) + highest + rest


def _weighted_sum(z: Any, a: Any, b: Any, c: Any, behind: Any, here: Any, ahead: Any) -> Any:
    """Of the three parabolas' increments, times 6."""
    return behind * (5 * a - 2 * z) + here * (a + 2 * b) + ahead * (4 * b - c)


def blend(z: Any, a: Any, b: Any, c: Any, behind: Any, here: Any, ahead: Any) -> Any:
    """The three parabolas' increments, with these weights."""
    return _weighted_sum(z, a, b, c, behind, here, ahead) / (6 * (behind + here + ahead))


def weno5_js(z: Any, a: Any, b: Any, c: Any) -> Any:
    """Fifth-order WENO with Jiang and Shu's weights, doi:10.1006/jcph.1996.0130."""
    rough = indicators(z, a, b, c, _SQUARED_EPSILON)
    least = np.minimum(np.minimum(rough[0], rough[2]), rough[1])
    behind, here, ahead = ((least / each) ** 2 for each in rough)
    return blend(z, a, b, c, 0.1 * behind, 0.6 * here, 0.3 * ahead)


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
    least = _CUT_5 * ((behind + ahead) + here)
    return blend(z, a, b, c, 0.1 * (behind >= least), 0.6 * (here >= least), 0.3 * (ahead >= least))


def weno7_z(y: Any, z: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Seventh-order WENO-Z with power 2 and the optimal τ, doi:10.1016/j.jcp.2010.11.028."""
    third = (a - z) - (z - y)
    rough, increments = zip(
        _cubic(a, a + ((a - z) + third), third),
        _cubic(a, b, (b - a) - (a - z)),
        _cubic(a, b, (c - b) - (b - a)),
        _cubic_ahead(b, c, d),
    )
    epsilon = _SQUARED_EPSILON * ((rough[0] + rough[3]) + (rough[1] + rough[2])) + TINY
    tau = abs((rough[0] - rough[3]) + 3 * (rough[1] - rough[2]))
    weights = [ideal * (1 + (tau / (each + epsilon)) ** 2) for ideal, each in zip((1, 12, 18, 4), rough)]
    scale = 1 / sum(weights)
    return sum((weight * scale) * increment for weight, increment in zip(weights, increments))


def teno6(_: Any, z: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Sixth-order targeted ENO, from the same paper as TENO5. On smooth data it is the central scheme."""
    of_cubic, increment = _cubic_ahead(b, c, d)
    rough = *_parabolas(z, a, b, c), of_cubic
    tau = abs(_quintic(z, a, b, c, d) - (rough[0] + 4 * rough[1] + rough[2]) * (1 / 6))
    epsilon = _SQUARED_EPSILON * sum(rough) + TINY
    smooth = [1 + tau / (each + epsilon) for each in rough]
    scale = 1 / reduce(np.maximum, smooth)
    powers = [np.square((each * scale) ** 3) for each in smooth]
    least = _CUT_6 * sum(powers)
    *kept, last = (np.where(each >= least, ideal, 0.0) for ideal, each in zip((1.0, 9.0, 6.0, 4.0), powers))
    return (_weighted_sum(z, a, b, c, *kept) + 6 * last * increment) / (6 * (sum(kept) + last))


@dataclass
class Weighted(Agent):
    """:param increment: the right face's value less the cell's, from the differences across its cells"""

    actions = 0
    one_step = False
    both_faces = True
    increment: Callable[..., Any]
    cells: int = 5

    def face(self, u: Any) -> Any:
        return u[self.cells // 2] + named(self.increment)(*(ahead - behind for behind, ahead in pairwise(u)))


SCHEMES = {
    "weno3-z": Classic(Limiter(weno3_z, one_step=False), 0.7, "Don and Borges 2013"),
    "weno5-js": Classic(Weighted(weno5_js), 0.6, "Jiang and Shu 1996"),
    "weno5-z": Classic(Weighted(weno5_z), 0.45, "Borges, Carmona, Costa and Don 2008"),
    "weno7-z": Classic(Weighted(weno7_z, 7), 0.5, "Castro, Costa and Don 2011"),
    "mp5": Classic(MP5(), 0.3, "Suresh and Huynh 1997"),
    "teno5": Classic(Weighted(teno5), 0.45, "Fu, Hu and Adams 2016"),
    "teno6": Classic(Weighted(teno6, 7), 0.45, "Fu, Hu and Adams 2016"),
}
