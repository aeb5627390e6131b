"""The training options, and the presets that set them."""

import json
import re
import shlex
from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import Field, model_validator

from ..envs.cell_env import training_case
from ..envs.designed.flows import Flows
from ..envs.designed.team import sources_of
from ..envs.families import FamilySettings
from ..envs.own_code import attributes_of, own_reward
from ..envs.presets import preset_options
from ..envs.settings import REWARD_OPTIONS
from ..errors import InputError, unknown
from ..support.identity import known_identity
from ..support.limits import MAX_TRAINING_STEPS
from .validation import SUITES, Suite

# These change how a run is watched and saved, never the scheme that it gives.
BOOKKEEPING = ("checkpoint_every", "keep_checkpoints", "wandb", "wandb_project")


class TrainConfig(FamilySettings):
    """A preset changes some of these defaults. Steps are solver steps, never SB3's timesteps."""

    seed: int = Field(0, ge=0, lt=2**31, description="the same seed gives the same scheme")
    algo: Literal["td3", "sac", "ddpg", "ppo", "gradient"] = Field(
        "td3", description="an SB3 algorithm; or for the flow preset, the adjoint's gradient with no critic"
    )
    steps: int = Field(
        3000, ge=1, le=MAX_TRAINING_STEPS, description="solver steps, rounded up to whole rounds"
    )
    envs: int = Field(1, ge=1, le=256, description="solvers that step side by side")
    gamma: float = Field(0.0, ge=0, le=1, description="discount; at 0 each action is a contextual bandit")
    noise: float = Field(0.35, ge=0, le=2, description="exploration noise, on actions scaled to [-1, 1]")
    noise_decay: float = Field(0.15, ge=0, le=1, description="share of the noise that is left at the end")
    learning_rate: float = Field(1.2e-3, gt=0, le=1, description="Adam's rate at the start")
    learning_rate_decay: float = Field(
        0.02, ge=0, le=1, description="share of the rate that is left at the end"
    )
    width: int = Field(
        64, ge=1, le=4096, description="units in each of the two layers of a critic, or of a three-cell actor"
    )
    units: int = Field(12, ge=1, le=256, description="ReLU units of the actor, and so of the scheme")
    zoom: bool = Field(True, description="give the networks magnified differences, not the raw observation")
    batch_size: int = Field(512, ge=2, le=65_536, description="transitions in a gradient step")
    buffer_size: int = Field(200_000, ge=100, le=100_000_000, description="transitions in the replay buffer")
    warmup: int = Field(75, ge=0, description="solver steps with uniform actions, at most half of all")
    train_every: int = Field(75, ge=1, le=10_000, description="solver steps in a round")
    gradient_steps: int = Field(150, ge=1, le=100_000, description="gradient steps after each round")
    tau: float = Field(0.005, gt=0, le=1, description="update rate of the target networks")
    policy_delay: int = Field(2, ge=1, description="critic updates for each actor update (TD3)")
    critic_lead: int = Field(0, ge=0, description="solver steps in which the critic learns alone (TD3)")
    target_noise: float = Field(0.1, ge=0, description="smoothing noise on target actions (TD3)")
    target_noise_clip: float = Field(0.2, ge=0, description="bound on that noise (TD3)")

    # Twice this would flatten much of what the actor has learned.
    snap: float = Field(
        0.01, ge=0, le=0.1, description="distil increments this near third order as exactly that"
    )
    pin: float = Field(0.1, ge=0, le=0.2, description="distil increments this small beside a flat side as 0")
    knots: int = Field(7, ge=4, le=128, description="knots in half a turn; up to 7 keep the fast kernel")
    eval_every: int = Field(150, ge=1, description="solver steps between validations")
    select: Literal["best", "last"] = Field("best", description="which validated scheme the run keeps")
    max_excess: float = Field(
        0.03,
        ge=0,
        description="limit on variation excess in validation; for all but three cells, beyond MP5's",
    )
    keep_checkpoints: bool = Field(False, description="keep the scheme of every validation in checkpoints/")

    checkpoint_every: int = Field(
        600, ge=0, description="solver steps between saves for --resume; 0 for none"
    )
    wandb: Literal["auto", "offline", "off"] = Field("auto", description="auto is online if W&B has a key")
    wandb_project: str | None = Field(
        None, min_length=1, description="W&B project (default: the one set for W&B, else sb3-fvschemes)"
    )

    @model_validator(mode="after")
    def _check_learner(self) -> "TrainConfig":
        if self.algo == "gradient" and not self.traits.has_adjoint:
            raise InputError(
                "algo gradient needs the solver's adjoint; give the preset flow, or another algo"
            )
        return self

    @property
    def total_steps(self) -> int:
        return -(-self.steps // self.train_every) * self.train_every

    @property
    def env_options(self) -> dict[str, Any]:
        return self.model_dump(include=set(FamilySettings.model_fields) - {"case"})

    @property
    def usual_search(self) -> dict[str, dict[str, Any]]:
        """What a study searches unless it is told otherwise."""
        return {
            name: dict(zip(("low", "high", "log"), span))
            for name, span in self.traits.search.items()
            if getattr(self, name) is not None and not (self.reward_file and name in REWARD_OPTIONS)
        }

    @property
    def suite(self) -> Suite:
        return SUITES[self.traits.validation]

    @property
    def subject(self) -> str:
        """What it trains on, in words."""
        cases = f"case {', '.join(self.cases or [self.case])}"
        return f"agent {self.agent} or {cases}" if self.agent else cases


@dataclass(frozen=True)
class Extras:
    """What only Python can give a run. The fields are those of :func:`train`."""

    callback: Any = None
    tensorboard_log: Any = None
    policy_kwargs: dict[str, Any] = field(default_factory=dict)
    device: Any = "cpu"
    algorithm: Any = None
    trial: Any = None
    group: str | None = None
    long_trials: bool = True
    algo_kwargs: dict[str, Any] = field(default_factory=dict)

    @property
    def recipe(self) -> dict[str, str]:
        """Those that change the scheme, as text."""
        found = {"algo": self.algorithm.__name__} if self.algorithm else {}
        for name in ("policy_kwargs", "algo_kwargs"):
            if given := getattr(self, name):  # An object's address would differ when the run is resumed.
                found[name] = re.sub(" at 0x[0-9a-f]+", "", repr(dict(sorted(given.items()))))
        return found

    def identities(self, reward: Any) -> dict[str, str]:
        """A digest of each of those, and of the reward, since their names may be alike when they are not."""
        given = {"reward": reward, "algo": self.algorithm}
        given |= {
            name: sorted(getattr(self, name).items()) or None for name in ("policy_kwargs", "algo_kwargs")
        }
        return {name: known_identity(value) for name, value in given.items() if value is not None}


def name_of(reward: Any) -> str:
    reward = getattr(reward, "func", reward)  # Attributes make a partial of a function.
    return getattr(reward, "__qualname__", type(reward).__qualname__)


def attribute_of(config: TrainConfig, name: str) -> Any:
    """The value that "agent.NAME" or "reward.NAME" has under these options."""
    owner, _, attribute = name.partition(".")
    target = own_reward(config) if owner == "reward" else config.traits.designs and sources_of(config)[0]
    known = attributes_of(target) if target else {}
    if attribute not in known:
        raise unknown(f"attribute of the {owner}", attribute, known or ["(it has none)"])
    return known[attribute]


def resolve(preset: str = "default", /, **options: Any) -> TrainConfig:
    return TrainConfig.parse(preset_options(preset, options))


def options_for(preset: str, config: TrainConfig) -> dict[str, Any]:
    """The seed, and whatever else makes ``preset`` train this scheme again."""
    own = {"algo": config.algo, "cases": config.cases} if config.traits.has_adjoint else {}
    usual = resolve(preset, family=config.family, **own).model_dump()
    usual |= {key: getattr(resolve(preset), key) for key in own} | {"family": resolve(preset).family}
    usual |= {"family": config.family} if config.agent or config.cases else {}
    return {
        name: value
        for name, value in config.model_dump().items()
        if name == "seed" or (name not in BOOKKEEPING and value != usual.get(name))
    }


def command_for(preset: str, config: TrainConfig) -> str:
    """The command that trains this scheme again."""
    words = ["fvschemes", "train", "--preset", preset]
    options = options_for(preset, config)
    if options.get("cells", 0) is None:  # No flag can unset the preset's number.
        problem = training_case(config)
        options["cells"] = (problem.samples[0] if isinstance(problem, Flows) else problem).grid.cells[0]
    for name, value in options.items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            words.append(f"--{'' if value else 'no-'}{flag}")
        elif isinstance(value, dict):
            words += [word for key in value for word in ("--set", f"{key}={json.dumps(value[key])}")]
        elif value is not None:
            words += [f"--{flag}", *(value if isinstance(value, list) else [str(value)])]
    return shlex.join(words)
