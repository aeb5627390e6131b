"""Training in rounds, as an SB3 callback."""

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
from ..envs.cell_env import training_case
from ..envs.designed.flows import Flows
from ..envs.transition import Reward
from ..envs.vec_env import make_vec_env
from ..errors import InputError
from ..schemes.agents.sb3_models import Actor
from ..schemes.catalogue import load_scheme
from ..schemes.scheme import Scheme
from ..schemes.scheme_file import check_compiled
from .algorithms import BatchedNoise, build_model, tensorboard_logger
from .config import Extras, TrainConfig
from .distillation import distil
from .gradient import AdjointGradient
from .selection import Row, objective
from .validation_callback import ValidationCallback

# Stands in a pruner's records for a scheme that blew up, since Optuna takes infinity as a result.
_WORST = 100.0
# The solver steps for which a run waits for an action that matters, since an episode may have none.
_PATIENCE = 200


@contextmanager
def _one_thread() -> Iterator[None]:
    # Results must not depend on the number of cores, and nets this small gain nothing from more.
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


class Learner(ValidationCallback):
    """A model, its environment, and what has been learned so far.

    Between rounds (a rollout and its gradient steps) it records a row of metrics, and validates the actor
    when that is due. That is also the one point where its state is whole.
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
        self.env = make_vec_env(
            case or training_case(config), envs=config.envs, reward=reward, **config.env_options
        )
        self.solver = self.env.solvers[0]
        if config.algo == "gradient" and self.solver.own_reward:
            raise InputError("algo gradient follows the built-in reward alone; for your own, give --algo td3")
        self.solver.model_note["options"] = config.model_dump() | self.solver.settings.model_dump(
            include={"design"}
        )
        with _one_thread():
            self.model = build_model(config, self.env, self.extras)
        self._policy_delay = getattr(self.model, "policy_delay", 1)
        self._gradient_steps = getattr(self.model, "gradient_steps", 0)
        # A whole model's predict would also visit every layer of the critics, on each solver step.
        self.env.set_attr("policy", Actor(getattr(self.model, "actor", self.model)))
        for agent in self.scheme().agents if self.solver.flows else ():
            check_compiled(agent, "kept in a run folder")
        # The policy's weights in the best round, and the scheme of the last round if that was validated.
        self.best_weights: dict[str, Any] = {}
        self.latest_scheme: Scheme | None = None
        # TensorBoard's, in which a resumed run goes on.
        self.log_folder: str | None = None

    def reached(self, interval: int) -> bool:
        """Whether the last round passed a multiple of ``interval`` steps."""
        return interval > 0 and self.step % interval < self.config.train_every

    def learn(self, after_round: Callable[[Row], None]) -> None:
        """Train to the end, and leave the best weights in the model. ``after_round`` may raise to stop."""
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
            self.env.close()
        self.model.policy.load_state_dict(self.best_weights)

    def scheme(self, name: str = "learned") -> Scheme:
        """The actor as it stands, distilled."""
        with _one_thread():
            return distil(self.model, name)

    def baseline(self) -> tuple[str, float]:
        """The classic scheme that learning has to beat, and its validation score."""
        name = self.config.suite.baseline
        return name, self.figures_of(load_scheme(name)).get("validation/score", math.inf)

    @property
    def interim_objective(self) -> float | None:
        """For a pruner: the best round's objective, after each validation but the first and the last."""
        if not (self.latest_scheme and 0 < self.step < self.config.total_steps):
            return None
        return min(objective(self.config, self.best), _WORST)

    def _init_callback(self) -> None:
        """It made its own env and options."""

    def _on_rollout_start(self) -> None:
        self._end_round(self.reached(self.config.eval_every))
        if self.config.critic_lead and isinstance(self.model, TD3):
            # An actor that follows an untrained critic runs into its tanh's flat end, and stays there.
            waits = self.step < self.config.critic_lead
            self.model.policy_delay = sys.maxsize if waits else self._policy_delay
        if isinstance(self.model.action_noise, BatchedNoise):
            done = self.step / self.config.total_steps
            self.model.action_noise.sigma = self.config.noise * (1 - done * (1 - self.config.noise_decay))

    def _on_rollout_end(self) -> None:
        model: Any = self.model
        if getattr(model, "replay_buffer", None) is None:
            return
        if isinstance(model, AdjointGradient):
            is_empty = not model._n_updates
        else:
            is_empty = model.replay_buffer.size() == 0
            model.gradient_steps = 0 if is_empty else self._gradient_steps
        if is_empty and self.step >= _PATIENCE:
            raise InputError(
                f"no action of the first {self.step} steps could change anything; train on a case with a "
                "jump or a wave, in which the agents' gate opens"
            )

    def _on_training_end(self) -> None:
        self._end_round(validates=True)  # A user's callback may have ended it early.

    def _end_round(self, validates: bool) -> None:
        if self.history and self.step == self.history[-1]["solver_step"]:  # It was resumed here.
            return
        means = [solver.take_reward_means() for solver in self.env.solvers]
        row = {f"reward/{term}": sum(mean[term] for mean in means) / len(means) for term in means[0]}
        row |= {f"rollout/{name}": mean for name, mean in self.env.take_episode_means().items()}
        logged = self.logger.name_to_value.items()
        row |= {
            key: float(value) for key, value in logged if isinstance(value, Real) and math.isfinite(value)
        }
        self.latest_scheme = self._close_round(row, validates)
        self._after_round(self.history[-1])

    def _keep(self, row: Row, scheme: Scheme) -> None:
        super()._keep(row, scheme)
        self.best_weights = {name: tensor.clone() for name, tensor in self.model.policy.state_dict().items()}
