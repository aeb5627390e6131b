"""What a family of agents declares. The env, the learner and the studies know no more of it than this."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box

from ..cases.case import Case
from ..catalogue.planes.shapes import Group
from ..equations.law import Law
from ..schemes.agents.python_policy import Policy
from ..schemes.scheme import Scheme
from .settings import EnvSettings
from .transition import Transition

# Validation figures by name. None stands for a case on which the scheme blew up.
Figures = dict[str, float | None]


class Family(ABC):
    """One way to train: its options, its reward, the scheme that results, and how that is judged."""

    name: ClassVar[str]
    # Completes "each action must be ...".
    action_form: ClassVar[str]
    # Options that not every family has, and those of them that ``scheme`` takes.
    own_options: ClassVar[tuple[str, ...]]
    scheme_options: ClassVar[tuple[str, ...]]
    # Where an option's default is not the one that the option declares.
    defaults: ClassVar[Mapping[str, Any]] = {}
    # The cases that ``validate`` measures against a reference.
    validation_cases: ClassVar[tuple[Case, ...]]
    # What a study searches unless it is told otherwise.
    search: ClassVar[Mapping[str, dict[str, Any]]]
    # The classic scheme that learning has to beat.
    baseline: ClassVar[str]
    # The one whose error is the unit of the validation score.
    yardstick: ClassVar[str] = "van Albada"
    # The name of the scheme's picture in a run folder.
    picture: ClassVar[str]
    # The critics of an off-policy algorithm at γ = 0, and whether the actor starts by picking about 0.
    critics: ClassVar[int] = 2
    quiet_start: ClassVar[bool] = False
    # Whether its env needs the agents' policy, to step a twin.
    follows_policy: ClassVar[bool] = False
    # Its scheme under action 0, if that is worth comparing with.
    untrained: Scheme | None = None
    # If it trains an :class:`Agent`: the class that it takes unless it is given another.
    usual_agent: ClassVar[type | None] = None
    # The groups of 2-D cases that it is validated on. With any, its runs are measured in 2-D too.
    plane_validation: ClassVar[Mapping[str, Group]] = {}

    def __init__(self, settings: EnvSettings) -> None:
        self.settings = settings

    @abstractmethod
    def spaces(self) -> tuple[Box, Box]:
        """The observation space and the action space."""

    @staticmethod
    def actor_layers(options: Mapping[str, Any]) -> list[int]:
        """The units in each of the actor's hidden layers, under these training options."""
        return [options["units"]]

    @abstractmethod
    def reward_terms(self, step: Transition) -> dict[str, np.ndarray]:
        """The weighted terms whose sum is the built-in reward."""

    @abstractmethod
    def scheme(self, policy: Policy, name: str, **options: Any) -> Scheme:
        """The scheme that a policy stands for."""

    @abstractmethod
    def validate(self, scheme: Scheme, cfl: float) -> Figures:
        """``score``, ``variation_excess``, ``overshoot`` and more, for a scheme trained at ``cfl``."""

    @staticmethod
    @abstractmethod
    def defects(figures: Mapping[str, float]) -> dict[str, float]:
        """Limits of the family's own: a miss in words, and its size, which is positive if there is one.

        A size of 0.01 counts as much as a point of variation excess.
        """


class StencilFamily(Family):
    """One whose agents are shown each variable's cells by :class:`.line.Line`.

    A stencil is a row of ``width`` cell values, and a footprint is the row of all ``footprint`` cells that
    a face depends on. Both run towards the face that the action sets.
    """

    width: ClassVar[int]
    footprint: ClassVar[int]
    # Cases to train on, beside the named ones.
    cases: ClassVar[Mapping[str, Case]] = {}
    integrator: ClassVar[str] = "rk2"
    # If above 1, the line has a twin with so many times the cells.
    refinement: ClassVar[int] = 1
    # Whether each episode ends with a leg in a gas.
    meets_shocks: ClassVar[bool] = False
    # ν in the formula of a face. It is 0 in a Runge-Kutta stage.
    one_step_cfl = 0.0

    @staticmethod
    @abstractmethod
    def spaces() -> tuple[Box, Box]:
        """They tell a model's family."""

    @staticmethod
    def refusal(law: Law) -> str | None:
        """What keeps it from training on a case of this law, and what to do instead; None if it can."""
        return None

    @abstractmethod
    def observe(self, stencils: np.ndarray) -> np.ndarray:
        """One observation a stencil."""

    @staticmethod
    @abstractmethod
    def is_observation(rows: np.ndarray) -> bool:
        """Whether ``observe`` could have given these."""

    @abstractmethod
    def per_cell_scheme(self, case: Case) -> Scheme:
        """A scheme whose table holds each cell's coefficients."""

    @abstractmethod
    def coefficients(self, actions: np.ndarray) -> np.ndarray:
        """What that table holds for one face, one column an action."""

    @abstractmethod
    def face(self, footprints: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        """The face's value, as the solver computes it from those."""

    @abstractmethod
    def half_range(self, footprints: np.ndarray) -> np.ndarray:
        """Half the gap between the highest and the lowest value that an action can give the face."""

    @abstractmethod
    def active(self, stencils: np.ndarray, observations: np.ndarray, half_range: np.ndarray) -> np.ndarray:
        """Where an action matters."""

    @staticmethod
    @abstractmethod
    def random_state(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A periodic state on the cell centres ``x`` in [0, 1], in any units."""


def distance_from_actor(gaps: np.ndarray) -> dict[str, Any]:
    """A scheme's record of how far its increments lie from its actor's."""
    largest, typical = float(np.abs(gaps).max()), float(np.sqrt(np.mean(np.square(gaps))))
    return {"distance_from_actor": {"max": largest, "rms": typical}}


def case_figures(cases: Mapping[str, Mapping[str, Any]]) -> Figures:
    """The count of failures, and each case's error and excess, from an evaluation's rows."""
    figures: Figures = {"failures": sum(bool(case["failure"]) for case in cases.values())}
    for name, case in cases.items():
        figures |= {f"{name}/{key}": case[key] for key in ("error", "variation_excess")}
    return figures
