"""What a reward is computed from."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np


@dataclass(frozen=True)
class Transition:
    """One solver step as the agents saw it, one row an agent. Values are in units of the problem's scale.

    :param before: each agent's three or five cells before the step, from left to right
    :param after: the same cells after it
    :param actions: each agent's (φ, κ), or for five cells its one number
    :param overshoot: how far the two cells that share the agent's downwind face ended outside the
        ranges of their old three-cell stencils, summed
    :param jump: the value on the right of that face less the one on its left, which the flux turns
        into dissipation
    :param domain_growth: the change in the whole domain's total variation of the agent's variable
    :param failed: whether the agent's face lost positivity, or the solution blew up beside it
    :param added_variation: the new state's total variation, less what it would be if the agent's
        increment had moved nothing through its downwind face
    :param reach: half the gap between the highest and the lowest value that an action could give that face
    :param leftward: whether that face is the agent's left one
    :param footprints: the three or nine cells that the face depended on, running towards it
    :param twin_gap: twin agents: the new value less the twin's mean, in the agent's cell and the one downwind
    :param twin_gap_without_noise: the same, had this one agent taken the policy's own action
    :param in_gas: whether twin agents steered shocks. ``before`` and ``after`` then hold the sound wave, the
        gaps and ``reach`` are of density, and the figures of variation and the jump are 0
    """

    before: np.ndarray
    after: np.ndarray
    actions: np.ndarray
    overshoot: np.ndarray
    jump: np.ndarray
    domain_growth: np.ndarray
    failed: np.ndarray
    cfl: float
    added_variation: np.ndarray = field(default_factory=partial(np.zeros, 1))
    reach: np.ndarray = field(default_factory=partial(np.zeros, 1))
    leftward: np.ndarray = field(default_factory=partial(np.zeros, 1, bool))
    footprints: np.ndarray = field(default_factory=partial(np.zeros, 1))
    twin_gap: np.ndarray = field(default_factory=partial(np.zeros, (1, 2)))
    twin_gap_without_noise: np.ndarray = field(default_factory=partial(np.zeros, (1, 2)))
    in_gas: bool = False

    @property
    def half_range(self) -> np.ndarray:
        """A plainer name for ``reach``."""
        return self.reach


# A user's own reward: one number an agent.
Reward = Callable[[Transition], np.ndarray]
