"""Finding the shocks, in a gas or in water, at which an upwind flux has too little dissipation.

A slow shock changes shape as it crosses each cell, and sheds a wave each time. A strong one lets the
rows of cells along its front drift apart (Quirk 1994, doi:10.1002/fld.1650180603).
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

# The share of its increments that a cell in a slow shock gives up.
FLATTENING = 0.5
# A cell's share in the cure grows over this range of slowness: a switch would itself shed waves.
_SLOWNESS = (-0.1, 0.25)


def ramp(x: Any, ends: tuple[float, float]) -> Any:
    return np.clip((x - ends[0]) * (1 / (ends[1] - ends[0])), 0, 1)


def slow_share(
    heights: Sequence[Any], speeds: Sequence[Any], celerities: Sequence[Any], ratios: tuple[float, float]
) -> Any:
    """From 0 to 1. A shock's own waves run into it from both sides, and equally so if it is at rest.

    :param heights: the pressure or the depth, behind a cell and ahead of it; and so for the next two
    :param ratios: those of the heights, between which a shock comes to count
    """
    family = np.where(heights[1] > heights[0], -1.0, 1.0)
    from_behind = speeds[0] + family * celerities[0]
    from_ahead = -(speeds[1] + family * celerities[1])
    closing = from_behind + from_ahead
    strength = ramp(np.maximum(*heights) / np.minimum(*heights), ratios)
    return np.where(closing > 0, strength * ramp(np.minimum(from_behind, from_ahead) / closing, _SLOWNESS), 0)


def blended(x: Sequence[Any], y: Sequence[Any], share: Any) -> list[Any]:
    """x, moved ``share`` of the way to y."""
    return [own + share * (other - own) for own, other in zip(x, y)]
