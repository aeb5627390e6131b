"""``scheme.json``: a scheme as versioned plain data.

Version 1 holds knots. Version 2 may hold a network's weights in their place, and solver settings.
Version 3 adds a network's range of s, where its gate opens, and the share of s that shocks get.
Version 4 adds a second network, for shocks. Version 5 adds a gate that keeps to lone fronts.
Version 6 may hold agents of any design, each with its recorded formulas and its actor.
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
from .agents.player import Player
from .agents.policies import checked_network
from .weights import Gain

FORMAT = "sb3-fvschemes/scheme"
VERSION = 6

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
    waves: list[str]
    gate: str | None = None
    observe: str | None = None
    face: str
    functions: dict[str, dict[str, Any]]
    actor: dict[str, Any] | None = None


class SchemeFile(Options):
    format: str = FORMAT
    version: int
    name: str = Field(min_length=1, max_length=255)
    safe_cfl: float | None = Field(None, ge=0)
    solver: dict[Literal["flux", "variables", "integrator", "positivity"], str] | None = None
    max_steepness: float | None = None
    gate_opening: float | None = None
    shock_share: float | None = None
    lone_fronts: bool | None = None
    agents: list[_Agent] | None = Field(None, min_length=1, max_length=len(WAVES))
    weights: _Weights | None = None
    shock_weights: _Weights | None = None
    knots: _Knots | None = Field(None, max_length=MAX_KNOTS)
    left_knots: _Knots | None = Field(None, max_length=MAX_KNOTS)
    provenance: dict[str, Any] = Field(default_factory=dict)
    actions: list[tuple[float, float, float, float]] | None = Field(None, min_length=1)


def checked_data(data: dict[str, Any], source: object) -> SchemeFile:
    if data.get("format") != FORMAT:
        raise InputError(f"{source} is not a scheme file; give a run's scheme.json")
    check_version(data.get("version"), VERSION, source)
    stored = SchemeFile.parse(data, source)
    if stored.agents is not None and (stored.weights, stored.knots) != (None, None):
        raise InputError(f"{source} holds both agents and weights or knots; keep one kind")
    if stored.weights is None and stored.knots is None and stored.agents is None:
        raise InputError(f"{source}: knots is missing; add it, or the weights of a five-cell scheme")
    if stored.weights is not None and (stored.knots, stored.left_knots, stored.actions) != (None, None, None):
        raise InputError(f"{source} holds both weights and knots or actions; keep one kind")
    of_network = stored.model_dump(include={*Gain._fields, "shock_weights"}, exclude_none=True)
    if stored.weights is None and of_network:
        raise InputError(f"{source}: {next(iter(of_network))} belongs to a scheme with weights; remove it")
    return stored


def players_as_data(players: tuple[Player, ...]) -> list[dict[str, Any]]:
    found = []
    for player in players:
        check_compiled(player, "saved")
        actor = (
            functions_as_data([player.policy])[0].popitem()[1] if isinstance(player.policy, Network) else None
        )
        found.append(player.design.as_data() | {"actor": actor})
    return found


def check_compiled(player: Player, verb: str) -> None:
    if player.design.actions and not isinstance(player.policy, Network):
        raise InputError(
            f"the policy of {player.design.name} is no plain MLP, so its scheme can be run but not {verb}; "
            "give a constant action, or an MLP with a usual activation"
        )


def players_from_data(agents: list[_Agent]) -> Player:
    players = []
    for agent in agents:
        design = Design.from_data(agent.model_dump())
        actor = functions_from_data({"actor": agent.actor})["actor"] if design.actions else None
        if design.actions and not isinstance(actor, Network):
            raise InputError(f"the actor of {design.name} has no layers; save the scheme again")
        players.append(Player(design, checked_network(actor, design) if isinstance(actor, Network) else None))
    return Player(players[0].design, players[0].policy, tuple(players[1:]))


def write_data(data: dict[str, Any], path: PathLike) -> None:
    text = json.dumps(data, indent=1, allow_nan=False)
    # One row of numbers or of names a line. No JSON string can match, since its line breaks are escaped.
    text = re.sub(
        r'\[\n(?:[-+.,\de\s]|"\w+(?:\[\d+\])?")+\]', lambda row: json.dumps(json.loads(row[0])), text
    )
    write_text(path, text + "\n")
