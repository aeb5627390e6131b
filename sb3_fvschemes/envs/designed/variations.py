"""Variations of a user's own flows, to train and to validate on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...cases.case import Case
from ...cases.exact import REFINEMENTS
from ...cases.profiles import Profile
from ...catalogue.planes.drawn_flows import Sampled

# A larger case is varied on about so many cells, by the number of its axes, since its twin has many more.
_MOST_CELLS = {1: 400, 2: 3600}
# The most by which a point moves, as a share of the domain's shortest side.
_BEND = 0.06
# The most by which a positive variable changes, as a share of itself.
_SWELL = 0.1


@dataclass(frozen=True)
class _Varied:
    """A first state that is bent, slid along each periodic axis, and a little denser here than there.

    :param waves: for each axis and for the first variable, a size and then a phase along each axis
    """

    case: Case
    slides: np.ndarray
    waves: np.ndarray

    def __call__(self, *position: np.ndarray) -> np.ndarray:
        domain, periodic = self.case.grid.domain, self.case.periodic
        shares = [(x - low) / (high - low) for x, (low, high) in zip(position, domain)]
        shortest = min(high - low for low, high in domain)

        def wave(size: float, *phases: float) -> Any:
            return size * math.prod(np.sin(2 * np.pi * (x + phase)) for x, phase in zip(shares, phases))

        moved = []
        for axis, (share, (low, high)) in enumerate(zip(shares, domain)):
            bend = wave(*self.waves[axis]) * (_BEND * shortest / (high - low))
            # Beside any other side, the state must go on fitting what lies beyond.
            share = (
                (share + bend + self.slides[axis]) % 1
                if periodic[axis]
                else share + bend * np.sin(np.pi * share)
            )
            moved.append(low + share * (high - low))
        state = self.case.profile(*np.broadcast_arrays(*moved))
        if self.case.law.variables[0] in self.case.law.positive:
            inside = math.prod(1 if wraps else np.sin(np.pi * x) for x, wraps in zip(shares, periodic))
            state[0] *= 1 + _SWELL * wave(*self.waves[-1]) * inside
        return state


@dataclass(frozen=True)
class Variations:
    """Call it with a NumPy generator to get a variation of one of the cases."""

    cases: Sequence[Case]

    def __call__(self, rng: np.random.Generator, number: int | None = None) -> Case:
        """:param number: picks the case, so that a few draws take each in turn"""
        case = self.cases[
            (int(rng.integers(len(self.cases))) if number is None else number) % len(self.cases)
        ]
        axes = case.grid.dimensions
        share = min(_MOST_CELLS[axes] / math.prod(case.grid.cells), 1) ** (1 / axes)
        cells = [max(round(n * share), min(n, 12)) for n in case.grid.cells]
        varied = _Varied(case, rng.uniform(size=axes), rng.uniform(-1, 1, (axes + 1, axes + 1)))
        start = (
            Profile(varied, refinements=REFINEMENTS) if axes == 1 else Sampled(varied, points=8 * cells[0])
        )
        return case.updated(initial=start, cells=cells)
