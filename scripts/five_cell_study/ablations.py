"""The recipe with one part taken away or changed. Each is judged at its last round, on validation cases."""

from typing import Any

import numpy as np

from sb3_fvschemes import Transition
from sb3_fvschemes.envs.five_cell.observations import roughness, variation
from sb3_fvschemes.envs.five_cell.rewards import frontness, importance, reward_terms
from sb3_fvschemes.training.config import resolve

_RECIPE = resolve("five-cell")


def undamped(step: Transition) -> Any:
    """Asks for steepness at fronts, but never for damping elsewhere."""
    return sum(reward_terms(step, _RECIPE, lambda rows: np.maximum(frontness(rows), 0)).values())


def unweighted(step: Transition) -> Any:
    return sum(reward_terms(step, _RECIPE).values()) / np.maximum(importance(step), 1e-6)


def whole_charges(step: Transition) -> Any:
    """The plain reward: all the overshoot and all the jump, whoever caused them, and a slight lean."""
    differences = np.diff(step.before)
    reach = np.maximum(step.reach, 1e-12)
    slope = np.sign(differences[:, 2])
    monotone = (differences.T * slope >= -0.01 * variation(differences)).all(axis=0)
    miss = step.jump * slope / reach + 0.2 * roughness(differences) * monotone
    overshoot = step.overshoot / (step.cfl * reach)
    return -2 * np.minimum(overshoot, 3) - 0.1 * np.abs(step.actions[:, 0]) - np.minimum(np.abs(miss), 3)


ABLATIONS: dict[str, dict[str, Any]] = {
    "whole-charges": {"reward": whole_charges},
    "no-lean": {"lean": 0},
    "no-damping": {"reward": undamped},
    "no-weight": {"reward": unweighted},
    "no-stability": {"alpha0": 0},
    "no-accuracy": {"accuracy_weight": 0},
    "8-units": {"units": 8},
}
SEEDS = range(3)
