"""Designed agents on a 1-D or 2-D grid, and its twin, in any system.

In a step the agents steer one wave in the last sweep. All else follows the policy without noise. An action
changes only its own cell and the two beside it along that sweep. So one trial step, in which every third
agent acts otherwise, tells each of those what it alone changed.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from ...cases.case import Case
from ...equations.advection import Advection
from ...errors import BlowUpError
from ...evaluation.references import coarsened
from ...schemes.agents.python_policy import Policy
from ...schemes.scheme import STEEPENED_LIMIT
from ..settings import EnvSettings
from ..transition import Transition
from ..twin.line import LOWEST_CFL, next_cfl, required
from ..twin.observations import NEGLIGIBLE
from ..twin.states import random_state, smeared
from .board import Board, checked_observations
from .flows import Flows

EPISODE_STEPS = 40
# The twin's cells along each axis, for each of the agents' own, by the number of axes.
_REFINEMENT = {1: 4, 2: 2}
_HIGHEST_CFL = 0.85
# An episode in a user's flow starts at its beginning this often, and otherwise at any time in it.
_FROM_THE_START = 0.3
_LONGEST_PRELUDE = 20_000
# A variable that varies by less than this share of its natural size counts as uniform.
_FAINT = 1e-3
_SMOOTH_SHARE = 0.9


class DesignedCells:
    """A case with fewer cells than there are agents leaves the last ones idle."""

    def __init__(self, flows: Flows, settings: EnvSettings) -> None:
        self._flows = flows
        self._settings = settings
        self._design = flows.player.design
        self.names = [f"cell_{i}" for i in range(flows.cells)]
        highest = settings.cfl or (_HIGHEST_CFL if flows.player.downwind else STEEPENED_LIMIT)
        self._cfl_range = min(LOWEST_CFL, highest) if settings.random_states else highest, highest
        self._boards: dict[Case, tuple[Board, Board]] = {}
        self._open(flows.samples[0])

    def _open(self, given: Case) -> None:
        self._refinement = _REFINEMENT[given.grid.dimensions]
        if given not in self._boards:
            share = min(len(self.names) / math.prod(given.grid.cells), 1) ** (1 / given.grid.dimensions)
            cells = np.floor(np.array(given.grid.cells) * share + 1e-9).astype(int)
            self._boards = {case: pair for case, pair in self._boards.items() if case in self._flows.samples}
            coarse, fine = (
                Board(given.updated(cells=(n * cells).tolist()), self._flows.player)
                for n in (1, self._refinement)
            )
            self._boards[given] = coarse, fine
        self._own, self._twin = self._boards[given]
        self.case = self._own.case
        # A uniform wind changes no shape, so a later start would teach nothing new.
        self._only_carried = self.case.law.is_plain and isinstance(self.case.law, Advection)

    def begin(self, rng: np.random.Generator, policy: Policy | None) -> None:
        self._seed = int(rng.integers(2**62))
        self._open(self._flows.draw(np.random.default_rng(self._seed)))
        own, twin = self._own.stepper, self._twin.stepper
        own.restore(self._own.fresh)
        twin.restore(self._twin.fresh)
        is_random = self._flows.is_random and self._settings.random_states
        is_late = self._settings.random_states and not (self._only_carried and own.grid.dimensions == 2)
        if is_random:
            u = random_state(twin.grid.centres[0], own.grid.cells[0], rng, _SMOOTH_SHARE)
            twin.restart(u[None] / np.ptp(u))
        elif is_late and rng.random() > _FROM_THE_START:
            self._twin.table.actions[...] = 0
            twin.advance(
                twin.time + 0.95 * rng.random() * self.case.duration, self._cfl_range[1], _LONGEST_PRELUDE
            )
        coarse = coarsened(twin.conserved, own.grid.cells)
        if is_random:
            coarse[0] = smeared(coarse[0], self._settings.smearing, rng)
        own.restart(coarse, twin.time)
        self._cfl = rng.uniform(*self._cfl_range)
        self._prepare(policy)
        waves = rng.permutation(np.flatnonzero(self._own.table.gates.any(axis=(1, 2))))
        for self._wave in waves.tolist() or [0]:
            self._look()
            if self.active.any():
                break

    def snapshot(self) -> dict[str, Any]:
        steppers = {"line": self._own.stepper.snapshot(), "twin": self._twin.stepper.snapshot()}
        first = self._own.table.actions.copy()  # The policy that chose them may have learned since.
        return steppers | {"seed": self._seed, "cfl": self._cfl, "wave": self._wave, "first_actions": first}

    def restore(self, snapshot: dict[str, Any]) -> None:
        self._seed, self._cfl, self._wave = (snapshot[key] for key in ("seed", "cfl", "wave"))
        self._open(self._flows.draw(np.random.default_rng(self._seed)))
        self._own.stepper.restore(snapshot["line"])
        self._twin.stepper.restore(snapshot["twin"])
        self._prepare(None, snapshot["first_actions"])
        self._look()

    def state(self) -> np.ndarray:
        return self._for_all(self._own.stepper.conserved[0].ravel())[None]

    def _for_all(self, rows: np.ndarray) -> np.ndarray:
        """One row a cell, as one an agent."""
        found = np.zeros((len(self.names), *rows.shape[1:]), rows.dtype)
        found[: len(rows)] = rows
        return found

    def _step_size(self) -> float:
        stepper = self._own.stepper
        return min(
            stepper.next_step(self._cfl), self.case.duration / 8, max(self.case.end_time - stepper.time, 0)
        )

    def _weights(self) -> np.ndarray:
        """What a unit of each conserved variable counts for: together they span the state's range once."""
        law, stepper = self.case.law, self._twin.stepper
        conserved = _flat(stepper.conserved)
        sizes = np.abs(conserved).max(axis=1)
        if law.vectors:
            momenta = law.rows_of([f"{name}_{axis}" for name in law.vectors for axis in "xy"])
            sizes[momenta] += sizes[0] * stepper.grid.spacing[0] / stepper.stable_step(1)
        ranges = np.ptp(conserved, axis=1)
        count = max((ranges > _FAINT * sizes).sum(), 1)
        return 1 / (count * np.where(sizes > 0, np.maximum(ranges, _FAINT * sizes), np.inf))[:, None]

    def _windows(self, values: np.ndarray, cells: Any = slice(None), width: int = 3) -> np.ndarray:
        """The values round each of these cells along the sweep, indexed ``[cell, variable, place]``."""
        nearby = _neighbours(self.case.grid.cells, self._axis, self.case.periodic[self._axis], width)
        return values[:, nearby[cells]].swapaxes(0, 1)

    def _thirds(self) -> Iterator[np.ndarray]:
        """Sets of cells with open gates, of which no two share a neighbour."""
        count = self.case.grid.cells[self._axis]
        cells = np.flatnonzero(self._open_gates)
        places = np.unravel_index(cells, self.case.grid.cells)[self._axis]
        colours = places % 3 + 3 * (self.case.periodic[self._axis] & (places >= count - count % 3))
        return (cells[colours == colour] for colour in np.unique(colours))

    def _place(self, cells: np.ndarray) -> tuple[Any, ...]:
        """Where the table's arrays hold these agents, with a row for each."""
        return self._wave, self._sides[cells], slice(None), self._own.columns[self._axis, cells]

    def _tried(self, cells: np.ndarray, actions: Any) -> np.ndarray:
        """The state after the next step, if only these agents changed their actions to those."""
        table, place = self._own.table.actions, self._place(cells)
        kept, table[place] = table[place], actions
        self._own.wrap()
        found = _flat(self._own.stepper.tried(self._dt)) * self._scale
        table[place] = kept
        self._own.wrap()
        return found if np.isfinite(found).all() else np.nan_to_num(found)

    def _prepare(self, policy: Policy | None, first_actions: np.ndarray | None = None) -> None:
        self._dt = self._step_size()
        self._scale = self._weights()
        self._axis = self._own.stepper.axis_of(1)
        self._own.look(self._dt, policy, first_actions)

    def _look(self) -> None:
        table, columns = self._own.table, self._own.columns[self._axis]
        # In a Runge-Kutta stage a cell has two sides, and the agent takes the downwind one.
        self._leftward = table.speeds[self._wave, 0, columns] < 0
        self._sides = (self._leftward & (not self._flows.player.downwind)).astype(int)
        self._open_gates = table.gates[self._wave, self._sides, columns] != 0
        cells = np.flatnonzero(self._open_gates)
        self.observations = np.zeros((len(self.names), self._design.inputs), np.float32)
        self.observations[cells] = checked_observations(table.observations[self._place(cells)])
        self._movable = np.zeros(len(columns))
        for third in self._thirds():
            for extreme in np.eye(self._design.actions):
                moved = np.abs(self._tried(third, extreme) - self._tried(third, -extreme)).sum(axis=0)
                self._movable[third] += self._windows(moved[None], third).sum(axis=(1, 2)) / 4
        self.active = self._for_all(self._movable > NEGLIGIBLE)

    def _stencils(self) -> np.ndarray:
        first = _flat(self._own.stepper.conserved[:1]) * self._scale[0]
        return self._for_all(self._windows(first, width=self._design.cells)[:, 0])

    @property
    def _episode_steps(self) -> int:
        if self.case.grid.dimensions == 1:
            return EPISODE_STEPS
        return self._settings.episode_steps if self._only_carried else self._settings.stirred_steps

    def advance(self, actions: np.ndarray, policy: Policy | None) -> tuple[Transition, bool]:
        """Take one solver step. Gives what it did, and whether the episode is over."""
        policy = required(policy)
        own, twin = self._own.stepper, self._twin.stepper
        cells = np.arange(len(self._open_gates))
        self._own.follow(policy)
        table, place = self._own.table.actions, self._place(cells)
        intended, table[place] = table[place], actions[cells]
        chosen = self._tried(cells[:0], 0)
        noise = np.zeros((len(cells), len(chosen), 3))
        for third in self._thirds():
            noise[third] = self._windows(chosen - self._tried(third, intended[third]), third)

        known = {"before": self._stencils(), "cfl": self._cfl, "leftward": self._for_all(self._leftward)}
        known["reach"] = self._for_all(self._movable / self._cfl)
        failed = False
        try:
            own.step(self._dt, self.case.end_time)
            while twin.time < own.time:
                self._twin.look(dt := min(self._dt / self._refinement, own.time - twin.time), policy)
                self._twin.follow(policy)
                twin.step(dt, own.time)
        except BlowUpError:
            failed = True
        gaps = self._windows(_flat(own.conserved - coarsened(twin.conserved, own.grid.cells)) * self._scale)
        gaps, noise = (self._for_all(each.reshape(len(cells), -1) * (not failed)) for each in (gaps, noise))
        nothing = np.zeros(len(self.names))
        step = Transition(
            **known,  # type: ignore[arg-type]
            **dict.fromkeys(("overshoot", "jump", "domain_growth", "added_variation"), nothing),  # type: ignore[arg-type]
            after=self._stencils(),
            actions=actions,
            failed=nothing + failed > 0,
            twin_gap=gaps,
            twin_gap_without_noise=gaps - noise,
        )
        self._cfl = next_cfl(self._cfl, *self._cfl_range)
        self._prepare(policy)
        self._look()
        return step, failed or own.steps >= self._episode_steps or own.time >= self.case.end_time


def _flat(conserved: np.ndarray) -> np.ndarray:
    return conserved.reshape(len(conserved), -1)


@lru_cache(maxsize=32)
def _neighbours(shape: tuple[int, ...], axis: int, wraps: bool, width: int) -> np.ndarray:
    """For each cell, the numbers of so many cells round it along an axis."""
    numbers = np.arange(math.prod(shape)).reshape(shape)
    places = np.arange(shape[axis]) - width // 2
    mode: Any = "wrap" if wraps else "clip"
    return np.column_stack([numbers.take(places + k, axis, mode=mode).ravel() for k in range(width)])
