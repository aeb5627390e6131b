"""Validating an actor as it learns, and keeping its best round."""

import math
import warnings
from dataclasses import replace

from stable_baselines3.common.callbacks import BaseCallback

from ..envs.cell_env import CellEnv
from ..envs.vec_env import CellVecEnv
from ..errors import InputError
from ..schemes.agents.sb3_models import Actor, layers_of
from ..schemes.scheme import Scheme
from ..support.files import PathLike, check_writable_file
from .config import TrainConfig
from .distillation import distil
from .selection import Row, as_row, faults, has_learned, objective, rank
from .validation import validate


class ValidationCallback(BaseCallback):
    """An SB3 callback that solves the validation cases with the actor, and keeps the best scheme.

    Use it in place of SB3's ``EvalCallback``. The twin reward is a gain over the policy's own action, so its
    return is about 0 for a good policy and a bad one alike. The figures are logged as ``validation/*``.

    It has ``best_scheme``, the figures of that in ``best``, and those of every validation in ``history``.

    :param eval_every: solver steps between validations. The first and the last actor are validated too
    :param out: a ``scheme.json`` to keep the best scheme in
    """

    config: TrainConfig
    solver: CellEnv

    def __init__(self, eval_every: int = 48, out: PathLike | None = None) -> None:
        super().__init__()
        if isinstance(eval_every, bool) or not isinstance(eval_every, int) or eval_every < 1:
            raise InputError(f"eval_every is {eval_every!r}; give a whole number of solver steps, from 1")
        if out is not None:
            check_writable_file(out)
        self._eval_every = eval_every
        self._out = out
        self.history: list[Row] = []
        self.best: Row = {}
        self.best_scheme: Scheme | None = None

    @property
    def step(self) -> int:
        """Solver steps so far."""
        return self.model.num_timesteps // self.model.n_envs

    def _init_callback(self) -> None:
        *_, bare = layers_of(self.training_env)
        if not isinstance(bare, CellVecEnv):
            raise InputError("ValidationCallback needs a model whose env comes from make_vec_env")
        self.solver = bare.solvers[0]
        self.config = TrainConfig.parse(self.solver.settings.model_dump())
        if self.solver.policy is None and self.config.traits.has_twin:
            bare.set_attr("policy", Actor(self.model, self.training_env))

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        if not self.history or abs(self.step - self.history[-1]["solver_step"]) >= self._eval_every:
            self._close_round({}, validates=True)

    def _on_training_end(self) -> None:
        self._close_round({}, validates=True)
        if not has_learned(self.config, self.best, self.history):
            warnings.warn(
                "Training did not help: no round was better than the untrained actor. Train for longer, or "
                "try another learning rate, gamma=0 or more action noise",
                stacklevel=1,
            )

    def figures_of(self, scheme: Scheme) -> Row:
        own = self.solver.flows.validated if self.solver.flows else ()
        row = as_row(validate(scheme, self.config.traits, self.solver.case.cfl, own))
        found = objective(self.config, row)
        return row | ({"validation/objective": found} if math.isfinite(found) else {})

    def _close_round(self, figures: Row, validates: bool) -> Scheme | None:
        """Log a row of metrics. Gives the actor's scheme, if it was validated."""
        scheme = distil(self.model, f"step-{self.step}") if validates else None
        row = {"solver_step": self.step, **figures, **(self.figures_of(scheme) if scheme else {})}
        for key, value in row.items():
            self.logger.record(key, value)
        self.logger.dump(self.model.num_timesteps)
        self.history.append(row)
        if scheme and (not self.best or self.config.select == "last" or self._is_best(row)):
            self._keep(row, scheme)
        return scheme

    def _is_best(self, row: Row) -> bool:
        return rank(self.config, row, self.history) <= rank(self.config, self.best, self.history)

    def _keep(self, row: Row, scheme: Scheme) -> None:
        verdict = {"validation": {"missed": faults(self.config, row, self.history)}}
        self.best, self.best_scheme = row, replace(scheme, provenance=scheme.provenance | verdict)
        if self._out is not None:
            self.best_scheme.save(self._out)
