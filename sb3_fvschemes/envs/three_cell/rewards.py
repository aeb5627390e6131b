"""The reward, (α0/CFL)·r_D + r_A + sharpness·r_S. No reference solution or classic limiter enters it."""

import numpy as np

from ..settings import EnvSettings
from ..transition import Transition
from .observations import CONSTANT_RANGE, THIRD_ORDER, bounds


def papers_reward(step: Transition, settings: EnvSettings) -> dict[str, np.ndarray]:
    return {
        "stability": settings.alpha0 / step.cfl * stability(step, settings.blame),
        "accuracy": settings.accuracy_weight * accuracy(step),
        "sharpness": settings.sharpness * sharpness(step),
    }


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
