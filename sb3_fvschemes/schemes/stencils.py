"""Running a kind's routines on separate stencils, indexed ``[cell, ...]``, from Python."""

import numpy as np

from ..compiling import TINY, compiled, in_rows
from .kernels.loops import BATCH, BATCH_ROWS, DOWNWIND, NU, A, B, C, Kind, Run, Z

Faces = tuple[np.ndarray, np.ndarray]


def stage_faces(kind: type[Kind], table: np.ndarray, stencils: np.ndarray) -> Faces:
    lower, upper, count = np.empty(stencils.shape), np.empty(stencils.shape), stencils[0].size
    centres, batch = Run(0, 2 * count, 3 * count, count), np.zeros(BATCH_ROWS * BATCH)
    compiled(kind.faces)(table, centres, stencils.ravel(), lower.ravel(), upper.ravel(), batch)
    return lower[2], upper[2]


def downwind_faces(kind: type[Kind], table: np.ndarray, stencils: np.ndarray, cfl: np.ndarray) -> Faces:
    assert kind.downwind is not None
    batch, cfl = np.zeros(BATCH_ROWS * BATCH), np.maximum(cfl, TINY)  # At 0 a wave has no downwind face.
    rows, faces = in_rows(batch, BATCH), []
    for cells in (stencils[::-1], stencils):
        waves, increments = (
            np.vstack([np.diff(cells.reshape(5, -1), axis=0), cfl.ravel()]),
            np.empty(cfl.size),
        )
        for first in range(0, cfl.size, BATCH):
            count = min(BATCH, cfl.size - first)
            rows[[Z, A, B, C, NU], :count] = waves[:, first : first + count]
            compiled(kind.downwind)(table, batch, count)
            increments[first : first + count] = rows[DOWNWIND, :count]
        faces.append(cells[2] + increments.reshape(cfl.shape))
    return faces[0], faces[1]
