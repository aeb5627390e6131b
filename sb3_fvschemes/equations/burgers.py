"""Burgers' equation: u_t + (u²/2)_x = 0."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .scalar import Scalar
from .sweeps.sweep import Units, unit_near


@dataclass(frozen=True)
class Burgers(Scalar):
    """The inviscid Burgers equation, with the flux u²/2 along every axis."""

    code = 1

    def wave_speed(self, u: Any, axis: int) -> Any:
        return u

    def face_flux(self, left: Any, right: Any, axis: int, one_step: bool) -> Any:
        if one_step:
            return 0.5 * np.maximum(np.maximum(left, 0), -np.minimum(right, 0)) ** 2
        return 0.25 * (left * left + right * right) - 0.5 * np.maximum(abs(left), abs(right)) * (right - left)

    def units(self, conserved: np.ndarray, width: float) -> Units:
        unit = unit_near(np.abs(conserved).max())
        return Units((unit,), unit)

    def flow(self, primitive: np.ndarray) -> np.ndarray:
        return primitive[0]

    def slope_terms(self, state: np.ndarray, slope: np.ndarray, axis: int) -> list[np.ndarray] | None:
        return [state * slope]
