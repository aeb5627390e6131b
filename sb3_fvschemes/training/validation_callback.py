"""Validation for a model that you set up and train yourself."""

import math
from typing import Any

from stable_baselines3.common.callbacks import BaseCallback

from ..envs.vec_env import CellVecEnv
from ..errors import InputError
from ..schemes.agents.policies import layers_of
from ..schemes.scheme import Scheme
from ..support.files import PathLike
from .actors import Actor
from .config import TrainConfig
from .distillation import distil
from .selection import Row, as_row, merit


class ValidationCallback(BaseCallback):
    """An SB3 callback that solves the validation cases with the actor, and keeps the best scheme.

    Use it in place of SB3's ``EvalCallback``. The twin reward is a gain over the policy's own action, so its
    return is about 0 for a good policy and a bad one alike. The figures are logged as ``validation/*``.

    It has ``best_scheme``, the figures of that in ``best``, and those of every validation in ``history``.

    :param eval_every: solver steps between validations. The first and the last actor are validated too
    :param out: a ``scheme.json`` to keep the best scheme in
    """

    def __init__(self, eval_every: int = 48, out: PathLike | None = None) -> None:
        super().__init__()
        if isinstance(eval_every, bool) or not isinstance(eval_every, int) or eval_every < 1:
            raise InputError(f"eval_every is {eval_every!r}; give a whole number of solver steps, from 1")
        self._eval_every = eval_every
        self._out = out
        self.history: list[Row] = []
        self.best: Row = {}
        self.best_scheme: Scheme | None = None

    def _init_callback(self) -> None:
        *_, bare = layers_of(self.training_env)
        if not isinstance(bare, CellVecEnv):
            raise InputError("ValidationCallback needs a model whose env comes from make_vec_env")
        self._solver = bare.solvers[0]
        if self._solver.policy is None and self._solver.family.follows_policy:
            bare.set_attr("policy", Actor(self.model, self.training_env))

    @property
    def _step(self) -> int:
        return self.model.num_timesteps // self.training_env.num_envs

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        if not self.history or self._step >= self.history[-1]["solver_step"] + self._eval_every:
            self._validate()

    def _on_training_end(self) -> None:
        self._validate()

    def _validate(self) -> None:
        solver = self._solver
        scheme = distil(self.model)
        row: dict[str, Any] = as_row(solver.family.validate(scheme, solver.case.cfl))
        objective = merit(TrainConfig.parse(solver.settings.model_dump()), row)
        row |= {"validation/objective": objective} if math.isfinite(objective) else {}
        for key, value in row.items():
            self.logger.record(key, value)
        self.logger.dump(self.model.num_timesteps)
        self.history.append(row | {"solver_step": self._step})
        if objective < self.best.get("validation/objective", math.inf):
            self.best, self.best_scheme = self.history[-1], scheme
            if self._out is not None:
                scheme.save(self._out)
