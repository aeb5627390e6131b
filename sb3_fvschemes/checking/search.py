"""A seeded search for the state and the CFL number at which a scheme overshoots most.

Growth can hide at one CFL number and on one wavelength, where no fixed trial meets it. So the search runs
short periodic lines: many of them over a short way, and then the most suspect over a longer one. It does
so twice. It climbs towards overshoot, which finds a fast growth. And it sifts for a wave that still gains
once it has settled, which finds a growth so slow that an early loss hides it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..cases.case import Case
from ..equations.advection import Advection
from ..errors import BlowUpError
from ..schemes.scheme import Scheme
from ..solver.settings import SolverSettings
from ..solver.stepper import Stepper
from .figures import OVERSHOOT, beyond_range
from .trials import Trial, periodic_line

KIND = "searched inputs"
_FEWEST_CELLS = 5
_MOST_CELLS = 24
_LOWEST_CFL = 0.1
# At these a pattern meets the grid in the same few phases again and again.
_RESONANT = (1 / 2, 1 / 3, 2 / 5, 1 / 4, 2 / 3, 3 / 4, 3 / 5, 4 / 5, 1 / 5, 2 / 7, 1 / 6)


class Stage(NamedTuple):
    """So many candidates, each nudged so many times, and judged after so many cells of travel."""

    candidates: int
    nudges: int
    travel: int


CLIMBING = (Stage(24, 30, 60), Stage(4, 30, 300), Stage(2, 0, 2000))
SIFTING = (Stage(2500, 0, 80), Stage(150, 0, 400), Stage(8, 0, 3000))
_FINAL_TRAVEL = 10_000
_LOOKS = 8


class Candidate(NamedTuple):
    state: np.ndarray
    cfl: float


# How suspect a candidate is after so many cells of travel.
Suspicion = Callable[[Candidate, int], float]


class Lines:
    """Carries candidates round periodic lines."""

    def __init__(self, scheme: Scheme, settings: SolverSettings) -> None:
        self._scheme = scheme
        self._settings = settings
        self._steppers: dict[int, Stepper] = {}

    def looks(self, candidate: Candidate, travel: int) -> np.ndarray | None:
        """The state at even intervals; None if it blows up."""
        cells = len(candidate.state)
        if cells not in self._steppers:
            case = Case(KIND, Advection(), np.zeros_like, 1, (0, cells), cells, boundary="periodic")
            self._steppers[cells] = case.stepper(self._scheme, self._settings)
        line = self._steppers[cells]
        line.restart(candidate.state[None])
        states = np.empty((_LOOKS, cells))
        try:
            for state in states:
                # Whole steps, since one short step would shift the phase at which a wave meets the grid.
                line.advance(math.inf, candidate.cfl, math.ceil(travel / _LOOKS / candidate.cfl))
                state[:] = line.conserved[0]
        except BlowUpError:
            return None
        return states

    def overshoot(self, candidate: Candidate, travel: int) -> float:
        looks = self.looks(candidate, travel)
        return math.inf if looks is None else beyond_range(looks[_LOOKS // 2 :], candidate.state)

    def late_gain(self, candidate: Candidate, travel: int) -> float:
        """What the wave gains from the third quarter of the way to the last, over its first height."""
        looks = self.looks(candidate, travel)
        if looks is None:
            return math.inf
        *_, third, last = looks.std(axis=1).reshape(4, -1).mean(axis=1)
        return float((last - third) / candidate.state.std())


def worst_input(
    scheme: Scheme, settings: SolverSettings, highest_cfl: float, rng: np.random.Generator
) -> tuple[Trial, float]:
    """A long trial of the worst state found, and its CFL number."""
    lines = Lines(scheme, settings)
    # A Runge-Kutta run costs several times as much, and has a narrower range of CFL numbers to cover.
    effort = 1.0 if settings.integrator == "one-step" else 0.2
    finalists = [
        *_survivors(CLIMBING, lines.overshoot, highest_cfl, rng),
        *_survivors(SIFTING, lines.late_gain, highest_cfl, rng, effort),
    ]
    state, cfl = max(finalists, key=lambda candidate: lines.overshoot(candidate, _FINAL_TRAVEL))
    regions = [{"x": [i, i + 1], "u": u} for i, u in enumerate(state.tolist())]
    tables = periodic_line("advection", len(state), _FINAL_TRAVEL, *regions)
    return Trial(KIND, f"a searched state of {len(state)} cells", OVERSHOOT, tables), cfl


def _survivors(
    stages: tuple[Stage, ...],
    suspicion: Suspicion,
    highest_cfl: float,
    rng: np.random.Generator,
    effort: float = 1.0,
) -> list[Candidate]:
    """The two most suspect candidates at the end of the last stage."""
    best = [random_candidate(highest_cfl, rng) for _ in range(math.ceil(effort * stages[0].candidates))]
    for stage in stages:
        entrants = best[: math.ceil(effort * stage.candidates)]
        climbed = [_climb(start, stage, suspicion, highest_cfl, rng) for start in entrants]
        best = [candidate for _, candidate in sorted(climbed, key=lambda pair: -pair[0])]
    return best[:2]


def random_candidate(highest_cfl: float, rng: np.random.Generator) -> Candidate:
    """A sine, more or less squared off."""
    cells = int(rng.integers(_FEWEST_CELLS, _MOST_CELLS + 1))
    waves = rng.integers(1, 1 + max(cells // 5, 1))
    sine = np.sin(2 * np.pi * (waves * np.arange(cells) / cells + rng.uniform()))
    state = np.tanh(10 ** rng.uniform(-0.5, 0.7) * (sine + rng.normal(0, 0.2)))
    lowest = min(_LOWEST_CFL, highest_cfl)
    choices = [highest_cfl, *rng.uniform(lowest, highest_cfl, 3), *(n for n in _RESONANT if n < highest_cfl)]
    return Candidate(state, float(rng.choice(choices)))


def nudged(candidate: Candidate, highest_cfl: float, rng: np.random.Generator) -> Candidate:
    state, cfl = candidate
    size = 10 ** rng.uniform(-2, -0.5)
    if rng.uniform() < 0.25:
        return Candidate(state, min(max(cfl * math.exp(rng.normal(0, size)), _LOWEST_CFL), highest_cfl))
    moved = rng.uniform(size=len(state)) < 0.5
    return Candidate(state + moved * rng.normal(0, size * np.ptp(state), len(state)), cfl)


def _climb(
    start: Candidate, stage: Stage, suspicion: Suspicion, highest_cfl: float, rng: np.random.Generator
) -> tuple[float, Candidate]:
    best = start
    height = suspicion(best, stage.travel)
    for _ in range(stage.nudges):
        other = nudged(best, highest_cfl, rng)
        if (found := suspicion(other, stage.travel)) > height:
            best = other
            height = found
    return height, best
