"""Where episodes start."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..cases.case import Case
from ..cases.profiles import Profile, at_time, side_lattice
from ..catalogue.lookup import load_case
from ..errors import InputError
from ..solver.sides import Prescribed
from ..support.limits import MAX_AGENTS
from .designed.flows import Flows
from .families import FamilySettings
from .family import StencilFamily


def training_case(settings: FamilySettings, case: Any = None, agent: Any = None) -> Case | Flows:
    """``case``, or else what the settings name, as it was written. A designed agent comes with its flows."""
    if not issubclass(settings.agents, StencilFamily):
        return case if isinstance(case, Flows) else Flows(settings, case, agent, settings.agents.usual_agent)
    chosen = settings.case if case is None else case
    return settings.agents.cases.get(chosen) or load_case(chosen)


def _inflows(case: Case) -> Iterator[np.ndarray]:
    """A column of primitive variables for each state that a side lets in."""
    for number, side in enumerate(case.sides):
        if isinstance(side, Prescribed):
            x, times = side_lattice(case.grid, number, case.end_time)
            yield from (Profile(at_time(side.state, t))(x) for t in times.flat)
        elif not isinstance(side, str):
            yield np.array(side)[:, None]


class Episodes:
    """The case that the environment steps, the scale of each of its variables, and its initial states."""

    def __init__(self, family: StencilFamily, case: Case) -> None:
        settings = family.settings
        case = case.updated(cells=settings.cells, cfl=settings.cfl)
        self._family = family
        if case.grid.dimensions != 1:
            raise InputError(f"{case.name} is 2-D; train on a 1-D case, whose scheme then serves in 2-D too")
        if not family.width <= case.grid.cells[0] <= MAX_AGENTS or case.end_time == 0:
            raise InputError(
                f"{case.name}: training needs {family.width} to {MAX_AGENTS:,} cells, and an end_time above 0"
            )
        if not case.law.is_plain or case.source or case.start_time:
            raise InputError(
                f"{case.name} is not a plain scalar law or one gas from t = 0; train on one of those, "
                "whose scheme then serves for any system, or give the twin preset a list of cases"
            )
        if refusal := family.refusal(case.law):
            raise InputError(f"{case.name} {refusal}")
        self._points = family.refinement * case.grid.cells[0]
        self._initial = case.updated(cells=self._points).initial_state()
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
        """Conserved variables for a new episode: the case's own, or a random state in their range.

        If the line has a twin, they are on the twin's grid.
        """
        if self._range is None:
            return self._initial
        u = self._family.random_state((np.arange(self._points) + 0.5) / self._points, rng)
        return np.interp(u, (u.min(), u.max()), self._range)[None]
