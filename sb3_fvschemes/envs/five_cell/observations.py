"""What a five-cell agent sees."""

import numpy as np

from ...schemes.weights import INPUTS

_TINY = np.finfo(float).tiny


def observe(stencils: np.ndarray) -> np.ndarray:
    """(z, a, b, c)·sign(a + b)·4/S, with S the sum of their sizes. A constant stencil gives zeros."""
    differences = np.diff(stencils)
    sign = np.where(differences[:, 1] + differences[:, 2] > 0, INPUTS, -INPUTS)
    return (differences / (variation(differences) + _TINY)[:, None] * sign[:, None]).astype(np.float32)


def variation(differences: np.ndarray) -> np.ndarray:
    """S, for rows (z, a, b, c)."""
    return np.abs(differences) @ np.ones(INPUTS)  # Far faster than a sum over so short an axis.


def roughness(differences: np.ndarray) -> np.ndarray:
    """The two third differences over S, and at most 1. On smooth monotone data it is O(h²)."""
    z, a, b, c = differences.T
    return np.minimum((np.abs(z - 2 * a + b) + np.abs(a - 2 * b + c)) / (variation(differences) + _TINY), 1)
