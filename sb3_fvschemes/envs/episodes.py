"""Where episodes start."""

import numpy as np

from ..cases.case import Case
from ..errors import InputError
from ..limits import MAX_AGENTS
from ..solver.laws import Euler


class Episodes:
    """The case that the environment steps, the scale of each of its variables, and its initial states."""

    def __init__(self, case: Case, random_states: bool) -> None:
        if case.grid.dimensions != 1:
            raise InputError(f"{case.name} is 2-D; train on a 1-D case, whose scheme then serves in 2-D too")
        if not 3 <= case.grid.cells[0] <= MAX_AGENTS or case.end_time == 0:
            raise InputError(
                f"{case.name}: training needs 3 to {MAX_AGENTS:,} cells, and an end_time above 0"
            )
        self._initial = case.initial_state()
        inflows = [np.array(side)[:, None] for side in case.sides if not isinstance(side, str)]
        primitive = np.hstack([case.law.to_primitive(self._initial, 1), *inflows])
        if not np.ptp(primitive, axis=1).any():
            raise InputError(
                f"{case.name} is constant, so there is nothing to learn; give it a jump or a wave"
            )

        self._range: tuple[float, float] | None = None
        if isinstance(case.law, Euler):
            density, velocity, pressure = np.abs(primitive).max(axis=1)
            self.scales = np.array([[density], [velocity + np.sqrt(pressure / density)], [pressure]])
        else:
            self.scales = np.ptp(primitive, axis=1, keepdims=True)
            if random_states:
                self._range = primitive.min(), primitive.max()
                case = case.updated(boundary="periodic")
        self.case = case

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Conserved variables for a new episode: the case's own, or three sines and up to three steps."""
        if self._range is None:
            return self._initial
        cells = self.case.grid.cells[0]
        x = (np.arange(cells) + 0.5) / cells
        u = np.zeros(cells)
        for _ in range(3):
            u += rng.uniform(0.2, 1) * np.sin(2 * np.pi * (rng.integers(1, 8) * x + rng.uniform()))
        for _ in range(rng.integers(0, 4)):
            u += rng.uniform(-2, 2) * ((x - rng.uniform()) % 1 < rng.uniform(0.05, 0.5))
        return np.interp(u, (u.min(), u.max()), self._range)[None]
