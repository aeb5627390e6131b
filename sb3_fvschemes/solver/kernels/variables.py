"""Face values of a gas in a Runge-Kutta stage, from primitive, conserved or characteristic variables.

A scheme that steepens fronts gets only what the flow carries: density or entropy, and shear.
"""

from ...compiling import Floats2, formula, in_rows, kernel, unsigned, whole_vectors
from ...schemes.kernels.loops import BATCH, BATCH_ROWS, Run, reconstruct
from .gas import load, sound_speed, store, to_primitive
from .method import (
    ALONG_X,
    ALONG_Y,
    CONSERVED_CELLS,
    DENSITY,
    GAS_ROWS,
    LOWER,
    PRESSURE,
    PRIMITIVE_CELLS,
    UPPER,
    Method,
    Sweep,
    Work,
)

LEFTWARD, ENTROPY, RIGHTWARD = range(3)
# Rows of five batches each: the three waves' stencils, lower and upper faces, and the eigenvectors.
_STENCILS, _DOWN, _UP, _IMPEDANCE, _SOFTNESS = 0, 3, 6, 9, 10


@kernel
def _reconstruct_rows(method: Method, sweep: Sweep, work: Work, plane: int, shear_only: bool) -> None:
    source, lower, upper = work.scratch[plane], work.scratch[LOWER], work.scratch[UPPER]
    shear = ALONG_Y - sweep.axis
    for row in range(GAS_ROWS):
        if method.dimensions == 2 if row == shear else not shear_only:
            scheme = method.parts.scheme if row in (DENSITY, shear) else method.parts.plain_scheme
            run = Run(row, sweep.start - sweep.stride, sweep.stop + sweep.stride, sweep.stride)
            reconstruct(scheme, work.scheme, run, source[row], lower[row], upper[row], work.batch)


def primitive_faces(method: Method, sweep: Sweep, work: Work) -> None:
    _reconstruct_rows(method, sweep, work, PRIMITIVE_CELLS, False)


def conserved_faces(method: Method, sweep: Sweep, work: Work) -> None:
    _reconstruct_rows(method, sweep, work, CONSERVED_CELLS, False)
    for face in (work.scratch[LOWER], work.scratch[UPPER]):
        for i in range(unsigned(sweep.start - sweep.stride), unsigned(sweep.stop + sweep.stride)):
            state = load(face, i, 0)
            # A face with no density has no velocity either; the positivity limiter will see it.
            store(face, i, 0, to_primitive(state, method.gamma) if state[0] != 0.0 else (0.0, 0.0, 0.0, 0.0))


@formula
def _impedance(cells: Floats2, i: int, gamma: float) -> tuple[float, float]:
    """ρc and 1/c² in a cell, which define its eigenvectors."""
    density, pressure = cells[DENSITY, i], cells[PRESSURE, i]
    return density * sound_speed(load(cells, i, 0), gamma), density / (gamma * pressure)


def characteristic_faces(method: Method, sweep: Sweep, work: Work) -> None:
    """Project each stencil on its centre cell's eigenvectors, reconstruct each wave, and project back.

    The waves are δp - ρc·δu, δρ - δp/c², δp + ρc·δu, and shear.
    """
    _reconstruct_rows(method, sweep, work, PRIMITIVE_CELLS, True)
    cells, lower, upper = work.scratch[PRIMITIVE_CELLS], work.scratch[LOWER], work.scratch[UPPER]
    normal, reach = ALONG_X + sweep.axis, method.width // 2
    waves = in_rows(work.batch[BATCH_ROWS * BATCH :], 5 * BATCH)
    stencil, down, up = waves[_STENCILS:], waves[_DOWN:], waves[_UP:]
    impedance, softness = waves[_IMPEDANCE], waves[_SOFTNESS]
    stop = sweep.stop + sweep.stride
    for first in range(sweep.start - sweep.stride, stop, BATCH):
        count, origin = whole_vectors(min(BATCH, stop - first)), unsigned(first)
        batch = range(unsigned(count))
        for k in batch:
            impedance[k], softness[k] = _impedance(cells, origin + k, method.gamma)
        for offset in range(-reach, reach + 1):
            neighbour, slot = unsigned(first + offset * sweep.stride), unsigned((2 + offset) * BATCH)
            for k in batch:
                d_density = cells[DENSITY, neighbour + k] - cells[DENSITY, origin + k]
                d_velocity = cells[normal, neighbour + k] - cells[normal, origin + k]
                d_pressure = cells[PRESSURE, neighbour + k] - cells[PRESSURE, origin + k]
                stencil[LEFTWARD, slot + k] = d_pressure - impedance[k] * d_velocity
                stencil[ENTROPY, slot + k] = d_density - softness[k] * d_pressure
                stencil[RIGHTWARD, slot + k] = d_pressure + impedance[k] * d_velocity
        for wave in range(3):
            scheme = method.parts.scheme if wave == ENTROPY else method.parts.plain_scheme
            run = Run(wave, 2 * BATCH, 2 * BATCH + count, BATCH)
            reconstruct(scheme, work.scheme, run, stencil[wave], down[wave], up[wave], work.batch)
        slot = unsigned(2 * BATCH)
        for face, change in ((lower, down), (upper, up)):
            for k in batch:
                i, leftward, rightward = origin + k, change[LEFTWARD, slot + k], change[RIGHTWARD, slot + k]
                d_pressure = 0.5 * (rightward + leftward)
                face[DENSITY, i] = cells[DENSITY, i] + (change[ENTROPY, slot + k] + softness[k] * d_pressure)
                face[normal, i] = cells[normal, i] + 0.5 * (rightward - leftward) / impedance[k]
                face[PRESSURE, i] = cells[PRESSURE, i] + d_pressure


VARIABLES = {
    "primitive": primitive_faces,
    "conserved": conserved_faces,
    "characteristic": characteristic_faces,
}
