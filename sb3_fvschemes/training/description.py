"""What a run records of itself, read from the objects that train, so that the two cannot part."""

from typing import Any

import torch

from ..envs.settings import REWARD_WEIGHTS
from .config import name_of
from .learner import Learner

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
_OF_BUILT_IN_REWARD = (*REWARD_WEIGHTS, "lean", "blame", "action_cost", "shock_cost")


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
    if learner.reward is not None:
        found = _without(found, *_OF_BUILT_IN_REWARD) | {"reward": name_of(learner.reward)}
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
