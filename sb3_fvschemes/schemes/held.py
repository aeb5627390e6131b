"""Schemes whose coefficients agents set, cell by cell, by writing into ``scheme.table``."""

from typing import Any

import numpy as np

from .kernels.held import STEER_ROWS, WEIGHT_ROWS, HeldSteering, HeldWeights
from .scheme import Scheme

_NAME = "the agents"


def held_weights(variables: int, padded_cells: int) -> Scheme:
    """Three cells. Each variable has the ``WEIGHT_ROWS`` of :mod:`.kernels.held`, one after another."""
    return Scheme(_NAME, HeldWeights, np.zeros((variables * len(WEIGHT_ROWS), padded_cells)))


def held_steering(padded_cells: int) -> Scheme:
    """Five cells, for a scalar law. The rows ``UPPER_STEER`` and ``LOWER_STEER`` hold each face's s."""
    return Scheme(_NAME, HeldSteering, np.zeros((len(STEER_ROWS), padded_cells)))


def steered_faces(stencils: np.ndarray, steer: Any, cfl: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """The left and right faces of stencils, indexed ``[cell, stencil]``, if both faces take this s."""
    scheme = held_steering(stencils.size)
    scheme.table.reshape(-1, *stencils.shape)[...] = steer
    return scheme.faces(*stencils, cfl=cfl)
