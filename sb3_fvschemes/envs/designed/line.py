"""A line of designed agents, and its twin, in any system.

In an episode the agents steer one wave, and the others follow the policy without noise. An action changes
only its own cell and the two beside it. So one trial step, in which every third agent acts otherwise, tells
each of those what it alone changed.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...cases.case import Case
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
_REFINEMENT = 4
_HIGHEST_CFL = 0.85
# An episode in a user's flow starts at its beginning this often, and otherwise at any time in it.
_FROM_THE_START = 0.3
_LONGEST_PRELUDE = 20_000
# A variable that varies by less than this share of its natural size counts as uniform.
_FAINT = 1e-3
_SMOOTH_SHARE = 0.9


class DesignedLine:
    """A case with fewer cells than the line leaves the last agents idle."""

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
        if given not in self._boards:
            cells = min(given.grid.cells[0], len(self.names))
            self._boards = {case: pair for case, pair in self._boards.items() if case in self._flows.samples}
            coarse, fine = (
                Board(given.updated(cells=n * cells), self._flows.player) for n in (1, _REFINEMENT)
            )
            self._boards[given] = coarse, fine
        self._line, self._twin = self._boards[given]
        self.case = self._line.case

    def begin(self, rng: np.random.Generator) -> None:
        self._seed = int(rng.integers(2**62))
        self._open(self._flows.draw(np.random.default_rng(self._seed)))
        line, twin = self._line.stepper, self._twin.stepper
        line.restore(self._line.fresh)
        twin.restore(self._twin.fresh)
        is_random = self._flows.is_random and self._settings.random_states
        if is_random:
            u = random_state(twin.grid.centres[0], line.grid.cells[0], rng, _SMOOTH_SHARE)
            twin.restart(u[None] / np.ptp(u))
        elif self._settings.random_states and rng.random() > _FROM_THE_START:
            self._twin.table.actions[...] = 0
            twin.advance(
                twin.time + 0.95 * rng.random() * self.case.duration, self._cfl_range[1], _LONGEST_PRELUDE
            )
        coarse = coarsened(twin.conserved, line.grid.cells)
        if is_random:
            coarse[0] = smeared(coarse[0], self._settings.smearing, rng)
        line.restart(coarse, twin.time)
        self._cfl = rng.uniform(*self._cfl_range)
        self._line.look(self._step_size())
        waves = rng.permutation(np.flatnonzero(self._line.table.gates.any(axis=(1, 2))))
        for self._wave in waves.tolist() or [0]:
            self._look()
            if self.active.any():
                break

    def snapshot(self) -> dict[str, Any]:
        steppers = {"line": self._line.stepper.snapshot(), "twin": self._twin.stepper.snapshot()}
        return steppers | {"seed": self._seed, "cfl": self._cfl, "wave": self._wave}

    def restore(self, snapshot: dict[str, Any]) -> None:
        self._seed, self._cfl, self._wave = (snapshot[key] for key in ("seed", "cfl", "wave"))
        self._open(self._flows.draw(np.random.default_rng(self._seed)))
        self._line.stepper.restore(snapshot["line"])
        self._twin.stepper.restore(snapshot["twin"])
        self._look()

    def state(self) -> np.ndarray:
        return self._for_all(self._line.stepper.conserved[0])[None]

    def _for_all(self, rows: np.ndarray) -> np.ndarray:
        """One row a cell, as one an agent."""
        found = np.zeros((len(self.names), *rows.shape[1:]), rows.dtype)
        found[: len(rows)] = rows
        return found

    def _step_size(self) -> float:
        stepper = self._line.stepper
        return min(
            stepper.next_step(self._cfl), self.case.duration / 8, max(self.case.end_time - stepper.time, 0)
        )

    def _weights(self) -> np.ndarray:
        """What a unit of each conserved variable counts for: together they span the state's range once."""
        law, stepper = self.case.law, self._twin.stepper
        sizes = np.abs(stepper.conserved).max(axis=1)
        if law.vectors:
            momenta = law.rows_of([f"{name}_{axis}" for name in law.vectors for axis in "xy"])
            sizes[momenta] += sizes[0] * stepper.grid.spacing[0] / stepper.stable_step(1)
        ranges = np.ptp(stepper.conserved, axis=1)
        count = max((ranges > _FAINT * sizes).sum(), 1)
        return 1 / (count * np.where(sizes > 0, np.maximum(ranges, _FAINT * sizes), np.inf))[:, None]

    def _windows(self, values: np.ndarray, width: int = 3) -> np.ndarray:
        """For each cell, the values round it, indexed ``[cell, variable, place]``."""
        cells = np.arange(values.shape[1])[:, None] + np.arange(width) - width // 2
        return values.take(cells, axis=1, mode="wrap" if self.case.periodic[0] else "clip").swapaxes(0, 1)

    def _thirds(self) -> Iterator[np.ndarray]:
        """Sets of cells with open gates, of which no two share a neighbour."""
        count = len(self._open_gates)
        colours = np.arange(count) % 3
        colours[count - count % 3 :] += 3 * self.case.periodic[0]
        return (
            cells
            for colour in range(5)
            if (cells := np.flatnonzero(self._open_gates & (colours == colour))).size
        )

    def _tried(self, cells: np.ndarray, actions: Any) -> np.ndarray:
        """The state after the next step, if only these agents changed their actions to those."""
        table = self._line.table.actions[self._wave, :, :, self._line.inside]
        place = self._sides[cells], slice(None), cells
        kept, table[place] = table[place], actions
        self._line.wrap()
        found = np.nan_to_num(self._line.stepper.tried(self._dt) * self._scale)
        table[place] = kept
        return found

    def _look(self) -> None:
        self._dt = self._step_size()
        self._scale = self._weights()
        self._line.look(self._dt)
        table, own = self._line.table, (self._wave, ..., self._line.inside)
        cells = np.arange(self.case.grid.cells[0])
        # In a Runge-Kutta stage a cell has two sides, and the agent takes the downwind one.
        self._leftward = table.speeds[own][0] < 0
        self._sides = (self._leftward & (not self._flows.player.downwind)).astype(int)
        self._open_gates = table.gates[own][self._sides, cells] != 0
        seen = np.where(self._open_gates[:, None], table.observations[own][self._sides, :, cells], 0)
        self.observations = self._for_all(checked_observations(seen))
        self._movable = np.zeros(len(cells))
        for third in self._thirds():
            for extreme in np.eye(self._design.actions):
                moved = np.abs(self._tried(third, extreme) - self._tried(third, -extreme)).sum(axis=0)
                self._movable[third] += self._windows(moved[None])[third].sum(axis=(1, 2)) / 4
        self.active = self._for_all(self._movable > NEGLIGIBLE)

    def _stencils(self) -> np.ndarray:
        first = self._line.stepper.conserved[:1] * self._scale[0]
        return self._for_all(self._windows(first, self._design.cells)[:, 0])

    def advance(self, actions: np.ndarray, policy: Policy | None) -> tuple[Transition, bool]:
        """Take one solver step. Gives what it did, and whether the episode is over."""
        policy = required(policy)
        line, twin = self._line.stepper, self._twin.stepper
        cells = np.arange(self.case.grid.cells[0])
        self._line.follow(policy)
        table = self._line.table.actions[self._wave, :, :, self._line.inside]
        intended = table[self._sides, :, cells]
        table[self._sides, :, cells] = actions[cells]
        chosen = self._tried(cells[:0], 0)
        noise = np.zeros((len(cells), len(chosen), 3))
        for third in self._thirds():
            noise[third] = self._windows(chosen - self._tried(third, intended[third]))[third]
        self._line.wrap()

        known = {"before": self._stencils(), "cfl": self._cfl, "leftward": self._for_all(self._leftward)}
        known["reach"] = self._for_all(self._movable / self._cfl)
        failed = False
        try:
            line.step(self._dt, self.case.end_time)
            while twin.time < line.time:
                self._twin.look(dt := min(self._dt / _REFINEMENT, line.time - twin.time))
                self._twin.follow(policy)
                twin.step(dt, line.time)
        except BlowUpError:
            failed = True
        gaps = self._windows((line.conserved - coarsened(twin.conserved, line.grid.cells)) * self._scale)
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
        self._look()
        return step, failed or line.steps >= EPISODE_STEPS or line.time >= self.case.end_time
