"""An episode in two legs: the agents carry contacts along their line, and then meet shocks in a gas."""

from typing import Any

import numpy as np

from ...schemes.agents.python_policy import Policy
from ..episodes import Episodes
from ..family import StencilFamily
from ..transition import Transition
from .gas_line import GasLine
from .line import TwinLine, required


class TwoLegs:
    """It shows the line of the leg that is under way. The gas has one cell an agent."""

    def __init__(self, family: StencilFamily, episodes: Episodes) -> None:
        self._contacts = TwinLine(family, episodes)
        self.case = self._contacts.case
        self.names = self._contacts.names
        self._gas = GasLine(family, len(self.names))

    @property
    def _leg(self) -> TwinLine | GasLine:
        return self._gas if self._contacts.is_over else self._contacts

    @property
    def observations(self) -> np.ndarray:
        return self._leg.observations

    @property
    def active(self) -> np.ndarray:
        return self._leg.active

    def begin(self, rng: np.random.Generator) -> None:
        self._contacts.begin(rng)
        self._gas.begin(rng)

    def state(self) -> np.ndarray:
        own = self._contacts.state()
        return self._gas.stepper.conserved[:1, : own.shape[1]].copy() if self._leg is self._gas else own

    def snapshot(self) -> dict[str, Any]:
        return self._contacts.snapshot() | {"gas": self._gas.snapshot()}

    def restore(self, snapshot: dict[str, Any]) -> None:
        self._contacts.restore(snapshot)
        self._gas.restore(snapshot["gas"])

    def advance(self, actions: np.ndarray, policy: Policy | None) -> tuple[Transition, bool]:
        leg = self._leg
        step, over = leg.advance(actions, required(policy))
        return step, over and leg is self._gas
