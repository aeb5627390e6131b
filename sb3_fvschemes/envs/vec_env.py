"""The Stable-Baselines3 plug-in: cells flattened by SuperSuit into one ``VecEnv``."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import supersuit
from pettingzoo import ParallelEnv
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from ..errors import InputError
from ..schemes.agents.sb3_models import note_wrappers
from ..support.limits import MAX_AGENTS
from .cell_env import NOTE, CellEnv, names_of
from .families import FamilySettings
from .presets import preset_options

_KEPT_ENDINGS = 1000


def make_vec_env(
    case: Any = None,
    *,
    preset: str | None = None,
    envs: int | None = None,
    reward: Any = None,
    **options: Any,
) -> "CellVecEnv":
    """A ``VecEnv`` in which each cell is one sub-environment, so that all cells share one policy.

    SB3 counts transitions: one solver step is ``num_envs`` of its timesteps.

    :param case: what to solve, as for :class:`CellEnv`, or a ready :class:`CellEnv`, which may be wrapped
    :param preset: one of :func:`train`'s, whose options for the env fill in those that are left out
    :param envs: the number of solvers that step side by side; 1, or the preset's
    :param reward: as for :class:`CellEnv`
    :param options: as for :class:`CellEnv`
    """
    if preset is not None:
        usual = preset_options(preset, options | names_of(case, options.get("agent")))
        envs = usual.get("envs") if envs is None else envs
        options = {key: value for key, value in usual.items() if key in FamilySettings.model_fields} | options
        named = options.pop("case", None)
        case = named if case is None else case
    envs = 1 if envs is None else envs
    if hasattr(case, "unwrapped"):
        if not (isinstance(case, ParallelEnv) and isinstance(case.unwrapped, CellEnv)):
            raise InputError(f"{type(case).__name__} is no parallel env round a CellEnv; give one that is")
        if envs != 1 or reward or options:
            raise InputError("a ready CellEnv takes no further options; pass them to CellEnv itself")
        return CellVecEnv([case])
    first = CellEnv(case, reward, **options)
    if not 1 <= envs * len(first.possible_agents) <= MAX_AGENTS:
        raise InputError(f"envs is {envs}; use at least 1, with at most {MAX_AGENTS:,} agents in all")
    case = first.flows or case  # They share its twins.
    return CellVecEnv([first, *(CellEnv(case, reward, **options) for _ in range(envs - 1))])


class CellVecEnv(VecEnv):
    """SuperSuit's vector envs behind SB3's interface.

    SuperSuit's own SB3 wrapper cannot be seeded, never reports a time limit, gives ``dones`` as
    integers and hides the env behind a pickled copy. This one mends all four. As SB3's ``Monitor`` does, it
    also gives each cell's return and length at the end of an episode.
    """

    def __init__(self, solvers: Sequence[ParallelEnv]) -> None:
        self.solvers: list[CellEnv] = [solver.unwrapped for solver in solvers]
        self._wrapped = solvers[0] is not self.solvers[0]
        self._flattened = [supersuit.pettingzoo_env_to_vec_env_v1(solver) for solver in solvers]
        first = self._flattened[0]
        self._agents = first.num_envs
        super().__init__(self._agents * len(solvers), first.observation_space, first.action_space)
        # Each cell's return and steps in the episode that is under way.
        self.episodes = np.zeros((2, self.num_envs))
        self._ended: list[np.ndarray] = []
        self._started = time.monotonic()
        self._shown = np.zeros(0)
        setattr(self.observation_space, NOTE, self.solvers[0].model_note)

    def reset(self) -> np.ndarray:
        seeds = self._seeds[:: self._agents]
        observations = [env.reset(seed=seed)[0] for env, seed in zip(self._flattened, seeds)]
        self._reset_seeds()
        self._reset_options()
        self.episodes[:] = 0
        self._shown = np.concatenate(observations)
        return self._shown.copy()

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = np.reshape(actions, (len(self.solvers), self._agents, -1))

    def step_wait(self) -> VecEnvStepReturn:
        note_wrappers(self, self._shown, self._actions)
        *arrays, info_lists = zip(
            *(env.step(actions) for env, actions in zip(self._flattened, self._actions))
        )
        observations, rewards, terminated, truncated = map(np.concatenate, arrays)
        infos = [info for infos in info_lists for info in infos]
        dones = (terminated | truncated).astype(bool)
        self.episodes[0] += rewards
        self.episodes[1] += 1
        if dones.any():
            self._end_episodes(dones, terminated, infos)
        if self._wrapped and not self.solvers[0].last_met(observations, self._actions[0]):
            self.solvers[0].model_note["altered"] = True  # A wrapper has changed observations or actions.
        self._shown = observations.copy()
        return observations, rewards, dones, infos

    def _end_episodes(self, dones: np.ndarray, terminated: np.ndarray, infos: list[dict[str, Any]]) -> None:
        seconds = time.monotonic() - self._started
        for i in np.flatnonzero(dones):
            infos[i]["TimeLimit.truncated"] = not terminated[i]
            infos[i]["episode"] = {"r": self.episodes[0, i], "l": int(self.episodes[1, i]), "t": seconds}
        self._ended = [*self._ended[-_KEPT_ENDINGS:], self.episodes[:, dones].mean(axis=1)]
        self.episodes[:, dones] = 0

    def take_episode_means(self) -> dict[str, float]:
        """The mean return and length of the episodes that have ended since the last call, by SB3's names."""
        ended = self._ended
        self._ended = []
        return dict(zip(("ep_rew_mean", "ep_len_mean"), np.mean(ended, axis=0).tolist())) if ended else {}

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
