"""Turning an actor into a small piecewise-linear scheme.

A min-max normalised stencil has one degree of freedom: (a, b) lies on the hexagon whose stencils
have range 1. The actor is sampled along it, and the best few samples become the knots.
"""

import numpy as np

from ...schemes.agents.python_policy import Policy, actions_of
from ...schemes.knots import increments, with_negatives
from ...schemes.scheme import Scheme
from .observations import THIRD_ORDER, face_weights, observe

_CORNERS = np.array([(1, -1), (1, 0), (0, 1), (-1, 1), (-1, 0), (0, -1), (1, -1)], dtype=float)
_PER_SIDE = 160
_HALF_TURN = 3 * _PER_SIDE
_STORED_ACTIONS = slice(0, -1, 5)


def limiter_of(
    policy: Policy, name: str, knots: int, snap: float, pin: float, sign_symmetry: bool, mirror_symmetry: bool
) -> Scheme:
    along = np.arange(2 * _HALF_TURN + 1) / _PER_SIDE
    a, b = (np.round(np.interp(along, range(7), corner), 12) for corner in _CORNERS.T)
    stencils = np.stack([-a, 0 * a, b], axis=1)

    faces = []
    gaps = []
    actions = []
    for seen in [stencils] if mirror_symmetry else [stencils, stencils[:, ::-1]]:
        actions.append(actions_of(policy, observe(seen, sign_symmetry), 2))
        wanted = (face_weights(actions[-1]) * [a, b]).sum(axis=0)
        faces.append(_fit(a, b, wanted, knots, snap, pin, sign_symmetry))
        gaps.append(increments(faces[-1], a, b) - wanted)

    distance = {"max": float(np.abs(gaps).max()), "rms": float(np.sqrt(np.mean(np.square(gaps))))}
    return Scheme.from_knots(
        name,
        *faces,
        provenance={"distance_from_actor": distance},
        actions=np.column_stack([a, b, actions[0].round(5)])[_STORED_ACTIONS],
    )


def _fit(
    a: np.ndarray, b: np.ndarray, wanted: np.ndarray, knots: int, snap: float, pin: float, odd: bool
) -> np.ndarray:
    """A network is never exactly third order, nor exactly 0 beside a flat side, so both are corrected.

    Without the first the order falls towards 1 on fine grids. Without the second every jump overshoots.
    """
    third_order = face_weights(THIRD_ORDER) @ [a, b]
    snapped = np.abs(wanted - third_order) < snap * (np.abs(a) + np.abs(b))
    for smooth in np.flatnonzero((a == b) & snapped):  # A third-order piece needs a knot on either side.
        snapped[smooth - 1 : smooth + 2] = True
    values = np.where(snapped, third_order, wanted)
    pinned = (a * b == 0) & (np.abs(wanted) < pin)
    values[pinned] = 0.0
    if odd:
        # The ends of the half turn are one stencil and its negative. The actor is read just inside each.
        values[0] = (values[1] - values[_HALF_TURN - 1]) / 2
        values[_HALF_TURN] = -values[0]
    end = _HALF_TURN + 1 if odd else len(a)
    samples = np.stack([a, b, values], axis=1)[:end]
    chosen = _best_knots(samples, snapped[:end], pinned[:end], (knots + 1) * (1 if odd else 2))
    return with_negatives(samples[chosen]) if odd else samples[chosen]


def _best_knots(samples: np.ndarray, snapped: np.ndarray, pinned: np.ndarray, pieces: int) -> list[int]:
    """The starts of the pieces whose interpolant has the least squared error, by dynamic programming."""
    a, b, f = samples.T
    first, last = np.ogrid[: len(a), : len(a)]
    with np.errstate(all="ignore"):
        area = a[first] * b[last] - a[last] * b[first]
        of_a = (f[first] * b[last] - f[last] * b[first]) / area
        of_b = (a[first] * f[last] - a[last] * f[first]) / area
        ff, fa, fb, aa, ab, bb = (
            sums[last] - sums[first] for sums in np.cumsum([f * f, f * a, f * b, a * a, a * b, b * b], axis=1)
        )
        cost = ff - 2 * (of_a * fa + of_b * fb) + of_a**2 * aa + 2 * of_a * of_b * ab + of_b**2 * bb
    cost[(last <= first) | (last - first >= _HALF_TURN)] = np.inf
    for knot in np.flatnonzero(pinned):
        cost[:knot, knot + 1 :] = np.inf
    # Smooth data has a = b. If the actor is third order there, its piece must be exactly so.
    for smooth in np.flatnonzero((a == b) & snapped):
        cost[(first <= smooth) & (smooth <= last) & ~(snapped[first] & snapped[last])] = np.inf

    best = cost[0]
    origins = []
    for _ in range(pieces - 1):
        totals = best[:, None] + cost
        origins.append(totals.argmin(axis=0))
        best = totals.min(axis=0)
    chosen = [len(a) - 1]
    for origin in reversed(origins):
        chosen.append(int(origin[chosen[-1]]))
    return [0, *reversed(chosen[1:])]
