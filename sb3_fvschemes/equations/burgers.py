"""Burgers' equation: u_t + (u²/2)_x = 0."""

from dataclasses import dataclass

import numpy as np

from .kernels import scalar_laws
from .shared.scalar import Scalar


@dataclass(frozen=True)
class Burgers(Scalar):
    """The inviscid Burgers equation, with the flux u²/2 along every axis."""

    code = 1
    speed_growth = 1.0
    speeds = scalar_laws.burgers_speeds
    fluxes = scalar_laws.burgers_fluxes

    def flow(self, primitive: np.ndarray) -> np.ndarray:
        return primitive[0]

    def slope_terms(self, state: np.ndarray, slope: np.ndarray, axis: int) -> list[np.ndarray] | None:
        return [state * slope]
