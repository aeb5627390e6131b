"""Random periodic boxes to train on: shapes that are carried along, or stirred in a gas.

They hold no closure, since SuperSuit and multiprocessing pickle an env.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...cases.case import Case
from ...cases.profiles import Profile
from ...equations.advection import Advection
from ...equations.euler import Euler
from ...support.quadrature import Rule
from .shapes import BOX, KINDS, Field, Shape, drawn_shape, soft

NAME = "planes"
CELLS = 48
_SIZES = (0.07, 0.24)
_SHAPES = 3
# A cell's mean is taken over so many points each way. The twin's cells are half as wide.
_POINTS = 3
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
        start = Profile(
            (_Stirred if is_gas else _layered)(parts, rng), centred=False, rule=midpoints(_POINTS)
        )
        return Case(NAME, law, start, _END_TIME, BOX, CELLS, boundary="periodic")


@dataclass(frozen=True)
class Wave:
    """A sine that fits the box, with so many waves along each axis."""

    along_x: int
    along_y: int
    phase: float

    def __call__(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.sin(2 * np.pi * self.turns(x, y))

    def turns(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return self.along_x * x + self.along_y * y + self.phase


def midpoints(count: int) -> Rule:
    return (2 * np.arange(count) + 1) / count - 1, np.full(count, 2 / count)


def _wave(rng: np.random.Generator, most: int) -> Wave:
    along_x, along_y = rng.permutation([rng.integers(1, most + 1), rng.integers(-most, most + 1)])
    return Wave(along_x, along_y, rng.uniform())


def _hump(shape: Shape, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.exp(-2 * shape.radius(x, y) ** 2)


def _sum_of(heights: np.ndarray, parts: list[Field], x: np.ndarray, y: np.ndarray) -> Any:
    return sum(height * part(x, y) for height, part in zip(heights, parts) if height)


def _layered(shapes: list[Field], rng: np.random.Generator) -> Field:
    heights = rng.choice([-1, 1], len(shapes) + 2) * rng.uniform(0.3, 1, len(shapes) + 2)
    heights[-2:] *= rng.uniform() < _SMOOTH_SHARE
    heights[-1] /= 4
    hump = partial(_hump, drawn_shape("ellipse", rng, _SIZES))
    return partial(_sum_of, heights, [*shapes, hump, _wave(rng, 4)])


class _Stirred:
    """Each shape has a density and a velocity of its own, in eddies and a wind. Sound's speed is about 1."""

    def __init__(self, shapes: list[Field], rng: np.random.Generator) -> None:
        self.shapes = shapes
        self.mach = 10 ** rng.uniform(-0.7, -0.1)
        self.contrasts = 10 ** (rng.choice([-1, 1], len(shapes)) * rng.uniform(0.25, 0.9, len(shapes)))
        self.wind, *self.slips = rng.normal(0, 0.5 * self.mach, (1 + len(shapes), 2))
        self.eddies = [_wave(rng, 2) for _ in range(2)]

    def __call__(self, x: np.ndarray, y: np.ndarray) -> tuple[Any, ...]:
        density, velocity = 1.0, list(self.wind)
        for shape, contrast, slip in zip(self.shapes, self.contrasts, self.slips):
            inside = shape(x, y)
            density = density + inside * (contrast - density)
            velocity = [part + change * inside for part, change in zip(velocity, slip)]
        for eddy in self.eddies:
            size = 0.5 * self.mach / np.hypot(eddy.along_x, eddy.along_y) * eddy(x, y)
            velocity = [velocity[0] - eddy.along_y * size, velocity[1] + eddy.along_x * size]
        return density, *velocity, 1 / 1.4
