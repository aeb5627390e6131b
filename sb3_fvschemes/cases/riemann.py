"""The exact solution of the Riemann problem for an ideal gas, vacuum included.

The method is that of Toro, Riemann Solvers and Numerical Methods for Fluid Dynamics, chapter 4.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

State = tuple[float, float, float]  # density, velocity, pressure


def _mirrored(state: State) -> State:
    return state[0], -state[1], state[2]


@dataclass(frozen=True)
class RiemannSolution:
    left: State
    right: State
    gamma: float = 1.4

    def _sound_speed(self, state: State) -> float:
        return math.sqrt(self.gamma * state[2] / state[0])

    def _slowing(self, state: State, pressure: float) -> float:
        """The fall in velocity across a left-facing wave that brings ``state`` to ``pressure``."""
        g = self.gamma
        density, _, p = state
        if pressure > p:
            return (pressure - p) / math.sqrt(density * ((g + 1) * pressure + (g - 1) * p) / 2)
        return 2 * self._sound_speed(state) / (g - 1) * ((pressure / p) ** ((g - 1) / (2 * g)) - 1)

    @cached_property
    def star_pressure(self) -> float:
        """The pressure between the two outer waves; zero if a vacuum opens."""

        def gap(pressure: float) -> float:
            closing = self.left[1] - self.right[1]
            return self._slowing(self.left, pressure) + self._slowing(self.right, pressure) - closing

        if gap(0.0) >= 0:
            return 0.0
        # Bisecting the exponent needs no first guess and no tolerance, whatever the units.
        low = 1e-300
        high = 1e200
        for _ in range(80):
            middle = math.sqrt(low) * math.sqrt(high)
            low, high = (middle, high) if gap(middle) < 0 else (low, middle)
        return high

    @property
    def star_velocity(self) -> float:
        """The speed of the contact, or of the middle of the vacuum."""
        return (self._left_wave(self.left)[3] - self._left_wave(_mirrored(self.right))[3]) / 2

    @property
    def star_densities(self) -> tuple[float, float]:
        return self._left_wave(self.left)[2], self._left_wave(_mirrored(self.right))[2]

    @property
    def wave_speeds(self) -> list[float]:
        """The left wave's head and tail, the contact, and the right wave's tail and head."""
        right_head, right_tail, _, _ = self._left_wave(_mirrored(self.right))
        return [*self._left_wave(self.left)[:2], self.star_velocity, -right_tail, -right_head]

    def _left_wave(self, state: State) -> tuple[float, float, float, float]:
        """The speeds of a left-facing wave's head and tail, and the density and velocity behind it."""
        g = self.gamma
        density, u, p = state
        c = self._sound_speed(state)
        ratio = self.star_pressure / p
        behind = u - self._slowing(state, self.star_pressure)
        if ratio > 1:
            shock = u - c * math.sqrt(((g + 1) * ratio + g - 1) / (2 * g))
            return shock, shock, density * ((g + 1) * ratio + g - 1) / ((g - 1) * ratio + g + 1), behind
        return u - c, behind - c * ratio ** ((g - 1) / (2 * g)), density * ratio ** (1 / g), behind

    def _sample_left(self, state: State, speed: np.ndarray) -> np.ndarray:
        g = self.gamma
        density, u, p = state
        c = self._sound_speed(state)
        head, tail, star_density, star_velocity = self._left_wave(state)
        cooling = np.clip((2 + (g - 1) * (u - speed) / c) / (g + 1), 0, 1)
        fan = [density * cooling ** (2 / (g - 1)), speed + c * cooling, p * cooling ** (2 * g / (g - 1))]
        star = np.array([star_density, star_velocity, self.star_pressure])
        return np.where(speed < head, np.array(state)[:, None], np.where(speed < tail, fan, star[:, None]))

    def sample(self, speed: np.ndarray) -> np.ndarray:
        """Density, velocity and pressure at each x/t."""
        right = self._sample_left(_mirrored(self.right), -speed) * np.array([[1], [-1], [1]])
        return np.where(speed < self.star_velocity, self._sample_left(self.left, speed), right)
