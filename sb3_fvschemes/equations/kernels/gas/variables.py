"""Face values of a gas in a Runge-Kutta stage, from primitive, conserved or characteristic variables."""

from ....compiling import Floats2, Kernel, formula, in_rows, kernel, unsigned, whole_vectors
from ....schemes.kernels.loops import BATCH, BATCH_ROWS, Run, reconstruct
from ..method import CONSERVED_CELLS, LOWER, PRIMITIVE_CELLS, UPPER, Method, Sweep, Work, run_wave
from .states import ALONG_X, ALONG_Y, DENSITY, HEAT, PRESSURE, load, sound_speed, store, to_primitive
from .wide import scheme_of_row

LEFTWARD, ENTROPY, RIGHTWARD = range(3)
# A wave's stencils differ from cell to cell, so they are laid out one under another. A scheme then finds
# a neighbour one batch away, and its answers go where the centres are:
#
#     | far left | left | centre | right | far right |      each part holds one batch of cells
#
# There are three such rows of stencils, of lower faces and of upper faces, and two for the eigenvectors.
_STENCILS = 0
_DOWN = 3
_UP = 6
_IMPEDANCE = 9
_SOFTNESS = 10
_CENTRES = 2 * BATCH


@kernel
def _reconstruct_row(method: Method, sweep: Sweep, work: Work, row: int) -> None:
    """Reconstruct one variable by itself."""
    scheme = scheme_of_row(method, sweep, row)
    if scheme.wide:
        run_wave(method.parts.wave, method, sweep, work, row)
        return
    scratch = work.scratch
    cells = scratch[CONSERVED_CELLS if method.conserved else PRIMITIVE_CELLS, row]
    run = Run(row, sweep.start - sweep.stride, sweep.stop + sweep.stride, sweep.stride)
    reconstruct(scheme.address, work.scheme, run, cells, scratch[LOWER, row], scratch[UPPER, row], work.batch)


@formula
def _reconstruct_shear(method: Method, sweep: Sweep, work: Work) -> None:
    """The velocity along the faces is a wave of its own. In 1-D it is zero, and its faces stay so."""
    if method.dimensions == 2:
        _reconstruct_row(method, sweep, work, ALONG_Y - sweep.axis)


@kernel
def _reconstruct_rows(method: Method, sweep: Sweep, work: Work) -> None:
    _reconstruct_shear(method, sweep, work)
    for row in (DENSITY, ALONG_X + sweep.axis, PRESSURE):
        _reconstruct_row(method, sweep, work, row)


@formula
def primitive_faces(method: Method, sweep: Sweep, work: Work, gamma_in: Kernel) -> None:
    _reconstruct_rows(method, sweep, work)


@formula
def conserved_faces(method: Method, sweep: Sweep, work: Work, gamma_in: Kernel) -> None:
    """For one gas alone: between two, the energy jumps where the pressure does not."""
    _reconstruct_rows(method, sweep, work)
    for face in (work.scratch[LOWER], work.scratch[UPPER]):
        for i in range(unsigned(sweep.start - sweep.stride), unsigned(sweep.stop + sweep.stride)):
            state = load(face, i, 0)
            # A face with no density has no velocity either; the positivity limiter will see it.
            store(face, i, 0, to_primitive(state, method.gamma) if state[0] != 0.0 else (0.0, 0.0, 0.0, 0.0))


@formula
def _impedance(cells: Floats2, i: int, gamma: float) -> tuple[float, float]:
    """ρc and 1/c² in a cell, which define its eigenvectors."""
    density = cells[DENSITY, i]
    return density * sound_speed(load(cells, i, 0), gamma), density / (gamma * cells[PRESSURE, i])


@formula
def characteristic_faces(method: Method, sweep: Sweep, work: Work, gamma_in: Kernel) -> None:
    """Project each stencil on its centre cell's eigenvectors, reconstruct each wave, and project back.

    The waves are δp - ρc·δu, δρ - δp/c², δp + ρc·δu, and shear.
    """
    cells = work.scratch[PRIMITIVE_CELLS]
    lower = work.scratch[LOWER]
    upper = work.scratch[UPPER]
    normal = ALONG_X + sweep.axis
    face_rows = (normal, DENSITY, PRESSURE)
    _reconstruct_shear(method, sweep, work)
    for row in face_rows:
        if scheme_of_row(method, sweep, row).wide:
            run_wave(method.parts.wave, method, sweep, work, row)

    waves = in_rows(work.batch[BATCH_ROWS * BATCH :], 5 * BATCH)
    stencil = waves[_STENCILS:]
    down = waves[_DOWN:]
    up = waves[_UP:]
    impedance = waves[_IMPEDANCE]
    softness = waves[_SOFTNESS]
    centres = unsigned(_CENTRES)
    radius = method.width // 2
    stop = sweep.stop + sweep.stride
    for first in range(sweep.start - sweep.stride, stop, BATCH):
        count = whole_vectors(min(BATCH, stop - first))
        origin = unsigned(first)
        batch = range(unsigned(count))
        for k in batch:
            gamma = gamma_in(method, cells, (HEAT, origin + k))
            impedance[k], softness[k] = _impedance(cells, origin + k, gamma)
        for offset in range(-radius, -radius if method.parts.sound.wide else radius + 1):
            neighbour = unsigned(first + offset * sweep.stride)
            part = unsigned(_CENTRES + offset * BATCH)
            for k in batch:
                d_velocity = cells[normal, neighbour + k] - cells[normal, origin + k]
                d_pressure = cells[PRESSURE, neighbour + k] - cells[PRESSURE, origin + k]
                stencil[LEFTWARD, part + k] = d_pressure - impedance[k] * d_velocity
                stencil[RIGHTWARD, part + k] = d_pressure + impedance[k] * d_velocity
            if not method.parts.contact.wide:
                for k in batch:
                    d_density = cells[DENSITY, neighbour + k] - cells[DENSITY, origin + k]
                    d_pressure = cells[PRESSURE, neighbour + k] - cells[PRESSURE, origin + k]
                    stencil[ENTROPY, part + k] = d_density - softness[k] * d_pressure
        for wave, row in enumerate(face_rows):
            scheme = scheme_of_row(method, sweep, row)
            if scheme.wide:
                for k in batch:
                    own = cells[DENSITY if wave == ENTROPY else PRESSURE, origin + k]
                    down[wave, centres + k] = lower[row, origin + k] - own
                    up[wave, centres + k] = upper[row, origin + k] - own
            else:
                run = Run(wave, _CENTRES, _CENTRES + count, BATCH)
                reconstruct(scheme.address, work.scheme, run, stencil[wave], down[wave], up[wave], work.batch)
        for face, change in ((lower, down), (upper, up)):
            for k in batch:
                i = origin + k
                leftward = change[LEFTWARD, centres + k]
                rightward = change[RIGHTWARD, centres + k]
                d_pressure = 0.5 * (rightward + leftward)
                face[DENSITY, i] = cells[DENSITY, i] + (
                    change[ENTROPY, centres + k] + softness[k] * d_pressure
                )
                face[normal, i] = cells[normal, i] + 0.5 * (rightward - leftward) / impedance[k]
                face[PRESSURE, i] = cells[PRESSURE, i] + d_pressure


VARIABLES = {
    "primitive": primitive_faces,
    "conserved": conserved_faces,
    "characteristic": characteristic_faces,
}
