"""A solver whose agents' observations can be read, and whose actions can be set, cell by cell."""

import math
from typing import Any

import numpy as np

from ...cases.case import Case
from ...schemes.agents.python_policy import Policy, actions_of
from ...schemes.agents.reconstruction import Reconstruction
from ...schemes.per_cell import Exchange, per_cell_actions
from ...solver.assembly import ghost_layers
from .courses import settings_for

NO_POLICY = (
    "the twin is stepped by the agents' own policy, and none is set; set the env's policy to a "
    "function from observations to actions, as env.set_attr('policy', ...) does for a VecEnv"
)


class SteeredSolver:
    """Its table is indexed ``[wave, side, ..., column]``. Each axis has a column a cell, ghosts included.

    ``columns`` gives those of the grid's own cells, indexed ``[axis, cell]``. Cells are counted row by row.
    """

    def __init__(self, case: Case, learner: Reconstruction, one_step: bool) -> None:
        self.case = case
        axes, ghosts = case.grid.dimensions, ghost_layers(learner, case.law)
        padded = [n + 2 * ghosts for n in case.grid.cells]
        scheme = per_cell_actions(learner, case.law.rows, axes * math.prod(padded))
        self.stepper = case.stepper(scheme, settings_for("one-step" if one_step else "rk3"))
        self.fresh = self.stepper.snapshot()
        # A Runge-Kutta stage takes all axes at once.
        self.sweeps = axes if one_step else 1

        half = scheme.table.shape[1] // 2
        places = np.arange(math.prod(padded)).reshape(padded[::-1]).T  # In the solver, x runs fastest.
        inside = places[(slice(ghosts, -ghosts),) * axes]
        self.columns = np.array([inside.ravel() + axis * half for axis in range(axes)])
        # A sweep also sets the faces of one ghost cell at each end.
        self._asked = np.zeros((axes, scheme.table.shape[1]), bool)
        self._joined: list[tuple[np.ndarray, np.ndarray]] = []
        for axis in range(axes):
            reach = [ghosts - (k == axis) for k in range(axes)]
            lines = places[tuple(slice(n, -n) for n in reach)].swapaxes(0, axis) + axis * half
            self._asked[axis, lines] = True
            self._joined += [(lines[[0, -1]], lines[[-2, 1]])] * case.periodic[axis]

    @property
    def table(self) -> Exchange:
        return Exchange(self.stepper.scheme)

    def look(self, dt: float, policy: Policy | None, first_actions: np.ndarray | None = None) -> None:
        """Fill in what the agents see in the last sweep of a step of ``dt``, and set their actions to 0.

        A sweep before that follows the policy, or takes ``first_actions``.
        """
        table = self.table
        table.gates[...] = table.actions[...] = 0
        if first_actions is not None:
            table.actions[...] = first_actions
        elif self.sweeps > 1 and policy:
            self.stepper.tried(dt, 1)
            self._follow(policy, self._asked[self.stepper.axis_of(0)])
        self.stepper.tried(dt)

    def follow(self, policy: Policy) -> None:
        """Give each agent of the last sweep the policy's action."""
        last: Any = self._asked[self.stepper.axis_of(1)] if self.sweeps > 1 else self._asked.any(axis=0)
        self._follow(policy, last)

    def _follow(self, policy: Policy, asked: np.ndarray) -> None:
        table = self.table
        wave, side, column = np.nonzero(np.logical_and(table.gates, asked))
        if column.size:
            seen = in_single_precision(table.observations[wave, side, :, column])
            actions = actions_of(policy, seen, table.actions.shape[2])
            table.actions[wave, side, :, column] = np.clip(actions, -1, 1)
        self.wrap()

    def wrap(self) -> None:
        """On a periodic line both ends must see one face alike, or mass would leak."""
        actions = self.table.actions
        for ghosts, cells in self._joined:
            actions[..., ghosts] = actions[..., cells]


def in_single_precision(seen: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore"):
        return np.nan_to_num(seen.astype(np.float32))
