"""The presets: recipes for training, as data. Each holds what differs from the options' own defaults."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, get_args

from ...errors import InputError, unknown
from ...support.files import read_toml
from ..designed.family import Designed
from ..designed.planar import Planar
from ..families import FAMILIES, foreign_options, with_family

Preset = Literal["default", "five-cell", "twin", "slant", "paper", "smoke"]
PRESETS: tuple[str, ...] = get_args(Preset)


def preset_options(preset: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """A preset with some options changed. Another family takes those of the preset's options that it has."""
    if preset not in PRESETS:
        raise unknown("preset", preset, PRESETS)
    options = with_family({"family": Planar.name, **options} if preset == Planar.name else options)
    family = FAMILIES.get(str(options.get("family")).strip().lower())
    if family is Designed and preset not in ("default", "twin"):
        raise InputError(
            "your own agent or list of cases trains under the twin reward; give the preset twin, or "
            "slant for 2-D"
        )
    name = Designed.name if family is Designed else preset
    values = {} if name == "default" else read_toml(Path(__file__).with_name(f"{name}.toml"))
    return {
        key: value for key, value in values.items() if not family or key not in foreign_options(family)
    } | options
