"""Random periodic boxes to train on: shapes that are carried along, or stirred in a gas."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...cases.case import Case
from ...cases.profiles import Profile
from ...equations.advection import Advection
from ...equations.euler import Euler
from .shapes import BOX, KINDS, Field, drawn_shape, soft

NAME = "planes"
CELLS = 48
_SIZES = (0.07, 0.24)
_SHAPES = 3
# A cell's mean is taken over so many points each way. The twin's cells are half as wide.
_POINTS = 3
_RULE = (2 * np.arange(_POINTS) + 1) / _POINTS - 1, np.full(_POINTS, 2 / _POINTS)
# The share of the carried flows that have a smooth part. It teaches what to leave alone.
_SMOOTH_SHARE = 0.5
# So do those shapes in a gas whose edge is a tanh, so many cells wide.
_SOFT_WIDTHS = (1, 2.5)
_SOFT_SHARE = 0.5
_END_TIME = 0.8


@dataclass(frozen=True)
class RandomPlanes:
    gas_share: float

    def __call__(self, rng: np.random.Generator) -> Case:
        shapes = [drawn_shape(rng.choice(KINDS), rng, _SIZES) for _ in range(_SHAPES)]
        shapes = [replace(each, power=np.inf) if each.power > 6 else each for each in shapes]
        is_gas = rng.uniform() < self.gas_share
        parts: list[Field] = [
            soft(each, rng.uniform(*_SOFT_WIDTHS) / CELLS) if rng.uniform() < _SOFT_SHARE * is_gas else each
            for each in shapes
        ]
        heading = rng.uniform(0, 2 * np.pi)
        law = Euler() if is_gas else Advection((np.cos(heading), np.sin(heading)))
        start = Profile((_stirred if is_gas else _layered)(parts, rng), centred=False, rule=_RULE)
        return Case(NAME, law, start, _END_TIME, BOX, CELLS, boundary="periodic")


def _wave(rng: np.random.Generator, most: int) -> tuple[np.ndarray, Field]:
    """A sine that fits the box, and its waves along each axis."""
    counts = rng.permutation([rng.integers(1, most + 1), rng.integers(-most, most + 1)])
    phase = rng.uniform()
    return counts, lambda x, y: np.sin(2 * np.pi * (counts[0] * x + counts[1] * y + phase))


def _layered(shapes: list[Field], rng: np.random.Generator) -> Field:
    heights = rng.choice([-1, 1], len(shapes) + 2) * rng.uniform(0.3, 1, len(shapes) + 2)
    heights[-2:] *= rng.uniform() < _SMOOTH_SHARE
    hump = drawn_shape("ellipse", rng, _SIZES)
    parts = [*shapes, lambda x, y: np.exp(-2 * hump.radius(x, y) ** 2), _wave(rng, 4)[1]]
    heights[-1] /= 4
    return lambda x, y: sum(height * part(x, y) for height, part in zip(heights, parts) if height)


def _stirred(shapes: list[Field], rng: np.random.Generator) -> Field:
    """Each shape has a density and a velocity of its own, in eddies and a wind. Sound's speed is about 1."""
    mach = 10 ** rng.uniform(-0.7, -0.1)
    contrasts = 10 ** (rng.choice([-1, 1], len(shapes)) * rng.uniform(0.25, 0.9, len(shapes)))
    wind, *own = rng.normal(0, 0.5 * mach, (1 + len(shapes), 2))
    eddies = [_wave(rng, 2) for _ in range(2)]

    def state(x: np.ndarray, y: np.ndarray) -> tuple[Any, ...]:
        density, velocity = 1.0, list(wind)
        for shape, contrast, slip in zip(shapes, contrasts, own):
            inside = shape(x, y)
            density = density + inside * (contrast - density)
            velocity = [part + change * inside for part, change in zip(velocity, slip)]
        for (along_x, along_y), wave in eddies:
            size = 0.5 * mach / np.hypot(along_x, along_y) * wave(x, y)
            velocity = [velocity[0] - along_y * size, velocity[1] + along_x * size]
        return density, *velocity, 1 / 1.4

    return state
