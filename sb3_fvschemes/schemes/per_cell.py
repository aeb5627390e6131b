"""Schemes whose agents act cell by cell, by writing into ``scheme.table``."""

from functools import cache
from typing import Any

from .agents.agent import Agent
from .agents.design import recorded
from .agents.reconstruction import Reconstruction
from .kernels.agents import exchange_rows
from .scheme import Scheme


class FaceWeights(Agent):
    """The paper's agent. Its two numbers weigh the difference behind a face and the one across it."""

    cells = 3
    actions = 2
    one_step = False

    def observe(self, u: Any) -> tuple[Any, Any]:
        return u[1] - u[0], u[2] - u[1]

    def face(self, u: Any, action: Any) -> Any:
        return u[1] + (action[0] * (u[1] - u[0]) + action[1] * (u[2] - u[1]))


@cache
def _face_weights() -> Reconstruction:
    return Reconstruction(recorded(FaceWeights()))


def per_cell_weights(variables: int, padded_cells: int) -> Scheme:
    return per_cell_actions(_face_weights(), variables, padded_cells)


def per_cell_actions(agents: Reconstruction, waves: int, padded_cells: int) -> Scheme:
    """:param agents: with no policy"""
    rows = exchange_rows(waves, 0, agents.design.inputs, agents.design.actions)
    return Scheme("the agents", agents, agents.table(rows, padded_cells))


class Exchange:
    """Views of such a scheme's table, indexed ``[wave, side, ..., cell]``. The solver reads ``actions``.

    Side 0 is the upper face, or in one step the downwind one. Gates and observations are written only
    round open gates.
    """

    def __init__(self, scheme: Scheme) -> None:
        agents = scheme.reconstruction
        count = agents.design.actions
        rows = scheme.table[: len(scheme.table) - len(agents.others)]
        rows = rows.reshape(-1, 2, exchange_rows(0, 1, agents.design.inputs, count), rows.shape[1])
        self.actions = rows[:, :, :count]
        self.speeds = rows[:, :, count]
        self.gates = rows[:, :, count + 1]
        self.observations = rows[:, :, count + 2 :]
