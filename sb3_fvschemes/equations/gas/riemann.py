"""The exact solution of the Riemann problem for one or two ideal gases, vacuum included.

The method is that of Toro, Riemann Solvers and Numerical Methods for Fluid Dynamics, chapter 4.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

_FAINT = 1.001  # A shock of a lower pressure ratio comes of rounded states, and reflects next to nothing.


def rising_root(function: Callable[[float], float]) -> float:
    """The positive root of a rising function, or else 0.

    Bisecting the exponent needs no first guess and no tolerance, whatever the units.
    """
    if function(0.0) >= 0:
        return 0.0
    low = 1e-300
    high = 1e200
    for _ in range(80):
        middle = math.sqrt(low) * math.sqrt(high)
        low, high = (middle, high) if function(middle) < 0 else (low, middle)
    return high


class _Side(NamedTuple):
    """A gas as if it were on the left."""

    density: float
    velocity: float
    pressure: float
    gamma: float

    @property
    def sound_speed(self) -> float:
        return math.sqrt(self.gamma * self.pressure / self.density)

    def slowing(self, pressure: float) -> float:
        """The fall in velocity across a left-facing wave that brings it to ``pressure``."""
        density, _, p, g = self
        if pressure > p:
            return (pressure - p) / math.sqrt(density * ((g + 1) * pressure + (g - 1) * p) / 2)
        return 2 * self.sound_speed / (g - 1) * ((pressure / p) ** ((g - 1) / (2 * g)) - 1)

    def wave(self, pressure: float) -> tuple[float, float, float, float]:
        """The speeds of that wave's head and tail, and the density and velocity behind it."""
        density, u, p, g = self
        c = self.sound_speed
        ratio = pressure / p
        behind = u - self.slowing(pressure)
        if ratio > 1:
            shock = u - c * math.sqrt(((g + 1) * ratio + g - 1) / (2 * g))
            return shock, shock, density * ((g + 1) * ratio + g - 1) / ((g - 1) * ratio + g + 1), behind
        return u - c, behind - c * ratio ** ((g - 1) / (2 * g)), density * ratio ** (1 / g), behind

    def sample(self, pressure: float, speed: np.ndarray) -> np.ndarray:
        density, u, p, g = self
        c = self.sound_speed
        head, tail, star_density, star_velocity = self.wave(pressure)
        cooling = np.clip((2 + (g - 1) * (u - speed) / c) / (g + 1), 0, 1)
        fan = [density * cooling ** (2 / (g - 1)), speed + c * cooling, p * cooling ** (2 * g / (g - 1))]
        star = np.array([star_density, star_velocity, pressure])
        return np.where(speed < head, np.array(self[:3])[:, None], np.where(speed < tail, fan, star[:, None]))


@dataclass(frozen=True)
class RiemannSolution:
    """Each state is density, velocity, pressure, and any further values, which move with the contact.

    :param right_gamma: that of the gas on the right, if it is another
    """

    left: tuple[float, ...]
    right: tuple[float, ...]
    gamma: float = 1.4
    right_gamma: float | None = None

    @cached_property
    def _sides(self) -> tuple[_Side, _Side]:
        left = _Side(self.left[0], self.left[1], self.left[2], self.gamma)
        return left, _Side(self.right[0], -self.right[1], self.right[2], self.right_gamma or self.gamma)

    @cached_property
    def star_pressure(self) -> float:
        """The pressure between the two outer waves; zero if a vacuum opens."""
        left, right = self._sides
        closing = self.left[1] - self.right[1]
        return rising_root(lambda pressure: left.slowing(pressure) + right.slowing(pressure) - closing)

    @cached_property
    def _waves(self) -> list[tuple[float, float, float, float]]:
        return [side.wave(self.star_pressure) for side in self._sides]

    @property
    def star_velocity(self) -> float:
        """The speed of the contact, or of the middle of the vacuum."""
        return (self._waves[0][3] - self._waves[1][3]) / 2

    @property
    def star_densities(self) -> tuple[float, float]:
        return self._waves[0][2], self._waves[1][2]

    @property
    def wave_speeds(self) -> list[float]:
        """The left wave's head and tail, the contact, and the right wave's tail and head."""
        right_head, right_tail, _, _ = self._waves[1]
        return [*self._waves[0][:2], self.star_velocity, -right_tail, -right_head]

    def sample(self, speed: np.ndarray) -> np.ndarray:
        """The state at each x/t."""
        left = self._sides[0].sample(self.star_pressure, speed)
        right = self._sides[1].sample(self.star_pressure, -speed) * np.array([[1], [-1], [1]])
        on_left = speed < self.star_velocity
        carried = [np.where(on_left, before, after) for before, after in zip(self.left[3:], self.right[3:])]
        return np.array([*np.where(on_left, left, right), *carried])

    def reflects(self, outwards: int, speed: float) -> bool:
        side = self._sides[outwards > 0]
        head, _, density, _ = self._waves[outwards > 0]
        if self.star_pressure <= side.pressure * _FAINT or head >= -outwards * speed:
            return False
        return outwards * self.star_velocity < math.sqrt(side.gamma * self.star_pressure / density)
