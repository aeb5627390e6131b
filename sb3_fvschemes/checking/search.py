"""A seeded search for the state and the CFL number at which a scheme overshoots most.

Growth can hide at one CFL number and on one wavelength, where no fixed trial meets it. So the search runs
small periodic grids: many of them over a short way, and then the most suspect over a longer one. It climbs
towards overshoot, which finds a fast growth. On lines it also sifts for a wave that still gains once it has
settled, which finds a growth so slow that an early loss hides it.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..errors import BlowUpError
from ..schemes.scheme import Scheme
from ..solver.settings import SolverSettings
from ..solver.stepper import Stepper
from .figures import LASTING_OVERSHOOT, OVERSHOOT, beyond_range
from .trials import Trial, periodic_box, periodic_line

LINES = "searched inputs"
BOXES = "searched boxes"
_LOWEST_CFL = 0.1
# At these a pattern meets the grid in the same few phases again and again.
_RESONANT = (1 / 2, 1 / 3, 2 / 5, 1 / 4, 2 / 3, 3 / 4, 3 / 5, 4 / 5, 1 / 5, 2 / 7, 1 / 6)
# Each stage: so many candidates, each nudged so many times, and judged after so many cells of travel.
_CLIMBING = ((24, 30, 60), (4, 30, 300), (2, 0, 2000))
_SIFTING = ((2500, 0, 80), (150, 0, 400), (8, 0, 3000))
_IN_BOXES = ((48, 0, 24), (4, 12, 24), (2, 0, 200))
_LINE_TRAVEL = 10_000
# Under any scheme a stirred pattern can overshoot for some 500 cells, so a box's last trial is longer.
_BOX_TRAVEL = 1600
# A gas's density is 1 plus so much of the pattern. It is sheared a little, which some agents can see.
_CONTRAST = 0.7
_SHEAR = 0.01


class Candidate(NamedTuple):
    """:param pattern: on a line or in a box, from about -1 to 1
    :param wind: the speed along y. Along x it is 1, and so is a gas's speed of sound, roughly
    """

    pattern: np.ndarray
    cfl: float
    wind: float = 0.0
    is_gas: bool = False

    @property
    def fields(self) -> dict[str, Any]:
        if not self.is_gas:
            return {"u": self.pattern}
        wave = _SHEAR * np.sin(2 * np.pi * np.indices(self.pattern.shape) / len(self.pattern))
        velocity = np.stack([1 + wave[1], self.wind + wave[0]], axis=-1)
        return {"density": 1 + _CONTRAST * self.pattern, "velocity": velocity, "pressure": 0 * wave[0] + 1}

    def trial(self) -> Trial:
        cells, fields = len(self.pattern), self.fields
        regions = [
            {axis: [i, i + 1] for axis, i in zip("xy", cell)}
            | {name: values[cell].tolist() for name, values in fields.items()}
            for cell in np.ndindex(self.pattern.shape)
        ]
        if self.pattern.ndim == 1:
            tables = periodic_line("advection", cells, _LINE_TRAVEL, *regions)
            return Trial(LINES, f"a searched state of {cells} cells", OVERSHOOT, tables).at(self.cfl)
        tables = periodic_box(None if self.is_gas else [1, self.wind], cells, _BOX_TRAVEL, *regions)
        name = f"a searched {'gas' if self.is_gas else 'scalar'} on {cells} × {cells} cells"
        return Trial(BOXES, name, LASTING_OVERSHOOT, tables).at(self.cfl)


# How suspect a candidate is, from its first field at the start and at even intervals after that.
Suspicion = Callable[[np.ndarray, np.ndarray], float]


def _late_overshoot(start: np.ndarray, looks: np.ndarray) -> float:
    return beyond_range(looks[len(looks) // 2 :], start)


def _late_gain(start: np.ndarray, looks: np.ndarray) -> float:
    """What the wave gains from the third quarter of the way to the last, over its first height."""
    *_, third, last = looks.std(axis=1).reshape(4, -1).mean(axis=1)
    return float((last - third) / start.std())


class Search:
    def __init__(
        self, scheme: Scheme, settings: SolverSettings, highest_cfl: float, rng: np.random.Generator
    ) -> None:
        self._scheme = scheme
        self._settings = settings
        self._highest = highest_cfl
        self._lowest = min(_LOWEST_CFL, highest_cfl)
        self._rng = rng
        self._steppers: dict[Any, Stepper] = {}
        # A Runge-Kutta run costs several times as much, and has a narrower range of CFL numbers to cover.
        self._is_cheap = settings.integrator == "one-step"

    def worst(self) -> list[Trial]:
        """Long trials of the worst line, the worst box of a scalar and the worst box of a gas."""
        return [self.worst_line(), self.worst_box(is_gas=False), self.worst_box(is_gas=True)]

    def worst_line(self) -> Trial:
        finalists = [
            *self._survivors(self._random_line, _CLIMBING, _late_overshoot, 1),
            *self._survivors(self._random_line, _SIFTING, _late_gain, 1 if self._is_cheap else 0.2),
        ]
        return max(finalists, key=lambda line: self._judged(line, _late_overshoot, _LINE_TRAVEL)).trial()

    def worst_box(self, is_gas: bool) -> Trial:
        effort = (1 if self._is_cheap else 0.25) * (0.4 if is_gas else 1)
        return self._survivors(lambda: self._random_box(is_gas), _IN_BOXES, _late_overshoot, effort)[
            0
        ].trial()

    def _survivors(
        self, draw: Callable[[], Candidate], stages: Any, suspicion: Suspicion, effort: float
    ) -> list[Candidate]:
        """The two most suspect candidates at the end of the last stage."""
        best = [draw() for _ in range(math.ceil(effort * stages[0][0]))]
        for count, nudges, travel in stages:
            climbed = [
                self._climb(each, suspicion, nudges, travel) for each in best[: math.ceil(effort * count)]
            ]
            best = [candidate for _, candidate in sorted(climbed, key=lambda pair: -pair[0])]
        return best[:2]

    def _climb(
        self, best: Candidate, suspicion: Suspicion, nudges: int, travel: int
    ) -> tuple[float, Candidate]:
        height = self._judged(best, suspicion, travel)
        for _ in range(nudges):
            other = self._nudged(best)
            if (found := self._judged(other, suspicion, travel)) > height:
                best, height = other, found
        return height, best

    def _judged(self, candidate: Candidate, suspicion: Suspicion, travel: int) -> float:
        pattern, cfl, *flow = candidate
        if (key := (pattern.shape, *flow)) not in self._steppers:
            self._steppers[key] = candidate.trial().case.stepper(self._scheme, self._settings)
        stepper = self._steppers[key]
        state = pattern[None]
        if candidate.is_gas:
            state = stepper.law.to_conserved(np.dstack(list(candidate.fields.values())).transpose(2, 0, 1))
        stepper.restart(state)
        looks = np.empty((8 // pattern.ndim, *pattern.shape))
        # Whole steps, since one short step would shift the phase at which a wave meets the grid.
        steps = math.ceil(travel / len(looks) / stepper.stable_step(cfl))
        try:
            for look in looks:
                stepper.advance(math.inf, cfl, steps)
                look[:] = stepper.conserved[0]
        except BlowUpError:
            return math.inf
        return suspicion(state[0], looks)

    def _squared_off(self, wave: np.ndarray) -> np.ndarray:
        return np.tanh(10 ** self._rng.uniform(-0.5, 0.7) * (wave + self._rng.normal(0, 0.2)))

    def _random_line(self) -> Candidate:
        rng = self._rng
        cells = int(rng.integers(5, 25))
        waves = rng.integers(1, 1 + cells // 5)
        pattern = self._squared_off(np.sin(2 * np.pi * (waves * np.arange(cells) / cells + rng.uniform())))
        numbers = [self._highest, *rng.uniform(self._lowest, self._highest, 3)]
        return Candidate(pattern, float(rng.choice(numbers + [n for n in _RESONANT if n < self._highest])))

    def _random_box(self, is_gas: bool) -> Candidate:
        """One or two oblique sines."""
        rng = self._rng
        cells = int(rng.choice([6, 7, 9, 11]))
        x, y = 2 * np.pi * np.indices((cells, cells)) / cells
        first, second = (
            np.sin(x + rng.choice([-2, -1, 1, 2]) * y + rng.uniform(0, 7)).swapaxes(0, rng.integers(2))
            for _ in range(2)
        )
        pattern = self._squared_off(first + rng.integers(2) * second)
        cfl = rng.choice([self._highest, rng.uniform(max(self._highest / 3, self._lowest), self._highest)])
        return Candidate(pattern, float(cfl), float(rng.choice([1, 0.7, 0.5, 0.23])), is_gas)

    def _nudged(self, candidate: Candidate) -> Candidate:
        rng, pattern = self._rng, candidate.pattern
        if pattern.ndim == 2:  # A box gets few nudges, so each moves every cell.
            nudge = rng.normal(0, 10 ** rng.uniform(-2, -0.7) * np.ptp(pattern), pattern.shape)
            return candidate._replace(pattern=np.clip(pattern + nudge, -1, 1))
        size = 10 ** rng.uniform(-2, -0.5)
        if rng.uniform() < 0.25:
            cfl = candidate.cfl * math.exp(rng.normal(0, size))
            return candidate._replace(cfl=min(max(cfl, self._lowest), self._highest))
        moved = rng.uniform(size=pattern.shape) < 0.5
        return candidate._replace(
            pattern=pattern + moved * rng.normal(0, size * np.ptp(pattern), len(pattern))
        )
