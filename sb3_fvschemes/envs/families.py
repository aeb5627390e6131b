"""The families of agents, as data, and options that are checked against the one chosen."""

from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import Field, model_serializer, model_validator

from ..errors import InputError
from ..schemes.agents.agent import Agent
from ..schemes.agents.contact import Contact
from ..schemes.agents.shock import Shock
from ..schemes.flow import Eddies, Fronts, Smooth
from ..schemes.slant import Slant
from ..schemes.weights import MAX_SHOCK_SHARE, MAX_STEEPNESS, USUAL_STEEPNESS
from .designed.rewards import adjoint_reward, shaped_reward, twin_reward
from .settings import REWARD_WEIGHTS, EnvSettings
from .three_cell.rewards import papers_reward
from .transition import Transition


class Family(NamedTuple):
    """What is trained, on what, under which reward, and how it is judged. A preset adds the learner."""

    # The designs that its one actor steers. The paper's agents, which learn a limiter, have none.
    designs: Callable[[EnvSettings], list[Agent]] | None
    # The weighted terms whose sum is the built-in reward.
    reward: Callable[[Transition, EnvSettings], dict[str, np.ndarray]]
    # A suite of training/validation.py, and the limits there that it must keep beyond the usual ones.
    validation: str
    limits: tuple[str, ...]
    # The options that not every family has.
    options: tuple[str, ...]
    # Where an option's default is not the declared one. ``case`` names its flows.
    defaults: Mapping[str, Any]
    # What a study searches unless it is told otherwise: each option's range, and whether on a log scale.
    search: Mapping[str, tuple[float, float, bool]]
    # Solver steps in an episode of a 1-D flow.
    line_steps: int = 40
    # The env's action that stands for a design's action of 1, and the bound on what a design observes.
    max_action: float = 1.0
    max_observation: float = float(np.finfo(np.float32).max)

    @property
    def has_twin(self) -> bool:
        return self.reward in (twin_reward, adjoint_reward)

    @property
    def has_adjoint(self) -> bool:
        return self.reward is adjoint_reward

    @property
    def takes_agent(self) -> bool:
        """Whether a user's own design may take the place of its own."""
        return "agent" in self.options


def _contact_and_shock(settings: EnvSettings) -> list[Agent]:
    shocks = [Shock(settings.shock_share * MAX_STEEPNESS)] if settings.shock_share else []
    return [Contact(MAX_STEEPNESS, lone_fronts=settings.lone_fronts), *shocks]


def _fronts_and_eddies(settings: EnvSettings) -> list[Agent]:
    if settings.design == "smooth":  # To steer shear too gains nothing, and can feed an eddy.
        return [Smooth((wave,)) for wave in ("contact", "sound")]
    return [Fronts(), Eddies()]


FAMILIES = {
    "three-cell": Family(
        designs=None,
        reward=papers_reward,
        validation="limiter",
        limits=("slope_defect",),
        options=(
            *REWARD_WEIGHTS,
            "blame",
            "sign_symmetry",
            "mirror_symmetry",
            "zoom",
            "knots",
            "snap",
            "pin",
        ),
        defaults={},
        search={"alpha0": (20, 300, True), "noise": (0.1, 0.5, False)},
    ),
    "five-cell": Family(
        designs=lambda settings: [Contact(USUAL_STEEPNESS, lone_fronts=False)],
        reward=shaped_reward,
        validation="lines",
        limits=("wave_error", "wave_gain"),
        options=(*REWARD_WEIGHTS, "lean", "units"),
        defaults={"case": "fronts", "alpha0": 4.0, "accuracy_weight": 0.2, "sharpness": 1.0, "zoom": False},
        search={
            "alpha0": (1, 16, True),
            "accuracy_weight": (0.05, 0.5, True),
            "lean": (0.5, 3, False),
            "noise": (0.1, 0.5, False),
        },
        line_steps=100,
        max_observation=4,
    ),
    "twin": Family(
        designs=_contact_and_shock,
        reward=twin_reward,
        validation="lines",
        limits=("wave_error", "wave_gain", "worst_case"),
        options=(
            "units",
            "action_cost",
            "smearing",
            "lone_fronts",
            "cfl_each_step",
            "shock_share",
            "shock_cost",
        ),
        defaults={"case": "boxes", "zoom": False},
        search={
            "action_cost": (0.02, 0.08, True),
            "shock_cost": (1.7, 3.5, True),
            "noise": (0.3, 0.45, False),
            "smearing": (0.1, 0.6, False),
            "learning_rate": (2.5e-3, 5e-3, True),
        },
        line_steps=80,
        max_action=MAX_STEEPNESS,
        max_observation=4,
    ),
    "agent": Family(
        designs=lambda settings: [Contact()],
        reward=twin_reward,
        validation="lines",
        limits=("fan_steepness",),
        options=("agent", "cases", "units", "action_cost", "smearing"),
        defaults={"case": "boxes", "zoom": False, "cfl_each_step": True},
        search={
            "action_cost": (1e-3, 0.1, True),
            "noise": (0.1, 0.6, False),
            "learning_rate": (1e-3, 8e-3, True),
        },
    ),
    "slant": Family(
        designs=lambda settings: [Slant()],
        reward=twin_reward,
        validation="planes",
        limits=("fan_steepness", "short_waves", "smooth_error"),
        options=(
            *("agent", "cases", "units", "action_cost"),
            *("gas_share", "episode_steps", "stirred_steps", "critic_lead"),
        ),
        defaults={"case": "planes", "zoom": False, "cfl_each_step": True},
        search={
            "action_cost": (0.1, 0.8, True),
            "episode_steps": (6, 40, True),
            "noise": (0.12, 0.3, False),
            "gas_share": (0.15, 0.7, True),
            "stirred_steps": (4, 60, True),
            "learning_rate": (2e-3, 5e-3, True),
        },
    ),
    "flow": Family(
        designs=_fronts_and_eddies,
        reward=adjoint_reward,
        validation="flows",
        limits=("fan_steepness", "short_waves", "smooth_error", "turbulence", "failed_trials"),
        options=(
            *("agent", "cases", "units", "action_cost", "critic_lead"),
            *("twin", "twins", "design", "credit_steps", "stage_share", "own_share", "precision"),
        ),
        defaults={"case": "flows", "zoom": False},
        search={
            "learning_rate": (4e-3, 2.5e-2, True),
            "action_cost": (1e-3, 0.1, True),
            "stage_share": (0.03, 0.3, True),
        },
    ),
}
# Stored runs name the twin family so when it learns shocks too.
_TWIN_SHOCK = {"shock_share": MAX_SHOCK_SHARE, "shock_cost": 1.0, "cfl_each_step": True, "lone_fronts": True}


def foreign_options(family: str) -> dict[str, str]:
    """The options that only other families have, each with the first of its owners."""
    owners = {option: name for name in reversed(FAMILIES) for option in FAMILIES[name].options}
    return {option: owner for option, owner in owners.items() if option not in FAMILIES[family].options}


def family_named(options: Mapping[str, Any], usual: str = "three-cell") -> str:
    """With an agent or a list of cases, the twin family becomes the one that trains any design."""
    is_own = options.get("agent") is not None or options.get("cases") is not None
    name = str(options.get("family", "twin" if is_own else usual)).strip().lower()
    name = "twin" if name == "twin-shock" else name
    return "agent" if is_own and name == "twin" else name


class FamilySettings(EnvSettings):
    """Takes its family's defaults, and neither accepts nor stores the options of another."""

    family: Literal[tuple(FAMILIES)] = Field(  # type: ignore[valid-type]
        "three-cell", description="the kind of agent, which the preset sets"
    )

    @property
    def traits(self) -> Family:
        return FAMILIES[self.family]

    @model_validator(mode="before")
    @classmethod
    def _fit_family(cls, values: Any) -> Any:
        if not isinstance(values, Mapping) or (name := family_named(values)) not in FAMILIES:
            return values  # The field itself refuses it, with the choices.
        for option, owner in foreign_options(name).items():
            if option in values:
                raise InputError(
                    f"{option} is an option of the {owner} family, and means nothing to the {name} family; "
                    "leave it out"
                )
        defaults = {key: value for key, value in FAMILIES[name].defaults.items() if key in cls.model_fields}
        if name == "twin" and values.get("family") == "twin-shock":
            defaults |= _TWIN_SHOCK
        return defaults | dict(values) | {"family": name}

    @model_serializer(mode="wrap")
    def _own_options(self, dump: Any) -> dict[str, Any]:
        unset = [name for name in ("reward_file", "attributes") if not getattr(self, name)]
        left_out = {*foreign_options(self.family), *unset}
        return {name: value for name, value in dump(self).items() if name not in left_out}
