"""The presets: recipes for training, as data. Each holds what differs from the options' own defaults."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, get_args

from ...errors import InputError, unknown
from ..families import FAMILIES, family_named, foreign_options

Preset = Literal["flow", "twin", "slant", "default", "five-cell", "paper", "smoke"]
PRESETS: tuple[str, ...] = get_args(Preset)


def preset_options(preset: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """A preset with some options changed. Another family takes those of the preset's options that it has."""
    if preset not in PRESETS:
        raise unknown("preset", preset, PRESETS)
    values = _stored(preset)
    usual = {"family": preset} if preset in ("flow", "slant") else {}
    family = family_named(usual | dict(options), values.get("family", "three-cell"))
    if family == "agent":
        if preset not in ("default", "twin"):
            raise InputError(
                "your own agent or list of cases trains under the twin reward; give the preset twin, or "
                "flow for 2-D"
            )
        values = _stored("agent")
    changes = values.pop("with", {})
    values |= changes.get("critic", {}) if options.get("algo", "gradient") != "gradient" else {}
    values |= (
        changes.get("cases", {}) if options.get("cases") or options.get("case", "flows") != "flows" else {}
    )
    foreign = foreign_options(family) if family in FAMILIES else {}
    return {key: value for key, value in values.items() if key not in foreign} | dict(options)


def _stored(name: str) -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text(encoding="utf-8"))
