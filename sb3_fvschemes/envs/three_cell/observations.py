"""What an agent sees, and what its action means."""

import numpy as np
from gymnasium.spaces import Box

# A stencil whose range is at most this share of the problem's scale counts as constant.
# The threshold is the paper's, and belongs to training alone.
CONSTANT_RANGE = 1e-8
THIRD_ORDER = np.array([1.0, 1 / 3])


def spaces() -> tuple[Box, Box]:
    """Of a scaled stencil, and of (φ, κ)."""
    return Box(0.0, 1.0, (3,), np.float32), Box(np.float32([0, -1]), np.float32([2, 1]))  # type: ignore[arg-type]


def bounds(stencils: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest value of each stencil; far faster than a reduction over so short an axis."""
    left, centre, right = stencils[..., 0], stencils[..., 1], stencils[..., 2]
    return np.minimum(np.minimum(left, centre), right), np.maximum(np.maximum(left, centre), right)


def observe(stencils: np.ndarray, sign_symmetry: bool) -> np.ndarray:
    """Rows of three cell values, min-max normalised. A constant stencil gives all ones."""
    if sign_symmetry:
        stencils = np.where(stencils[:, 2:] < stencils[:, :1], -stencils, stencils)
    low, high = bounds(stencils)
    spread = (high - low)[:, None]
    normalised = (stencils - low[:, None]) / np.maximum(spread, CONSTANT_RANGE)
    return np.where(spread > CONSTANT_RANGE, normalised, 1.0).astype(np.float32)


def is_constant(observations: np.ndarray) -> np.ndarray:
    return bounds(observations)[0] == 1


def face_weights(actions: np.ndarray) -> np.ndarray:
    """The weights of a and b in the increment φ/4·[(1 - κ)a + (1 + κ)b], as two rows."""
    phi, kappa = np.asarray(actions, dtype=float).T
    return np.array([phi * (1 - kappa), phi * (1 + kappa)]) / 4
