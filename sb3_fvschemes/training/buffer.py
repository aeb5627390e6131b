"""A replay buffer that leaves out the transitions of idle agents."""

from typing import Any

import numpy as np
from gymnasium.spaces import Space
from stable_baselines3.common.buffers import ReplayBuffer

from ..envs.cell_env import IDLE
from ..errors import InputError

COLUMNS = ("observations", "next_observations", "actions", "rewards", "dones", "timeouts")


class StencilReplayBuffer(ReplayBuffer):
    """Stores a transition only if its action could change something.

    For three cells, neither stencil may be constant. Any other agent's gate must be open, and its
    bounds must leave it room. Give it to an off-policy algorithm as ``replay_buffer_class``.
    """

    def __init__(
        self,
        buffer_size: int,
        observation_space: Space,
        action_space: Space,
        *,
        n_envs: int = 1,
        **kwargs: Any,
    ) -> None:
        # The number of rows kept varies from step to step, so they form one stream, not one a cell.
        super().__init__(buffer_size, observation_space, action_space, n_envs=1, **kwargs)
        if self.optimize_memory_usage:
            raise InputError("StencilReplayBuffer stores no whole episodes; leave optimize_memory_usage off")

    def add(
        self,
        obs: np.ndarray,
        next_obs: np.ndarray,
        action: np.ndarray,
        reward: np.ndarray,
        done: np.ndarray,
        infos: list[dict[str, Any]],
    ) -> None:
        kept = np.flatnonzero([IDLE not in info for info in infos])[-self.buffer_size :]
        timeouts = np.zeros(len(done))
        if self.handle_timeout_termination:
            for i in np.flatnonzero(done):
                timeouts[i] = infos[i].get("TimeLimit.truncated", False)
        slots = (self.pos + np.arange(len(kept))) % self.buffer_size
        for column, values in zip(COLUMNS, (obs, next_obs, action, reward, done, timeouts)):
            getattr(self, column)[slots, 0] = values[kept]
        self.full = self.full or self.pos + len(kept) >= self.buffer_size
        self.pos = (self.pos + len(kept)) % self.buffer_size
