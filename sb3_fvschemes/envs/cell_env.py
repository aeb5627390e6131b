"""A conservation-law solver as a PettingZoo environment, with one agent a cell."""

from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box
from pettingzoo import ParallelEnv

from ..cases.case import Case
from ..errors import DivergedError, InputError
from ..schemes.agents.python_policy import Policy
from .designed.cells import DesignedCells
from .designed.flows import Flows, names_of
from .episodes import Episodes, training_case
from .families import FamilySettings
from .family import Family
from .line import Line
from .transition import Reward, Transition
from .twin.legs import TwoLegs
from .twin.line import TwinLine

# The key of an agent's info that says its transition is not worth storing.
IDLE = "idle"
# The solver reports a blow-up long before a value gets here.
_LARGEST = 1e300


def family_and_line(
    settings: FamilySettings, problem: Case | Flows
) -> tuple[Family, Line | TwoLegs | DesignedCells]:
    if isinstance(problem, Flows):
        return settings.agents(settings, problem), DesignedCells(problem, settings)  # type: ignore[call-arg]
    family: Any = settings.agents(settings)
    line = TwoLegs if family.meets_shocks else TwinLine if family.refinement > 1 else Line
    return family, line(family, Episodes(family, problem))


class CellEnv(ParallelEnv):
    """Each agent sees its own stencil and picks an action, which holds for one whole time step.

    A three-cell agent picks (φ, κ). With ``family="five-cell"`` it sees the four differences across
    five cells, and picks one number in [-1, 1] that steepens or flattens MP5. With ``family="twin"``
    it sees the same and picks the steepness s itself, and is rewarded for agreeing with ``policy`` on a
    finer grid. With ``family="twin-shock"`` each episode then goes on in a gas with shocks. An agent sees
    eight numbers: a contact's differences in the first four, or a shock's in the last, and zeros.

    An open side adds its ghost cell as an agent. A gas has one agent a cell for each of density,
    velocity and pressure. With ``mirror_symmetry`` a stencil is shown in the direction of the flow,
    and the action sets the downwind face. The other face follows ``policy`` on the mirrored
    stencil or, while that is None, the same action. An agent's info holds ``idle`` if its action
    could change next to nothing.

    :param case: a 1-D benchmark's name, a case file or a :class:`Case`; by default the family's own
    :param agent: an :class:`Agent` of your own, or its file. Each cell is then one agent, under the twin
        reward, and ``case`` may be in any system, a list of cases, or a function from a NumPy generator to a
        case
    :param reward: a function of a :class:`Transition`, in place of the built-in reward
    :param policy: a function from observations to the actor's noise-free actions; it can be set later
    :param options: ``family``, ``alpha0``, ``cfl`` and the other environment options of ``fvschemes train``
    """

    metadata: ClassVar[dict[str, Any]] = {"name": "fvschemes_cells_v0", "render_modes": []}
    render_mode = None

    def __init__(
        self,
        case: Any = None,
        reward: Reward | None = None,
        *,
        policy: Policy | None = None,
        agent: Any = None,
        **options: Any,
    ) -> None:
        # A run has named its flows already.
        self.settings = FamilySettings.parse(
            options | names_of(None if isinstance(case, Flows) else case, agent)
        )
        self._reward = reward
        self.policy = policy
        self.family, self._line = family_and_line(self.settings, training_case(self.settings, case, agent))
        self.case = self._line.case
        self.possible_agents = self._line.names
        self.agents: list[str] = []
        self._observation_space, self._action_space = self.family.spaces()
        self.state_space = Box(-_LARGEST, _LARGEST, self.state().shape, np.float64)
        # Made at the first reset, so that copies of a new env do not all draw the same episodes.
        self._rng: Any = None
        self._last_actions = np.empty(0)
        self._active_count = 0
        self._term_sums: dict[str, float] = {}

    @property
    def mirror_policy(self) -> Policy | None:
        """Another name for ``policy``."""
        return self.policy

    @mirror_policy.setter
    def mirror_policy(self, policy: Policy | None) -> None:
        self.policy = policy

    def observation_space(self, agent: str) -> Box:
        return self._observation_space

    def action_space(self, agent: str) -> Box:
        return self._action_space

    def reset(self, seed: int | None = None, options: dict | None = None) -> tuple[dict, dict]:
        if seed is not None or self._rng is None:
            self._rng = np.random.default_rng(seed)
        if isinstance(self._line, DesignedCells):
            self._line.begin(self._rng, self.policy)
        else:
            self._line.begin(self._rng)
        self.agents = self.possible_agents[:]
        return dict(zip(self.agents, self._line.observations)), {agent: {} for agent in self.agents}

    def step(self, actions: dict) -> tuple[dict, dict, dict, dict, dict]:
        agents = self.agents
        space = self._action_space
        line = self._line
        if not agents:
            raise InputError("the episode is over or has not begun; call reset()")
        chosen = np.array([actions[agent] for agent in agents], dtype=float)
        if chosen.shape != (len(agents), *space.shape):
            raise InputError(f"each action must be {self.family.action_form}")
        if not np.isfinite(chosen).all():
            raise DivergedError("an action is not finite, so training diverged; lower the learning rate")
        self._last_actions = chosen
        active = line.active
        step, over = line.advance(np.clip(chosen, space.low, space.high), self.policy)
        rewards = self._score(step, active)
        if over:
            self.agents = []
        # A blow-up is a truncation too: rewards are negative, so an ending would be worth seeking.
        return (
            dict(zip(agents, line.observations)),
            dict(zip(agents, rewards.tolist())),
            dict.fromkeys(agents, False),
            dict.fromkeys(agents, over),
            {agent: {} if acted else {IDLE: True} for agent, acted in zip(agents, active.tolist())},
        )

    def last_met(self, observations: np.ndarray, actions: np.ndarray) -> bool:
        """Whether these are what it now shows, and what it was last given."""
        pairs = (observations, self._line.observations), (actions, self._last_actions)
        return all(
            np.shape(outer) == own.shape and np.allclose(outer, own, atol=1e-6) for outer, own in pairs
        )

    def state(self) -> np.ndarray:
        """The primitive variables of every cell, indexed ``[field, cell]``; on a leg in a gas, density."""
        return self._line.state()

    def render(self) -> None:
        """There are no render modes; plot :meth:`state`."""

    def _score(self, step: Transition, active: np.ndarray) -> np.ndarray:
        terms = self.family.reward_terms(step)
        rewards = np.asarray(sum(terms.values()) if self._reward is None else self._reward(step), dtype=float)
        if rewards.shape != active.shape or not np.isfinite(rewards).all():
            raise InputError(f"the reward function must give {len(active)} finite numbers, one an agent")
        self._active_count += int(active.sum())
        for name, values in {"total": rewards, **terms}.items():
            self._term_sums[name] = self._term_sums.get(name, 0.0) + float(values @ active)
        return rewards

    def take_reward_means(self) -> dict[str, float]:
        """The mean reward and its weighted terms since the last call, over the agents that could act."""
        means = {name: total / max(self._active_count, 1) for name, total in self._term_sums.items()}
        self._active_count = 0
        self._term_sums = dict.fromkeys(means, 0.0)
        return means

    def snapshot(self) -> dict[str, Any]:
        """All that :meth:`restore` needs to go on bit for bit, as plain data."""
        return self._line.snapshot() | {"rng": self._rng.bit_generator.state}

    def restore(self, snapshot: dict[str, Any]) -> None:
        self._line.restore(snapshot)
        self._rng = np.random.default_rng()
        self._rng.bit_generator.state = snapshot["rng"]
        self.agents = self.possible_agents[:]
