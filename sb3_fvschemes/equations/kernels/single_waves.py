"""Reconstructing a wave whose values lie ready in scratch rows: a scalar, a tracer, or a system's wave."""

from ...compiling import Floats1, Floats2, formula, in_rows, kernel, unsigned
from ...schemes.kernels.loops import (
    BATCH,
    DOWNWIND,
    NU,
    UPWIND,
    A,
    B,
    C,
    Differences,
    Run,
    Z,
    differences,
    reconstruct,
    trace,
)
from ...schemes.kernels.waves import Wave, cfl_number, downstream, lower_and_upper, reconstruct_wave
from .method import LOWER, NOTES, UPPER, Family, Method, Reconstruction, Sweep, Work, stride_across

# Columns of the table of waves. FACE is the row of the face planes that takes the answer. The last four
# are rows of the whole scratch array. A PROJECTED wave's stencil lies in five planes, and not along a row.
FAMILY, FACE, PROJECTED, VALUES, SPEEDS, SENSOR, CARRIED = range(7)


@formula
def face_wave(rows: Floats2, k: int, stencil: Differences, speed: float, dt_dx: float) -> None:
    """Store a wave's differences in the direction in which it moves."""
    rows[Z, k], rows[A, k], rows[B, k], rows[C, k] = downstream(stencil, speed)
    rows[NU, k] = cfl_number(speed, dt_dx)


@formula
def traced(rows: Floats2, k: int, speed: float, upwinds: bool) -> tuple[float, float]:
    """The increments of the lower and the upper face."""
    return lower_and_upper(rows[DOWNWIND, k], rows[UPWIND, k], speed, rows[NU, k], upwinds)


@formula
def wave_of_sweep(
    method: Method,
    sweep: Sweep,
    x: Floats1,
    coupling: tuple[bool, Floats1, Floats1],
    spacing: int,
    speed: Floats1,
    sensor: Floats1,
    carried: Floats1,
) -> Wave:
    """:param coupling: the wave's ``coupled``, ``weight`` and ``y``"""
    coupled, weight, y = coupling
    return Wave(
        x=x,
        y=y,
        weight=weight,
        coupled=coupled,
        speed=speed,
        dt_dx=sweep.dt_dx,
        upwinds=method.upwinds,
        guards_fans=method.guards_fans,
        entropy=sensor,
        isolated=False,
        start=sweep.start - sweep.stride,
        stop=sweep.stop + sweep.stride,
        stride=sweep.stride,
        spacing=spacing,
        carried=carried,
        across=stride_across(method, sweep, 2),
    )


@kernel
def wave_faces(scheme: Reconstruction, one_step: bool, wave: Wave, work: Work, row: int) -> None:
    """Fill in one row of both faces."""
    lower = work.scratch[LOWER, row]
    upper = work.scratch[UPPER, row]
    x = wave.x
    if scheme.wide:
        reconstruct_wave(scheme.address, work.scheme, wave, lower, upper, work.scratch[NOTES], work.batch)
        return
    if not one_step:
        run = Run(0, wave.start, wave.stop, wave.spacing)
        reconstruct(scheme.address, work.scheme, run, x, lower, upper, work.batch)
        return
    rows = in_rows(work.batch, BATCH)
    s = unsigned(wave.spacing)
    for first in range(wave.start, wave.stop, BATCH):
        count = min(BATCH, wave.stop - first)
        origin = unsigned(first)
        for k in range(unsigned(count)):
            face_wave(rows, k, differences(x, origin + k, s), wave.speed[origin + k], wave.dt_dx)
        trace(scheme.address, work.scheme, work.batch, count)
        for k in range(unsigned(count)):
            i = origin + k
            down, up = traced(rows, k, wave.speed[i], wave.upwinds)
            lower[i] = x[i] + down
            upper[i] = x[i] + up


def listed_faces(method: Method, sweep: Sweep, work: Work) -> None:
    """Reconstruct each wave in the law's table of waves."""
    parts = method.parts
    rows = work.scratch.shape[1]
    for listed in work.waves[sweep.axis]:
        family = listed[FAMILY]
        scheme = (
            parts.sound
            if family == Family.SOUND
            else parts.shear
            if family == Family.SHEAR
            else parts.contact
        )
        spacing = work.scratch[0].size if listed[PROJECTED] else sweep.stride
        x = work.scratch[divmod(listed[VALUES], rows)]
        speed = work.scratch[divmod(listed[SPEEDS], rows)]
        sensor = work.scratch[divmod(listed[SENSOR], rows)]
        carried = work.scratch[divmod(listed[CARRIED], rows)]
        wave = wave_of_sweep(method, sweep, x, (False, x, x), spacing, speed, sensor, carried)
        wave_faces(scheme, method.one_step, wave, work, listed[FACE])
