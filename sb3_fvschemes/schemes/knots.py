"""Piecewise-linear increments.

A three-cell increment that scales with its stencil is a function of the direction of (a, b) alone.
Knots are rows ``(a, b, increment)`` that go once round the origin, anticlockwise; between two
neighbouring rays the increment is linear in a and b.
"""

from typing import Any

import numpy as np

from ..errors import InputError
from ..support.limits import MAX_KNOTS
from .kernels.piecewise import ANGLES, CURVATURE, HINGE_COUNT, LINEAR, OF_A, OF_B, POSITIONS, SLOPE, WEIGHTS

# Rays closer than this give weights that are mostly round-off.
_NARROWEST_SECTOR = 1e-9
# Past this, a hinge's two terms cancel too much, and the look-up kernel is used.
_FARTHEST_HINGE = 1e3
_LARGEST_INCREMENT = 1e3


def angle(a: Any, b: Any) -> np.ndarray:
    """A measure of the direction of (a, b) that runs anticlockwise from 0, at (1, 0), to 4."""
    cosine = a / (np.abs(a) + np.abs(b))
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


def sector_table(knots: np.ndarray) -> np.ndarray:
    """Three rows: the angle at which each sector starts, from 0 up, and its weights of a and b."""
    angles = angle(knots[:, 0], knots[:, 1])
    order = np.argsort(angles)
    table = np.vstack([angles, sector_weights(knots).T])[:, order]
    wrapping = np.array([[0.0], [table[OF_A, -1]], [table[OF_B, -1]]])
    return np.hstack([wrapping, table])


def look_up_table(right: np.ndarray, left: np.ndarray) -> np.ndarray:
    """The table of the look-up kernel: the sectors of the right face, then those of the left."""
    faces = [sector_table(right), sector_table(left)]
    width = max(face.shape[1] for face in faces)
    return np.ascontiguousarray(
        np.vstack([np.pad(face, [(0, 0), (0, width - face.shape[1])], "edge") for face in faces])
    )


def weights_at(knots: np.ndarray, a: Any, b: Any) -> np.ndarray:
    """The weights of a and b at stencils that are not constant."""
    table = sector_table(knots)
    return table[OF_A : OF_B + 1, np.searchsorted(table[ANGLES], angle(a, b), side="right") - 1]


def increments(knots: np.ndarray, a: Any, b: Any) -> np.ndarray:
    """The increments at stencils that are not constant."""
    of_a, of_b = weights_at(knots, a, b)
    return of_a * a + of_b * b


def hinge_table(knots: np.ndarray) -> np.ndarray | None:
    """The table of the vectorised kernel, or None if these knots do not fit it.

    With S = a + b and D = b - a, an odd increment is p·S + q·D + sign(S)·Σ wₖ·|D - tₖ·S|.
    """
    total = knots[:, 0] + knots[:, 1]
    change = knots[:, 1] - knots[:, 0]
    inside = np.flatnonzero(total > 0)
    positions = change[inside] / total[inside]
    if not is_odd(knots) or len(inside) > HINGE_COUNT or np.abs(positions).max() > _FARTHEST_HINGE:
        return None
    of_a, of_b = sector_weights(knots).T
    slopes = (of_b - of_a) / 2
    weights = (slopes[inside] - slopes[inside - 1]) / 2
    table = np.zeros((3, HINGE_COUNT))
    table[POSITIONS, : len(inside)] = positions
    table[WEIGHTS, : len(inside)] = weights
    table[LINEAR, SLOPE] = increments(knots, 0.5, 0.5) - weights @ np.abs(positions)
    table[LINEAR, CURVATURE] = increments(knots, -0.5, 0.5)
    return table
