"""What designed agents train on: their team, and the flows from which episodes start."""

import hashlib
import math
import warnings
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ...cases.case import Case
from ...catalogue.lookup import load_case
from ...catalogue.planes import random_flows
from ...errors import InputError
from ...schemes.scheme import Scheme
from ...support.identity import known_identity
from ...support.limits import MAX_AGENTS
from ..families import FamilySettings
from .courses import Course, Twins, course_of
from .mixed_flows import mixed_flow
from .states import BOXES, FRONTS, SHOCKS, random_boxes, random_fronts, random_shocks
from .team import Team
from .variations import Variations

# So many flows of a user's own join the validation cases. A function draws them from seeds of their own.
_VALIDATED = 3
_VALIDATION_SEED, _TEST_SEED, _TRAINING_SEED = 2**63, 2**63 + 2**32, 2**62
_MIXED = "flows"
# A spare core runs so many twins ahead of need.
_AHEAD = 8
# A step of this share of its range, from one cell to the next, is a jump.
_JUMP, _ROUND_OFF = 0.3, 1e-9
# The length of an earlier release's fingerprint, which covered records that cannot be made again.
_EARLIER_LENGTH = 20


class Episode(NamedTuple):
    """:param learner: the number of the team's design that acts in it
    :param random_state: one of :mod:`.states`, to start from in place of the case's own state
    """

    case: Case
    learner: int = 0
    random_state: Callable[..., np.ndarray] | None = None


def _has_contacts(case: Case) -> bool:
    """Whether its system carries fronts, and it starts with a jump, which may leave one."""
    law, axes = case.law, range(1, 1 + case.grid.dimensions)
    state = law.to_primitive(case.initial_state(), len(axes))
    jumps = np.max([np.abs(np.diff(state, axis=axis)).max(axis=tuple(axes)) for axis in axes], axis=0)
    ranges = np.ptp(state, axis=tuple(axes)) + _ROUND_OFF * np.abs(state).max(axis=tuple(axes))
    return bool((jumps > _JUMP * ranges).any()) and (
        "contact" in getattr(law, "waves", ["contact"]) or bool(law.tracers)
    )


class Flows:
    """:param case: a case, a list of them, or a function from a NumPy generator to one
    :param agent: an :class:`Agent`, or its file. Like ``case``, it takes the place of what the settings name
    """

    def __init__(self, settings: FamilySettings, case: Any = None, agent: Any = None) -> None:
        self.settings = settings
        self._width = 3  # The team depends on the flows, which are checked again once it is known.
        self._has_own_agent = bool(agent or settings.agent)
        case = (settings.cases or settings.case) if case is None else case
        name = case if isinstance(case, str) else None
        self.is_own = name not in (BOXES.name, FRONTS.name, random_flows.NAME, _MIXED)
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
        elif name == _MIXED:
            case = mixed_flow
        given = (
            [] if callable(case) else [*map(load_case, case if isinstance(case, list | tuple) else [case])]
        )
        if not (given or callable(case)):
            raise InputError("the list of cases is empty; give at least one")
        self._varied = [self._checked(each, math.inf) for each in given if settings.traits.has_adjoint]
        if self._varied:
            case = Variations(self._varied)
        self._draw: Callable[[np.random.Generator], Any] | None = case if callable(case) else None
        self.samples = self._several(_VALIDATION_SEED) if self._draw else [*map(self._checked, given)]
        if settings.traits.has_adjoint and not any(each.law.is_convex for each in self.samples):
            raise InputError(
                f"{self.samples[0].name} has a flux that is not convex, on which a steered face could hold a "
                "false shock; solve it with mp5, or train on another flux"
            )
        if settings.traits.has_adjoint and settings.design == "auto":
            is_smooth = self.is_own and not any(map(_has_contacts, self.samples))
            self.settings = settings = settings.updated(design="smooth" if is_smooth else "fronts")
        self.team = Team(settings, agent)
        self._width = self.team.untrained.width
        for each in self.samples:
            self._checked(each)
        self.cells = max(math.prod(each.grid.cells) for each in self.samples)
        if settings.traits.has_adjoint and settings.own_share < 1 and not settings.cells:
            self.cells = max(self.cells, random_flows.CELLS**2)
        self.shocks = SHOCKS.updated(cells=self.cells)
        self._numbered: dict[int, Case] = {}
        self._twins = Twins(self.team.untrained, settings.precision)

    def _several(self, seed: int) -> list[Case]:
        count = max(_VALIDATED * (1 + self.settings.traits.has_adjoint), len(self._varied))
        return [self._drawn(np.random.default_rng(seed + k), k) for k in range(count)]

    @cached_property
    def validated(self) -> Sequence[Case]:
        chosen = self.samples[: None if self._draw else _VALIDATED] if self.is_own else []
        return [each.updated(name=f"own-{k + 1}") for k, each in enumerate(chosen)]

    @cached_property
    def tested(self) -> Sequence[Case]:
        """Variations of a user's own flows, on which nothing was trained or chosen."""
        chosen = self._several(_TEST_SEED) if self.is_own and self.settings.traits.has_adjoint else []
        return [each.updated(name=f"{each.name}, variation {k + 1}") for k, each in enumerate(chosen)]

    def episode(self, rng: np.random.Generator) -> Episode:
        """A second design that learns is the one for shocks, and gets half of the episodes."""
        if len(self.team.learners) > 1 and rng.random() < 0.5:
            return Episode(self.shocks, 1, random_shocks)
        case = self._drawn(rng) if self._draw else self.samples[rng.integers(len(self.samples))]
        return Episode(case, 0, self._random_state if self.settings.random_states else None)

    def fitted(self, case: Case) -> Case:
        """On no more cells than there are agents."""
        share = min(self.cells / math.prod(case.grid.cells), 1) ** (1 / case.grid.dimensions)
        return case if share == 1 else case.updated(cells=[int(n * share + 1e-9) for n in case.grid.cells])

    def for_all(self, rows: np.ndarray) -> np.ndarray:
        """One row a cell, as one an agent."""
        found = np.zeros((self.cells, *rows.shape[1:]), rows.dtype)
        found[: len(rows)] = rows
        return found

    def numbered(self, number: int) -> Case:
        """One of the flow family's. Some of ours go between a user's, to keep the scheme sound on any."""
        if number not in self._numbered:
            rng, share = np.random.default_rng([_TRAINING_SEED, number]), self.settings.own_share
            is_own = self.is_own and math.ceil((number + 1) * share) > math.ceil(number * share)
            case = self._drawn(rng, math.ceil(number * share)) if is_own else mixed_flow(rng, number)
            case = self.fitted(case if is_own else case.updated(cells=self.settings.cells))
            if number >= self.settings.twins:
                return case
            self._numbered[number] = case
        return self._numbered[number]

    def course(self, number: int, policy: Scheme) -> Course:
        if self.settings.twin == "following":
            return course_of(self.numbered(number), policy, "following")
        ahead = range(number + 1, min(number + _AHEAD, self.settings.twins))
        return self._twins.course(*map(self.numbered, (number, *ahead)))

    def close(self) -> None:
        self._twins.close()

    def _drawn(self, rng: np.random.Generator, number: int | None = None) -> Case:
        assert self._draw is not None
        if isinstance(self._draw, Variations):
            return self._draw(rng, number)
        try:
            given = self._draw(rng)
        except TypeError as error:
            raise InputError(
                f"case fails ({error}); give a function from a NumPy generator to a Case"
            ) from error
        return self._checked(given)

    def _checked(self, given: Any, most: float = MAX_AGENTS) -> Case:
        case = load_case(given).updated(cells=self.settings.cells)
        cells, width = case.grid.cells, self._width
        if min(cells) < width or math.prod(cells) > most or not case.duration:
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
            for each in ((self._varied or self.samples) if self.is_own else ())
        ]
        return hashlib.sha256(repr((team, flows)).encode()).hexdigest()[:24]

    def has_fingerprint(self, stored: str) -> bool:
        if len(stored) == _EARLIER_LENGTH and (self._has_own_agent or self.is_own):
            warnings.warn(
                "an earlier release stored this, so make sure that your agent and cases are still the same",
                stacklevel=1,
            )
        return len(stored) == _EARLIER_LENGTH or stored == self.fingerprint()
