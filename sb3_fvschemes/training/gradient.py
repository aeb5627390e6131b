"""A learner with no critic: the solver's adjoint gives the actor the slope of its reward."""

from typing import Any

import numpy as np
import torch
from stable_baselines3 import TD3
from torch.nn.utils import get_total_norm

from ..compiling import TINY
from ..envs.designed.adjoint_cells import Lesson
from ..envs.vec_env import CellVecEnv
from ..errors import InputError

# A flow's gradient is clipped to so many times the round's median length.
_LONGEST = 2.0


class AdjointGradient(TD3):
    """TD3's actor, optimizer and rollouts. After each round the actor takes one step along the slopes.

    It learns from the agents of every sweep that the adjoint went through, so it needs no noise or buffer.
    """

    def _store_transition(self, _buffer: Any, _actions: Any, new_obs: Any, *_: Any) -> None:  # type: ignore[override]
        self._last_obs = new_obs

    def train(self, gradient_steps: int, batch_size: int = 0) -> None:
        env = getattr(self.env, "unwrapped", None)
        if not isinstance(env, CellVecEnv) or not env.solvers[0].settings.traits.has_adjoint:
            raise InputError("the gradient learner needs an env from make_vec_env(preset='flow')")
        if not (lessons := [lesson for solver in env.solvers for lesson in solver.take_lessons()]):
            return
        self.policy.set_training_mode(True)
        self._update_learning_rate(self.actor.optimizer)
        weights = [each for each in self.actor.parameters() if each.requires_grad]
        losses = [self._loss(lesson, env.solvers[0].settings.action_cost) for lesson in lessons]
        gradients = [torch.autograd.grad(loss, weights, materialize_grads=True) for loss in losses]
        # A flow that is near a tipping point has a huge slope, which says little of any other.
        lengths = np.array([float(get_total_norm(each)) for each in gradients])
        shares = np.minimum(_LONGEST * np.median(lengths) / np.maximum(lengths, TINY), 1) / len(lengths)
        for weight, *parts in zip(weights, *gradients):
            weight.grad = sum(float(share) * part for share, part in zip(shares, parts))
        self.actor.optimizer.step()
        self._n_updates += 1
        self.logger.record("train/n_updates", self._n_updates, exclude="tensorboard")
        self.logger.record("train/gradient_length", float(np.median(lengths)))

    def _loss(self, lesson: Lesson, action_cost: float) -> torch.Tensor:
        """Less the reward, summed over the agents."""
        observations, slopes = lesson
        if self._vec_normalize_env is not None:
            observations = self._vec_normalize_env.normalize_obs(observations)  # type: ignore[assignment]
        actions = self.actor(torch.as_tensor(observations, device=self.device))
        slope = actions.new_tensor(slopes)
        return (slope * actions + action_cost * slope.norm(dim=1, keepdim=True) * actions.square()).sum()
