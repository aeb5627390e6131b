"""Three-cell limiters, as agents with no action. a is the upwind difference, and b the downwind one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...compiling.functions import named
from .agent import Agent


@dataclass
class Limiter(Agent):
    """:param increment: the right face's value less the cell's, from a and b"""

    cells = 3
    actions = 0
    both_faces = True
    increment: Callable[[Any, Any], Any]
    one_step: bool = True

    def face(self, u: Any, cfl: Any) -> Any:
        a, b = u[1] - u[0], u[2] - u[1]
        increment = named(self.increment)(a, b)
        # One step takes 1 - ν of it, within the TVD bound a·(1 - ν)/ν, which the classic limiters keep.
        bound = abs(a) / np.maximum(cfl, 1e-3)
        return u[1] + np.where(cfl > 0, (1 - cfl) * np.clip(increment, -bound, bound), increment)
