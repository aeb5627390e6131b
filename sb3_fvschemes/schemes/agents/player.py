"""A design with its policy, as a kind of scheme; and the program that runs any kind on a wave."""

from contextlib import ExitStack
from functools import cache
from typing import Any

import numpy as np

from ...compiling import LANES, address_of
from ...compiling.networks import Network
from ..kernels import agents
from ..kernels.agents import agent_faces
from ..kernels.loops import AnyKind, Kind, reconstruct, trace
from ..kernels.waves import reconstruct_wave
from .design import Design, design_of
from .fifth_order import MP5
from .loops import Setting, loops_of
from .python_policy import PythonPolicy, actions_of
from .signals import SIGNALS


class Player(Kind):
    """:param policy: None if its agents act through the scheme's table, or if it takes no action
    :param others: they take the waves that it leaves, in order, and then MP5 does
    :param row: of the scheme's table, with its network's weights
    """

    wide = True

    def __init__(
        self,
        design: Design,
        policy: Network | PythonPolicy | None = None,
        others: tuple["Player", ...] = (),
        row: int = 0,
    ) -> None:
        self.design = design
        self.policy = policy
        self.row = row
        self.others = tuple(Player(each.design, each.policy, (), -k - 1) for k, each in enumerate(others))
        self.team = (self, *self.others)
        designs = [player.design for player in self.team]
        signals = {name for each in designs for name in each.signals}
        self.per_cell = policy is None and design.actions > 0
        self.width = max(each.cells for each in designs)
        self.neighbours = (max(each.footprint for each in designs) - self.width) // 2
        self.cells_across = max(each.cells_across for each in designs)
        self.wave_reach = 2 if any(SIGNALS[name].along > 2 for name in signals) else int("closing" in signals)
        self.senses_speeds = self.per_cell or "closing" in signals
        self.senses_flow = "deformation" in signals
        self.faces = agent_faces
        self.downwind = agent_faces if all(each.one_step for each in designs) else None
        # Agents in training get no guard, since they must meet their own faults.
        self.plain = plain_player() if any(each.steepens for each in designs) and not self.per_cell else None

    def on(self, family: str, is_split_gas: bool = False) -> "Player":
        """The player that takes a family of waves."""
        return next((each for each in self.team if each.design.acts_on(family, is_split_gas)), plain_player())

    def actions_for(self, observations: np.ndarray) -> np.ndarray:
        """Its policy's, one row an observation."""
        if isinstance(self.policy, PythonPolicy):
            return np.clip(actions_of(self.policy.policy, observations, self.design.actions), -1, 1)
        assert self.policy is not None
        found = self.policy.written_out(list(observations.T[: self.policy.inputs]))
        return np.column_stack([np.broadcast_to(values, len(observations)) for values in found])

    def table(self, rows: int = 0, cells: int = 1) -> np.ndarray:
        """The scheme's.

        Its first ``rows`` are for agents to act through, and its last hold the others' weights.
        """
        networks = [each for each in self.team if isinstance(each.policy, Network)]
        columns = max([cells, *(each.policy.size for each in networks)])  # type: ignore[union-attr]
        table = np.zeros((max(rows, 1) + len(self.others), columns))
        for each in networks:
            table[each.row, : each.policy.size] = each.policy.table  # type: ignore[union-attr]
        return table

    def steering(self) -> list[int]:
        """Its program, from INPUTS on."""
        inputs, actions, policy = self.design.inputs, self.design.actions, self.policy
        callback = policy.address(inputs, actions) if isinstance(policy, PythonPolicy) else 0
        program = [inputs, actions, self.row, callback, int(self.per_cell)]
        if isinstance(policy, Network):
            hidden = [1 + inputs + actions + k % 2 * policy.widest for k in range(len(policy.layers) - 1)]
            slots = [1, *hidden, 1 + inputs]
            for first, last, unit, place, address in policy.loops():
                program += [address, slots[first], slots[last + 1] + unit, place]
        return program

    def batch_size(self, cells: int) -> int:
        """Room for its rows, and for a list of the groups in a wave of so many cells."""
        slots = (
            1 + p.design.inputs + p.design.actions + 2 * getattr(p.policy, "widest", 0) for p in self.team
        )
        return agents.batch_row(0, max(slots)) * agents.PITCH + cells // LANES + 1


@cache
def plain_player() -> Player:
    return Player(design_of(MP5()))


def python_policies(kind: AnyKind) -> list[PythonPolicy]:
    return [each.policy for each in getattr(kind, "team", ()) if isinstance(each.policy, PythonPolicy)]


def running(kind: AnyKind) -> ExitStack:
    """A context for compiled code that runs this kind, and so may call back into Python."""
    stack = ExitStack()
    for policy in python_policies(kind):
        stack.enter_context(policy.running())
    return stack


def kind_on(kind: AnyKind, family: str, is_split_gas: bool = False) -> AnyKind:
    """What reconstructs one family of waves under a kind of scheme."""
    if isinstance(kind, Player):
        return kind.on(family, is_split_gas)
    return kind.plain or kind if family in kind.skips else kind


def program_of(kind: AnyKind, setting: Setting) -> list[int]:
    """See :mod:`..kernels.agents`."""
    routine = kind.downwind if setting.one_step else kind.faces
    assert routine is not None
    stub: Any = reconstruct_wave if kind.wide else trace if setting.one_step else reconstruct
    program = [address_of(routine, stub), int(kind.wide), kind.width]
    if isinstance(kind, Player):
        return [*program, *loops_of(kind.design, setting), 1 if setting.one_step else 2, *kind.steering()]
    if kind.wide:  # It changes MP5 in some cells, and may first compare MP5's increments in a stage.
        stage = setting._replace(one_step=False, adds_centre=False)
        program += [loops_of(plain_player().design, each)[1] for each in (stage, setting)]
    return program
