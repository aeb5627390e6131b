"""A solver whose agents' observations can be read, and whose actions can be set, cell by cell."""

import numpy as np

from ...cases.case import Case
from ...schemes.agents.player import Player
from ...schemes.agents.python_policy import Policy, actions_of
from ...schemes.per_cell import Exchange, per_cell_actions
from ...solver.assembly import ghost_layers
from ...solver.settings import SolverSettings


class Board:
    """Its arrays are indexed ``[wave, side, ..., cell]``, and include the ghost cells."""

    def __init__(self, case: Case, player: Player) -> None:
        self.case = case
        self._ghosts = ghost_layers(player, case.law)
        self.inside = slice(self._ghosts, -self._ghosts)
        scheme = per_cell_actions(player, case.law.rows, case.grid.cells[0] + 2 * self._ghosts)
        integrator = "one-step" if player.downwind else "rk3"
        settings = SolverSettings.parse(
            {"flux": "hybrid", "variables": "characteristic", "integrator": integrator}
        )
        self.stepper = case.stepper(scheme, settings)
        self.fresh = self.stepper.snapshot()

    @property
    def table(self) -> Exchange:
        return Exchange(self.stepper.scheme)

    def look(self, dt: float) -> None:
        """Fill in what the agents see before a step of ``dt``, and set their actions to 0."""
        table = self.table
        table.gates[...] = table.actions[...] = 0
        self.stepper.tried(dt)

    def follow(self, policy: Policy) -> None:
        """Give each agent whose gate is open the policy's action."""
        table = self.table
        wave, side, cell = np.nonzero(table.gates)
        if cell.size:
            seen = checked_observations(table.observations[wave, side, :, cell])
            table.actions[wave, side, :, cell] = np.clip(
                actions_of(policy, seen, table.actions.shape[2]), -1, 1
            )
        self.wrap()

    def wrap(self) -> None:
        """On a periodic line both ends must see one face alike, or mass would leak."""
        if self.case.periodic[0]:
            actions, ghosts = self.table.actions, self._ghosts
            actions[..., :ghosts] = actions[..., -2 * ghosts : -ghosts]
            actions[..., -ghosts:] = actions[..., ghosts : 2 * ghosts]


def checked_observations(seen: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore"):
        return np.nan_to_num(seen.astype(np.float32))
