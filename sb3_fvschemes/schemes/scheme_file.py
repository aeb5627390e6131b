"""``scheme.json``: a scheme as versioned plain data.

Version 1 holds knots. Version 2 may hold a network's weights in their place, and solver settings.
Version 3 adds a network's range of s, where its gate opens, and the share of s that shocks get.
Version 4 adds a second network, for shocks. Version 5 adds a gate that keeps to lone fronts.
"""

import json
import re
from typing import Any, Literal

from pydantic import Field

from ..errors import InputError
from ..support.files import PathLike, check_version, write_text
from ..support.limits import MAX_KNOTS
from ..support.options import Options
from .weights import Gain

FORMAT = "sb3-fvschemes/scheme"
VERSION = 5

_Knots = list[tuple[float, float, float]]


class _Weights(Options):
    hidden_weights: list[list[float]]
    hidden_biases: list[float]
    output_weights: list[float]
    output_bias: float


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
    if stored.weights is None and stored.knots is None:
        raise InputError(f"{source}: knots is missing; add it, or the weights of a five-cell scheme")
    if stored.weights is not None and (stored.knots, stored.left_knots, stored.actions) != (None, None, None):
        raise InputError(f"{source} holds both weights and knots or actions; keep one kind")
    of_network = stored.model_dump(include={*Gain._fields, "shock_weights"}, exclude_none=True)
    if stored.weights is None and of_network:
        raise InputError(f"{source}: {next(iter(of_network))} belongs to a scheme with weights; remove it")
    return stored


def write_data(data: dict[str, Any], path: PathLike) -> None:
    text = json.dumps(data, indent=1, allow_nan=False)
    # One row of numbers a line. A line break inside a JSON string is escaped, so no string can match.
    text = re.sub(r"\[\n[-+.,\de\s]+\]", lambda row: json.dumps(json.loads(row[0])), text)
    write_text(path, text + "\n")
