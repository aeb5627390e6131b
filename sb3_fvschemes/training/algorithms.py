"""SB3's own algorithms, set up through their own arguments."""

import inspect
import math
from collections.abc import Iterable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3 import DDPG, PPO, SAC, TD3
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.logger import Logger, configure
from stable_baselines3.common.noise import NormalActionNoise, VectorizedActionNoise
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm
from stable_baselines3.common.utils import LinearSchedule, configure_logger, get_device, get_latest_run_id
from stable_baselines3.common.vec_env import VecEnv

from ..errors import InputError
from .buffer import StencilReplayBuffer
from .config import Extras, TrainConfig
from .features import ZoomedDifferences
from .gradient import AdjointGradient

# A subclass comes before its base.
ALGORITHMS = {"gradient": AdjointGradient, "ddpg": DDPG, "td3": TD3, "sac": SAC, "ppo": PPO}


class BatchedNoise(VectorizedActionNoise):
    """Gaussian noise for all cells in one draw. SB3's own class loops over them."""

    def __init__(self, sigma: float, n_envs: int, size: int) -> None:
        self.sigma = sigma
        self.n_envs = n_envs
        self._size = size
        self.base_noise = NormalActionNoise(np.zeros(size), np.full(size, sigma))
        self._noises = []

    def __call__(self) -> np.ndarray:
        return np.random.normal(0, self.sigma, (self.n_envs, self._size)).astype(np.float32)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Load as one cell's noise, which SB3 then spreads over whatever grid the model meets."""
        mean = state["_base_noise"]._mu
        self.__class__ = NormalActionNoise  # type: ignore[assignment]
        NormalActionNoise.__init__(self, mean, np.full_like(mean, state["sigma"]))  # type: ignore[arg-type]

    def reset(self, indices: Iterable[int] | None = None) -> None:
        """White noise has no state."""


def nearest_algorithm(algorithm: type) -> str:
    """The one of ``ALGORITHMS`` whose settings suit a class."""
    if not issubclass(algorithm, BaseAlgorithm):
        raise InputError(f"algo is {algorithm.__name__}; give an SB3 algorithm's class, or its name")
    usual = "sac" if issubclass(algorithm, OffPolicyAlgorithm) else "ppo"
    return next((name for name, base in ALGORITHMS.items() if issubclass(algorithm, base)), usual)


def check_extras(extras: Extras) -> None:
    if extras.tensorboard_log is not None and find_spec("tensorboard") is None:
        raise InputError("tensorboard_log needs TensorBoard; run: pip install tensorboard")
    try:
        torch.empty(1, device=get_device(extras.device))
    except (RuntimeError, TypeError, AssertionError, ImportError) as error:
        raise InputError(f"device {extras.device!r} cannot be used ({str(error)[:80]}); give 'cpu'") from None


def build_model(config: TrainConfig, env: VecEnv, extras: Extras) -> BaseAlgorithm:
    (size,) = env.action_space.shape or ()
    is_designed = config.traits.designs is not None
    shared: dict[str, Any] = {
        "learning_rate": LinearSchedule(
            config.learning_rate, config.learning_rate * config.learning_rate_decay, 1
        ),
        "gamma": config.gamma,
        "batch_size": config.batch_size,
        "seed": config.seed,
        "device": extras.device,
        "policy_kwargs": {
            "net_arch": {
                "pi": [config.units] if is_designed else [config.width] * 2,
                "vf" if config.algo == "ppo" else "qf": [config.width] * 2,
            },
            "activation_fn": partial(torch.nn.ReLU, inplace=True),
        },
    }
    if "fused" in inspect.signature(extras.policy_kwargs.get("optimizer_class", torch.optim.Adam)).parameters:
        shared["policy_kwargs"]["optimizer_kwargs"] = {"fused": True}
    if config.zoom:
        shared["policy_kwargs"]["features_extractor_class"] = ZoomedDifferences
    if is_designed and config.algo in ("td3", "sac") and config.gamma == 0:
        shared["policy_kwargs"]["n_critics"] = 1  # A second one only tempers the bootstrap.
    off_policy: dict[str, Any] = {
        "buffer_size": config.buffer_size,
        "replay_buffer_class": StencilReplayBuffer,
        "learning_starts": min(config.warmup, config.total_steps // 2) * env.num_envs,
        "train_freq": config.train_every,
        "gradient_steps": config.gradient_steps,
        "tau": config.tau,
    }
    noise = BatchedNoise(config.noise, env.num_envs, size)
    own: dict[str, Any]
    if config.algo == "td3":
        own = off_policy | {"action_noise": noise, "policy_delay": config.policy_delay}
        own |= {"target_policy_noise": config.target_noise, "target_noise_clip": config.target_noise_clip}
    elif config.algo == "gradient":
        own = off_policy | {"action_noise": noise if config.noise else None}
        # TD3 must have a critic, though this one is never run.
        shared["policy_kwargs"] |= {"n_critics": 1, "net_arch": {"pi": [config.units], "qf": []}}
    elif config.algo == "ddpg":
        own = off_policy | {"action_noise": noise}
    elif config.algo == "sac":
        # SAC explores through its entropy, so it aims for that of Gaussian noise of the asked size.
        entropy = (
            size / 2 * math.log(2 * math.pi * math.e * max(config.noise * config.noise_decay, 1e-3) ** 2)
        )
        own = off_policy | {"ent_coef": "auto_0.1", "target_entropy": entropy}
    else:
        rollout = config.train_every * env.num_envs
        shared["policy_kwargs"]["log_std_init"] = math.log(max(config.noise, 1e-3))
        # Batches of whole solver steps that divide the rollout, and about as many updates as off-policy.
        spans = [n for n in range(1, config.train_every + 1) if config.train_every % n == 0]
        shared["batch_size"] = env.num_envs * min(
            spans, key=lambda n: abs(n * env.num_envs - config.batch_size)
        )
        epochs = math.ceil(config.gradient_steps * shared["batch_size"] / rollout)
        own = {"n_steps": config.train_every, "n_epochs": epochs}
    if isinstance(layers := extras.policy_kwargs.get("net_arch"), dict):  # It may name only the actor's.
        layers = shared["policy_kwargs"]["net_arch"] | layers
    shared["policy_kwargs"] |= extras.policy_kwargs | ({} if layers is None else {"net_arch": layers})
    model = _construct(extras.algorithm or ALGORITHMS[config.algo], env, shared | own, extras.algo_kwargs)
    if is_designed and isinstance(model, TD3):
        _quieten(model, env.get_attr("flows", 0)[0].team.places if config.traits.has_adjoint else [])
    model.set_logger(Logger(None, []))
    return model


def tensorboard_logger(logs: Any, name: str, earlier: str | None, is_resumed: bool) -> Logger:
    """:param earlier: the folder that the run has logged in, if its checkpoint says"""
    if earlier is not None and Path(earlier).resolve().parent == Path(logs).resolve():
        return configure(earlier, ["tensorboard"])
    is_new = not (is_resumed and earlier is None and get_latest_run_id(str(logs), name))
    return configure_logger(0, str(logs), name, reset_num_timesteps=is_new)


def _construct(
    algorithm: Any, env: VecEnv, arguments: dict[str, Any], given: dict[str, Any]
) -> BaseAlgorithm:
    """Another algorithm than ours gets those of our arguments that it takes. The user's go over them."""
    taken = inspect.signature(algorithm).parameters
    if not any(parameter.kind == parameter.VAR_KEYWORD for parameter in taken.values()):
        arguments = {name: value for name, value in arguments.items() if name in taken}
    try:
        return algorithm("MlpPolicy", env, **arguments | given)
    except (TypeError, ValueError, AssertionError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"{algorithm.__name__} cannot be set up ({cause}); check algo, algo_kwargs and policy_kwargs"
        ) from None


def _quieten(model: TD3, places: list[slice]) -> None:
    """Shrink the actor's output layer, so that it starts near action 0.

    :param places: of the inputs of designs that each get units of their own. With no bias, a ReLU unit whose
        weights for a design are 0 is never woken by that, and so stays another's
    """
    with torch.no_grad():
        for parameter in model.actor.mu[-2].parameters():
            parameter.mul_(0.01)
        if places[1:]:
            layers: Any = model.actor.mu
            first, last = layers[0], layers[-2]
            for units, place in zip(first.weight.tensor_split(len(places)), places):
                units[:, : place.start] = units[:, place.stop :] = 0
            for layer in (first, last):
                layer.bias.zero_().requires_grad_(False)
    model.actor_target.load_state_dict(model.actor.state_dict())
