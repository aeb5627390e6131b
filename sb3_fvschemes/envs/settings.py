"""The environment's options."""

import json
import tomllib
from typing import Any, Literal

from pydantic import Field, field_validator

from ..errors import InputError
from ..schemes.weights import MAX_SHOCK_SHARE
from ..support.limits import MAX_AGENTS
from ..support.options import Options

# The weights of the reward's three terms, for the families whose reward has them.
REWARD_WEIGHTS = ("alpha0", "accuracy_weight", "sharpness")
# All that a user's own reward leaves without effect.
REWARD_OPTIONS = (*REWARD_WEIGHTS, "lean", "blame", "action_cost", "shock_cost")


class EnvSettings(Options):
    case: str = Field("burgers", description="benchmark or case file to train on")
    cases: list[str] | None = Field(None, description="several cases to train on, in any system")
    agent: str | None = Field(None, min_length=1, description="a Python file with your own Agent")
    reward_file: str | None = Field(None, min_length=1, description="a Python file with your own reward")
    attributes: dict[str, Any] = Field(
        {}, description="set an attribute of the agent or of your reward, as in agent.gain=0.3"
    )
    cells: int | None = Field(None, ge=3, le=MAX_AGENTS, description="cells, in place of the case's")
    cfl: float | None = Field(None, gt=0, le=1, description="CFL number to learn for, in place of the case's")
    random_states: bool = Field(
        True,
        description="start each episode from a random state, or at a random time in your flow",
    )
    alpha0: float = Field(80.0, ge=0, le=1e6, description="weight α0 of the stability reward r_D")
    accuracy_weight: float = Field(1.0, ge=0, le=1e6, description="weight of the accuracy reward r_A")
    sharpness: float = Field(
        3.5, ge=0, le=1e6, description="weight of the reward r_S for small jumps at faces"
    )
    # A jump at a face that runs the way of the data dissipates, and a reversed one steepens. Asking for no
    # jump at all lets a contact spread slowly, so at a sharp front the reward leans towards a reversed one.
    lean: float = Field(
        1.5,
        ge=0,
        le=10,
        description="the reversed jump, in half ranges, that r_S wants at a sharp front",
    )
    action_cost: float = Field(
        0.003,
        ge=0,
        le=10,
        description="the charge on the action's square, which keeps it from saturating",
    )
    cfl_each_step: bool = Field(False, description="take a new CFL number each step, not each episode")
    lone_fronts: bool = Field(False, description="steer a contact only as far as it stands alone")
    smearing: float = Field(
        0.0, ge=0, le=1, description="the share of jumps that start smeared, but sharp in the twin"
    )
    gas_share: float = Field(0.15, ge=0, le=1, description="the share of the random flows that are a gas")
    episode_steps: int = Field(
        3,
        ge=1,
        le=10_000,
        description="solver steps in an episode of a 2-D flow that is only carried along",
    )
    stirred_steps: int = Field(
        6, ge=1, le=10_000, description="solver steps in an episode of any other 2-D flow"
    )
    twin: Literal["resting", "following"] = Field(
        "resting", description="whether the twin takes action 0, or the policy's actions"
    )
    twins: int = Field(64, ge=1, le=1000, description="the flows that a resting twin runs, to be replayed")
    design: Literal["auto", "fronts", "smooth"] = Field(
        "auto", description="steer fronts and shear, or a smooth flow; auto looks for a contact's jump"
    )
    credit_steps: int = Field(
        14, ge=1, le=256, description="solver steps through which a gap's slope goes back"
    )
    stage_share: float = Field(0.1, ge=0, le=1, description="the share of the episodes that take RK3")
    own_share: float = Field(
        0.75, gt=0, le=1, description="the share of the flows that are your own, if you give any"
    )
    precision: Literal["double", "single"] = Field("double", description="of a resting twin")
    shock_share: float = Field(
        0.0, ge=0, le=MAX_SHOCK_SHARE, description="the share of the steepness that a gas's shocks get"
    )
    shock_cost: float | None = Field(
        None, ge=0, le=10, description="the charge on the action's square in a shock; none learns no shocks"
    )
    # Variation grows through what many agents did together, so the stability reward must share it out:
    #   overshoot   how far the two cells at the agent's face left their old ranges
    #   domain      the whole line's growth, charged to each agent whose own stencil's variation grew
    #   stencil     the growth within the agent's own three cells
    #   marginal    the variation now, less what it would be had the agent's increment moved nothing
    blame: Literal["overshoot", "domain", "stencil", "marginal"] = Field(
        "overshoot",
        description="what r_D charges an agent: the overshoot at its face, the domain's growth in variation "
        "if its stencil's grew, its stencil's growth, or the variation that its own increment added",
    )
    sign_symmetry: bool = Field(True, description="treat a stencil and its negative alike")
    mirror_symmetry: bool = Field(True, description="take a cell's other face from the mirrored stencil")

    @field_validator("attributes", mode="before")
    @classmethod
    def _read_attributes(cls, given: Any) -> Any:
        """A command line gives them as a list of NAME=VALUE."""
        if isinstance(given, list):
            given = {name: _as_toml(text) for name, _, text in (str(each).partition("=") for each in given)}
        for name in given if isinstance(given, dict) else ():
            if not str(name).startswith(("agent.", "reward.")):
                raise InputError(f"{name!r} has no owner; write agent.NAME=VALUE or reward.NAME=VALUE")
        try:
            json.dumps(given, allow_nan=False)
        except (TypeError, ValueError):
            raise InputError("a run must store them; give finite numbers, text, or lists of those") from None
        return given


def _as_toml(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        raise InputError(f"{text!r} is no value; give a number, true, false, or text in quotes") from None
