"""What a trained scheme records about itself."""

import platform
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version

from .. import __version__
from ..checking.verdict import Verdict
from ..evaluation.checks import safe_cfl
from ..schemes.scheme import Scheme
from .config import TrainConfig, command_for, options_for
from .selection import Row, misses

_STACK = ("stable-baselines3", "supersuit", "pettingzoo", "gymnasium", "torch", "numpy", "numba")


def documented(
    scheme: Scheme,
    preset: str,
    config: TrainConfig,
    row: Row,
    reward: str | None = None,
    objects: dict[str, str] | None = None,
    extras: dict[str, str] | None = None,
    stopped_at: int | None = None,
) -> Scheme:
    """The scheme of the round ``row``, with its checked CFL range and how to train it again.

    :param reward: the name of the user's own reward function, if there was one
    :param objects: in words, the case and the agent, if they were Python objects
    :param extras: other Python arguments that changed the scheme, as text
    :param stopped_at: the step at which a callback ended the run early
    """
    if stopped_at is not None:
        stop = (
            f"<one that stopped it at step {stopped_at} of {config.total_steps}; no command gives this "
            "scheme>"
        )
        extras = (extras or {}) | {"callback": stop}
    versions = {"sb3-fvschemes": __version__, "python": platform.python_version()}
    validation = {key: row.get(f"validation/{key}") for key in ("score", "variation_excess")}
    provenance = {
        **_recipe(preset, config, reward, (objects or {}) | (extras or {})),
        "seed": config.seed,
        "solver_step": int(row["solver_step"]),
        "date": datetime.now(UTC).date().isoformat(),
        "validation": validation | {"missed": list(misses(config, row))},
        **scheme.provenance,
        "versions": versions | {package: version(package) for package in _STACK},
        "reward": reward or "built in",
        "options": config.model_dump(),
    }
    return replace(scheme, provenance=provenance, safe_cfl=safe_cfl(scheme))


def with_verdict(scheme: Scheme, verdict: Verdict) -> Scheme:
    return replace(scheme, provenance=scheme.provenance | {"check": verdict.record()})


def _recipe(preset: str, config: TrainConfig, reward: str | None, extras: dict[str, str]) -> dict[str, str]:
    """A command or, where no command line can name the user's objects, the outline of a Python call."""
    if reward is None and not extras:
        return {"command": command_for(preset, config)}
    arguments = {name: repr(value) for name, value in options_for(preset, config).items()} | extras
    if "case" in extras:
        arguments.pop("cases", None)
    if reward is not None:
        arguments["reward"] = f"<the function {reward}>"
    keywords = ", ".join(f"{name}={value}" for name, value in arguments.items())
    return {"call": f"sb3_fvschemes.train({preset!r}, {keywords})"}
