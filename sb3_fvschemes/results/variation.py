"""Total variation, by which oscillation is measured."""

from collections.abc import Sequence

import numpy as np


def total_variation(values: np.ndarray, periodic: Sequence[bool] = (False, False)) -> float:
    """The sum of the jumps between neighbours, over every axis."""
    total = 0.0
    for axis, wraps in zip(range(values.ndim), periodic):
        total += np.abs(values - np.roll(values, 1, axis) if wraps else np.diff(values, axis=axis)).sum()
    return float(total)
