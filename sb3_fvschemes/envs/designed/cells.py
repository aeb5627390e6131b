"""Designed agents on a 1-D or 2-D grid, and its twin, in any system.

    agents  |       0       |       1       |      one step of the agents' own actions
    twin    | 0 | 1 | 2 | 3 | 4 | 5 | 6 | 7 |      four steps of the policy's, at the same CFL number

No agent sees the twin. It enters the reward alone, as its mean over each of the agents' cells.

In a step the agents steer one wave in the last sweep. All else follows the policy without noise. An action
changes only its own cell and the one downwind. So one trial step, in which every other agent acts otherwise,
tells each of those what it alone changed.
"""

import math
from typing import Any

import numpy as np

from ...cases.case import Case
from ...equations.advection import Advection
from ...errors import BlowUpError, InputError
from ...evaluation.references import coarsened
from ...schemes.agents.python_policy import Policy
from ...schemes.scheme import STEEPENED_LIMIT
from ..families import FamilySettings
from ..transition import Transition
from .flows import Episode, Flows
from .measures import Faces, Lattice, oscillation
from .rewards import NEGLIGIBLE
from .states import smeared
from .steered_solver import NO_POLICY, SteeredSolver, in_single_precision

# The twin's cells along each axis, for each of the agents' own, by the number of axes.
_REFINEMENT = {1: 4, 2: 2}
# The CFL numbers of one step, and the least in a line of shocks. Agents with no twin keep to one number.
_LOWEST_CFL, _HIGHEST_CFL, _LOWEST_IN_SHOCKS, _WITHOUT_TWIN = 0.05, 0.85, 0.2, 0.25
# In so many steps a random shock stays clear of the waves that the ramps between shocks send out.
SHOCK_STEPS = 24
# An episode in a user's flow starts at its beginning this often, and otherwise at any time in it.
_FROM_THE_START = 0.3
_LONGEST_PRELUDE = 20_000
# A variable that varies by less than this share of its natural size counts as uniform.
_FAINT = 1e-3
_GOLDEN = (math.sqrt(5) - 1) / 2


def next_cfl(cfl: float, lowest: float, highest: float) -> float:
    """Golden-ratio strides fill the range evenly, so no round of training leans to one number."""
    width = highest - lowest
    return lowest + (cfl - lowest + _GOLDEN * width) % width if width else cfl


class DesignedCells:
    """A case with fewer cells than there are agents leaves the last ones idle.

    :param measures_faces: whether a transition needs more than the built-in twin reward reads
    """

    def __init__(self, flows: Flows, settings: FamilySettings, measures_faces: bool) -> None:
        self._flows = flows
        self._settings = settings
        self._measures_faces = measures_faces
        self._has_twin = settings.traits.has_twin
        self._one_step = self._has_twin and flows.team.untrained.has_one_step
        self.names = [f"cell_{i}" for i in range(flows.cells)]
        self._solvers: dict[Case, list[SteeredSolver]] = {}
        self._open(Episode(flows.samples[0]))

    def _open(self, episode: Episode) -> None:
        given = episode.case
        if given not in self._solvers:
            cells = np.array(self._flows.fitted(given).grid.cells)
            lasting = *self._flows.samples, self._flows.shocks
            self._solvers = {case: pair for case, pair in self._solvers.items() if case in lasting}
            learner = self._flows.team.learners[episode.learner]
            self._solvers[given] = [
                SteeredSolver(given.updated(cells=(n * cells).tolist()), learner, self._one_step)
                for n in (1, _REFINEMENT[given.grid.dimensions])[: 1 + self._has_twin]
            ]
        self._episode = episode
        # With no twin, the agents' own grid is also the finest.
        self._own, self._twin = self._solvers[given][0], self._solvers[given][-1]
        self.case = self._own.case
        self._only_carried = self.case.law.is_plain and isinstance(self.case.law, Advection)

    @property
    def _cfl_range(self) -> tuple[float, float]:
        if not self._has_twin:
            return (self._settings.cfl or _WITHOUT_TWIN,) * 2
        highest = self._settings.cfl or (_HIGHEST_CFL if self._one_step else STEEPENED_LIMIT)
        lowest = _LOWEST_IN_SHOCKS if self._episode.learner else _LOWEST_CFL
        return min(lowest, highest) if self._settings.random_states else highest, highest

    @property
    def _episode_steps(self) -> int:
        if self.case.grid.dimensions == 1:
            return SHOCK_STEPS if self._episode.learner else self._settings.traits.line_steps
        return self._settings.episode_steps if self._only_carried else self._settings.stirred_steps

    def begin(self, rng: np.random.Generator, policy: Policy | None) -> None:
        """Start a new episode."""
        self._seed = int(rng.integers(2**62))
        self._open(self._flows.episode(np.random.default_rng(self._seed)))
        self._start_flow(rng)
        self._cfl = rng.uniform(*self._cfl_range)
        self._prepare(policy)
        self._choose_wave(rng)
        self._look()

    def _start_flow(self, rng: np.random.Generator) -> None:
        own, twin = self._own.stepper, self._twin.stepper
        own.restore(self._own.fresh)
        twin.restore(self._twin.fresh)
        # A uniform wind changes no shape in 2-D, so a later start would teach nothing new.
        may_start_late = self._settings.random_states and not (
            self._only_carried and own.grid.dimensions == 2
        )
        if draw := self._episode.random_state:
            twin.restart(draw(twin.grid.centres[0], own.grid.cells[0], rng))
        elif may_start_late and rng.random() > _FROM_THE_START:
            self._twin.table.actions[...] = 0
            start = twin.time + 0.95 * rng.random() * self.case.duration
            twin.advance(start, self._cfl_range[1], _LONGEST_PRELUDE)
        coarse = coarsened(twin.conserved, own.grid.cells)
        if draw and self._only_carried:
            # In a real flow a contact is born smeared. One that starts sharp never teaches how to mend that.
            coarse[0] = smeared(coarse[0], self._settings.smearing, rng)
        own.restart(coarse, twin.time)

    def _choose_wave(self, rng: np.random.Generator) -> None:
        """Draw a wave by how much the agents can move it, and follow the variable that it moves most."""
        scales = self._scales()
        moved = np.zeros((len(self._own.table.gates), len(scales)))
        for wave in np.flatnonzero(self._own.table.gates.any(axis=(1, 2))).tolist():
            self._wave = wave
            self._find_agents()
            moved[wave] = self._movable_amounts().sum(axis=1) * scales
        room = moved.max(axis=1)
        self._wave = int(rng.choice(len(room), p=room / room.sum())) if room.any() else 0
        # Of those that it moves about as much, the first is the density or the depth.
        self._variable = int(np.argmax(moved[self._wave] >= room[self._wave] / 2))
        self._scale = float(scales[self._variable])

    def _scales(self) -> np.ndarray:
        """What a unit of each conserved variable counts for, so that each spans about 1."""
        law, stepper = self.case.law, self._twin.stepper
        conserved = _flat(stepper.conserved)
        sizes = np.abs(conserved).max(axis=1)
        if law.vectors:
            momenta = law.rows_of([f"{name}_{axis}" for name in law.vectors for axis in "xy"])
            sizes[momenta] += sizes[0] * stepper.grid.spacing[0] / stepper.stable_step(1)
        ranges = np.maximum(np.ptp(conserved, axis=1), _FAINT * sizes)
        return 1 / np.where(ranges > 0, ranges, 1)

    def snapshot(self) -> dict[str, Any]:
        return {
            "line": self._own.stepper.snapshot(),
            "twin": self._twin.stepper.snapshot(),
            "first_actions": self._own.table.actions.copy(),  # The policy may have learned since it chose.
            "episode": [self._seed, self._cfl, self._wave, self._variable, self._scale],
        }

    def restore(self, snapshot: dict[str, Any]) -> None:
        self._seed, self._cfl, self._wave, self._variable, self._scale = snapshot["episode"]
        self._open(self._flows.episode(np.random.default_rng(self._seed)))
        self._own.stepper.restore(snapshot["line"])
        self._twin.stepper.restore(snapshot["twin"])
        self._prepare(None, snapshot["first_actions"])
        self._look()

    def worth_storing(self, acted: np.ndarray) -> np.ndarray:
        return acted

    def state(self) -> np.ndarray:
        return self._flows.for_all(self._own.stepper.conserved[0].ravel())[None]

    def _followed(self, conserved: np.ndarray) -> np.ndarray:
        return _flat(conserved)[self._variable] * self._scale

    def _steering(self, policy: Policy | None) -> Policy | None:
        return None if policy is None else self._flows.team.part(policy, self._episode.learner)

    def _prepare(self, policy: Policy | None, first_actions: np.ndarray | None = None) -> None:
        stepper, case = self._own.stepper, self.case
        self._dt = min(stepper.next_step(self._cfl), case.duration / 8, max(case.end_time - stepper.time, 0))
        self._lattice = Lattice(case.grid.cells, tuple(case.periodic), stepper.axis_of(1))
        self._columns = self._own.columns[self._lattice.axis]
        self._own.look(self._dt, self._steering(policy), first_actions)

    def _find_agents(self) -> None:
        """Those whose gates are open, in groups of which no two are neighbours."""
        table, (shape, periodic, axis) = self._own.table, self._lattice
        self._leftward = table.speeds[self._wave, 0, self._columns] < 0
        # In a Runge-Kutta stage a cell has two sides, and the agent takes the downwind one.
        self._sides = (self._leftward & (not self._one_step)).astype(int)
        self._open_cells = np.flatnonzero(table.gates[self._wave, self._sides, self._columns])
        places = np.unravel_index(self._open_cells, shape)[axis]
        groups = places % 2 + 2 * (periodic[axis] & (places >= shape[axis] - shape[axis] % 2))
        self._groups = [self._open_cells[groups == group] for group in np.unique(groups)]

    def _place(self, cells: Any) -> tuple[Any, ...]:
        """Where the table's arrays hold these agents, with a row for each."""
        return self._wave, self._sides[cells], slice(None), self._columns[cells]

    def _tried(self, cells: np.ndarray, actions: Any) -> np.ndarray:
        """These cells after the next step, if only their agents changed their actions to those."""
        table, place = self._own.table.actions, self._place(cells)
        kept, table[place] = table[place], actions
        self._own.wrap()
        found = np.nan_to_num(_flat(self._own.stepper.tried(self._dt))[:, cells])
        table[place] = kept
        self._own.wrap()
        return found

    def _movable_amounts(self) -> np.ndarray:
        """Of each conserved variable, half the most that a change of action moves out of each cell."""
        amounts = np.zeros((len(self._own.stepper.conserved), len(self._columns)))
        for cells in self._groups:
            for extreme in np.eye(self._own.table.actions.shape[2]):
                amounts[:, cells] += np.abs(self._tried(cells, extreme) - self._tried(cells, -extreme)) / 2
        return amounts

    def _look(self) -> None:
        self._find_agents()
        seen = in_single_precision(self._own.table.observations[self._place(self._open_cells)])
        part = self._flows.team.part(None, self._episode.learner)
        self.observations = np.zeros((len(self.names), part.inputs), np.float32)
        self.observations[self._open_cells] = part.shown(seen)
        self._movable = self._followed(self._movable_amounts())
        self.active = self._flows.for_all(self._movable > NEGLIGIBLE)

    def advance(self, actions: np.ndarray, policy: Policy | None) -> tuple[Transition, bool]:
        """Take one solver step. Gives what it did, and whether the episode is over."""
        own, lattice, steering = self._own.stepper, self._lattice, self._steering(policy)
        noise = self._act(actions[: len(self._columns)] / self._settings.traits.max_action, steering)
        faces = self._faces() if self._measures_faces else None
        old = self._followed(own.conserved)
        cfl = self._dt / own.stable_step(1) or self._cfl
        failed = not self._step(steering)
        new = self._followed(own.conserved)

        width = self._flows.team.learners[0].design.cells
        fields = {"before": lattice.windows(old, width), "after": lattice.windows(new, width)}
        fields |= {"leftward": self._leftward, "movable": self._movable}
        if faces:
            fields |= faces.measures(new) | oscillation(lattice, old, new, self._leftward)
        if self._has_twin:
            gaps = new - self._followed(coarsened(self._twin.stepper.conserved, own.grid.cells))
            beyond = lattice.downwind(self._leftward)
            counted = np.column_stack([beyond >= 0, beyond != lattice.shifted(0)]) & (not failed)
            fields["twin_gap"] = np.column_stack([gaps, gaps[beyond]]) * counted
            fields["twin_gap_without_noise"] = fields["twin_gap"] - noise[:, None] * [1, -1] * counted
        step = Transition(
            actions=actions,
            failed=np.full(len(self.names), failed),
            cfl=cfl,
            in_gas=bool(self._episode.learner),
            **{name: self._flows.for_all(rows) for name, rows in fields.items()},
        )
        if self._settings.cfl_each_step:
            self._cfl = next_cfl(self._cfl, *self._cfl_range)
        self._prepare(policy)
        self._look()
        return step, failed or own.steps >= self._episode_steps or own.time >= self.case.end_time

    def _act(self, actions: np.ndarray, policy: Policy | None) -> np.ndarray:
        """Hand the actions to the solver. Gives what each one's noise adds to its own cell."""
        table, everyone = self._own.table.actions, self._place(slice(None))
        if policy is not None:
            self._own.follow(policy)
        elif self._has_twin:
            raise InputError(NO_POLICY)
        else:  # A cell's other face then takes the same action.
            table[self._wave][..., self._columns] = actions.T
        intended, table[everyone] = table[everyone], actions
        self._own.wrap()
        noise = np.zeros(len(actions))
        if self._has_twin:
            chosen = self._followed(np.nan_to_num(self._own.stepper.tried(self._dt)))
            for cells in self._groups:
                noise[cells] = chosen[cells] - self._followed(self._tried(cells, intended[cells]))
        return noise

    def _faces(self) -> Faces:
        """As the last sweep is about to find them."""
        stepper, table, columns = self._own.stepper, self._own.table, self._columns
        values = self._followed(stepper.tried(self._dt, 1) if self._own.sweeps > 1 else stepper.conserved)
        courant = table.speeds[self._wave, 0, columns] * self._dt / stepper.grid.spacing[self._lattice.axis]
        gates, actions = (each[self._wave][..., columns] for each in (table.gates, table.actions))
        design = self._flows.team.learners[self._episode.learner].design
        return Faces(design, self._lattice, values, courant, gates, actions, self._one_step)

    def _step(self, policy: Any) -> bool:
        """Advance the agents' grid, and the twin to the same time. Gives whether both got through."""
        own, twin = self._own.stepper, self._twin.stepper
        try:
            own.step(self._dt, self.case.end_time)
            while twin.time < own.time:
                dt = min(self._dt / _REFINEMENT[own.grid.dimensions], own.time - twin.time)
                self._twin.look(dt, policy)
                self._twin.follow(policy)
                twin.step(dt, own.time)
        except BlowUpError:
            return False
        return True


def _flat(conserved: np.ndarray) -> np.ndarray:
    return conserved.reshape(len(conserved), -1)
