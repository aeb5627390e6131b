"""Schemes whose agents act cell by cell, by writing into ``scheme.table``."""

from typing import Any

import numpy as np

from .agents.design import Design
from .agents.player import Player
from .kernels.agents import exchange_rows
from .kernels.per_cell import WEIGHT_ROWS, PerCellWeights
from .scheme import Scheme

_NAME = "the agents"


def per_cell_weights(variables: int, padded_cells: int) -> Scheme:
    """Three cells. Each variable has the ``WEIGHT_ROWS`` of :mod:`.kernels.per_cell`, one after another."""
    return Scheme(_NAME, PerCellWeights, np.zeros((variables * len(WEIGHT_ROWS), padded_cells)))


def per_cell_actions(player: Player, waves: int, padded_cells: int) -> Scheme:
    """:param player: with no policy"""
    rows = exchange_rows(waves, 0, player.design.inputs, player.design.actions)
    return Scheme(_NAME, player, player.table(rows, padded_cells))


class Exchange:
    """Views of such a scheme's table, indexed ``[wave, side, ..., cell]``. The solver reads ``actions``.

    Side 0 is the upper face, or in one step the downwind one. The solver writes only round open gates.
    """

    def __init__(self, scheme: Scheme) -> None:
        player = scheme.players[0]
        count = player.design.actions
        rows = scheme.table[: len(scheme.table) - len(player.others)]
        rows = rows.reshape(-1, 2, exchange_rows(0, 1, player.design.inputs, count), rows.shape[1])
        self.actions = rows[:, :, :count]
        self.speeds = rows[:, :, count]
        self.gates = rows[:, :, count + 1]
        self.observations = rows[:, :, count + 2 :]


def coefficients_of(scheme: Scheme) -> np.ndarray:
    """A view of what agents set in either kind, indexed ``[variable, side, coefficient, cell]``."""
    return (
        Exchange(scheme).actions if scheme.players else scheme.table.reshape(-1, 2, 2, scheme.table.shape[1])
    )


def steered_faces(
    design: Design, stencils: np.ndarray, action: Any, cfl: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """The left and right faces of stencils, indexed ``[cell, stencil]``, if both take this one number."""
    scheme = per_cell_actions(Player(design), 1, stencils.size)
    first = len(stencils) // 2 * stencils.shape[1]
    Exchange(scheme).actions[..., first : first + stencils.shape[1]] = action
    return scheme.faces(*stencils, cfl=cfl)
