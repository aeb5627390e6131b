"""Schemes whose coefficients agents set, cell by cell, by writing into ``scheme.table``."""

from typing import Any

import numpy as np

from .kernels.per_cell import (
    STEEPNESS_ROWS,
    WEIGHT_ROWS,
    PerCellLoneFronts,
    PerCellShocks,
    PerCellSteepness,
    PerCellWeights,
)
from .scheme import Scheme

_NAME = "the agents"


def per_cell_weights(variables: int, padded_cells: int) -> Scheme:
    """Three cells. Each variable has the ``WEIGHT_ROWS`` of :mod:`.kernels.per_cell`, one after another."""
    return Scheme(_NAME, PerCellWeights, np.zeros((variables * len(WEIGHT_ROWS), padded_cells)))


def per_cell_steepness(padded_cells: int, lone_fronts: bool = False) -> Scheme:
    """Five cells, for a scalar law. The table's ``STEEPNESS_ROWS`` are each face's s."""
    kind = PerCellLoneFronts if lone_fronts else PerCellSteepness
    return Scheme(_NAME, kind, np.zeros((len(STEEPNESS_ROWS), padded_cells)))


def per_cell_shocks(padded_cells: int) -> Scheme:
    """Five cells, for the shocks of a gas."""
    return Scheme(_NAME, PerCellShocks, np.zeros((1, padded_cells)))


def steered_faces(
    stencils: np.ndarray, steer: Any, cfl: float = 0.0, lone_fronts: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The left and right faces of stencils, indexed ``[cell, stencil]``, if both faces take this s."""
    scheme = per_cell_steepness(stencils.size, lone_fronts)
    scheme.table.reshape(-1, *stencils.shape)[...] = steer
    return scheme.faces(*stencils, cfl=cfl)
