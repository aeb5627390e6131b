"""Running the solver's own loops on separate stencils, from Python."""

import numpy as np

from ..compiling import compiled
from .agents.loops import Setting
from .agents.reconstruction import Reconstruction, program_of, running
from .kernels.agents import BATCH, agent_faces
from .kernels.waves import NOTE_ROWS, Wave


def faces_of(
    reconstruction: Reconstruction, table: np.ndarray, stencils: np.ndarray, courant: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """The lower and upper faces of stencils, indexed ``[cell, ...]``. Of several agents, the first acts.

    :param courant: the CFL number with the speed's sign, for one step
    """
    count = stencils[0].size
    middle = len(stencils) // 2
    centres = slice(middle * count, (middle + 1) * count)
    # A loop may read on past the last cell, as it does in the solver's scratch rows.
    x, speed, lower, upper, *_ = rows = np.zeros((4 + NOTE_ROWS, stencils.size + BATCH))
    x[: stencils.size] = stencils.ravel()
    speed[: stencils.size] = 0 if courant is None else np.tile(courant.ravel(), len(stencils))
    setting = Setting(courant is not None, is_isolated=len(stencils) < reconstruction.footprint)
    # Rows that only a gas has are not read.
    fields = dict.fromkeys(("x", "y", "weight", "entropy", "carried", "sound", "transverse"), x)
    wave = Wave(
        **fields,  # type: ignore[arg-type]
        sign=1.0,
        speed=speed,
        direction=0.0,
        dt_dx=1.0,
        start=centres.start,
        stop=centres.stop,
        stride=count,
        spacing=count,
        across=0,
        row=0,
        program=np.array(program_of(reconstruction, setting)),
    )
    with running(reconstruction):
        compiled(agent_faces)(table, wave, lower, upper, rows[4:], np.zeros(reconstruction.batch_size(count)))
    return lower[centres].reshape(stencils.shape[1:]), upper[centres].reshape(stencils.shape[1:])
