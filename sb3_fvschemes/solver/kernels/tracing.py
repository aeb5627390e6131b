"""Face values for the one-step method: each wave's mean over the step, traced back along its speed."""

from ...compiling import Floats1, Floats2, formula, in_rows, lesser, multiply_add, unsigned, whole_vectors
from ...schemes.kernels.loops import (
    BATCH,
    BATCH_ROWS,
    DOWNWIND,
    NU,
    UPWIND,
    A,
    B,
    C,
    Z,
    differences,
    trace,
)
from .gas import load, sound_speed
from .method import (
    ALONG_X,
    ALONG_Y,
    DENSITY,
    LOWER,
    PRESSURE,
    PRIMITIVE_CELLS,
    UPPER,
    Method,
    Sweep,
    Work,
)

# Rows of a batch. A wave is δx + weight·δy, and has its speed, its weight and its two faces' increments.
_SPEED, _WEIGHT, _DOWN, _UP = range(4)
_LEFTWARD, _ENTROPY, _RIGHTWARD, _ADMITTANCE = range(BATCH_ROWS, BATCH_ROWS + 16, 4)


@formula
def face_wave(
    rows: Floats2, k: int, wave: tuple[float, float, float, float], speed: float, dt_dx: float
) -> None:
    """Store a wave's differences in the direction in which it moves."""
    z, a, b, c = wave
    rows[Z, k], rows[A, k], rows[B, k], rows[C, k] = wave if speed > 0.0 else (-c, -b, -a, -z)
    rows[NU, k] = lesser(abs(speed) * dt_dx, 1.0)


@formula
def traced(rows: Floats2, k: int, speed: float, upwinds: bool) -> tuple[float, float]:
    """The increments of the lower and the upper face.

    A flux that mixes both sides of a face needs the upwind face at mid-step too, or it is first order.
    """
    ahead, behind = rows[DOWNWIND, k], rows[UPWIND, k] * (1.0 if upwinds else 1.0 + rows[NU, k])
    return (behind, ahead) if speed > 0.0 else (ahead, behind)


@formula
def _trace_wave(
    scheme: int,
    wave: int,
    x: Floats1,
    y: Floats1,
    first: int,
    count: int,
    method: Method,
    sweep: Sweep,
    work: Work,
) -> None:
    rows, s, origin = in_rows(work.batch, BATCH), unsigned(sweep.stride), unsigned(first)
    for k in range(unsigned(count)):
        dx, dy, weight = differences(x, origin + k, s), differences(y, origin + k, s), rows[wave + _WEIGHT, k]
        z, a = multiply_add(weight, dy[0], dx[0]), multiply_add(weight, dy[1], dx[1])
        b, c = multiply_add(weight, dy[2], dx[2]), multiply_add(weight, dy[3], dx[3])
        face_wave(rows, k, (z, a, b, c), rows[wave + _SPEED, k], sweep.dt_dx)
    trace(scheme, work.scheme, work.batch, count)
    for k in range(unsigned(count)):
        rows[wave + _DOWN, k], rows[wave + _UP, k] = traced(rows, k, rows[wave + _SPEED, k], method.upwinds)


def traced_gas_faces(method: Method, sweep: Sweep, work: Work) -> None:
    """Split each cell's differences into its own waves: δp - ρc·δu, δρ - δp/c², δp + ρc·δu, and shear."""
    cells, lower, upper = work.scratch[PRIMITIVE_CELLS], work.scratch[LOWER], work.scratch[UPPER]
    normal, shear = ALONG_X + sweep.axis, ALONG_Y - sweep.axis
    density, u, v, pressure = cells[DENSITY], cells[normal], cells[shear], cells[PRESSURE]
    rows, s, stop = in_rows(work.batch, BATCH), unsigned(sweep.stride), sweep.stop + sweep.stride
    for first in range(sweep.start - sweep.stride, stop, BATCH):
        count, origin = whole_vectors(min(BATCH, stop - first)), unsigned(first)
        batch = range(unsigned(count))
        for k in batch:
            state = load(cells, origin + k, sweep.axis)
            speed, c = state[1], sound_speed(state, method.gamma)
            impedance = state[0] * c
            admittance = 1.0 / impedance
            rows[_LEFTWARD + _SPEED, k], rows[_LEFTWARD + _WEIGHT, k] = speed - c, -impedance
            rows[_ENTROPY + _SPEED, k], rows[_ENTROPY + _WEIGHT, k] = speed, -((state[0] * admittance) ** 2)
            rows[_RIGHTWARD + _SPEED, k], rows[_RIGHTWARD + _WEIGHT, k] = speed + c, impedance
            rows[_ADMITTANCE, k] = admittance
        _trace_wave(method.parts.plain_scheme, _LEFTWARD, pressure, u, first, count, method, sweep, work)
        _trace_wave(method.parts.plain_scheme, _RIGHTWARD, pressure, u, first, count, method, sweep, work)
        _trace_wave(method.parts.scheme, _ENTROPY, density, pressure, first, count, method, sweep, work)
        for face, side in ((lower, _DOWN), (upper, _UP)):
            for k in batch:
                i, leftward, rightward = origin + k, rows[_LEFTWARD + side, k], rows[_RIGHTWARD + side, k]
                d_pressure = 0.5 * (rightward + leftward)
                d_density = rows[_ENTROPY + side, k] - rows[_ENTROPY + _WEIGHT, k] * d_pressure
                face[DENSITY, i] = density[i] + d_density
                face[normal, i] = u[i] + 0.5 * (rightward - leftward) * rows[_ADMITTANCE, k]
                face[PRESSURE, i] = pressure[i] + d_pressure
        if method.dimensions == 2:
            for k in batch:
                face_wave(rows, k, differences(v, origin + k, s), u[origin + k], sweep.dt_dx)
            trace(method.parts.scheme, work.scheme, work.batch, count)
            for k in batch:
                i = origin + k
                down, up = traced(rows, k, u[i], method.upwinds)
                lower[shear, i], upper[shear, i] = v[i] + down, v[i] + up
