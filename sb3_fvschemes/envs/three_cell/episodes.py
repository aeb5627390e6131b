"""Where the episodes of three-cell agents start."""

from collections.abc import Iterator

import numpy as np

from ...cases.case import Case
from ...cases.profiles import Profile, at_time, side_lattice
from ...errors import InputError
from ...solver.sides import Prescribed
from ...support.limits import MAX_AGENTS
from ..settings import EnvSettings


class Episodes:
    """The case that the environment steps, the scale of each of its variables, and its initial states."""

    def __init__(self, case: Case, settings: EnvSettings) -> None:
        case = case.updated(cells=settings.cells, cfl=settings.cfl)
        if case.grid.dimensions != 1:
            raise InputError(f"{case.name} is 2-D; train on a 1-D case, whose scheme then serves in 2-D too")
        if not 3 <= case.grid.cells[0] <= MAX_AGENTS or case.end_time == 0:
            raise InputError(
                f"{case.name}: training needs 3 to {MAX_AGENTS:,} cells, and an end_time above 0"
            )
        if not case.law.is_plain or case.source or case.start_time:
            raise InputError(
                f"{case.name} is not a plain scalar law or one gas from t = 0; train on one of those, "
                "whose scheme then serves for any system, or give the twin preset a list of cases"
            )
        self._initial = case.initial_state()
        primitive = np.hstack([case.law.to_primitive(self._initial, 1), *_inflows(case)])
        if not np.ptp(primitive, axis=1).any():
            raise InputError(
                f"{case.name} is constant, so there is nothing to learn; give it a jump or a wave"
            )

        self._range: tuple[float, float] | None = None
        if not case.law.is_scalar:
            density, velocity, pressure = np.abs(primitive).max(axis=1)
            self.scales = np.array([[density], [velocity + np.sqrt(pressure / density)], [pressure]])
        else:
            self.scales = np.ptp(primitive, axis=1, keepdims=True)
            if settings.random_states:
                self._range = primitive.min(), primitive.max()
                case = case.updated(boundary="periodic")
        self.case = case

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Conserved variables for a new episode: the case's own, or sines and steps in their range."""
        if self._range is None:
            return self._initial
        (cells,) = self.case.grid.cells
        x = (np.arange(cells) + 0.5) / cells
        u = np.zeros(cells)
        for _ in range(3):
            u += rng.uniform(0.2, 1) * np.sin(2 * np.pi * (rng.integers(1, 8) * x + rng.uniform()))
        for _ in range(rng.integers(0, 4)):
            u += rng.uniform(-2, 2) * ((x - rng.uniform()) % 1 < rng.uniform(0.05, 0.5))
        return np.interp(u, (u.min(), u.max()), self._range)[None]


def _inflows(case: Case) -> Iterator[np.ndarray]:
    """A column of primitive variables for each state that a side lets in."""
    for number, side in enumerate(case.sides):
        if isinstance(side, Prescribed):
            x, times = side_lattice(case.grid, number, case.end_time)
            yield from (Profile(at_time(side.state, t))(x) for t in times.flat)
        elif not isinstance(side, str):
            yield np.array(side)[:, None]
