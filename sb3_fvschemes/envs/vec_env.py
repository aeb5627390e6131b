"""The Stable-Baselines3 plug-in: cells flattened by SuperSuit into one ``VecEnv``."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import supersuit
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from ..catalogue.lookup import CaseLike
from ..errors import InputError
from ..support.limits import MAX_AGENTS
from .cell_env import CellEnv
from .transition import Reward


def make_vec_env(
    case: CaseLike | CellEnv | None = None, *, envs: int = 1, reward: Reward | None = None, **options: Any
) -> "CellVecEnv":
    """A ``VecEnv`` in which each cell is one sub-environment, so that all cells share one policy.

    SB3 counts transitions: one solver step is ``num_envs`` of its timesteps.

    :param case: what to solve, as for :class:`CellEnv`, or a ready :class:`CellEnv`
    :param envs: the number of solvers that step side by side
    :param reward: as for :class:`CellEnv`
    :param options: as for :class:`CellEnv`
    """
    if isinstance(case, CellEnv):
        if envs != 1 or reward or options:
            raise InputError("a ready CellEnv takes no further options; pass them to CellEnv itself")
        return CellVecEnv([case])
    first = CellEnv(case, reward, **options)
    if not 1 <= envs * len(first.possible_agents) <= MAX_AGENTS:
        raise InputError(f"envs is {envs}; use at least 1, with at most {MAX_AGENTS:,} agents in all")
    return CellVecEnv([first, *(CellEnv(case, reward, **options) for _ in range(envs - 1))])


class CellVecEnv(VecEnv):
    """SuperSuit's vector envs behind SB3's interface.

    SuperSuit's own SB3 wrapper cannot be seeded, never reports a time limit, gives ``dones`` as
    integers and hides the env behind a pickled copy. This one mends all four.
    """

    def __init__(self, solvers: Sequence[CellEnv]) -> None:
        self.solvers = list(solvers)
        self._flattened = [supersuit.pettingzoo_env_to_vec_env_v1(solver) for solver in solvers]
        first = self._flattened[0]
        self._agents = first.num_envs
        super().__init__(self._agents * len(solvers), first.observation_space, first.action_space)

    def reset(self) -> np.ndarray:
        seeds = self._seeds[:: self._agents]
        observations = [env.reset(seed=seed)[0] for env, seed in zip(self._flattened, seeds)]
        self._reset_seeds()
        self._reset_options()
        return np.concatenate(observations)

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = np.reshape(actions, (len(self.solvers), self._agents, -1))

    def step_wait(self) -> VecEnvStepReturn:
        *arrays, info_lists = zip(
            *(env.step(actions) for env, actions in zip(self._flattened, self._actions))
        )
        observations, rewards, terminated, truncated = map(np.concatenate, arrays)
        infos = [info for infos in info_lists for info in infos]
        dones = (terminated | truncated).astype(bool)
        for i in np.flatnonzero(dones):
            infos[i]["TimeLimit.truncated"] = not terminated[i]
        return observations, rewards, dones, infos

    def close(self) -> None:
        for env in self._flattened:
            env.close()

    def _owners(self, indices: VecEnvIndices) -> list[CellEnv]:
        return [self.solvers[i // self._agents] for i in self._get_indices(indices)]

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(solver, attr_name) for solver in self._owners(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        for solver in self._owners(indices):
            setattr(solver, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        """Call the method once on each solver concerned, and give its answer to each of its cells."""
        owners = self._owners(indices)
        answers = {solver: getattr(solver, method_name)(*args, **kwargs) for solver in dict.fromkeys(owners)}
        return [answers[solver] for solver in owners]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
