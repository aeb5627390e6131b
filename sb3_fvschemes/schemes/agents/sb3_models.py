"""An SB3 model as the policy that its env met, through whatever wrappers lay between them."""

import copy
import inspect
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...errors import InputError
from ...support.text import listed

# An attribute of a model's observation space, since SB3 saves that with the model and with its policy.
_NOTE = "fvschemes_wrappers"
_HARMLESS = ("VecMonitor", "VecCheckNan")
_LOST_WRAPPER = (
    "the model was trained on changed observations, as under VecNormalize, and has lost that wrapper; "
    "give the whole model, and load it with env=VecNormalize.load(...)"
)


def layers_of(env: Any) -> Iterator[Any]:
    """Each wrapper from the outside in, and then what they wrap."""
    while "venv" in getattr(env, "__dict__", ()):
        yield env
        env = env.venv
    yield env


def _is_normaliser(layer: Any) -> bool:
    return hasattr(type(layer), "normalize_obs")


def _normalisers(env: Any) -> list[Any]:
    """From the inside out."""
    return [layer for layer in layers_of(env) if _is_normaliser(layer) and layer.norm_obs][::-1]


def _normalised(observations: np.ndarray, normalisers: list[Any]) -> np.ndarray:
    for normaliser in normalisers:
        observations = normaliser.normalize_obs(observations)
    return observations


def note_wrappers(env: Any = None, observations: Any = None, actions: Any = None) -> None:
    """If a model is learning, note on it what its wrappers do. An env calls this as a step begins.

    SB3 keeps no such record, and tells an env nothing of who steps it. Only the call stack does.

    :param env: the innermost ``VecEnv``. Without it, only a ``VecNormalize`` is noted
    :param observations: those that ``env`` gave last
    :param actions: those that have reached it
    """
    step: Any = inspect.currentframe()
    while step.f_back and step.f_back.f_code.co_name != "collect_rollouts":
        step = step.f_back
    model: Any = step.f_back and step.f_back.f_locals.get("self")
    if not hasattr(model, "policy"):
        return
    before = getattr(model.observation_space, _NOTE, {})
    changed_by = before.get("changed_by", [])
    normalisers = _normalisers(model.env)
    *wrappers, bare = layers_of(model.env)
    others = [type(each).__name__ for each in wrappers if not _is_normaliser(each)]
    others = [name for name in others if name not in _HARMLESS]
    if bare is env and others != changed_by:
        is_same = np.array_equal(model._last_obs, _normalised(observations, normalisers))
        is_same &= np.array_equal(np.ravel(step.f_locals.get("actions", actions)), np.ravel(actions))
        changed_by = [] if is_same else others
    # A normaliser that has done more than one reset has seen so many observations.
    seen = min([2 * model.n_envs, *(each.obs_rms.count for each in normalisers)])
    note = {"normalisers": len(normalisers), "seen": seen, "changed_by": changed_by}
    if note != before:
        space = copy.copy(model.observation_space)  # Other models may share the env's.
        setattr(space, _NOTE, note)
        for holder in (model, *model.policy.modules()):
            if hasattr(holder, "observation_space"):
                holder.observation_space = space


class Actor:
    """The noise-free actions of an SB3 model, or of its policy, for the env's own observations.

    :param env: the wrapped env that it was trained on, whose ``VecNormalize`` is honoured
    """

    def __init__(self, model: Any, env: Any = None) -> None:
        self.model = model
        self.normalisers = _normalisers(env)
        note = getattr(getattr(model, "observation_space", None), _NOTE, None)
        if note is None:
            if getattr(model, "env", env) is None and _saw_normalised(model):
                raise InputError(_LOST_WRAPPER)
        elif note["changed_by"]:
            raise InputError(
                f"{listed(note['changed_by'])} changes observations or actions, so the model alone is no "
                "scheme; give a function from the env's own observations to its actions instead"
            )
        elif len(self.normalisers) > note["normalisers"]:
            raise InputError("the model was not trained under this VecNormalize; load it without that")
        # A new one, which has seen next to nothing, is no better than none.
        elif sum(each.obs_rms.count >= note["seen"] for each in self.normalisers) < note["normalisers"]:
            raise InputError(_LOST_WRAPPER)

    def __call__(self, observations: np.ndarray) -> np.ndarray:
        actions, memory = self.model.predict(_normalised(observations, self.normalisers), deterministic=True)
        if memory is not None:
            raise InputError("the model is recurrent, but a scheme has no memory; train an MlpPolicy")
        return actions

    @property
    def policy(self) -> Any:
        return getattr(self.model, "policy", self.model)

    def frozen(self) -> "Actor":
        """A copy that further training leaves as it is."""
        from .torch_modules import frozen

        twin = copy.copy(self)
        twin.normalisers = copy.deepcopy(self.normalisers)
        if self.policy is self.model:
            twin.model = frozen(self.policy)
        else:  # An algorithm may have a predict of its own.
            twin.model = copy.copy(self.model)
            twin.model.policy = frozen(self.policy)
        return twin

    def forward(self, observations: Any) -> Any:
        """The same on a tensor."""
        for each in self.normalisers:
            mean, variance = map(observations.new_tensor, (each.obs_rms.mean, each.obs_rms.var))
            scaled = (observations - mean) / (variance + each.epsilon).sqrt()
            observations = scaled.clamp(-each.clip_obs, each.clip_obs)
        actions = self.policy._predict(observations, deterministic=True)
        low, high = map(
            observations.new_tensor, (self.policy.action_space.low, self.policy.action_space.high)
        )
        middle, half = (high + low) / 2, (high - low) / 2
        scaled = actions if self.policy.squash_output else ((actions - middle) / half).clamp(-1, 1)
        return middle + half * scaled


def _saw_normalised(model: Any) -> bool:
    """For a model with no note: an earlier release trained it, or its envs ran in other processes.

    SB3 saves a model's last observations, and under ``VecNormalize`` the env's own beside them.
    Otherwise the second are absent, or those of the step before, which do not rise and fall with the first.
    """
    seen, original = (getattr(model, name, None) for name in ("_last_obs", "_last_original_obs"))
    if seen is None or original is None or np.array_equal(seen, original):
        return False
    if not hasattr(model, "train_freq"):  # An on-policy model keeps only the first of the env's own.
        return True
    order = np.argsort(original, axis=0)
    in_seen, in_original = (np.diff(np.take_along_axis(each, order, 0), axis=0) for each in (seen, original))
    return bool(in_seen.any() and (in_seen >= 0).all() and not in_seen[in_original == 0].any())
