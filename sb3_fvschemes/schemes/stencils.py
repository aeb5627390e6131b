"""Running a kind's routines on separate stencils, indexed ``[cell, ...]``, from Python."""

import numpy as np

from ..compiling import LANES, TINY, compiled, in_rows
from .kernels.loops import BATCH, BATCH_ROWS, DOWNWIND, NU, A, B, C, Kind, Run, Z
from .kernels.waves import NOTE_ROWS, Wave

Faces = tuple[np.ndarray, np.ndarray]


def stage_faces(kind: type[Kind], table: np.ndarray, stencils: np.ndarray) -> Faces:
    if kind.neighbours:
        return _wide_faces(kind, table, stencils, None)
    # A routine may run on to a whole number of vectors.
    cells, lower, upper = np.zeros((3, stencils.size + LANES))
    cells[: stencils.size] = stencils.ravel()
    count = stencils[0].size
    centres = Run(0, 2 * count, 3 * count, count)
    batch = np.zeros(BATCH_ROWS * BATCH)
    compiled(kind.faces)(table, centres, cells, lower, upper, batch)
    lower, upper = (face[: stencils.size].reshape(stencils.shape)[2] for face in (lower, upper))
    return lower, upper


def downwind_faces(kind: type[Kind], table: np.ndarray, stencils: np.ndarray, cfl: np.ndarray) -> Faces:
    cfl = np.maximum(cfl, TINY)  # At 0 a wave has no downwind face.
    if kind.neighbours:
        return _wide_faces(kind, table, stencils, -cfl)[0], _wide_faces(kind, table, stencils, cfl)[1]
    return _downwind_face(kind, table, stencils[::-1], cfl), _downwind_face(kind, table, stencils, cfl)


def _downwind_face(kind: type[Kind], table: np.ndarray, stencils: np.ndarray, cfl: np.ndarray) -> np.ndarray:
    assert kind.downwind is not None
    batch = np.zeros(BATCH_ROWS * BATCH)
    rows = in_rows(batch, BATCH)
    waves = np.vstack([np.diff(stencils.reshape(5, -1), axis=0), cfl.ravel()])
    increments = np.empty(cfl.size)
    for first in range(0, cfl.size, BATCH):
        count = min(BATCH, cfl.size - first)
        rows[[Z, A, B, C, NU], :count] = waves[:, first : first + count]
        compiled(kind.downwind)(table, batch, count)
        increments[first : first + count] = rows[DOWNWIND, :count]
    return stencils[2] + increments.reshape(cfl.shape)


def _wide_faces(kind: type[Kind], table: np.ndarray, stencils: np.ndarray, cfl: np.ndarray | None) -> Faces:
    """:param cfl: with the speed's sign, for one step"""
    x = stencils.ravel()
    count = stencils[0].size
    middle = len(stencils) // 2
    centres = slice(middle * count, (middle + 1) * count)
    wave = Wave(
        x=x,
        y=x,
        weight=x,
        coupled=False,
        speed=x if cfl is None else np.tile(cfl.ravel(), len(stencils)),
        dt_dx=1.0,
        upwinds=True,
        guards_fans=False,
        entropy=x,
        isolated=len(stencils) < kind.footprint(),
        start=centres.start,
        stop=centres.stop,
        stride=count,
        spacing=count,
        carried=x,
        across=0,
    )
    # A routine may read on past the last cell, as it does in the solver's scratch rows.
    faces = np.zeros((2, x.size + BATCH))
    routine = kind.faces if cfl is None else kind.downwind
    assert routine is not None
    compiled(routine)(table, wave, *faces, np.empty((NOTE_ROWS, x.size)), np.zeros(BATCH_ROWS * BATCH))
    lower, upper = faces[:, centres].reshape(2, *stencils.shape[1:])
    return lower, upper
