"""The reward, (α0/CFL)·r_D + r_A + sharpness·r_S. No reference solution or classic limiter enters it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .observations import CONSTANT_RANGE, THIRD_ORDER, bounds


@dataclass(frozen=True)
class Transition:
    """One solver step as the agents saw it, one row an agent. Values are in units of the problem's scale.

    :param before: each agent's three cells before the step, from left to right
    :param after: the same cells after it
    :param actions: each agent's (φ, κ)
    :param overshoot: how far the two cells that share the agent's downwind face ended outside the
        ranges of their old stencils, summed
    :param jump: the difference between the two values at that face, which the flux turns into dissipation
    :param domain_growth: the change in the whole domain's total variation of the agent's variable
    :param failed: whether the agent's face lost positivity, or the solution blew up beside it
    :param added_variation: the new state's total variation, less what it would be if the agent's
        increment had moved nothing through its downwind face
    """

    before: np.ndarray
    after: np.ndarray
    actions: np.ndarray
    overshoot: np.ndarray
    jump: np.ndarray
    domain_growth: np.ndarray
    failed: np.ndarray
    cfl: float
    added_variation: np.ndarray = field(default_factory=lambda: np.zeros(1))


# A user's own reward: one number an agent.
Reward = Callable[[Transition], np.ndarray]


def accuracy(step: Transition) -> np.ndarray:
    """r_A: minus the L1 distance of the action from the third-order one."""
    distance = np.abs(step.actions - THIRD_ORDER)
    return -(distance[:, 0] + distance[:, 1])


def sharpness(step: Transition) -> np.ndarray:
    """r_S: minus the jump at the agent's face, over its stencil's range. On smooth data it vanishes."""
    return -(np.minimum(np.abs(step.jump) / _spread(step), 1))


def _spread(step: Transition) -> np.ndarray:
    low, high = bounds(step.before)
    return np.maximum(high - low, CONSTANT_RANGE)


def stability(step: Transition, blame: str) -> np.ndarray:
    """r_D, which is never positive. A failure costs at least as much as the largest overshoot."""
    if blame == "overshoot":
        charge = np.minimum(step.overshoot / _spread(step), step.cfl)
    elif blame == "marginal":
        charge = np.maximum(step.added_variation, 0)
    else:
        growth = np.abs(np.diff(step.after)).sum(axis=1) - np.abs(np.diff(step.before)).sum(axis=1)
        charge = np.maximum(growth if blame == "stencil" else step.domain_growth * (growth > 0), 0)
    return -np.maximum(charge, step.cfl * step.failed)
