"""The solver's line of cells as the agents see it, and what one step did to it."""

from typing import Any

import numpy as np

from ..equations.kernels.gas_rows import ALONG_X, DENSITY, PRESSURE
from ..errors import BlowUpError
from ..schemes.agents.python_policy import Policy
from ..schemes.per_cell import coefficients_of
from ..solver.settings import SolverSettings
from .episodes import Episodes
from .family import StencilFamily
from .transition import Transition

# An episode whose time step has shrunk this many times over has blown up.
_RUNAWAY = 100
# A face and its neighbours, and how the differences across them change if it gives back a unit.
_THREE_FACES, _CHANGE_ACROSS_FACES = np.array([[-1], [0], [1]]), np.array([[1.0], [-2.0], [1.0]])


class Line:
    """Arrays with one row an agent: a cell, or the ghost cell at an open side, for each variable."""

    def __init__(self, family: StencilFamily, episodes: Episodes) -> None:
        self.family = family
        self.case = episodes.case
        self.cfl = self.case.cfl
        self.episodes = episodes
        self._scales = episodes.scales
        settings = SolverSettings.parse({"integrator": family.integrator})
        self.stepper = self.case.stepper(family.per_cell_scheme(self.case), settings)
        self._ghosts = self.stepper.ghost_layers
        (cells,) = self.case.grid.cells
        fields = self.case.law.fields(1)
        left, right = (int(side not in ("periodic", "wall")) for side in self.case.sides)
        owned = range(-left, cells + right)
        self.names = [f"{field}_{i}" for field in fields for i in owned]

        # Each agent's place in the padded line, and its variable's place in the table of coefficients.
        self._field = np.repeat(np.arange(len(fields)), len(owned))
        self._cell = np.tile(np.array(owned) + self._ghosts, len(fields))
        self._row = np.array([DENSITY, ALONG_X, PRESSURE])[self._field]
        # Places in the flattened line of each agent's footprint, and of its two neighbours'.
        length = cells + 2 * self._ghosts
        offsets = np.arange(family.footprint) - family.footprint // 2
        self._left, self._own, self._right = (
            length * self._field[:, None] + np.clip(self._cell[:, None] + shift + offsets, 0, length - 1)
            for shift in (-1, 0, 1)
        )
        unseen = (family.footprint - family.width) // 2
        self._seen = np.s_[:, unseen : unseen + family.width]

    def begin(self, rng: np.random.Generator) -> None:
        """Start a new episode."""
        self.restore({"conserved": self.episodes.draw(rng), "time": 0.0})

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
        self._first_step = snapshot.get("first_step") or self.stepper.stable_step(self.cfl)
        self._look()

    def _look(self) -> None:
        primitive = self.case.law.to_primitive(self.stepper.padded_line, 1)
        self._values = primitive / self._scales
        self._leftward = self.case.law.flow(primitive)[self._cell] < 0
        footprints = self._values.take(self._own)
        self._stencils = footprints[self._seen]
        self._downwind = np.where(self._leftward[:, None], footprints[:, ::-1], footprints)
        self._shown = self._downwind[self._seen] if self.family.settings.mirror_symmetry else self._stencils
        self._half_range = self.family.half_range(self._downwind)
        self.observations = self.family.observe(self._shown)
        self.active = self.family.active(self._shown, self.observations, self._half_range)

    def _set_coefficients(self, actions: np.ndarray, mirror_policy: Policy | None) -> np.ndarray:
        """Give the solver each cell's coefficients, indexed ``[variable, right or left face, :, cell]``."""
        own = other = self.family.coefficients(actions)
        if self.family.settings.mirror_symmetry and mirror_policy is not None:
            other = self.family.coefficients(mirror_policy(self.family.observe(self._shown[:, ::-1])))
        # A view that outlived this call would be cut from the solver's table by a copy of the env.
        table = coefficients_of(self.stepper.scheme)
        table[self._row, :, :, self._cell] = np.where(self._leftward, [other, own], [own, other]).transpose(
            2, 0, 1
        )
        if self.case.periodic[0]:  # Both ends must see one face alike, or mass would leak.
            table[..., [self._ghosts - 1, -self._ghosts]] = table[..., [-self._ghosts - 1, self._ghosts]]
        return table

    def _faces(
        self, table: np.ndarray, stencils: np.ndarray, cells: np.ndarray, left: np.ndarray
    ) -> np.ndarray:
        """The value at the right or ``left`` face of one cell an agent, towards which ``stencils`` run."""
        return self.family.face(stencils, table[self._row, left.astype(int), :, cells].T)

    def _inspect_faces(self, table: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At each agent's downwind face: the jump, the flux that its increment adds, and lost positivity."""
        cell = self._cell
        leftward = self._leftward
        downwind = np.where(self._leftward, -1, 1)
        own = self._faces(table, self._downwind, cell, leftward)
        facing = self._values.take(np.where(leftward[:, None], self._left, self._right[:, ::-1]))
        jump = downwind * (self._faces(table, facing, cell + downwind, ~leftward) - own)

        centre = self._values[self._field, cell]
        increment = own - centre
        halfway = self._values.copy()
        halfway[self._field, cell] += increment / 2
        # With the speed half-way to the face, this is exact for advection and Burgers.
        carried = self.case.law.flow(halfway * self._scales)[cell] * increment
        if self.case.law.is_scalar:
            return jump, carried, np.zeros(len(jump), dtype=bool)
        if not self.family.settings.mirror_symmetry:  # The action set both faces.
            own = np.minimum(own, self._faces(table, self._downwind[:, ::-1], cell, ~leftward))
        return jump, carried, (own <= 0) & (self._row != ALONG_X)

    def advance(self, actions: np.ndarray, policy: Policy | None) -> tuple[Transition, bool]:
        """Take one solver step. Gives what it did, and whether the episode is over."""
        return self._advance(actions, policy, self.case.end_time)

    def _advance(
        self, actions: np.ndarray, mirror_policy: Policy | None, end_time: float
    ) -> tuple[Transition, bool]:
        jump, carried, failed = self._inspect_faces(self._set_coefficients(actions, mirror_policy))
        before = self._stencils
        footprints = self._downwind
        old = self._values
        half_range = self._half_range
        leftward = self._leftward
        stepper = self.stepper
        cfl = self.cfl
        started = stepper.time
        try:
            stepper.step(stepper.stable_step(cfl), end_time)
            over = stepper.time >= end_time or stepper.stable_step(cfl) * _RUNAWAY < self._first_step
        except BlowUpError as error:
            failed |= np.abs(self._cell - self._ghosts - error.cell[0]) <= 1
            over = True
        self.cfl = self._next_cfl()
        self._look()

        # Through the first ghost on the right, which closes a periodic line and adds nothing at outflow.
        variation = np.abs(np.diff([old, self._values])[..., self._ghosts : 1 - self._ghosts]).sum(axis=-1)
        step = Transition(
            before=before,
            after=self._stencils,
            actions=actions,
            overshoot=self._overshoot(old, leftward),
            jump=jump,
            domain_growth=(variation[1] - variation[0])[self._field],
            failed=failed,
            cfl=cfl,
            added_variation=self._added_variation(
                carried * (stepper.time - started) / self.case.grid.spacing[0]
            ),
            reach=half_range,
            leftward=leftward,
            footprints=footprints,
        )
        return step, over

    def _next_cfl(self) -> float:
        return self.cfl

    def _overshoot(self, old: np.ndarray, leftward: np.ndarray) -> np.ndarray:
        left = old[:, :-2]
        centre = old[:, 1:-1]
        right = old[:, 2:]
        new = self._values[:, 1:-1]
        low = np.minimum(np.minimum(left, centre), right)
        high = np.maximum(np.maximum(left, centre), right)
        outside = np.maximum(np.maximum(new - high, low - new), 0)
        cell = self._cell - 1
        return outside[self._field, cell] + outside[self._field, cell + np.where(leftward, -1, 1)]

    def _added_variation(self, moved: np.ndarray) -> np.ndarray:
        """The new total variation, less what it would be without what each agent moved to the right."""
        faces = (self._cell - self._leftward) + _THREE_FACES
        now = np.diff(self._values)[self._field, faces]
        added = np.abs(now) - np.abs(now + moved * _CHANGE_ACROSS_FACES)
        inside = (faces >= self._ghosts) & (faces < self._values.shape[1] - self._ghosts - 1)
        return (added * (inside | self.case.periodic[0])).sum(axis=0)
