"""The fifth-order increment within Suresh and Huynh's bounds: MP5, and in one step OSMP5.

Suresh and Huynh 1997, doi:10.1006/jcph.1997.5745. z, a, b and c are the differences across five cells,
towards the face. An increment is the face's value less the cell's.
"""

from typing import Any

import numpy as np

from ...compiling import multiply_add
from .agent import Agent

# How many times the upwind difference an increment may be: Suresh and Huynh's α.
_ALPHA = 4.0


def differences(u: Any) -> tuple[Any, Any, Any, Any]:
    return u[1] - u[0], u[2] - u[1], u[3] - u[2], u[4] - u[3]


def fifth_order(z: Any, a: Any, b: Any, c: Any, cfl: Any, antidiffusion: Any) -> Any:
    """The mean increment of what crosses the face in one step."""
    here = b - a
    behind = here - (a - z)
    ahead = (c - b) - here
    fourth = multiply_add((2 + cfl) * (-1 / 120), ahead - behind, ahead * (1 / 24))
    third = multiply_add(2 - cfl, fourth, here * (1 / 6))
    return (1 - cfl) * multiply_add(-1 - cfl, third, multiply_add(0.5, b, antidiffusion))


def face_curvature(here: Any, there: Any) -> Any:
    """minmod(here, there, 4·here - there, 4·there - here), in half the operations."""
    low = np.minimum(here, there)
    high = np.maximum(here, there)
    least = np.minimum(low, multiply_add(4.0, low, -high))
    most = np.maximum(high, multiply_add(4.0, high, -low))
    return np.maximum(least, np.minimum(most, 0))


def bounded(increment: Any, a: Any, b: Any, behind: Any, ahead: Any, cfl: Any) -> Any:
    """The increment within the bounds. With no curvature they are strict, and allow no new extremum.

    :param behind: the curvature at the cell's other face, and ``ahead`` that at this one
    """
    alpha = np.minimum((1 - cfl) / np.maximum(cfl, 0.1), _ALPHA)
    upwind = alpha * a
    median = 0.5 * (b - ahead)
    curved = np.minimum(0.5 * alpha, 0.5) * a + np.minimum(0.5 * alpha, 4 / 3) * behind
    low = np.minimum(np.maximum(np.minimum(b, median), np.minimum(upwind, curved)), 0)
    high = np.maximum(np.minimum(np.maximum(b, median), np.maximum(upwind, curved)), 0)
    return np.maximum(low, np.minimum(high, increment))


def mp5(z: Any, a: Any, b: Any, c: Any, cfl: Any, antidiffusion: Any) -> Any:
    behind, ahead = face_curvature(b - a, a - z), face_curvature(b - a, c - b)
    return bounded(fifth_order(z, a, b, c, cfl, antidiffusion), a, b, behind, ahead, cfl)


class MP5(Agent):
    """It takes every wave that no other agent does."""

    actions = 0

    def face(self, u: Any, cfl: Any) -> Any:
        z, a, b, c = differences(u)
        return u[2] + mp5(z, a, b, c, cfl, 0.0)
