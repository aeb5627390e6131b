"""The reward, (α0/CFL)·r_D + r_A + sharpness·r_S. No reference solution or classic limiter enters it.

r_D and r_S are in units of the agent's reach, so that a small front teaches as much as a large one.
Each counts only what the agent's own action did: its neighbours' doings, which it cannot see and
which can be a hundred reaches large, would drown that in the critic.
"""

import numpy as np

from ..transition import Transition
from .network import face
from .observations import roughness, variation

_LEAST_REACH = 1e-12
_AGAINST_EXTREMA, _AGAINST_SMOOTHNESS = 20.0, 1.5


def frontness(differences: np.ndarray) -> np.ndarray:
    """1 at a sharp front, 0 on smooth data, and negative on a wave that is only a few cells long."""
    rough, (z, _, b, c) = roughness(differences), differences.T
    opposed = np.maximum(-z * np.sign(b), 0) + np.maximum(-c * np.sign(b), 0)
    share = opposed / np.maximum(variation(differences), _LEAST_REACH)
    return rough**2 * (1 - _AGAINST_EXTREMA * share - _AGAINST_SMOOTHNESS * (1 - rough))


def reward_terms(step: Transition, lean: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """r_D, r_A and r_S."""
    stencils = np.where(step.leftward[:, None], step.before[:, ::-1], step.before)
    differences, actions = np.diff(stencils), step.actions[:, 0]
    per_reach = np.where(step.reach > _LEAST_REACH, 1, 0) / np.maximum(step.reach, _LEAST_REACH)
    # How far the action moved the face towards the downwind cell's value.
    moved = (face(stencils, actions) - face(stencils, 0.0)) * np.sign(differences[:, 2]) * per_reach
    stability = -np.minimum(
        np.where(step.failed, np.inf, step.overshoot * per_reach), step.cfl * np.abs(moved)
    )

    # A jump that runs the way of the data is dissipation, and a reversed one steepens.
    rising = np.sign(differences[:, 2]) * np.where(step.leftward, -1, 1)
    miss = step.jump * rising * per_reach + lean * frontness(differences)
    return stability, -np.abs(actions), np.abs(miss + moved) - np.abs(miss)
