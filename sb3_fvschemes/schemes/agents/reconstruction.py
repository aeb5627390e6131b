"""A design with its policy, which is all that the solver knows of a scheme; and its program for one wave."""

from contextlib import ExitStack
from functools import cache

import numpy as np

from ...compiling import LANES, address_of
from ...compiling.networks import ACTIVATIONS, Network
from ..kernels import agents
from .design import Design, recorded
from .fifth_order import MP5
from .loops import Setting, loops_of
from .python_policy import PythonPolicy, actions_of
from .signals import OF_A_GAS


class Reconstruction:
    """A design with its policy, and those that take the waves which it leaves.

    :param policy: None if its agents act through the scheme's table, or if it takes no action
    :param others: they take the waves that it leaves, in order, and then MP5 does
    :param row: of the scheme's table, with its network's weights
    """

    def __init__(
        self,
        design: Design,
        policy: Network | PythonPolicy | None = None,
        others: tuple["Reconstruction", ...] = (),
        row: int = 0,
    ) -> None:
        self.design = design
        self.policy = policy
        self.row = row
        self.others = tuple(
            Reconstruction(one.design, one.policy, (), -k - 1) for k, one in enumerate(others)
        )
        self.team = (self, *self.others)
        designs = [each.design for each in self.team]
        signals = {name for each in designs for name in each.signals}
        # Whether its table holds agents' actions, one column a cell.
        self.per_cell = policy is None and design.actions > 0
        # The cells of its widest stencil, and all that a face depends on.
        self.width = max(each.cells for each in designs)
        self.footprint = max(each.footprint for each in designs)
        # The cells that it reads on each side across a sweep, in 2-D.
        self.cells_across = max(each.cells_across for each in designs)
        # The neighbours on each side whose own stencils and speeds it reads.
        self.wave_reach = max(each.wave_reach for each in designs)
        # Whether it reads a wave's `entropy`; a gas's `sound`; and a wave's `speed` in a Runge-Kutta stage.
        self.senses_entropy = "smooth_entropy" in signals
        self.senses_flow = bool(OF_A_GAS & signals)
        self.senses_speeds = self.per_cell or self.senses_flow or "closing" in signals
        self.has_one_step = all(each.one_step for each in designs)
        # If it steepens fronts: what stands in on a non-convex flux. Agents in training get no such guard,
        # since they must meet their own faults.
        steepens = any(each.steepens for each in designs) and not self.per_cell
        self.plain = mp5_reconstruction() if steepens else None

    def on(self, family: str, is_split_gas: bool = False) -> "Reconstruction":
        """The one that takes a family of waves."""
        taking = (each for each in self.team if each.design.acts_on(family, is_split_gas))
        return next(taking, None) or mp5_reconstruction()

    def actions_for(self, observations: np.ndarray) -> np.ndarray:
        """Its policy's, one row an observation."""
        if isinstance(self.policy, PythonPolicy):
            return np.clip(actions_of(self.policy.policy, observations, self.design.actions), -1, 1)
        assert self.policy is not None
        rows = observations.T[: self.policy.inputs]
        for weights, biases, name in self.policy.layers:
            rows = (np.tanh if name == "tanh" else ACTIVATIONS[name])(weights @ rows + biases[:, None])
        return rows.T

    def table(self, rows: int = 0, cells: int = 1) -> np.ndarray:
        """The scheme's.

        Its first ``rows`` are for agents to act through, and its last hold the others' weights.
        """
        networks = {each.row: each.policy for each in self.team if isinstance(each.policy, Network)}
        columns = max([cells, *(network.size for network in networks.values())])
        table = np.zeros((max(rows, 1) + len(self.others), columns))
        for row, network in networks.items():
            table[row, : network.size] = network.table
        return table

    def batch_size(self, cells: int) -> int:
        """Room for its rows, and for a list of the groups in a wave of so many cells."""
        slots = (
            1 + p.design.inputs + p.design.actions + 2 * getattr(p.policy, "widest", 0) for p in self.team
        )
        return agents.batch_row(0, max(slots)) * agents.PITCH + cells // LANES + 1


@cache
def mp5_reconstruction() -> Reconstruction:
    return Reconstruction(recorded(MP5()))


def python_policies(reconstruction: Reconstruction) -> list[PythonPolicy]:
    return [each.policy for each in reconstruction.team if isinstance(each.policy, PythonPolicy)]


def running(reconstruction: Reconstruction) -> ExitStack:
    """A context for compiled code that runs it, and so may call back into Python."""
    stack = ExitStack()
    for policy in python_policies(reconstruction):
        stack.enter_context(policy.running())
    return stack


def program_of(reconstruction: Reconstruction, setting: Setting) -> list[int]:
    """See :mod:`..kernels.agents`."""
    design, policy = reconstruction.design, reconstruction.policy
    inputs, actions = design.inputs, design.actions
    callback = policy.address(inputs, actions) if isinstance(policy, PythonPolicy) else 0
    exchange = address_of(agents.exchange, agents.run_exchange) if reconstruction.per_cell else 0
    rests = isinstance(policy, Network) and not policy.inputs and not policy.table.any()
    program = [
        *loops_of(design, setting._replace(rests=rests)),
        design.wave_reach,
        1 if setting.one_step else 2,
    ]
    program += [inputs, actions, reconstruction.row, callback, exchange]
    if isinstance(policy, Network):
        hidden = [1 + inputs + actions + k % 2 * policy.widest for k in range(len(policy.layers) - 1)]
        slots = [1, *hidden, 1 + inputs]
        for first, last, unit, place, address in policy.loops(setting.single):
            program += [address, slots[first], slots[last + 1] + unit, place]
    return program
