"""An episode in two legs: the agents carry contacts along their line, and then meet shocks in a gas."""

from typing import Any

import numpy as np

from ..episodes import Episodes
from ..family import Family, Policy
from ..transition import Transition
from .gas_line import GasLine
from .line import EPISODE_STEPS, TwinLine, required


class TwoLegs(TwinLine):
    """The gas has one cell an agent."""

    def __init__(self, family: Family, episodes: Episodes) -> None:
        super().__init__(family, episodes)
        self._gas = GasLine(family, len(self.names))

    @property
    def _in_gas(self) -> bool:
        return self.stepper.steps >= EPISODE_STEPS

    def begin(self, rng: np.random.Generator) -> None:
        super().begin(rng)
        self._gas.restore(self._gas.draw(rng))

    def state(self) -> np.ndarray:
        own = super().state()
        return self._gas.stepper.conserved[:1, : own.shape[1]].copy() if self._in_gas else own

    def snapshot(self) -> dict[str, Any]:
        return super().snapshot() | {"gas": self._gas.snapshot()}

    def restore(self, snapshot: dict[str, Any]) -> None:
        super().restore(snapshot)
        self._gas.restore(snapshot["gas"])
        self._show_leg()

    def advance(self, actions: np.ndarray, policy: Policy | None) -> tuple[Transition, bool]:
        if self._in_gas:
            step, over = self._gas.advance(actions, required(policy))
        else:
            step, over = super().advance(actions, policy)[0], False
        self._show_leg()
        return step, over

    def _show_leg(self) -> None:
        if self._in_gas:
            self.observations = self._gas.observations
            self.active = self._gas.active
