"""Face values for the one-step method: each wave's mean over the step, traced back along its speed."""

from ....compiling import Floats1, Kernel, formula, in_rows, unsigned, whole_vectors
from ....schemes.kernels.loops import (
    BATCH,
    BATCH_ROWS,
    differences,
    trace,
)
from ....schemes.kernels.waves import coupled_differences
from ..method import LOWER, PRIMITIVE_CELLS, UPPER, Method, Sweep, Work, run_wave
from ..single_waves import face_wave, traced
from .heavy_contacts import calm_heavy_contacts
from .mixed_contacts import bound_mixed_contacts
from .states import ALONG_X, ALONG_Y, DENSITY, GAS_ROWS, HEAT, PRESSURE, load, sound_speed
from .wide import scheme_of_row

# Rows of a batch. A wave is δx + weight·δy, and has its speed, its weight and its two faces' increments.
_SPEED, _WEIGHT, _DOWN, _UP = range(4)
_LEFTWARD, _ENTROPY, _RIGHTWARD, _ADMITTANCE = range(BATCH_ROWS, BATCH_ROWS + 16, 4)


@formula
def _trace_wave(
    wave: int,
    row: int,
    x: Floats1,
    y: Floats1,
    first: int,
    count: int,
    method: Method,
    sweep: Sweep,
    work: Work,
) -> None:
    """:param row: the row of the faces in which a wide scheme has left this wave"""
    rows = in_rows(work.batch, BATCH)
    origin = unsigned(first)
    scheme = scheme_of_row(method, sweep, row)
    if scheme.wide:
        for k in range(unsigned(count)):
            rows[wave + _DOWN, k] = work.scratch[LOWER, row, origin + k] - x[origin + k]
            rows[wave + _UP, k] = work.scratch[UPPER, row, origin + k] - x[origin + k]
        return
    for k in range(unsigned(count)):
        stencil = coupled_differences(x, y, rows[wave + _WEIGHT, k], origin + k, unsigned(sweep.stride))
        face_wave(rows, k, stencil, rows[wave + _SPEED, k], sweep.dt_dx)
    trace(scheme.address, work.scheme, work.batch, count)
    for k in range(unsigned(count)):
        rows[wave + _DOWN, k], rows[wave + _UP, k] = traced(rows, k, rows[wave + _SPEED, k], method.upwinds)


@formula
def traced_gas_faces(method: Method, sweep: Sweep, work: Work, gamma_in: Kernel) -> None:
    """Split each cell's differences into its own waves: δp - ρc·δu, δρ - δp/c², δp + ρc·δu, and shear."""
    cells = work.scratch[PRIMITIVE_CELLS]
    lower = work.scratch[LOWER]
    upper = work.scratch[UPPER]
    normal = ALONG_X + sweep.axis
    shear = ALONG_Y - sweep.axis
    density, u, v, pressure = cells[DENSITY], cells[normal], cells[shear], cells[PRESSURE]
    for row in range(GAS_ROWS):
        if scheme_of_row(method, sweep, row).wide and (row != shear or method.dimensions == 2):
            run_wave(method.parts.wave, method, sweep, work, row)

    rows = in_rows(work.batch, BATCH)
    s = unsigned(sweep.stride)
    stop = sweep.stop + sweep.stride
    for first in range(sweep.start - sweep.stride, stop, BATCH):
        count = whole_vectors(min(BATCH, stop - first))
        origin = unsigned(first)
        batch = range(unsigned(count))
        for k in batch:
            state = load(cells, origin + k, sweep.axis)
            c = sound_speed(state, gamma_in(method, cells, (HEAT, origin + k)))
            impedance = state[0] * c
            admittance = 1.0 / impedance
            rows[_LEFTWARD + _SPEED, k] = state[1] - c
            rows[_LEFTWARD + _WEIGHT, k] = -impedance
            rows[_ENTROPY + _SPEED, k] = state[1]
            rows[_ENTROPY + _WEIGHT, k] = -((state[0] * admittance) ** 2)
            rows[_RIGHTWARD + _SPEED, k] = state[1] + c
            rows[_RIGHTWARD + _WEIGHT, k] = impedance
            rows[_ADMITTANCE, k] = admittance
        _trace_wave(_LEFTWARD, normal, pressure, u, first, count, method, sweep, work)
        _trace_wave(_RIGHTWARD, PRESSURE, pressure, u, first, count, method, sweep, work)
        _trace_wave(_ENTROPY, DENSITY, density, pressure, first, count, method, sweep, work)
        for face, side in ((lower, _DOWN), (upper, _UP)):
            for k in batch:
                i = origin + k
                leftward = rows[_LEFTWARD + side, k]
                rightward = rows[_RIGHTWARD + side, k]
                d_pressure = 0.5 * (rightward + leftward)
                d_density = rows[_ENTROPY + side, k] - rows[_ENTROPY + _WEIGHT, k] * d_pressure
                face[DENSITY, i] = density[i] + d_density
                face[normal, i] = u[i] + 0.5 * (rightward - leftward) * rows[_ADMITTANCE, k]
                face[PRESSURE, i] = pressure[i] + d_pressure
        if method.dimensions == 2 and not method.parts.shear.wide:
            for k in batch:
                face_wave(rows, k, differences(v, origin + k, s), u[origin + k], sweep.dt_dx)
            trace(method.parts.shear.address, work.scheme, work.batch, count)
            for k in batch:
                i = origin + k
                down, up = traced(rows, k, u[i], method.upwinds)
                lower[shear, i] = v[i] + down
                upper[shear, i] = v[i] + up
    if not method.upwinds:
        bound_mixed_contacts(method, sweep, work, gamma_in)
    calm_heavy_contacts(method, sweep, work, gamma_in)
