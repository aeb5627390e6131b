"""What designed agents train on: their team, and the flows from which episodes start."""

import hashlib
import math
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...cases.case import Case
from ...catalogue.lookup import load_case
from ...catalogue.planes import random_flows
from ...errors import InputError
from ...support.identity import known_identity
from ...support.limits import MAX_AGENTS
from ..families import FamilySettings
from .states import BOXES, FRONTS, SHOCKS, random_boxes, random_fronts, random_shocks
from .team import Team

# So many flows of a user's own join the validation cases. A function draws them from seeds of their own.
_VALIDATED = 3
_VALIDATION_SEED = 2**63
# The length of an earlier release's fingerprint, which covered records that cannot be made again.
_EARLIER_LENGTH = 20


class Episode(NamedTuple):
    """:param learner: the number of the team's design that acts in it
    :param random_state: one of :mod:`.states`, to start from in place of the case's own state
    """

    case: Case
    learner: int = 0
    random_state: Callable[..., np.ndarray] | None = None


class Flows:
    """:param case: a case, a list of them, or a function from a NumPy generator to one
    :param agent: an :class:`Agent`, or its file. Like ``case``, it takes the place of what the settings name
    """

    def __init__(self, settings: FamilySettings, case: Any = None, agent: Any = None) -> None:
        self._settings = settings
        self._has_own_agent = bool(agent or settings.agent)
        self.team = Team(settings, agent)
        case = (settings.cases or settings.case) if case is None else case
        name = case if isinstance(case, str) else None
        self._is_own = name not in (BOXES.name, FRONTS.name, random_flows.NAME)
        self._random_state: Callable[..., np.ndarray] | None = None
        if name == BOXES.name:
            # The gate for lone fronts spares trains of waves, so fewer are needed to teach that.
            case = BOXES
            self._random_state = partial(random_boxes, smooth_share=0.75 if settings.lone_fronts else 0.9)
        elif name == FRONTS.name:
            case, self._random_state = FRONTS, random_fronts
        elif name == random_flows.NAME:
            case = random_flows.RandomPlanes(settings.gas_share)
            case = case if settings.random_states else case(np.random.default_rng(0))

        self._draw: Callable[[np.random.Generator], Any] | None = case if callable(case) else None
        if self._draw:
            seeds = range(_VALIDATION_SEED, _VALIDATION_SEED + _VALIDATED)
            self.samples = [self._drawn(np.random.default_rng(seed)) for seed in seeds]
        else:
            self.samples = [
                self._checked(each) for each in (case if isinstance(case, list | tuple) else [case])
            ]
        if not self.samples:
            raise InputError("the list of cases is empty; give at least one")
        self.cells = max(math.prod(each.grid.cells) for each in self.samples)
        self.shocks = SHOCKS.updated(cells=self.cells)

    @property
    def validated(self) -> Sequence[Case]:
        chosen = self.samples[:_VALIDATED] if self._is_own else []
        return [each.updated(name=f"own-{k + 1}") for k, each in enumerate(chosen)]

    def episode(self, rng: np.random.Generator) -> Episode:
        """A second design that learns is the one for shocks, and gets half of the episodes."""
        if len(self.team.learners) > 1 and rng.random() < 0.5:
            return Episode(self.shocks, 1, random_shocks)
        case = self._drawn(rng) if self._draw else self.samples[rng.integers(len(self.samples))]
        return Episode(case, 0, self._random_state if self._settings.random_states else None)

    def _drawn(self, rng: np.random.Generator) -> Case:
        assert self._draw is not None
        try:
            given = self._draw(rng)
        except TypeError as error:
            raise InputError(
                f"case fails ({error}); give a function from a NumPy generator to a Case"
            ) from error
        return self._checked(given)

    def _checked(self, given: Any) -> Case:
        case = load_case(given).updated(cells=self._settings.cells)
        cells, width = case.grid.cells, self.team.untrained.width
        if min(cells) < width or math.prod(cells) > MAX_AGENTS or not case.duration:
            raise InputError(
                f"{case.name}: training needs {width} or more cells along each axis, at most "
                f"{MAX_AGENTS:,} in all, and an end_time"
            )
        return case

    def fingerprint(self) -> str:
        """Of a user's own agent and flows. The settings say all about ours."""
        agents = self.team.learners[0].team if self._has_own_agent else ()
        team = [(each.design.as_data(), getattr(each.policy, "digest", None)) for each in agents]
        flows = [
            (each.fingerprint(), known_identity(each.hidden_code()))
            for each in (self.samples if self._is_own else ())
        ]
        return hashlib.sha256(repr((team, flows)).encode()).hexdigest()[:24]

    def has_fingerprint(self, stored: str) -> bool:
        if len(stored) == _EARLIER_LENGTH and (self._has_own_agent or self._is_own):
            warnings.warn(
                "an earlier release stored this, so make sure that your agent and cases are still the same",
                stacklevel=1,
            )
        return len(stored) == _EARLIER_LENGTH or stored == self.fingerprint()
