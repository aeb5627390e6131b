"""Shapes in the unit box, and cases that carry them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from ...cases.case import Case
from ...cases.exact import REFINEMENTS
from ...cases.profiles import Profile
from ...equations.advection import Advection
from ...equations.law import Law
from ...solver.grid import Grid

BOX = ((0, 1), (0, 1))
KINDS = ("ellipse", "rounded box", "flower")
Field = Callable[[np.ndarray, np.ndarray], Any]


class Group(NamedTuple):
    """Cases whose errors are summed up in one figure.

    :param returns: whether each ends as it began
    :param halved: whether each is measured at half time too, since its end may be chaotic
    :param is_binary: whether each is a shape of 1 in a field of 0, as volume-of-fluid methods need
    """

    cases: tuple[Case, ...]
    returns: bool = False
    halved: bool = False
    is_binary: bool = False

    def times(self, case: Case) -> dict[str, float]:
        """When a case is measured, by what each time adds to its name."""
        half = {", half time": case.end_time / 2} if self.halved else {}
        return half | {"": float(case.end_time)}


@dataclass(frozen=True)
class Shape:
    """It is true inside. It wraps round the box.

    :param power: 2 for an ellipse, and more for a box with ever sharper corners
    :param petals: how far four lobes stand out, as a share of its radius
    """

    centre: tuple[float, float]
    radii: tuple[float, float]
    angle: float = 0.0
    power: float = 2.0
    petals: float = 0.0

    def radius(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """0 at its centre, and 1 on its edge."""
        x, y = ((each - centre + 0.5) % 1 - 0.5 for each, centre in zip((x, y), self.centre))
        cos, sin = np.cos(self.angle), np.sin(self.angle)
        u, v = np.abs(cos * x + sin * y) / self.radii[0], np.abs(cos * y - sin * x) / self.radii[1]
        found = (
            np.maximum(u, v) if self.power == np.inf else (u**self.power + v**self.power) ** (1 / self.power)
        )
        return found / (1 + self.petals * np.cos(4 * np.arctan2(v, u))) if self.petals else found

    def __call__(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return self.radius(x, y) < 1


def disc(radius: float, centre: tuple[float, float] = (0.5, 0.5)) -> Shape:
    return Shape(centre, (radius, radius))


def drawn_shape(kind: str, rng: np.random.Generator, sizes: tuple[float, float] = (0.15, 0.3)) -> Shape:
    x, y = rng.uniform(size=2)
    long, short = rng.uniform(*sizes, 2)
    angle = rng.uniform(0, np.pi)
    if kind == "flower":
        return Shape((x, y), (long, long), angle, petals=rng.uniform(0.1, 0.25))
    return Shape((x, y), (long, short), angle, 2.0 if kind == "ellipse" else rng.uniform(4, 8))


class Remembered(Profile):
    """Finding a curved edge in every cell takes longer than a small run does."""

    def averages(self, law: Law, grid: Grid) -> np.ndarray:
        return _averages(self, law, grid).copy()


_averages = lru_cache(maxsize=128)(Profile.averages)


def carried(name: str, field: Field, speed: Any, cells: int, end_time: float = 1.0, **details: Any) -> Case:
    start = Remembered(field, refinements=REFINEMENTS)
    return Case(name, Advection(speed), start, end_time, BOX, cells, boundary="periodic", **details)


def drawn_shapes(seed: int, each: int) -> tuple[Case, ...]:
    """So many of each kind at each of three CFL numbers, carried 50 cells in a random direction on 40²."""
    rng = np.random.default_rng(seed)
    cases = []
    for kind in KINDS:
        for number, cfl in enumerate((0.15, 0.4, 0.8) * each, start=1):
            shape, heading = drawn_shape(kind, rng), rng.uniform(0, 2 * np.pi)
            speed = float(np.cos(heading)), float(np.sin(heading))
            cases.append(carried(f"{kind} {number}", shape, speed, 40, 50 / 40, cfl=cfl))
    return tuple(cases)


def soft(shape: Shape, width: float) -> Field:
    """The shape with a tanh for an edge."""
    return partial(_softened, shape, width)


def _softened(shape: Shape, width: float, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh((1 - shape.radius(x, y)) * min(shape.radii) / width)


def rotation(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One turn in unit time."""
    return 2 * np.pi * (0.5 - y), 2 * np.pi * (x - 0.5)


def swirl(period: float) -> Callable[..., Any]:
    """It winds up, and unwinds by the end of its period (LeVeque 1996, doi:10.1137/0733033)."""

    def speed(x: np.ndarray, y: np.ndarray, t: float) -> tuple[np.ndarray, np.ndarray]:
        turn = np.cos(np.pi * t / period)
        return (
            np.sin(np.pi * x) ** 2 * np.sin(2 * np.pi * y) * turn,
            -(np.sin(np.pi * y) ** 2) * np.sin(2 * np.pi * x) * turn,
        )

    return speed
