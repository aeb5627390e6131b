"""What a trained scheme records about itself."""

import platform
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version

from .. import __version__
from ..cases.checks import safe_cfl
from ..schemes.scheme import Scheme
from .config import TrainConfig, command_for
from .learner import Row

_STACK = ("stable-baselines3", "supersuit", "pettingzoo", "gymnasium", "torch", "numpy", "numba")


def documented(
    scheme: Scheme, preset: str, config: TrainConfig, row: Row, reward: str | None = None
) -> Scheme:
    """The scheme of the round ``row``, with its checked CFL range and how to train it again."""
    versions = {"sb3-fvschemes": __version__, "python": platform.python_version()}
    provenance = {
        "command": command_for(preset, config),
        "seed": config.seed,
        "solver_step": int(row["solver_step"]),
        "date": datetime.now(UTC).date().isoformat(),
        "validation": {key: row.get(f"validation/{key}") for key in ("score", "variation_excess")},
        **scheme.provenance,
        "versions": versions | {package: version(package) for package in _STACK},
        "reward": reward or "built in",
        "options": config.model_dump(),
    }
    return replace(scheme, provenance=provenance, safe_cfl=safe_cfl(scheme))
