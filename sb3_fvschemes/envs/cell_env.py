"""A conservation-law solver as a PettingZoo environment, with one agent a cell."""

import os
from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box
from pettingzoo import ParallelEnv

from ..cases.case import Case
from ..catalogue.lookup import load_case
from ..errors import DivergedError, InputError
from ..schemes.agents.python_policy import Policy
from ..schemes.agents.reconstruction import python_policies
from ..schemes.agents.sb3_models import note_wrappers
from ..schemes.scheme import as_data
from .designed.adjoint_cells import AdjointCells, Lesson
from .designed.cells import DesignedCells
from .designed.flows import Flows
from .families import FamilySettings
from .own_code import own_reward
from .three_cell.cells import LimiterCells
from .three_cell.observations import spaces
from .transition import Transition

# The key of an agent's info that says its transition is not worth storing.
IDLE = "idle"
# An attribute of the observation space, which SB3 saves with a model. It holds what distil needs later.
NOTE = "fvschemes"
# The solver reports a blow-up long before a value gets here.
_LARGEST = 1e300


def training_case(settings: FamilySettings, case: Any = None, agent: Any = None) -> Case | Flows:
    """``case``, or else what the settings name, as it was written. Designed agents come with their flows."""
    if settings.traits.designs:
        return case if isinstance(case, Flows) else Flows(settings, case, agent)
    if any(name.startswith("agent.") for name in settings.attributes):
        raise InputError(
            "three-cell agents have options, and no attributes; set those, or give your own agent"
        )
    return load_case(settings.case if case is None else case)


def names_of(case: Any, agent: Any, reward: Any = None) -> dict[str, Any]:
    """The options that stand for these arguments in a run's record."""

    def name(each: Any) -> str:
        if isinstance(each, Case):
            return each.name
        if callable(each):
            return getattr(each, "__name__", type(each).__name__)
        return type(each).__name__ if hasattr(each, "face") else str(each)

    found: dict[str, Any] = {} if agent is None else {"agent": name(agent)}
    if isinstance(case, list | tuple):
        found["cases"] = list(map(name, case))
    elif callable(case):
        found["cases"] = [name(case)]
    elif case is not None and not isinstance(case, Flows):  # A run has named its flows already.
        found["case"] = name(case)
    return found | ({"reward_file": str(reward)} if isinstance(reward, str | os.PathLike) else {})


class CellEnv(ParallelEnv):
    """Each agent sees its own stencil and picks an action, which holds for one whole time step.

    By default it is the paper's agent, which sees three cells and picks (φ, κ). An open side adds its ghost
    cell as an agent, and a gas has one agent a cell for each of density, velocity and pressure. With
    ``mirror_symmetry`` a stencil is shown in the direction of the flow, and the action sets the downwind
    face. The other face follows ``policy`` on the mirrored stencil or, while that is None, the same action.

    In every other family each cell is one :class:`Agent`, which sees what its design observes, or zeros
    where its gate is shut. With ``family="five-cell"`` it picks a number in [-1, 1] that steepens MP5. With
    ``family="twin"`` it picks the steepness itself, up to 0.8, and is rewarded for agreeing with ``policy``
    on a finer grid. If it learns shocks too, it sees a contact in four inputs and a shock in four more.
    With ``family="flow"`` it acts in whole flows, and the solver's adjoint gives its reward.

    An agent's info holds ``idle`` if its action could change next to nothing.

    :param case: a benchmark's name, a case file or a :class:`Case`; by default the family's own
    :param reward: a function of a :class:`Transition`, or its file, in place of the built-in reward
    :param policy: a function from observations to the actor's noise-free actions; it can be set later
    :param agent: an :class:`Agent` of your own, or its file, to train under the twin reward. ``case`` may
        then also be a list of cases, or a function from a NumPy generator to a case
    :param options: ``family``, ``alpha0``, ``cfl`` and the other environment options of ``fvschemes train``
    """

    metadata: ClassVar[dict[str, Any]] = {"name": "fvschemes_cells_v0", "render_modes": []}
    render_mode = None

    def __init__(
        self,
        case: Any = None,
        reward: Any = None,
        *,
        policy: Policy | None = None,
        agent: Any = None,
        **options: Any,
    ) -> None:
        self.settings = settings = FamilySettings.parse(options | names_of(case, agent, reward))
        self.own_reward = own_reward(settings, None if isinstance(reward, str | os.PathLike) else reward)
        self.policy = policy
        problem = training_case(settings, case, agent)
        self.flows = problem if isinstance(problem, Flows) else None
        self._cells: AdjointCells | DesignedCells | LimiterCells
        if isinstance(problem, Flows) and settings.traits.has_adjoint:
            self.settings = settings = settings.updated(design=problem.settings.design)
            self._cells = AdjointCells(problem, settings)
        elif isinstance(problem, Flows):
            measures_faces = self.own_reward is not None or not settings.traits.has_twin
            self._cells = DesignedCells(problem, settings, measures_faces)
        else:
            self._cells = LimiterCells(problem, settings)
        self.case = self._cells.case
        self.possible_agents = self._cells.names
        self.agents: list[str] = []
        self._observation_space, self._action_space = self.flows.team.spaces() if self.flows else spaces()
        self.model_note: dict[str, Any] = {"options": settings.model_dump(), "design": self._stored_design()}
        setattr(self._observation_space, NOTE, self.model_note)
        self.state_space = Box(-_LARGEST, _LARGEST, self.state().shape, np.float64)
        # Made at the first reset, so that copies of a new env do not all draw the same episodes.
        self._rng: Any = None
        self._last_actions = np.empty(0)
        self._active_count = 0
        self._term_sums: dict[str, float] = {}

    def _stored_design(self) -> dict[str, Any] | None:
        """A user's agent, whose file may be gone by the time that its model is distilled."""
        if not (self.flows and self.settings.traits.takes_agent):
            return None
        untrained = self.flows.team.untrained
        return None if python_policies(untrained.reconstruction) else as_data(untrained)

    def observation_space(self, agent: str) -> Box:
        return self._observation_space

    def action_space(self, agent: str) -> Box:
        return self._action_space

    def reset(self, seed: int | None = None, options: dict | None = None) -> tuple[dict, dict]:
        if seed is not None or self._rng is None:
            self._rng = np.random.default_rng(seed)
        self._cells.begin(self._rng, self.policy)
        self.agents = self.possible_agents[:]
        return dict(zip(self.agents, self._cells.observations)), {agent: {} for agent in self.agents}

    def step(self, actions: dict) -> tuple[dict, dict, dict, dict, dict]:
        agents, space, cells = self.agents, self._action_space, self._cells
        if not agents:
            raise InputError("the episode is over or has not begun; call reset()")
        chosen = np.array([actions[agent] for agent in agents], dtype=float)
        if chosen.shape != (len(agents), *space.shape):
            raise InputError(f"each action must be an array of the shape {space.shape}, in {space}")
        if not np.isfinite(chosen).all():
            raise DivergedError("an action is not finite, so training diverged; lower the learning rate")
        note_wrappers()
        self._last_actions = chosen
        active = cells.active
        step, over = cells.advance(np.clip(chosen, space.low, space.high), self.policy)
        rewards = self._score(step, active)
        if over:
            self.agents = []
        stored = cells.worth_storing(active)
        # A blow-up is a truncation too: rewards are negative, so an ending would be worth seeking.
        return (
            dict(zip(agents, cells.observations)),
            dict(zip(agents, rewards.tolist())),
            dict.fromkeys(agents, False),
            dict.fromkeys(agents, over),
            {agent: {} if counts else {IDLE: True} for agent, counts in zip(agents, stored.tolist())},
        )

    def last_met(self, observations: np.ndarray, actions: np.ndarray) -> bool:
        """Whether these are what it now shows, and what it was last given."""
        pairs = (observations, self._cells.observations), (actions, self._last_actions)
        return all(
            np.shape(outer) == own.shape and np.allclose(outer, own, atol=1e-6) for outer, own in pairs
        )

    def state(self) -> np.ndarray:
        """Indexed ``[field, cell]``: the primitive variables, or for designed agents the first of them."""
        return self._cells.state()

    def render(self) -> None:
        """There are no render modes; plot :meth:`state`."""

    def _score(self, step: Transition, active: np.ndarray) -> np.ndarray:
        terms = self.settings.traits.reward(step, self.settings)
        rewards = np.asarray(self.own_reward(step) if self.own_reward else sum(terms.values()), dtype=float)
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

    def take_lessons(self) -> list[Lesson]:
        """In the flow family, what the adjoint has found since the last call."""
        return self._cells.take_lessons() if isinstance(self._cells, AdjointCells) else []

    def close(self) -> None:
        if self.flows:
            self.flows.close()

    def snapshot(self) -> dict[str, Any]:
        """All that :meth:`restore` needs to go on bit for bit, as plain data."""
        return self._cells.snapshot() | {"rng": self._rng.bit_generator.state}

    def restore(self, snapshot: dict[str, Any]) -> None:
        self._cells.restore(snapshot)
        self._rng = np.random.default_rng()
        self._rng.bit_generator.state = snapshot["rng"]
        self.agents = self.possible_agents[:]
