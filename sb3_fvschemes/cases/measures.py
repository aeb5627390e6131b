"""Error and oscillation. One is never reported without the other."""

from collections.abc import Sequence

import numpy as np


def mean_error(values: np.ndarray, reference: np.ndarray) -> float:
    return float(np.abs(values - reference).mean())


def total_variation(values: np.ndarray, periodic: Sequence[bool] = (False, False)) -> float:
    """The sum of the jumps between neighbours, over every axis."""
    total = 0.0
    for axis, wraps in zip(range(values.ndim), periodic):
        total += np.abs(values - np.roll(values, 1, axis) if wraps else np.diff(values, axis=axis)).sum()
    return float(total)


def variation_excess(
    values: np.ndarray, reference: np.ndarray, periodic: Sequence[bool] = (False, False)
) -> float:
    """Total variation over the reference's, less 1. Variation at the level of round-off counts as none."""
    round_off = max(1e-15 * values.size * float(np.abs(reference).max()), np.finfo(float).tiny)
    found, expected = (max(total_variation(field, periodic), round_off) for field in (values, reference))
    return float(min(found / expected, 1e100) - 1)
