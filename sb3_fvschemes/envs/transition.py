"""What a reward is computed from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

# How the differences across a face and its two neighbours change if the face gives back a unit.
_GIVEN_BACK = np.array([[1.0], [-2.0], [1.0]])


@dataclass(frozen=True)
class Transition:
    """One solver step as the agents saw it, one row an agent. Values are in units of the problem's scale.

    An agent's *face* is its cell's downwind one. In a system, the values of a three-cell agent are those of
    its own primitive variable. Any other agent's are of the conserved variable that its wave moves most, and
    what concerns a face is worked out from that variable's cells. In 2-D, cells run along the last sweep.

    :param before: the cells of each agent's stencil before the step, from left to right
    :param after: the same cells after it
    :param actions: each agent's (φ, κ), or the numbers that its design takes
    :param failed: whether the agent's face lost positivity, or the solution blew up
    :param cfl: the step's CFL number
    :param leftward: whether the agent's face is its left one
    :param overshoot: how far the two cells at that face ended outside the ranges of their old neighbourhoods,
        summed
    :param jump: the value on the right of that face less the one on its left, which the flux turns
        into dissipation
    :param domain_growth: the change in the whole domain's total variation of the agent's variable
    :param added_variation: the new state's total variation along the sweep, less what it would be if the
        agent's increment had moved nothing through its face
    :param reach: half the gap between the highest and the lowest value that an action could give that face
    :param footprints: the cells that the face depended on, running towards it
    :param steered: how far the action moved that face from where action 0 puts it. None for three-cell agents
    :param movable: half the most that a change of action moves into the next cell. None for those too
    :param twin_gap: two columns: the new value less the twin's mean, in the agent's cell and in the one
        downwind. None if there is no twin
    :param twin_gap_without_noise: the same, had this one agent taken the policy's own action
    :param in_gas: whether the agents are on the twin family's line of random shocks
    :param gap_slopes: in the flow family, the slope of the gap to the twin by each number of the action,
        scaled to a length of about 1. There ``after`` is the state at the next look at the twin, and of the
        fields from ``jump`` on, only ``domain_growth`` and these last two are given
    :param policy_actions: there, the actions that the policy would have taken
    """

    before: np.ndarray
    after: np.ndarray
    actions: np.ndarray
    failed: np.ndarray
    cfl: float
    leftward: np.ndarray
    # The built-in twin reward reads none of the next seven, and so is spared their cost.
    overshoot: Any = None
    jump: Any = None
    domain_growth: Any = None
    added_variation: Any = None
    reach: Any = None
    footprints: Any = None
    steered: Any = None
    movable: Any = None
    twin_gap: Any = None
    twin_gap_without_noise: Any = None
    in_gas: bool = False
    gap_slopes: Any = None
    policy_actions: Any = None


# A user's own reward: one number an agent.
Reward = Callable[[Transition], np.ndarray]


def added_variation(differences: np.ndarray, moved: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """:param differences: the new state's, across each agent's face and the two beside it, as three rows
    :param moved: what each agent's increment took through its face, to the right
    :param counted: which of those faces lie within the domain
    """
    return ((np.abs(differences) - np.abs(differences + moved * _GIVEN_BACK)) * counted).sum(axis=0)
