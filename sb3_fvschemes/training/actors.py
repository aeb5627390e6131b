"""An SB3 model as the policy that the environment met, through whatever wrappers lay between them."""

from typing import Any

import numpy as np
import torch
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper, VecMonitor, VecNormalize

from ..envs.families import FAMILIES, ThreeCell
from ..envs.family import StencilFamily
from ..envs.vec_env import CellVecEnv
from ..errors import InputError
from ..schemes.agents import policies
from ..schemes.agents.policies import layers_of

_REMEDY = "give distil a function from the env's own observations to its actions instead"


class Actor(policies.Actor):
    def first_layers(self) -> tuple[np.ndarray, ...] | None:
        """The weights and biases of the actor's first two layers, if they lead to one action.

        Normalisation is folded into the first. Whether these are the whole actor is for the caller to try.
        """
        actor = getattr(self.model, "actor", torch.nn.Identity())
        layers = [layer for layer in actor.modules() if isinstance(layer, torch.nn.Linear)][:2]
        arrays = [tensor.detach().cpu().double().numpy() for layer in layers for tensor in layer.parameters()]
        if (
            len(arrays) != 4
            or arrays[3].size != 1
            or arrays[0].shape[1:] != self.model.observation_space.shape
        ):
            return None
        weights, biases, (output_weights,), (output_bias,) = arrays
        for normaliser in self.normalisers[::-1]:
            if normaliser.norm_obs:
                moments: Any = normaliser.obs_rms
                weights = weights / np.sqrt(moments.var + normaliser.epsilon)
                biases = biases - weights @ moments.mean
        return weights, biases, output_weights, output_bias


def check_wrappers(env: VecEnv | None) -> None:
    """Refuse a wrapper that changes observations or actions, unless :class:`Actor` honours it."""
    for layer in layers_of(env):
        if isinstance(layer, CellVecEnv) and layer.altered:
            raise InputError(f"a wrapper round the CellEnv changes observations or actions; {_REMEDY}")
        known = type(layer) in (VecNormalize, VecMonitor) or not isinstance(layer, VecEnvWrapper)
        if not known and isinstance(layer.venv, VecEnv) and not _passes_through(layer):
            raise InputError(
                f"{type(layer).__name__} changes observations or actions, so the model alone is no scheme; "
                + _REMEDY
            )


def _passes_through(wrapper: VecEnvWrapper) -> bool:
    """Try a twin of the wrapper on a stand-in, so that the real env is left as it was."""
    inner = wrapper.venv
    if (wrapper.observation_space, wrapper.action_space) != (inner.observation_space, inner.action_space):
        return False
    twin = object.__new__(type(wrapper))
    probe = _Probe(inner)
    vars(twin).update(vars(wrapper), venv=probe)
    actions = probe.draw(inner.action_space)
    seen = twin.reset(), twin.step(actions.copy())[0]
    return np.allclose(seen, probe.observations) and np.allclose(probe.actions, actions)  # type: ignore[arg-type]


class _Probe(VecEnvWrapper):
    """Shows fixed observations and notes the actions. Other questions go to the real env."""

    def __init__(self, venv: VecEnv) -> None:
        super().__init__(venv)
        self.observations = self.draw(self.observation_space)

    def draw(self, space: Any) -> np.ndarray:
        rows = np.random.default_rng(0).uniform(space.low, space.high, (self.num_envs, *space.shape))
        return rows.astype(space.dtype)

    def reset(self) -> np.ndarray:
        return self.observations.copy()

    def step_async(self, actions: np.ndarray) -> None:
        self.actions = actions

    def step_wait(self) -> Any:
        count = self.num_envs
        return self.reset(), np.zeros(count), np.zeros(count, dtype=bool), [{} for _ in range(count)]


def family_of(model: Any) -> type[StencilFamily]:
    """The family whose spaces the model has."""
    if not hasattr(model, "observation_space"):
        return ThreeCell
    for family in (each for each in FAMILIES.values() if issubclass(each, StencilFamily)):
        pairs = zip(family.spaces(), (model.observation_space, model.action_space))
        if all(_same_bounds(*pair) for pair in pairs):
            _check_last_observations(model, family)
            return family
    raise InputError(
        f"the model sees {model.observation_space} and picks {model.action_space}, as no agent of CellEnv "
        f"does, so a wrapper changed them; {_REMEDY}. For your own Agent, use Scheme.from_agent"
    )


def _same_bounds(own: Any, given: Any) -> bool:
    return all(np.array_equal(getattr(own, end), getattr(given, end, ())) for end in ("low", "high"))


def _check_last_observations(model: Any, family: type[StencilFamily]) -> None:
    """A model that was loaded without its env still remembers what it last saw."""
    seen = getattr(model, "_last_obs", None)
    if getattr(model, "env", None) is None and seen is not None and not family.is_observation(seen):
        raise InputError(policies.LOST_WRAPPER)
