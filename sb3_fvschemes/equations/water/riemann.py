"""The exact solution of the Riemann problem for shallow water on a flat bed, dry land included.

The method is that of Toro, Shock-Capturing Methods for Free-Surface Shallow Flows, chapters 5 and 6.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..gas.riemann import rising_root

State = tuple[float, float]  # depth, velocity


@dataclass(frozen=True)
class DamBreak:
    left: State
    right: State
    gravity: float

    @property
    def _sides(self) -> tuple[State, State]:
        """Each as if it were on the left."""
        return self.left, (self.right[0], -self.right[1])

    def _behind(self, state: State, depth: float) -> float:
        """The velocity behind a left-facing wave that brings ``state`` to ``depth``."""
        h, u = state
        if depth > h:
            return u - (depth - h) * math.sqrt(self.gravity * (1 / h + 1 / depth) / 2)
        return u - 2 * (math.sqrt(self.gravity * depth) - math.sqrt(self.gravity * h))

    @cached_property
    def star_depth(self) -> float:
        if not (self.left[0] and self.right[0]):
            return 0.0
        return rising_root(lambda depth: -sum(self._behind(state, depth) for state in self._sides))

    def _left_wave(self, state: State) -> tuple[float, float]:
        """The speeds of its head and its tail."""
        h, u = state
        star = self.star_depth
        if star > h:
            bore = u - math.sqrt(self.gravity * star * (star + h) / (2 * h))
            return bore, bore
        return u - math.sqrt(self.gravity * h), self._behind(state, star) - math.sqrt(self.gravity * star)

    @property
    def wave_speeds(self) -> list[float]:
        sides = [(sign, state) for sign, state in zip((1, -1), self._sides) if state[0]]
        return sorted(sign * speed for sign, state in sides for speed in self._left_wave(state))

    def sample(self, speed: np.ndarray) -> np.ndarray:
        """Depth and velocity at each x/t."""
        found = np.zeros((2, len(speed)))
        if self.star_depth:
            found.T[:] = self.star_depth, self._behind(self.left, self.star_depth)
        for sign, (h, u) in zip((1, -1), self._sides):
            if h:
                head, tail = self._left_wave((h, u))
                ray = sign * speed
                celerity = (u + 2 * math.sqrt(self.gravity * h) - ray) / 3
                found = np.where(ray < tail, [celerity**2 / self.gravity, sign * (ray + celerity)], found)
                found = np.where(ray < head, [[h], [sign * u]], found)
        return found

    def reflects(self, outwards: int, speed: float) -> bool:
        state = self._sides[outwards > 0]
        if self.star_depth <= 1.001 * state[0] or self._left_wave(state)[0] >= -outwards * speed:
            return False
        return -self._behind(state, self.star_depth) < math.sqrt(self.gravity * self.star_depth)
