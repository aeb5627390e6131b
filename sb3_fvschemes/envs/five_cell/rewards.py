"""The reward, (α0/CFL)·r_D + r_A + sharpness·r_S. No reference solution or classic limiter enters it.

r_D and r_S are in units of the agent's half range, so that a small front teaches as much as a large one.
Each counts only what the agent's own action did: its neighbours' doings, which it cannot see and which
can be many half ranges large, would drown that in the critic.
"""

from collections.abc import Callable

import numpy as np

from ...schemes.agents.signals import roughness, variation
from ...schemes.weights import USUAL_STEEPNESS
from ..settings import EnvSettings
from ..transition import Transition
from .network import face

_LEAST = 1e-12
# Empirical: how fast the wish for steepness turns into one for damping, beside an extremum and on a slope.
_AGAINST_EXTREMA = 20.0
_AGAINST_SMOOTHNESS = 1.5
# The half range, as a share of S, at which a transition has weight 1. A sharp front has 0.1 to 0.25.
_USUAL_HALF_RANGE = 0.05


def frontness(differences: np.ndarray) -> np.ndarray:
    """1 at a sharp front, 0 on smooth data, and negative on a wave that is only a few cells long."""
    rough = roughness(*differences.T)
    z, _, b, c = differences.T
    opposed = np.maximum(-z * np.sign(b), 0) + np.maximum(-c * np.sign(b), 0)
    share = opposed / np.maximum(variation(*differences.T), _LEAST)
    return rough**2 * (1 - _AGAINST_EXTREMA * share - _AGAINST_SMOOTHNESS * (1 - rough))


def importance(step: Transition) -> np.ndarray:
    """Every term's weight. Fronts are few among the stencils, and this gives them their say."""
    return np.sqrt(
        step.half_range / np.maximum(variation(*np.diff(step.before).T), _LEAST) / _USUAL_HALF_RANGE
    )


def reward_terms(
    step: Transition, settings: EnvSettings, aim: Callable[[np.ndarray], np.ndarray] = frontness
) -> dict[str, np.ndarray]:
    """:param aim: for rows (z, a, b, c), the reversed jump that r_S asks for, in ``lean`` half ranges"""
    stencils = np.where(step.leftward[:, None], step.before[:, ::-1], step.before)
    differences = np.diff(stencils)
    actions = step.actions[:, 0]
    per_range = np.sign(differences[:, 2]) * (step.half_range > _LEAST) / np.maximum(step.half_range, _LEAST)
    # Both count in the direction of the data: there a move steepens, and a jump is dissipation.
    moved = (face(step.footprints, USUAL_STEEPNESS * actions) - face(step.footprints, 0.0)) * per_range
    jump = np.where(step.leftward, -step.jump, step.jump) * per_range

    overshoot = np.where(step.failed, np.inf, np.abs(step.overshoot * per_range) / step.cfl)
    miss = jump + settings.lean * aim(differences)
    weight = importance(step)
    return {
        "stability": -weight * settings.alpha0 * np.clip(moved, 0, overshoot),
        "accuracy": -weight * settings.accuracy_weight * np.abs(actions),
        "sharpness": weight * settings.sharpness * (np.abs(miss + moved) - np.abs(miss)),
    }
