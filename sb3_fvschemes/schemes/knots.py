"""Piecewise-linear increments.

A three-cell increment that scales with its stencil is a function of the direction of (a, b) alone.
Knots are rows ``(a, b, increment)`` that go once round the origin, anticlockwise; between two
neighbouring rays the increment is linear in a and b.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..compiling import TINY, multiply_add
from ..compiling.look_up import LookUp
from ..errors import InputError
from ..support.limits import MAX_KNOTS
from .agents.agent import Agent
from .agents.limiter import Limiter

# Rays closer than this give weights that are mostly round-off.
_NARROWEST_SECTOR = 1e-9
# Past this, a hinge's two terms cancel too much, and sectors are looked up. So they are past so many hinges.
_FARTHEST_HINGE = 1e3
_MOST_HINGES = 24
_LARGEST_INCREMENT = 1e3


def angle(a: Any, b: Any) -> np.ndarray:
    """A measure of the direction of (a, b) that runs anticlockwise from 0, at (1, 0), to 4."""
    cosine = a / (abs(a) + abs(b) + TINY)
    return np.where(b >= 0, 1 - cosine, 3 + cosine)


def checked(rows: Any) -> np.ndarray:
    """``rows`` as a read-only array of knots, if they are valid ones."""
    try:
        knots = np.array(rows, dtype=float)
    except (TypeError, ValueError, OverflowError):
        knots = np.empty(0)
    if knots.ndim != 2 or knots.shape[1] != 3 or not 3 <= len(knots) <= MAX_KNOTS:
        raise InputError(f"knots must be 3 to {MAX_KNOTS} rows of three numbers: [a, b, increment]")
    size = np.abs(knots[:, :2]).max(axis=1)
    usable = (size > 1e-6) & (size < 1e6) & (np.abs(knots[:, 2]) / _LARGEST_INCREMENT <= size)
    if not usable.all():
        raise InputError(
            f"knot {np.argmin(usable) + 1} is out of range; scale (a, b) to about 1, "
            f"with an increment under {_LARGEST_INCREMENT:g} times that"
        )
    angles = angle(knots[:, 0], knots[:, 1])
    turns = (np.roll(angles, -1) - angles) % 4
    if turns.min() < _NARROWEST_SECTOR or turns.max() > 2 - _NARROWEST_SECTOR or round(turns.sum()) != 4:
        raise InputError("knots must go once anticlockwise round (a, b) = (0, 0), under half a turn apart")
    knots.flags.writeable = False
    return knots


def with_negatives(half: Any) -> np.ndarray:
    """All the knots of an odd increment, from those of half a turn."""
    half = np.asarray(half, dtype=float)
    return checked(np.vstack([half, 0.0 - half]))


def is_odd(knots: np.ndarray) -> bool:
    """Whether negating a stencil negates its increment."""
    half = len(knots) // 2
    return np.array_equal(knots[:half], -knots[half:])


def sector_weights(knots: np.ndarray) -> np.ndarray:
    """The weights of a and b from each knot to the next, one row a knot."""
    a0, b0, f0 = knots.T
    a1, b1, f1 = np.roll(knots, -1, axis=0).T
    return np.stack([f0 * b1 - f1 * b0, a0 * f1 - a1 * f0], axis=1) / (a0 * b1 - a1 * b0)[:, None]


def sectors(knots: np.ndarray) -> LookUp:
    """From an angle to the weights of a and b there."""
    angles = angle(knots[:, 0], knots[:, 1])
    order = np.argsort(angles)
    # The last sector runs on through the angle 0.
    return LookUp("sector", np.r_[0.0, angles[order]], sector_weights(knots)[np.r_[order[-1], order]])


def increments(knots: np.ndarray, a: Any, b: Any) -> np.ndarray:
    return by_sectors(knots)(a, b)


def by_sectors(knots: np.ndarray) -> Callable[[Any, Any], Any]:
    weights_at = sectors(knots)

    def increment(a: Any, b: Any) -> Any:
        of_a, of_b = weights_at(angle(a, b))
        return of_a * a + of_b * b

    return increment


def by_hinges(knots: np.ndarray) -> Callable[[Any, Any], Any] | None:
    """The same with no look-up, which is faster; or None if these knots do not allow it.

    With S = a + b and D = b - a, an odd increment is p·S + q·D + sign(S)·Σ wₖ·|D - tₖ·S|.
    """
    totals = knots[:, 0] + knots[:, 1]
    inside = np.flatnonzero(totals > 0)
    positions = (knots[inside, 1] - knots[inside, 0]) / totals[inside]
    if not is_odd(knots) or len(inside) > _MOST_HINGES or np.abs(positions).max() > _FARTHEST_HINGE:
        return None
    of_a, of_b = sector_weights(knots).T
    slopes = (of_b - of_a) / 2
    weights = (slopes[inside] - slopes[inside - 1]) / 2
    of_total = increments(knots, 0.5, 0.5) - weights @ np.abs(positions)
    of_change = increments(knots, -0.5, 0.5)

    def increment(a: Any, b: Any) -> Any:
        total = a + b
        change = b - a
        bends = other_bends = 0.0  # Two sums, in turn, halve the wait on each other.
        for position, weight in zip(positions, weights):
            hinge = abs(multiply_add(-position, total, change))
            bends, other_bends = other_bends, multiply_add(weight, hinge, bends)
        return multiply_add(np.sign(total), bends + other_bends, of_change * change + of_total * total)

    return increment


class UnequalFaces(Agent):
    """A limiter whose left face has knots of its own, on the mirrored stencil."""

    cells = 3
    actions = 0
    one_step = False
    both_faces = True

    def __init__(self, right: np.ndarray, left: np.ndarray) -> None:
        self.right = by_sectors(right)
        self.left = by_sectors(left)

    def face(self, u: Any, side: Any) -> Any:
        a, b = u[1] - u[0], u[2] - u[1]
        return u[1] + np.where(side > 0, self.right(a, b), self.left(a, b))


def knots_agent(right: np.ndarray, left: np.ndarray | None = None) -> Agent:
    return Limiter(by_hinges(right) or by_sectors(right)) if left is None else UnequalFaces(right, left)
