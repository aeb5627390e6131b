"""How a hand-made scheme is listed."""

from typing import NamedTuple

import numpy as np

from ..agents.agent import Agent
from ..agents.design import recorded
from ..agents.reconstruction import Reconstruction
from ..scheme import Scheme


class Classic(NamedTuple):
    """:param knots: for the proof that it is TVD, if it is piecewise linear"""

    agent: Agent
    safe_cfl: float | None
    source: str
    knots: np.ndarray | None = None

    def scheme(self, name: str) -> Scheme:
        details = {"safe_cfl": self.safe_cfl, "provenance": {"source": self.source}, "knots": self.knots}
        return Scheme.of(Reconstruction(recorded(self.agent)), name, **details)
