"""Gas flows that are drawn at random in a periodic box: struck, stirred, sheared, carried and turbulent.

The speed of sound is about 1. They hold no closure, since SuperSuit and multiprocessing pickle an env.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ...cases.case import ONE_STEP_CFL, Case
from ...cases.profiles import Profile, lattice
from ...equations.euler import Euler
from ...equations.law import Law
from ...solver.grid import Grid
from .random_flows import CELLS, Wave, midpoints
from .shapes import BOX, KINDS, Field, drawn_shape

# The share of each kind among the drawn flows. Turbulence is scored apart.
SHARES = {"struck": 0.5, "stirred": 0.2, "carried": 0.1, "sheared": 0.2}
TURBULENCE = "turbulence"
_STEPS = 192
_SOFT_SHARE, _DRIFTING_SHARE = 0.25, 0.6
_FASTEST_DRIFT = 1.5
_SHARP = 1e-9


@dataclass(frozen=True, eq=False)
class Sampled(Profile):
    """Every grid takes its means over the same points, so many along x, so that all start from one state."""

    points: int = field(default=8 * CELLS, kw_only=True)

    @lru_cache(maxsize=24)  # noqa: B019
    def _means(self, law: Law, grid: Grid) -> np.ndarray:
        rule = midpoints(math.ceil(self.points / grid.cells[0]))
        return Profile(self.function, centred=False, rule=rule).averages(law, grid)

    def averages(self, law: Law, grid: Grid) -> np.ndarray:
        return self._means(law, grid).copy()


def _spread(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _band(along: Wave, ripples: list[tuple[float, Wave]], half: float, x: Any, y: Any) -> np.ndarray:
    """How far a point lies inside it."""
    place = along.turns(x, y) + sum(height * ripple(x, y) for height, ripple in ripples)
    return (half - np.abs(place % 1 - 0.5)) / math.hypot(along.along_x, along.along_y)


def _blob(shape: Any, x: Any, y: Any) -> np.ndarray:
    return (1 - shape.radius(x, y)) * min(shape.radii)


def _inside(depth: Field, width: float, x: Any, y: Any) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(depth(x, y) / width)


def _drawn_band(rng: np.random.Generator, halves: tuple[float, float]) -> tuple[Field, Wave]:
    i, j = [(1, 0), (0, 1), (1, 1), (1, -1)][rng.choice(4, p=[0.4, 0.4, 0.1, 0.1])]
    ripples = [
        (rng.uniform(0, 0.06 / k), Wave(-k * j, k * i, rng.uniform())) for k in (1, int(rng.integers(2, 4)))
    ]
    along = Wave(i, j, rng.uniform())
    return partial(_band, along, ripples, rng.uniform(*halves)), along


def _region(rng: np.random.Generator, is_soft: bool, sizes: tuple[float, float]) -> Field:
    """A blob or a wavy band: 1 inside, and 0 outside."""
    depth: Field = partial(_blob, drawn_shape(rng.choice(KINDS, p=[0.6, 0.25, 0.15]), rng, sizes))
    depth = depth if rng.uniform() < 0.6 else _drawn_band(rng, (0.6 * sizes[0], sizes[1]))[0]
    return partial(_inside, depth, rng.uniform(0.5, 2.5) / CELLS if is_soft else _SHARP)


def _modes(rng: np.random.Generator, highest: int) -> list[tuple[float, Wave]]:
    """Waves up to this square of a wavenumber, whose sum has a root mean square of 1."""
    numbers = [(i, j) for i in range(-4, 5) for j in range(5) if (j, i) > (0, 0) and i * i + j * j <= highest]
    sizes = rng.normal(size=len(numbers)) / np.hypot(*np.transpose(numbers))
    return [(size, Wave(*k, rng.uniform())) for size, k in zip(sizes / np.sqrt(sizes @ sizes / 2), numbers)]


@dataclass(frozen=True)
class _Gas:
    """:param regions: each with the density, the change in velocity and the ratio of pressure inside it
    :param eddies: each with its speed, and ``swell`` the waves in the logarithm of density
    """

    gamma: float
    wind: Any
    regions: list[tuple[Field, float | None, Any, float]]
    eddies: list[tuple[float, Wave]]
    swell: list[tuple[float, Wave]]

    def __call__(self, x: np.ndarray, y: np.ndarray) -> tuple[Any, ...]:
        density = np.exp(sum(size * wave(x, y) for size, wave in self.swell))
        (u, v), pressure = self.wind, 1 / self.gamma
        for region, own, slip, ratio in self.regions:
            inside = region(x, y)
            density = density + inside * (own - density) if own else density
            u, v, pressure = u + slip[0] * inside, v + slip[1] * inside, pressure * (1 + (ratio - 1) * inside)
        for speed, eddy in self.eddies:
            size = speed / math.hypot(eddy.along_x, eddy.along_y) * eddy(x, y)
            u, v = u - eddy.along_y * size, v + eddy.along_x * size
        return density, u, v, pressure


def drawn_flow(kind: str, rng: np.random.Generator, fastest_drift: float = _FASTEST_DRIFT) -> Case:
    gamma = float(rng.choice([1.4, 5 / 3]))
    heading, drifts = rng.uniform(0, 2 * np.pi), kind == "carried" or rng.uniform() < _DRIFTING_SHARE
    wind = drifts * rng.uniform(0.1, 1) * fastest_drift * np.array([np.cos(heading), np.sin(heading)])
    is_soft = rng.uniform() < _SOFT_SHARE
    regions: list[Any] = []
    stirring, swell = 0.0, []
    if kind == TURBULENCE:
        wind, stirring, height = 0 * wind, rng.uniform(0.3, 0.8), rng.uniform(0.1, 0.35)
        swell = [(height * size, wave) for size, wave in _modes(rng, int(rng.integers(5, 17)))]
    elif kind == "sheared":
        depth, across = _drawn_band(rng, (0.15, 0.25))
        slip = np.array([-across.along_y, across.along_x]) / math.hypot(across.along_x, across.along_y)
        slip = rng.choice([-1, 1]) * rng.uniform(0.15, 0.9) * slip
        # A jump in velocity rolls up on every grid in its own way, so it has no reference.
        layer = partial(_inside, depth, rng.uniform(0.8, 2.5) / CELLS)
        edge = layer if is_soft else partial(_inside, depth, _SHARP)
        regions = [(layer, None, slip, 1), (edge, _spread(rng, 0.3, 4), (0, 0), 1)]
        wind, stirring = wind - slip / 2, 0.01
    else:
        densities = [_spread(rng, 1.4, 8) ** rng.choice([-1, 1]) for _ in range(rng.integers(1, 3))]
        regions = [(_region(rng, is_soft, (0.1, 0.28)), density, (0, 0), 1) for density in densities]
        if kind == "struck":
            regions.append((_region(rng, False, (0.07, 0.2)), None, (0, 0), _spread(rng, 1.3, 60)))
        stirring = _spread(rng, 0.02, 0.4) * (kind == "stirred")
    eddies = [(stirring * size, wave) for size, wave in _modes(rng, 5) if stirring]
    gas = _Gas(gamma, wind, regions, eddies, swell)
    density, u, v, pressure = gas(*lattice(BOX))
    fastest = np.max(np.maximum(abs(u), abs(v)) + np.sqrt(gamma * pressure / density))
    end_time = _STEPS / (1 + (kind == TURBULENCE)) * ONE_STEP_CFL / CELLS / float(fastest)
    return Case(kind, Euler(gamma), Sampled(gas), end_time, BOX, CELLS, boundary="periodic")


def drawn_flows(seed: int, count: int, shares: Mapping[str, float] = SHARES) -> tuple[Case, ...]:
    """So many, in which each kind has its share."""
    kinds = np.searchsorted(np.cumsum([*shares.values()]), (np.arange(count) + 0.5) / count)
    cases = (drawn_flow([*shares][kind], np.random.default_rng([seed, k])) for k, kind in enumerate(kinds))
    return tuple(case.updated(name=f"{case.name} {k}") for k, case in enumerate(cases, start=1))
