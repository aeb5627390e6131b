"""Running a kind's routines on separate stencils, indexed ``[cell, ...]``, from Python."""

import numpy as np

from ..compiling import LANES, TINY, compiled, in_rows
from .agents.loops import Setting
from .agents.player import Player, program_of, running
from .kernels.loops import BATCH, BATCH_ROWS, DOWNWIND, NU, A, AnyKind, B, C, Run, Z, footprint_of
from .kernels.waves import NOTE_ROWS, Wave

Faces = tuple[np.ndarray, np.ndarray]


def stage_faces(kind: AnyKind, table: np.ndarray, stencils: np.ndarray) -> Faces:
    if kind.wide:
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


def downwind_faces(kind: AnyKind, table: np.ndarray, stencils: np.ndarray, cfl: np.ndarray) -> Faces:
    cfl = np.maximum(cfl, TINY)  # At 0 a wave has no downwind face.
    if kind.wide:
        return _wide_faces(kind, table, stencils, -cfl)[0], _wide_faces(kind, table, stencils, cfl)[1]
    return _downwind_face(kind, table, stencils[::-1], cfl), _downwind_face(kind, table, stencils, cfl)


def _downwind_face(kind: AnyKind, table: np.ndarray, stencils: np.ndarray, cfl: np.ndarray) -> np.ndarray:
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


def _wide_faces(kind: AnyKind, table: np.ndarray, stencils: np.ndarray, cfl: np.ndarray | None) -> Faces:
    """A scheme of several agents shows its first.

    :param cfl: with the speed's sign, for one step
    """
    count = stencils[0].size
    middle = len(stencils) // 2
    centres = slice(middle * count, (middle + 1) * count)
    # A routine may read on past the last cell, as it does in the solver's scratch rows.
    x, speed, lower, upper, *_ = rows = np.zeros((4 + NOTE_ROWS, stencils.size + BATCH))
    x[: stencils.size] = stencils.ravel()
    speed[: stencils.size] = 0 if cfl is None else np.tile(cfl.ravel(), len(stencils))
    setting = Setting(cfl is not None, is_isolated=len(stencils) < footprint_of(kind))
    wave = Wave(
        **dict.fromkeys(("x", "y", "weight", "entropy", "carried", "sound", "transverse"), x),  # type: ignore[arg-type]
        sign=1.0,
        coupled=False,
        speed=speed,
        direction=0.0,
        dt_dx=1.0,
        upwinds=True,
        guards_fans=False,
        start=centres.start,
        stop=centres.stop,
        stride=count,
        spacing=count,
        across=0,
        row=0,
        program=np.array(program_of(kind, setting)),
    )
    routine = kind.faces if cfl is None else kind.downwind
    assert routine is not None
    batch = np.zeros(kind.batch_size(count) if isinstance(kind, Player) else 0)
    with running(kind):
        compiled(routine)(table, wave, lower, upper, rows[4:], batch)
    return lower[centres].reshape(stencils.shape[1:]), upper[centres].reshape(stencils.shape[1:])
