"""The rewards of designed agents. No stored data or exact solution enters any."""

import numpy as np

from ...schemes.agents.signals import roughness, variation
from ..settings import EnvSettings
from ..transition import Transition

# An agent is idle unless its action can move this share of the state's scale into the next cell.
NEGLIGIBLE = 5e-4
# It brings a typical twin reward to about 0.1, which suits the critic's first weights.
_TWIN_SCALE = 3.5

_LEAST = 1e-12
# Empirical: how fast the wish for steepness turns into one for damping, beside an extremum and on a slope.
_AGAINST_EXTREMA = 20.0
_AGAINST_SMOOTHNESS = 1.5
# The reach, as a share of S, at which a transition has weight 1. A sharp front has 0.1 to 0.25.
_USUAL_REACH = 0.05


def twin_reward(step: Transition, settings: EnvSettings) -> dict[str, np.ndarray]:
    """How much nearer the twin the action left the cells at its face than the policy's own would have.

    Fronts of all sizes should have a say, so the reward is over the root of what an action can move.
    The small charge keeps the actor's tanh from saturating, where it would stop learning.
    """
    weight = _TWIN_SCALE / np.sqrt(np.maximum(step.movable, NEGLIGIBLE))
    gain = (np.abs(step.twin_gap_without_noise) - np.abs(step.twin_gap)).sum(axis=1)
    charge = settings.shock_cost if step.in_gas else settings.action_cost
    cost = charge * step.movable * np.square(step.actions / settings.traits.max_action).mean(axis=1)  # type: ignore[attr-defined]
    return {"agreement": weight * gain, "action_cost": -weight * cost}


def adjoint_reward(step: Transition, settings: EnvSettings) -> dict[str, np.ndarray]:
    """How much the action's departure from the policy's lowered the gap to the twin, to first order."""
    gain = -(step.gap_slopes * (step.actions - step.policy_actions)).sum(axis=1)
    cost = np.linalg.norm(step.gap_slopes, axis=1) * np.square(step.actions).sum(axis=1)
    return {"agreement": gain, "action_cost": -settings.action_cost * cost}


def shaped_reward(step: Transition, settings: EnvSettings) -> dict[str, np.ndarray]:
    """The five-cell form of the paper's reward: α0·r_D + r_A + sharpness·r_S.

    r_D and r_S are in units of the agent's reach, so that a small front teaches as much as a large one.
    Each counts only what the agent's own action did: its neighbours' doings, which it cannot see and which
    can be many reaches large, would drown that in the critic.
    """
    differences = np.diff(np.where(step.leftward[:, None], step.before[:, ::-1], step.before))
    per_reach = np.sign(differences[:, 2]) * (step.reach > _LEAST) / np.maximum(step.reach, _LEAST)
    # Both count in the direction of the data: there a move steepens, and a jump is dissipation.
    moved = step.steered * per_reach
    jump = np.where(step.leftward, -step.jump, step.jump) * per_reach

    overshoot = np.where(step.failed, np.inf, np.abs(step.overshoot * per_reach) / step.cfl)
    miss = jump + settings.lean * frontness(differences)
    # Fronts are few among the stencils, and this gives them their say.
    weight = np.sqrt(step.reach / np.maximum(variation(*differences.T), _LEAST) / _USUAL_REACH)
    return {
        "stability": -weight * settings.alpha0 * np.clip(moved, 0, overshoot),
        "accuracy": -weight * settings.accuracy_weight * np.abs(step.actions[:, 0]),
        "sharpness": weight * settings.sharpness * (np.abs(miss + moved) - np.abs(miss)),
    }


def frontness(differences: np.ndarray) -> np.ndarray:
    """1 at a sharp front, 0 on smooth data, and negative on a wave that is only a few cells long."""
    rough = roughness(*differences.T)
    z, _, b, c = differences.T
    opposed = np.maximum(-z * np.sign(b), 0) + np.maximum(-c * np.sign(b), 0)
    share = opposed / np.maximum(variation(*differences.T), _LEAST)
    return rough**2 * (1 - _AGAINST_EXTREMA * share - _AGAINST_SMOOTHNESS * (1 - rough))
