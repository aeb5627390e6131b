"""A seeded search of small periodic boxes, for the scalar and the gas in which a scheme overshoots most."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..cases.case import Case
from ..equations.advection import Advection
from ..equations.euler import Euler
from ..errors import BlowUpError
from ..schemes.scheme import Scheme
from ..solver.settings import SolverSettings
from ..solver.stepper import Stepper
from .figures import LASTING_OVERSHOOT, beyond_range
from .trials import Trial, periodic_box

KIND = "searched boxes"
_SIZES = (6, 7, 9, 11)
# The wind along y; along x it is 1. A gas's speed of sound is about 1 too.
_WINDS = (1.0, 0.7, 0.5, 0.23)
_LOWEST_CFL = 0.1
# A gas's density is 1 plus so much of the pattern. It is sheared a little, which some agents can see.
_CONTRAST = 0.7
_SHEAR = 0.01
# So many boxes, each nudged so many times, and judged after so many cells of travel.
_STAGES = ((48, 0, 24), (4, 12, 24), (2, 0, 200))
# Under any scheme a stirred pattern can overshoot for some 500 cells, so the last trial is longer.
_FINAL_TRAVEL = 1600
_LOOKS = 4


class Box(NamedTuple):
    """:param pattern: from -1 to 1"""

    pattern: np.ndarray
    wind: float
    cfl: float
    is_gas: bool

    @property
    def fields(self) -> dict[str, Any]:
        if not self.is_gas:
            return {"u": self.pattern}
        wave = _SHEAR * np.sin(2 * np.pi * np.indices(self.pattern.shape) / len(self.pattern))
        velocity = np.stack([1 + wave[1], self.wind + wave[0]], axis=-1)
        return {
            "density": 1 + _CONTRAST * self.pattern,
            "velocity": velocity,
            "pressure": 0 * self.pattern + 1,
        }

    def trial(self) -> Trial:
        cells, fields = len(self.pattern), self.fields
        regions = [
            {"x": [i, i + 1], "y": [j, j + 1]}
            | {name: values[i, j].tolist() for name, values in fields.items()}
            for i, j in np.ndindex(cells, cells)
        ]
        tables = periodic_box(None if self.is_gas else [1, self.wind], cells, _FINAL_TRAVEL, *regions)
        what = "gas" if self.is_gas else "scalar"
        return Trial(KIND, f"a searched {what} on {cells} × {cells} cells", LASTING_OVERSHOOT, tables)


class _Boxes:
    def __init__(self, scheme: Scheme, settings: SolverSettings) -> None:
        self._scheme = scheme
        self._settings = settings
        self._steppers: dict[Any, Stepper] = {}

    def overshoot(self, box: Box, travel: int) -> float:
        """In the second half of the way."""
        law = Euler() if box.is_gas else Advection((1.0, box.wind))
        cells = len(box.pattern)
        primitive = np.dstack(list(box.fields.values())).transpose(2, 0, 1)
        if (law, cells) not in self._steppers:
            case = Case(
                KIND, law, lambda x, y: [1] * len(primitive), 1, [(0, cells)] * 2, cells, boundary="periodic"
            )
            self._steppers[law, cells] = case.stepper(self._scheme, self._settings)
        stepper = self._steppers[law, cells]
        stepper.restart(law.to_conserved(primitive))
        steps = math.ceil(travel / _LOOKS / stepper.stable_step(box.cfl))
        found = []
        try:
            for _ in range(_LOOKS):
                stepper.advance(math.inf, box.cfl, steps)
                found.append(beyond_range(stepper.conserved[0], primitive[0]))
        except BlowUpError:
            return math.inf
        return max(found[_LOOKS // 2 :])


def worst_boxes(
    scheme: Scheme, settings: SolverSettings, highest_cfl: float, rng: np.random.Generator
) -> list[tuple[Trial, float]]:
    """Long trials of the worst scalar and the worst gas found, each with its CFL number."""
    boxes = _Boxes(scheme, settings)
    found = []
    for is_gas in (False, True):
        # Runge-Kutta and a gas each cost several times as much.
        effort = (1 if settings.integrator == "one-step" else 0.25) * (0.4 if is_gas else 1)
        best = [_random_box(is_gas, highest_cfl, rng) for _ in range(math.ceil(effort * _STAGES[0][0]))]
        for count, nudges, travel in _STAGES:
            climbed = [_climb(boxes, box, nudges, travel, rng) for box in best[: math.ceil(effort * count)]]
            best = [box for _, box in sorted(climbed, key=lambda pair: -pair[0])]
        found.append((best[0].trial(), best[0].cfl))
    return found


def _random_box(is_gas: bool, highest_cfl: float, rng: np.random.Generator) -> Box:
    """One or two oblique sines, more or less squared off."""
    cells = int(rng.choice(_SIZES))
    x, y = 2 * np.pi * np.indices((cells, cells)) / cells
    waves = [
        np.sin(x + rng.choice([-2, -1, 1, 2]) * y + rng.uniform(0, 7)).swapaxes(0, rng.integers(2))
        for _ in range(2)
    ]
    pattern = np.tanh(
        10 ** rng.uniform(-0.5, 0.7) * (waves[0] + rng.integers(2) * waves[1] + rng.normal(0, 0.2))
    )
    cfl = rng.choice(
        [highest_cfl, rng.uniform(max(highest_cfl / 3, min(_LOWEST_CFL, highest_cfl)), highest_cfl)]
    )
    return Box(pattern, float(rng.choice(_WINDS)), float(cfl), is_gas)


def _climb(boxes: _Boxes, best: Box, nudges: int, travel: int, rng: np.random.Generator) -> tuple[float, Box]:
    height = boxes.overshoot(best, travel)
    for _ in range(nudges):
        nudge = rng.normal(0, 10 ** rng.uniform(-2, -0.7) * np.ptp(best.pattern), best.pattern.shape)
        other = best._replace(pattern=np.clip(best.pattern + nudge, -1, 1))
        if (found := boxes.overshoot(other, travel)) > height:
            best, height = other, found
    return height, best
