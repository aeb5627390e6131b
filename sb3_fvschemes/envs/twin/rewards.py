"""The twin reward."""

import numpy as np

from ..transition import Transition
from .observations import NEGLIGIBLE

# It brings a typical reward to about 0.1, which suits the critic's first weights.
_SCALE = 3.5


def twin_terms(step: Transition, charge: float, max_action: float) -> dict[str, np.ndarray]:
    """How much nearer the twin the action left the cells at its face than the policy's own would have.

    Fronts of all sizes should have a say, so the reward is over the root of what an action can move.
    The small charge keeps the actor's tanh from saturating, where it would stop learning.
    """
    movable = step.cfl * step.half_range
    weight = _SCALE / np.sqrt(np.maximum(movable, NEGLIGIBLE))
    gain = (np.abs(step.twin_gap_without_noise) - np.abs(step.twin_gap)).sum(axis=1)
    cost = charge * movable * np.square(step.actions / max_action).mean(axis=1)
    return {"agreement": weight * gain, "action_cost": -weight * cost}
