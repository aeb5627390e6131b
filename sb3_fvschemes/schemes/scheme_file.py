"""``scheme.json``: a scheme as versioned plain data.

It holds agents, each with its recorded formulas and its actor, or else a limiter's knots. Versions 2 to 5 may
hold weights in their place; see :mod:`.weights`. Version 7 adds an agent's ``candidates`` and ``both_faces``.
"""

import json
import re
from typing import Any, Literal

from pydantic import Field

from ..compiling.function_data import functions_as_data, functions_from_data
from ..compiling.networks import Network
from ..errors import InputError
from ..support.files import PathLike, check_version, write_text
from ..support.limits import MAX_KNOTS
from ..support.options import Options
from .agents.design import WAVES, Design
from .agents.policies import checked_network
from .agents.reconstruction import Reconstruction
from .agents.signals import ROUGH
from .weights import LATEST_OPENING, MAX_SHOCK_SHARE, MAX_STEEPNESS, reconstruction_of

FORMAT = "sb3-fvschemes/scheme"
VERSION = 7

_GAINS = {"max_steepness", "gate_opening", "shock_share", "lone_fronts"}
_Knots = list[tuple[float, float, float]]


class _Weights(Options):
    hidden_weights: list[list[float]]
    hidden_biases: list[float]
    output_weights: list[float]
    output_bias: float


class _Agent(Options):
    name: str = Field(pattern=r"^\w{1,100}$")
    cells: int
    actions: int
    one_step: bool
    steepens: bool
    both_faces: bool = False
    waves: list[str]
    candidates: str | None = None
    gate: str | None = None
    observe: str | None = None
    face: str
    functions: dict[str, dict[str, Any]]
    actor: dict[str, Any] | None = None

    def design_and_policy(self) -> tuple[Design, Network | None]:
        design = Design.from_data(self.model_dump())
        if not design.actions:
            return design, None
        actor = functions_from_data({"actor": self.actor})["actor"]
        if not isinstance(actor, Network):
            raise InputError(f"the actor of {design.name} has no layers; save the scheme again")
        return design, checked_network(actor, design)


class SchemeFile(Options):
    format: str = FORMAT
    version: int
    name: str = Field(min_length=1, max_length=255)
    safe_cfl: float | None = Field(None, ge=0)
    solver: dict[Literal["flux", "variables", "integrator", "positivity"], str] | None = None
    max_steepness: float | None = Field(None, ge=0, le=MAX_STEEPNESS)
    gate_opening: float | None = Field(None, ge=ROUGH, le=LATEST_OPENING)
    shock_share: float | None = Field(None, ge=0, le=MAX_SHOCK_SHARE)
    lone_fronts: bool | None = None
    agents: list[_Agent] | None = Field(None, min_length=1, max_length=len(WAVES))
    weights: _Weights | None = None
    shock_weights: _Weights | None = None
    knots: _Knots | None = Field(None, max_length=MAX_KNOTS)
    left_knots: _Knots | None = Field(None, max_length=MAX_KNOTS)
    provenance: dict[str, Any] = Field(default_factory=dict)
    actions: list[tuple[float, float, float, float]] | None = Field(None, min_length=1)

    def reconstruction(self) -> Reconstruction:
        """Of its agents, or of its weights."""
        if self.agents is None:
            contacts, shocks = [
                each and list(dict(each).values()) for each in (self.weights, self.shock_weights)
            ]
            return reconstruction_of(contacts, shocks, **self.model_dump(include=_GAINS, exclude_none=True))
        first, *others = (agent.design_and_policy() for agent in self.agents)
        return Reconstruction(*first, tuple(Reconstruction(*each) for each in others))


def checked_data(data: dict[str, Any], source: object) -> SchemeFile:
    if data.get("format") != FORMAT:
        raise InputError(f"{source} is not a scheme file; give a run's scheme.json")
    check_version(data.get("version"), VERSION, source)
    stored = SchemeFile.parse(data, source)
    held = [key for key in ("agents", "weights", "knots") if getattr(stored, key) is not None]
    if not held:
        raise InputError(f"{source}: knots is missing; add it, or agents")
    if held[1:] or (held != ["knots"] and (stored.left_knots or stored.actions)):
        raise InputError(
            f"{source} holds both {held[0]} and {held[-1] if held[1:] else 'knots'}; keep one kind"
        )
    of_network = stored.model_dump(include={*_GAINS, "shock_weights"}, exclude_none=True)
    if stored.weights is None and of_network:
        raise InputError(f"{source}: {next(iter(of_network))} belongs to a scheme with weights; remove it")
    return stored


def agents_as_data(reconstruction: Reconstruction) -> list[dict[str, Any]]:
    found = []
    for each in reconstruction.team:
        check_compiled(each, "saved")
        actor = functions_as_data([each.policy])[0].popitem()[1] if isinstance(each.policy, Network) else None
        found.append(each.design.as_data() | {"actor": actor})
    return found


def check_compiled(agent: Reconstruction, verb: str) -> None:
    if agent.design.actions and not isinstance(agent.policy, Network):
        raise InputError(
            f"the policy of {agent.design.name} is no plain MLP, so its scheme can be run but not {verb}; "
            "give a constant action, or an MLP with a usual activation"
        )


def write_data(data: dict[str, Any], path: PathLike) -> None:
    text = json.dumps(data, indent=1, allow_nan=False)
    # One row of numbers or of names a line. No JSON string can match, since its line breaks are escaped.
    text = re.sub(
        r'\[\n(?:[-+.,\de\s]|"\w+(?:\[\d+\])?")+\]', lambda row: json.dumps(json.loads(row[0])), text
    )
    write_text(path, text + "\n")
