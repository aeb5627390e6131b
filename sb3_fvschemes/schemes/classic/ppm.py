"""The piecewise parabolic method, with limiters that spare smooth extrema.

Colella and Woodward 1984, doi:10.1016/0021-9991(84)90143-8; Colella and Sekora 2008,
doi:10.1016/j.jcp.2008.03.034. z, a, b and c are the differences across five cells, towards the face.
"""

from typing import Any

import numpy as np

from ...compiling import minmod
from ...compiling.functions import named
from ..agents.agent import Agent
from ..agents.fifth_order import differences
from .entry import Classic

# How many times its neighbours' curvature a smooth extremum may have.
_ROOM = 1.25
# The limiter jumps at a peak of two equal cells, so round-off must not decide whether they are.
_LEVEL = 1e-6


@named
def edge(a: Any, b: Any, c: Any) -> Any:
    """The fourth-order increment at the face that b spans. It leaves its two cells' range only if smooth."""
    usual = 0.5 * b - (c - a) * (1 / 12)
    curvature = minmod(0.5 * (c - a), _ROOM * minmod(b - a, c - b))
    return np.where(abs(c - a) > 6 * abs(b), 0.5 * b - curvature * (1 / 6), usual)


class PPM(Agent):
    actions = 0
    both_faces = True

    def face(self, u: Any, cfl: Any) -> Any:
        z, a, b, c = differences(u)
        left, right = edge(-b, -a, -z), edge(a, b, c)
        bend = left + right
        allowed = minmod(bend, (_ROOM / 6) * minmod(b - a, minmod(a - z, c - b)))
        share = allowed / np.where(bend == 0, 1.0, bend)
        is_extremum = (minmod(-left, right) == 0) | (abs(minmod(a, b)) <= _LEVEL * abs(a + b))
        left, right = (
            np.where(is_extremum, share * own, minmod(own, -2 * other))
            for own, other in [(left, right), (right, left)]
        )
        # The parabola's mean over what crosses the face.
        return u[2] + (1 - cfl) * ((1 - cfl) * right - cfl * left)


SCHEMES = {
    "ppm": Classic(PPM(), 0.5, "Colella and Woodward 1984, with the limiters of Colella and Sekora 2008")
}
