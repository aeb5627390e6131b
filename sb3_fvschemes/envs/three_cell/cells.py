"""The paper's agents on a line: each sees three cells of one variable, and picks the MUSCL (φ, κ)."""

from typing import Any

import numpy as np

from ...cases.case import Case
from ...equations.kernels.gas_rows import ALONG_X, DENSITY, GAS_ROWS, PRESSURE
from ...errors import BlowUpError
from ...schemes.agents.python_policy import Policy
from ...schemes.per_cell import Exchange, per_cell_weights
from ...solver.assembly import ghost_layers
from ...solver.settings import SolverSettings
from ..settings import EnvSettings
from ..transition import Transition, added_variation
from .episodes import Episodes
from .observations import bounds, face_weights, is_constant, observe

_PAPERS_SOLVER = SolverSettings(flux="rusanov", variables="primitive", integrator="rk2")
# An episode whose time step has shrunk this many times over has blown up.
_RUNAWAY = 100
_NEARBY = np.array([-1, 0, 1])


class LimiterCells:
    """Arrays with one row an agent: a cell, or the ghost cell at an open side, for each variable."""

    def __init__(self, case: Case, settings: EnvSettings) -> None:
        self._settings = settings
        self._episodes = Episodes(case, settings)
        self.case = self._episodes.case
        (cells,) = self.case.grid.cells
        self._ghosts = ghost_layers(per_cell_weights(GAS_ROWS, 1).reconstruction, self.case.law)
        length = cells + 2 * self._ghosts
        self.stepper = self.case.stepper(per_cell_weights(GAS_ROWS, length), _PAPERS_SOLVER)
        fields = self.case.law.fields(1)
        left, right = (int(side not in ("periodic", "wall")) for side in self.case.sides)
        owned = range(-left, cells + right)
        self.names = [f"{field}_{i}" for field in fields for i in owned]

        # Each agent's place in the padded line, and its variable's place in the table of weights.
        self._field = np.repeat(np.arange(len(fields)), len(owned))
        self._cell = np.tile(np.array(owned) + self._ghosts, len(fields))
        self._row = np.array([DENSITY, ALONG_X, PRESSURE])[self._field]
        # Places in the flattened line of each agent's stencil, and of its two neighbours'.
        self._left, self._own, self._right = (
            length * self._field[:, None] + np.clip(self._cell[:, None] + shift + _NEARBY, 0, length - 1)
            for shift in _NEARBY
        )

    def begin(self, rng: np.random.Generator, policy: Policy | None) -> None:
        """Start a new episode."""
        self.restore({"conserved": self._episodes.draw(rng), "time": 0.0})

    def worth_storing(self, acted: np.ndarray) -> np.ndarray:
        """The paper also leaves out a transition that ends in a constant stencil."""
        return acted & self.active

    def state(self) -> np.ndarray:
        return self.case.law.to_primitive(self.stepper.conserved, 1).copy()

    def snapshot(self) -> dict[str, Any]:
        return {
            "conserved": self.stepper.conserved.copy(),
            "time": self.stepper.time,
            "first_step": self._first_step,
        }

    def restore(self, snapshot: dict[str, Any]) -> None:
        self.stepper.restart(snapshot["conserved"], snapshot["time"])
        self._first_step = snapshot.get("first_step") or self.stepper.stable_step(self.case.cfl)
        self._look()

    def _look(self) -> None:
        primitive = self.case.law.to_primitive(self.stepper.padded_line, 1)
        self._values = primitive / self._episodes.scales
        self._leftward = self.case.law.flow(primitive)[self._cell] < 0
        self._stencils = self._values.take(self._own)
        self._downwind = np.where(self._leftward[:, None], self._stencils[:, ::-1], self._stencils)
        self._shown = self._downwind if self._settings.mirror_symmetry else self._stencils
        self.observations = observe(self._shown, self._settings.sign_symmetry)
        self.active = ~is_constant(self.observations)

    def _set_weights(self, actions: np.ndarray, policy: Policy | None) -> np.ndarray:
        """Give the solver each cell's weights, indexed ``[variable, right or left face, a or b, cell]``."""
        own = other = face_weights(actions)
        if self._settings.mirror_symmetry and policy is not None:
            other = face_weights(policy(observe(self._shown[:, ::-1], self._settings.sign_symmetry)))
        # A view that outlived this call would be cut from the solver's table by a copy of the env.
        table = Exchange(self.stepper.scheme).actions
        both = np.where(self._leftward, [other, own], [own, other])
        table[self._row, :, :, self._cell] = both.transpose(2, 0, 1)
        if self.case.periodic[0]:  # Both ends must see one face alike, or mass would leak.
            table[..., [self._ghosts - 1, -self._ghosts]] = table[..., [-self._ghosts - 1, self._ghosts]]
        return table

    def _faces(
        self, table: np.ndarray, stencils: np.ndarray, cells: np.ndarray, left: np.ndarray
    ) -> np.ndarray:
        """The value at the right or ``left`` face of one cell an agent, towards which ``stencils`` run."""
        behind, centre, ahead = stencils.T
        of_a, of_b = table[self._row, left.astype(int), :, cells].T
        return centre + of_a * (centre - behind) + of_b * (ahead - centre)

    def _inspect_faces(self, table: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At each agent's downwind face: the jump, the flux that its increment adds, and lost positivity."""
        cell = self._cell
        leftward = self._leftward
        downwind = np.where(leftward, -1, 1)
        own = self._faces(table, self._downwind, cell, leftward)
        facing = self._values.take(np.where(leftward[:, None], self._left, self._right[:, ::-1]))
        jump = downwind * (self._faces(table, facing, cell + downwind, ~leftward) - own)

        increment = own - self._values[self._field, cell]
        halfway = self._values.copy()
        halfway[self._field, cell] += increment / 2
        # With the speed half-way to the face, this is exact for advection and Burgers.
        carried = self.case.law.flow(halfway * self._episodes.scales)[cell] * increment
        if self.case.law.is_scalar:
            return jump, carried, np.zeros(len(jump), dtype=bool)
        if not self._settings.mirror_symmetry:  # The action set both faces.
            own = np.minimum(own, self._faces(table, self._downwind[:, ::-1], cell, ~leftward))
        return jump, carried, (own <= 0) & (self._row != ALONG_X)

    def advance(self, actions: np.ndarray, policy: Policy | None) -> tuple[Transition, bool]:
        """Take one solver step. Gives what it did, and whether the episode is over."""
        jump, carried, failed = self._inspect_faces(self._set_weights(actions, policy))
        before, footprints, old, leftward = self._stencils, self._downwind, self._values, self._leftward
        stepper, cfl, end_time = self.stepper, self.case.cfl, self.case.end_time
        started = stepper.time
        try:
            stepper.step(stepper.stable_step(cfl), end_time)
            over = stepper.time >= end_time or stepper.stable_step(cfl) * _RUNAWAY < self._first_step
        except BlowUpError as error:
            failed |= np.abs(self._cell - self._ghosts - error.cell[0]) <= 1
            over = True
        self._look()

        # Through the first ghost on the right, which closes a periodic line and adds nothing at outflow.
        variation = np.abs(np.diff([old, self._values])[..., self._ghosts : 1 - self._ghosts]).sum(axis=-1)
        moved = carried * (stepper.time - started) / self.case.grid.spacing[0]
        a, b = np.diff(footprints).T  # The corners of the action space give the increments 0, a and b.
        step = Transition(
            before=before,
            after=self._stencils,
            actions=actions,
            failed=failed,
            cfl=cfl,
            leftward=leftward,
            overshoot=self._overshoot(old, leftward),
            jump=jump,
            domain_growth=(variation[1] - variation[0])[self._field],
            added_variation=self._added_variation(moved, leftward),
            reach=np.maximum(np.maximum(np.abs(a), np.abs(b)), np.abs(a - b)) / 2,
            footprints=footprints,
        )
        return step, over

    def _overshoot(self, old: np.ndarray, leftward: np.ndarray) -> np.ndarray:
        stencils = np.array([self._own, np.where(leftward[:, None], self._left, self._right)])
        low, high = bounds(old.take(stencils))
        new = self._values.take(stencils[..., 1])
        return np.maximum(np.maximum(new - high, low - new), 0).sum(axis=0)

    def _added_variation(self, moved: np.ndarray, leftward: np.ndarray) -> np.ndarray:
        differences = np.diff(self._values)
        faces = np.clip((self._cell - leftward) + _NEARBY[:, None], 0, differences.shape[1] - 1)
        inside = (faces >= self._ghosts) & (faces < differences.shape[1] - self._ghosts)
        return added_variation(differences[self._field, faces], moved, inside | self.case.periodic[0])
