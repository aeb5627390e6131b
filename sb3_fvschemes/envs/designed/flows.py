"""What a designed agent trains on: its design, and the flows from which episodes start."""

import hashlib
import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...cases.case import Case
from ...catalogue.lookup import load_case
from ...catalogue.planes import random_flows
from ...equations.advection import Advection
from ...errors import InputError
from ...schemes.agents.checks import check_design
from ...schemes.agents.contact import Contact
from ...schemes.agents.design import as_agent, design_of
from ...schemes.agents.player import Player
from ...schemes.scheme import Scheme, players_beside
from ...support.identity import known_identity
from ...support.limits import MAX_AGENTS
from ...support.text import listed
from ..settings import EnvSettings
from ..twin.states import BOXES

# So many flows of a user's own join the validation cases. A function draws them from seeds of their own.
_VALIDATED = 3
_VALIDATION_SEED = 2**63


class Flows:
    """:param case: a case, a list of them, or a function from a NumPy generator to one
    :param agent: an :class:`Agent`, or its file. Like ``case``, it takes the place of what the settings name
    :param usual: the agent, if neither gives one
    """

    def __init__(
        self, settings: EnvSettings, case: Any = None, agent: Any = None, usual: Any = Contact
    ) -> None:
        self._settings = settings
        source = as_agent(agent or settings.agent or usual)
        design = design_of(source)
        check_design(design)
        if not design.actions:
            raise InputError(
                f"{design.name} takes no action, so there is nothing to learn; raise its actions"
            )
        self.player = Player(design, None, players_beside(source, design))
        # For its scheme's record: whose actors it keeps, and how those were trained.
        self.borrowed = {} if source.beside is None else {"frozen": _origin(source.beside)}
        case = (settings.cases or settings.case) if case is None else case
        is_planes = isinstance(case, str) and case == random_flows.NAME
        if is_planes:
            case = random_flows.RandomPlanes(settings.gas_share)
            case = case if settings.random_states else case(np.random.default_rng(0))
        self._draw: Callable[[np.random.Generator], Any] | None = case if callable(case) else None
        # Whether an episode may start from a random state, on the one case's grid.
        self.is_random = isinstance(case, str) and case == BOXES.name
        self._is_own = not (self.is_random or is_planes)
        self._listed = [] if self._draw else case if isinstance(case, list | tuple) else [case]
        self._listed = [self._checked(BOXES if self.is_random else each) for each in self._listed]
        seeds = range(_VALIDATION_SEED, _VALIDATION_SEED + _VALIDATED)
        self.samples = [self.draw(np.random.default_rng(k)) for k in seeds] if self._draw else self._listed
        if not self.samples:
            raise InputError("the list of cases is empty; give at least one")
        self.cells = max(math.prod(each.grid.cells) for each in self.samples)

    @property
    def validated(self) -> Sequence[Case]:
        chosen = self.samples[:_VALIDATED] if self._is_own else []
        return [each.updated(name=f"own-{k + 1}") for k, each in enumerate(chosen)]

    def warn_of_fans(self) -> None:
        if nonlinear := {
            each.name: None for each in self.samples if self._is_own and not isinstance(each.law, Advection)
        }:
            warnings.warn(
                f"in a fan of {listed(list(nonlinear))} a false shock would agree with its twin, so the "
                "reward cannot see one; validation keeps only a round that opens fans",
                stacklevel=2,
            )

    def _checked(self, given: Any) -> Case:
        case = load_case(given).updated(cells=self._settings.cells)
        cells = case.grid.cells
        if min(cells) < self.player.width or math.prod(cells) > MAX_AGENTS or not case.duration:
            raise InputError(
                f"{case.name}: training needs {self.player.width} or more cells along each axis, at most "
                f"{MAX_AGENTS:,} in all, and an end_time"
            )
        return case

    def draw(self, rng: np.random.Generator) -> Case:
        if self._draw is None:
            return self._listed[rng.integers(len(self._listed))]
        try:
            given = self._draw(rng)
        except TypeError as error:
            raise InputError(
                f"case fails ({error}); give a function from a NumPy generator to a Case"
            ) from error
        return self._checked(given)

    def fingerprint(self) -> str:
        team = [(each.design.as_data(), getattr(each.policy, "digest", None)) for each in self.player.team]
        # The settings say all about the built-in flows, whose rounding depends on the processor.
        flows = [
            (each.fingerprint(), known_identity(each.hidden_code()))
            for each in (self.samples if self._is_own else ())
        ]
        facts = team, self.is_random, flows
        return hashlib.sha256(repr(facts).encode()).hexdigest()[:20]

    def has_fingerprint(self, stored: str) -> bool:
        return stored == self.fingerprint()


def _origin(scheme: Scheme) -> dict[str, Any]:
    kept = ("command", "call", "seed", "date", "versions")
    return {"scheme": scheme.name} | {key: scheme.provenance[key] for key in kept if key in scheme.provenance}


def names_of(case: Any, agent: Any) -> dict[str, Any]:
    """The options that stand for these arguments in a run's record."""

    def name(each: Any) -> str:
        if isinstance(each, Case):
            return each.name
        if callable(each):
            return getattr(each, "__name__", type(each).__name__)
        return type(each).__name__ if hasattr(each, "face") else str(each)

    found: dict[str, Any] = {} if agent is None else {"agent": name(agent)}
    if isinstance(case, list | tuple):
        found["cases"] = list(map(name, case))
    elif callable(case):
        found["cases"] = [name(case)]
    elif case is not None:
        found["case"] = name(case)
    return found
