"""What a run and its scheme record of themselves, read from the objects that trained."""

import platform
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

import torch

from .. import __version__
from ..checking.verdict import Verdict
from ..envs.settings import REWARD_OPTIONS
from ..evaluation.checks import safe_cfl
from ..schemes.scheme import Scheme
from .config import TrainConfig, command_for, name_of, options_for
from .learner import Learner
from .selection import Row, faults

_STACK = ("stable-baselines3", "supersuit", "pettingzoo", "gymnasium", "torch", "numpy", "numba")
# Each option, and the model's attribute that holds it. An algorithm that lacks one did not use it.
_IN_MODEL = {
    "gamma": "gamma",
    "batch_size": "batch_size",
    "buffer_size": "buffer_size",
    "gradient_steps": "gradient_steps",
    "tau": "tau",
    "policy_delay": "policy_delay",
    "target_noise": "target_policy_noise",
    "target_noise_clip": "target_noise_clip",
}


def what_ran(learner: Learner) -> dict[str, Any]:
    """Its options, less those that a Python argument has replaced, and with what took their place."""
    model: Any = learner.model
    extras, found = learner.extras, learner.config.model_dump()
    if extras.algorithm or extras.algo_kwargs:
        found["algo"] = type(model).__name__ if extras.algorithm else found["algo"]
        found |= {option: getattr(model, name, None) for option, name in _IN_MODEL.items()}
        found = {key: value for key, value in found.items() if value is not None or key not in _IN_MODEL}
        replaced = {"action_noise": "noise", "learning_starts": "warmup", "learning_rate": "learning_rate"}
        found = _without(
            found,
            *(
                replaced[name] + end
                for name in extras.algo_kwargs
                if name in replaced
                for end in ("", "_decay")
            ),
        )
    if extras.policy_kwargs:
        found = _without(found, *["width", "units"] * ("net_arch" in extras.policy_kwargs))
        found = _without(found, *["zoom"] * ("features_extractor_class" in extras.policy_kwargs))
        found["layers"] = _layers(model.policy)
    if (reward := learner.solver.own_reward) is not None:
        found = _without(found, *REWARD_OPTIONS) | {"reward": name_of(reward)}
    return found | {key: text for key, text in extras.recipe.items() if key != "algo"}


def _without(options: dict[str, Any], *names: str) -> dict[str, Any]:
    return {key: value for key, value in options.items() if key not in names}


def _layers(policy: Any) -> dict[str, list[int]]:
    """The units in each layer of each of its networks."""
    widths = {
        name: [layer.out_features for layer in part.modules() if isinstance(layer, torch.nn.Linear)]
        for name, part in policy.named_children()
        if not name.endswith("_target")
    }
    return {name: units for name, units in widths.items() if units}


def documented(
    scheme: Scheme, preset: str, learner: Learner, row: Row, objects: dict[str, str] | None = None
) -> Scheme:
    """The scheme of the round ``row``, with its checked CFL range and how to train it again.

    :param objects: in words, the arguments that changed the scheme and that no command can name
    """
    config, reward = learner.config, learner.solver.own_reward
    versions = {"sb3-fvschemes": __version__, "python": platform.python_version()}
    validation = {key: row.get(f"validation/{key}") for key in ("score", "variation_excess")}
    provenance = {
        **scheme.provenance,
        **_recipe(preset, config, objects or {}),
        "seed": config.seed,
        "solver_step": int(row["solver_step"]),
        "date": datetime.now(UTC).date().isoformat(),
        "validation": validation | {"missed": faults(config, row, learner.history)},
        "versions": versions | {package: version(package) for package in _STACK},
        "reward": name_of(reward) if reward else "built in",
        "options": config.model_dump(),
    }
    return replace(scheme, provenance=provenance, safe_cfl=safe_cfl(scheme))


def with_verdict(scheme: Scheme, verdict: Verdict) -> Scheme:
    return replace(scheme, provenance=scheme.provenance | {"check": verdict.record()})


def _recipe(preset: str, config: TrainConfig, objects: dict[str, str]) -> dict[str, str]:
    """A command or, where no command line can name the user's objects, the outline of a Python call."""
    if not objects:
        return {"command": command_for(preset, config)}
    arguments = {name: repr(value) for name, value in options_for(preset, config).items()} | objects
    if "case" in objects:
        arguments.pop("cases", None)
    keywords = ", ".join(f"{name}={value}" for name, value in arguments.items())
    return {"call": f"sb3_fvschemes.train({preset!r}, {keywords})"}
