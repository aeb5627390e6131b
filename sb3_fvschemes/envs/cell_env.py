"""A conservation-law solver as a PettingZoo environment, with one agent a cell."""

from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box
from pettingzoo import ParallelEnv

from ..cases.case import Case
from ..cases.catalogue import CaseLike, load_case
from ..errors import BlowUpError, DivergedError, InputError
from ..schemes import kinds
from ..schemes.scheme import Scheme
from ..solver.kernels.method import ALONG_X, DENSITY, GHOSTS, PRESSURE
from ..solver.laws import Euler
from ..solver.settings import SolverSettings
from . import observations as sight
from .episodes import Episodes
from .rewards import Reward, Transition, accuracy, sharpness, stability
from .settings import EnvSettings

# An episode whose time step has shrunk this many times over has blown up.
_RUNAWAY = 100


class CellEnv(ParallelEnv):
    """Each agent sees three cells and picks (φ, κ), which holds for one whole time step.

    An open side adds its ghost cell as an agent. A gas has one agent a cell for each of density,
    velocity and pressure. With ``mirror_symmetry`` a stencil is shown in the direction of the flow,
    and the action sets the downwind face. The other face follows ``mirror_policy`` on the mirrored
    stencil or, while that is None, the same action.

    :param case: a 1-D benchmark's name, a case file or a :class:`Case`
    :param reward: a function of a :class:`Transition`, in place of the built-in reward
    :param options: ``alpha0``, ``cfl`` and the other environment options of ``fvschemes train``
    """

    metadata: ClassVar[dict[str, Any]] = {"name": "fvschemes_cells_v0", "render_modes": []}
    render_mode = None

    def __init__(self, case: CaseLike = "burgers", reward: Reward | None = None, **options: Any) -> None:
        self.settings = EnvSettings.parse(
            {**options, "case": case.name if isinstance(case, Case) else str(case)}
        )
        problem = load_case(case).updated(cells=self.settings.cells, cfl=self.settings.cfl)
        self._episodes = Episodes(problem, self.settings.random_states)
        self.case, self._reward = self._episodes.case, reward
        self.mirror_policy: sight.Policy | None = None

        (cells,), fields = self.case.grid.cells, self.case.law.fields(1)
        left, right = (int(side not in ("periodic", "wall")) for side in self.case.sides)
        owned = range(-left, cells + right)
        self.possible_agents = [f"{field}_{i}" for field in fields for i in owned]
        self.agents: list[str] = []
        self._observation_space, self._action_space = sight.observation_space(), sight.action_space()

        # Each agent's place in the padded line, and in the kernel's table of held weights.
        self._gas = isinstance(self.case.law, Euler)
        self._field = np.repeat(np.arange(len(fields)), len(owned))
        self._cell = np.tile(np.array(owned) + GHOSTS, len(fields))
        self._rows = np.array([DENSITY, ALONG_X, PRESSURE])[: len(fields)]
        self._weights = np.zeros((4, 4, cells + 2 * GHOSTS))
        held = Scheme("the agents", kinds.HELD, self._weights.reshape(16, -1))
        self._stepper = self.case.stepper(held, SolverSettings())
        self._rng = np.random.default_rng()
        self._term_sums = np.zeros(5)

    def observation_space(self, agent: str) -> Box:
        return self._observation_space

    def action_space(self, agent: str) -> Box:
        return self._action_space

    def reset(self, seed: int | None = None, options: dict | None = None) -> tuple[dict, dict]:
        if seed is not None:
            self._rng = np.random.default_rng(seed)
        self._stepper.restart(self._episodes.draw(self._rng))
        self._first_step = self._stepper.stable_step(self.case.cfl)
        self.agents = self.possible_agents[:]
        self._look()
        return dict(zip(self.agents, self._observations)), {agent: {} for agent in self.agents}

    def step(self, actions: dict) -> tuple[dict, dict, dict, dict, dict]:
        agents = self.agents
        if not agents:
            raise InputError("the episode is over or has not begun; call reset()")
        chosen = np.array([actions[agent] for agent in agents], dtype=float)
        if chosen.shape != (len(agents), 2):
            raise InputError("each action must be two numbers, (φ, κ)")
        if not np.isfinite(chosen).all():
            raise DivergedError("an action is not finite, so training diverged; lower the learning rate")
        rewards, over = self._advance(np.clip(chosen, self._action_space.low, self._action_space.high))
        if over:
            self.agents = []
        # A blow-up is a truncation too: rewards are negative, so an ending would be worth seeking.
        return (
            dict(zip(agents, self._observations)),
            dict(zip(agents, rewards.tolist())),
            dict.fromkeys(agents, False),
            dict.fromkeys(agents, over),
            {agent: {} for agent in agents},
        )

    def state(self) -> np.ndarray:
        """The primitive variables of every cell, indexed ``[field, cell]``."""
        return self.case.law.to_primitive(self._stepper.conserved, 1).copy()

    def render(self) -> None:
        """There are no render modes; plot :meth:`state`."""

    def _look(self) -> None:
        primitive = self.case.law.to_primitive(self._stepper.padded_line, 1)
        self._line = primitive / self._episodes.scales
        self._windows = np.stack([self._line[:, :-2], self._line[:, 1:-1], self._line[:, 2:]], axis=-1)
        self._stencils = self._windows[self._field, self._cell - 1]
        self._leftward = self.case.law.flow(primitive)[self._cell] < 0
        self._shown = self._stencils
        if self.settings.mirror_symmetry:
            self._shown = np.where(self._leftward[:, None], self._stencils[:, ::-1], self._stencils)
        self._observations = sight.observe(self._shown, self.settings.sign_symmetry)

    def _hold(self, actions: np.ndarray) -> None:
        """Give the solver each cell's face weights."""
        own = other = sight.face_weights(actions)
        if self.settings.mirror_symmetry and self.mirror_policy is not None:
            mirrored = sight.observe(self._shown[:, ::-1], self.settings.sign_symmetry)
            other = sight.face_weights(self.mirror_policy(mirrored))
        weights = np.where(self._leftward, np.vstack([other, own]), np.vstack([own, other]))
        self._weights[self._rows[self._field], :, self._cell] = weights.T
        if self.case.periodic[0]:  # Both ends must see one face alike, or mass would leak.
            self._weights[..., [GHOSTS - 1, -GHOSTS]] = self._weights[..., [-GHOSTS - 1, GHOSTS]]

    def _inspect_faces(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At each agent's downwind face: the jump, the flux that its increment adds, and lost positivity."""
        centre, differences = self._line[:, 1:-1], np.diff(self._line)
        a, b, weights = differences[:, :-1], differences[:, 1:], self._weights[self._rows, :, 1:-1]
        upper = centre + weights[:, 0] * a + weights[:, 1] * b
        lower = centre - weights[:, 2] * b - weights[:, 3] * a
        field, cell = self._field, self._cell - 1
        jump = (lower[:, 1:] - upper[:, :-1])[field, cell - self._leftward]
        increment = np.where(self.case.law.flow(centre * self._episodes.scales) < 0, lower, upper) - centre
        # With the speed half-way to the face, this is exact for advection and Burgers.
        carried = (self.case.law.flow((centre + increment / 2) * self._episodes.scales) * increment)[
            field, cell
        ]
        if not self._gas:
            return jump, carried, np.zeros(len(jump), dtype=bool)
        upper, lower = upper[field, cell], lower[field, cell]
        own = (
            np.where(self._leftward, lower, upper)
            if self.settings.mirror_symmetry
            else np.minimum(lower, upper)
        )
        return jump, carried, (own <= 0) & (self._rows[field] != ALONG_X)

    def _advance(self, actions: np.ndarray) -> tuple[np.ndarray, bool]:
        self._hold(actions)
        jump, carried, failed = self._inspect_faces()
        before, old_line, (low, high) = self._stencils, self._line, sight.bounds(self._windows)
        active, downwind = ~sight.is_constant(self._observations), np.where(self._leftward, -1, 1)
        stepper, cfl, started = self._stepper, self.case.cfl, self._stepper.time
        try:
            stepper.step(stepper.stable_step(cfl), self.case.end_time)
            over = (
                stepper.time >= self.case.end_time or stepper.stable_step(cfl) * _RUNAWAY < self._first_step
            )
        except BlowUpError as error:
            failed |= np.abs(self._cell - GHOSTS - error.cell[0]) <= 1
            over = True
        self._look()

        new = self._line[:, 1:-1]
        outside = np.maximum(np.maximum(new - high, low - new), 0)
        overshoot = outside[self._field, self._cell - 1] + outside[self._field, self._cell - 1 + downwind]
        # Through the first ghost on the right, which closes a periodic line and adds nothing at outflow.
        jumps = np.abs(np.diff([old_line, self._line])[..., GHOSTS : 1 - GHOSTS]).sum(axis=-1)
        growth = (jumps[1] - jumps[0])[self._field]
        added = self._added_variation(carried * (stepper.time - started) / self.case.grid.spacing[0])
        step = Transition(before, self._stencils, actions, overshoot, jump, growth, failed, cfl, added)
        return self._score(step, active), over

    def _added_variation(self, moved: np.ndarray) -> np.ndarray:
        """The new total variation, less what it would be without what each agent moved to the right."""
        faces = (self._cell - self._leftward)[:, None] + [-1, 0, 1]
        now = np.diff(self._line)[self._field[:, None], faces]
        added = np.abs(now) - np.abs(now + moved[:, None] * [1, -2, 1])
        inside = (faces >= GHOSTS) & (faces < self._line.shape[1] - GHOSTS - 1)
        return (added * (inside | self.case.periodic[0])).sum(axis=1)

    def _score(self, step: Transition, active: np.ndarray) -> np.ndarray:
        stable = self.settings.alpha0 / step.cfl * stability(step, self.settings.blame)
        accurate = self.settings.accuracy_weight * accuracy(step)
        sharp = self.settings.sharpness * sharpness(step)
        rewards = stable + accurate + sharp
        if self._reward is not None:
            rewards = np.asarray(self._reward(step), dtype=float)
            if rewards.shape != active.shape or not np.isfinite(rewards).all():
                raise InputError(f"the reward function must give {len(active)} finite numbers, one an agent")
        self._term_sums += [
            active.sum(),
            rewards @ active,
            stable @ active,
            accurate @ active,
            sharp @ active,
        ]
        return rewards

    def take_reward_means(self) -> dict[str, float]:
        """The mean reward and its weighted terms, over non-constant stencils since the last call."""
        (count, *sums), self._term_sums = self._term_sums.tolist(), np.zeros(5)
        return {
            name: value / max(count, 1)
            for name, value in zip(("total", "stability", "accuracy", "sharpness"), sums)
        }

    def snapshot(self) -> dict[str, Any]:
        """All that :meth:`restore` needs to go on bit for bit, as plain data."""
        return {
            "conserved": self._stepper.conserved.copy(),
            "time": self._stepper.time,
            "first_step": self._first_step,
            "rng": self._rng.bit_generator.state,
        }

    def restore(self, snapshot: dict[str, Any]) -> None:
        self._stepper.restart(snapshot["conserved"], snapshot["time"])
        self._first_step, self._rng.bit_generator.state = snapshot["first_step"], snapshot["rng"]
        self.agents = self.possible_agents[:]
        self._look()
