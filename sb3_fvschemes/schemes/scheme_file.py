"""``scheme.json``: a piecewise-linear scheme as versioned plain data."""

import json
import re
from typing import Any

import numpy as np
from pydantic import Field

from ..errors import InputError
from ..files import PathLike, check_version, read_json, write_text
from ..limits import MAX_KNOTS
from ..options import Options
from .scheme import Scheme

FORMAT = "sb3-fvschemes/scheme"
VERSION = 1

_Knots = list[tuple[float, float, float]]


class _SchemeFile(Options):
    format: str
    version: int
    name: str = Field(min_length=1, max_length=255)
    safe_cfl: float | None = Field(None, ge=0)
    knots: _Knots = Field(max_length=MAX_KNOTS)
    left_knots: _Knots | None = Field(None, max_length=MAX_KNOTS)
    provenance: dict[str, Any] = Field(default_factory=dict)
    actions: list[tuple[float, float, float, float]] | None = Field(None, min_length=1)


def read_scheme(path: PathLike) -> Scheme:
    data = read_json(path)
    if data.get("format") != FORMAT:
        raise InputError(f"{path} is not a scheme file; give a run's scheme.json")
    check_version(data.get("version"), VERSION, path)
    stored = _SchemeFile.parse(data, path)
    try:
        return Scheme.from_knots(
            stored.name,
            stored.knots,
            stored.left_knots,
            safe_cfl=stored.safe_cfl,
            provenance=stored.provenance,
            actions=None if stored.actions is None else np.array(stored.actions),
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def write_scheme(scheme: Scheme, path: PathLike) -> None:
    if scheme.knots is None:
        raise InputError(f"{scheme.name} is not piecewise linear, so it has no file; refer to it by name")
    data = {"format": FORMAT, "version": VERSION}
    data |= {name: getattr(scheme, name) for name in _SchemeFile.model_fields if name not in data}
    text = json.dumps(data, indent=1, allow_nan=False, default=np.ndarray.tolist)
    # One knot a line. A line break inside a JSON string is escaped, so no string can match.
    text = re.sub(r"\[\n[-+.,\de\s]+\]", lambda row: json.dumps(json.loads(row[0])), text)
    write_text(path, text + "\n")
