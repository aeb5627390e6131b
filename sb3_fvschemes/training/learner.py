"""Training in rounds, with validation and the choice of a scheme, as an SB3 callback."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from numbers import Real
from typing import Any

import torch
from stable_baselines3 import TD3
from stable_baselines3.common.callbacks import BaseCallback, ConvertCallback

from ..cases.case import Case
from ..envs.designed.flows import Flows
from ..envs.episodes import training_case
from ..envs.transition import Reward
from ..envs.vec_env import make_vec_env
from ..errors import InputError
from ..schemes.catalogue import load_scheme
from ..schemes.scheme import Scheme
from ..schemes.scheme_file import check_compiled
from .actors import Actor
from .algorithms import BatchedNoise, build_model, tensorboard_logger
from .config import Extras, TrainConfig
from .selection import Row, as_row, merit

# Stands in a pruner's records for a scheme that blew up, since Optuna takes infinity as a result.
_WORST = 100.0


@contextmanager
def _one_thread() -> Iterator[None]:
    # Results must not depend on the number of cores, and nets this small gain nothing from more.
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


class Learner(BaseCallback):
    """A model, its environment, and what has been learned so far.

    Between rounds (a rollout and its gradient steps) it records a row of metrics and, when due,
    distils and validates the actor. That is also the one point where its state is whole.
    """

    def __init__(
        self,
        config: TrainConfig,
        case: Case | Flows | None = None,
        reward: Reward | None = None,
        extras: Extras | None = None,
    ) -> None:
        super().__init__()
        self.config = config
        self.extras = extras or Extras()
        self.reward = reward
        problem = case or training_case(config)
        self.env = make_vec_env(problem, envs=config.envs, reward=reward, **config.env_options)
        self.family = self.env.solvers[0].family
        self.env.note_options(config.model_dump())
        with _one_thread():
            self.model = build_model(config, self.env, self.extras)
        self._policy_delay = getattr(self.model, "policy_delay", 1)
        # A whole model's predict would also visit every layer of the critics, on each solver step.
        self.env.set_attr("policy", Actor(getattr(self.model, "actor", self.model)))
        if isinstance(problem, Flows):
            check_compiled(self.scheme().players[0], "kept in a run folder")
        self.history: list[Row] = []
        # The validated round that the run would keep: its row, and the policy's weights.
        self.kept: dict[str, Any] | None = None
        self.latest_scheme: Scheme | None = None
        # TensorBoard's, in which a resumed run goes on.
        self.log_folder: str | None = None

    @property
    def step(self) -> int:
        """Solver steps so far."""
        return self.model.num_timesteps // self.env.num_envs

    def reached(self, interval: int) -> bool:
        """Whether the last round passed a multiple of ``interval`` steps."""
        return interval > 0 and self.step % interval < self.config.train_every

    def learn(self, after_round: Callable[[Row], None]) -> None:
        """Train to the end, and leave the kept weights in the model. ``after_round`` may raise to stop."""
        self._after_round = after_round
        remaining = (self.config.total_steps - self.step) * self.env.num_envs
        given = self.extras.callback
        others = [] if given is None else given if isinstance(given, list | tuple) else [given]
        callbacks = [
            self,
            *(each if isinstance(each, BaseCallback) else ConvertCallback(each) for each in others),
        ]
        if (logs := self.extras.tensorboard_log) is not None:
            self.model.set_logger(
                tensorboard_logger(logs, type(self.model).__name__, self.log_folder, self.step > 0)
            )
            self.log_folder = self.model.logger.get_dir()
        try:
            with _one_thread():
                self.model.learn(remaining, callbacks, log_interval=None, reset_num_timesteps=False)  # type: ignore[arg-type]
        finally:
            self.model.logger.close()
        assert self.kept is not None
        self.model.policy.load_state_dict(self.kept["weights"])

    def scheme(self, name: str = "learned") -> Scheme:
        """The actor as it stands, distilled."""
        with _one_thread():
            return self.config.scheme_of(Actor(self.model), name, self.family)

    def baseline(self) -> tuple[str, float]:
        """The classic scheme that learning has to beat, and its validation score."""
        name = self.config.agents.baseline
        return name, self._validate(load_scheme(name)).get("validation/score", math.inf)

    def _on_step(self) -> bool:
        return True

    def _on_rollout_start(self) -> None:
        self._close_round()
        if self.config.critic_lead and isinstance(self.model, TD3):
            # An actor that follows an untrained critic runs into its tanh's flat end, and stays there.
            waits = self.step < self.config.critic_lead
            self.model.policy_delay = sys.maxsize if waits else self._policy_delay
        if isinstance(self.model.action_noise, BatchedNoise):
            done = self.step / self.config.total_steps
            self.model.action_noise.sigma = self.config.noise * (1 - done * (1 - self.config.noise_decay))

    def _on_rollout_end(self) -> None:
        buffer = getattr(self.model, "replay_buffer", None)
        if buffer is not None and buffer.size() == 0:
            raise InputError(
                "no action of the first round could change anything; train on a case with a jump or a wave"
            )

    def _on_training_end(self) -> None:
        self._close_round(last=True)  # A user's callback may have ended it early.

    def _close_round(self, last: bool = False) -> None:
        # The untrained actor is a round of its own if it stands for a scheme, which learning may never beat.
        if self.step == (self.history[-1]["solver_step"] if self.history else -bool(self.family.untrained)):
            return
        row: Row = {"solver_step": self.step}
        means = [solver.take_reward_means() for solver in self.env.solvers]
        row |= {f"reward/{term}": sum(mean[term] for mean in means) / len(means) for term in means[0]}
        row |= {f"rollout/{name}": mean for name, mean in self.env.take_episode_means().items()}
        logged = self.logger.name_to_value.items()
        row |= {
            key: float(value) for key, value in logged if isinstance(value, Real) and math.isfinite(value)
        }
        self.latest_scheme = None
        if self.reached(self.config.eval_every) or last:
            self.latest_scheme = self.scheme(f"step-{self.step}")
            row |= self._validate(self.latest_scheme)
            if math.isfinite(objective := self.merit(row)):
                row["validation/objective"] = objective
            self._consider(row)
        for key, value in row.items():
            self.logger.record(key, value)
        self.logger.dump(self.model.num_timesteps)
        self.history.append(row)
        self._after_round(row)

    def _validate(self, scheme: Scheme) -> Row:
        return as_row(self.family.validate(scheme, self.env.solvers[0].case.cfl))

    def merit(self, row: Row) -> float:
        """Error under limits on oscillation; infinite for a scheme that blew up. Lower is better."""
        return merit(self.config, row)

    @property
    def interim_objective(self) -> float | None:
        """For a pruner: the best objective so far, after each validation but the last."""
        if not (self.latest_scheme and self.kept and self.step < self.config.total_steps):
            return None
        return min(self.merit(self.kept["row"]), _WORST)

    def _consider(self, row: Row) -> None:
        if (
            self.kept is None
            or self.config.select == "last"
            or self.merit(row) <= self.merit(self.kept["row"])
        ):
            weights = {name: tensor.clone() for name, tensor in self.model.policy.state_dict().items()}
            self.kept = {"row": row, "weights": weights}
