"""SB3's own algorithms, set up through their own arguments."""

import math
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import torch
from stable_baselines3 import DDPG, PPO, SAC, TD3
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.noise import NormalActionNoise, VectorizedActionNoise
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecEnv

from .buffer import StencilReplayBuffer
from .config import TrainConfig
from .features import ZoomedDifferences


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


def build_model(config: TrainConfig, env: VecEnv) -> BaseAlgorithm:
    (size,) = config.agents.spaces()[1].shape
    shared: dict[str, Any] = {
        "learning_rate": LinearSchedule(
            config.learning_rate, config.learning_rate * config.learning_rate_decay, 1
        ),
        "gamma": config.gamma,
        "batch_size": config.batch_size,
        "seed": config.seed,
        "device": "cpu",
        "policy_kwargs": {
            "net_arch": {
                "pi": config.agents.actor_layers(config.model_dump()),
                "vf" if config.algo == "ppo" else "qf": [config.width] * 2,
            },
            "activation_fn": partial(torch.nn.ReLU, inplace=True),
            "optimizer_kwargs": {"fused": True},
        },
    }
    if config.zoom:
        shared["policy_kwargs"]["features_extractor_class"] = ZoomedDifferences
    if config.algo in ("td3", "sac") and config.gamma == 0:  # A second critic only tempers the bootstrap.
        shared["policy_kwargs"]["n_critics"] = config.agents.critics
    off_policy: dict[str, Any] = {
        "buffer_size": config.buffer_size,
        "replay_buffer_class": StencilReplayBuffer,
        "learning_starts": min(config.warmup, config.total_steps // 2) * env.num_envs,
        "train_freq": config.train_every,
        "gradient_steps": config.gradient_steps,
        "tau": config.tau,
    }
    noise = BatchedNoise(config.noise, env.num_envs, size)
    model: BaseAlgorithm
    if config.algo == "td3":
        model = TD3(
            "MlpPolicy",
            env,
            action_noise=noise,
            policy_delay=config.policy_delay,
            target_policy_noise=config.target_noise,
            target_noise_clip=config.target_noise_clip,
            **off_policy,
            **shared,
        )
    elif config.algo == "ddpg":
        model = DDPG("MlpPolicy", env, action_noise=noise, **off_policy, **shared)
    elif config.algo == "sac":
        # SAC explores through its entropy, so it aims for that of Gaussian noise of the asked size.
        entropy = (
            size / 2 * math.log(2 * math.pi * math.e * max(config.noise * config.noise_decay, 1e-3) ** 2)
        )
        model = SAC("MlpPolicy", env, ent_coef="auto_0.1", target_entropy=entropy, **off_policy, **shared)
    else:
        rollout = config.train_every * env.num_envs
        shared["policy_kwargs"]["log_std_init"] = math.log(max(config.noise, 1e-3))
        # Batches of whole solver steps that divide the rollout, and about as many updates as off-policy.
        spans = [n for n in range(1, config.train_every + 1) if config.train_every % n == 0]
        shared["batch_size"] = env.num_envs * min(
            spans, key=lambda n: abs(n * env.num_envs - config.batch_size)
        )
        epochs = math.ceil(config.gradient_steps * shared["batch_size"] / rollout)
        model = PPO("MlpPolicy", env, n_steps=config.train_every, n_epochs=epochs, **shared)
    if config.agents.quiet_start and isinstance(model, TD3):
        _quieten(model)
    model.set_logger(Logger(None, []))
    return model


def _quieten(model: TD3) -> None:
    """Shrink the actor's output layer, so that it starts near the middle of the action space."""
    with torch.no_grad():
        for parameter in model.actor.mu[-2].parameters():
            parameter.mul_(0.01)
    model.actor_target.load_state_dict(model.actor.state_dict())
