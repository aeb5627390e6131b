"""Handing one wave of a tile to the scheme."""

from ...compiling import Floats1, Floats2, Floats3, formula, in_rows, unsigned, whole_vectors
from ...schemes.kernels.agents import CELLS, ROUTINE, WIDE
from ...schemes.kernels.loops import (
    BATCH,
    BATCH_ROWS,
    DOWNWIND,
    NU,
    UPWIND,
    A,
    B,
    C,
    Run,
    Z,
    reconstruct,
    trace,
)
from ...schemes.kernels.waves import (
    Wave,
    cfl_number,
    downstream,
    lower_and_upper,
    reconstruct_wave,
    speed_at,
    wave_differences,
)
from .gas.states import ALONG_Y
from .method import (
    ACOUSTICS,
    LOWER,
    NOTES,
    PRIMITIVE_CELLS,
    SOUND_SPEED,
    UPPER,
    Method,
    Sweep,
    Work,
    run_wave,
    stride_across,
)

# Columns of the table of waves. FACE is the row of the face planes that takes the answer. The last four
# are rows of the whole scratch array. A PROJECTED wave's stencil lies in planes, and not along a row.
FAMILY, FACE, PROJECTED, VALUES, SPEEDS, SENSOR, CARRIED = range(7)


@formula
def wave_of_sweep(
    method: Method,
    sweep: Sweep,
    work: Work,
    rows: tuple[Floats1, Floats1, Floats1, Floats1, Floats1, Floats1],
    sign: float,
    direction: float,
    spacing: int,
    row: int,
    program: int,
) -> Wave:
    """:param rows: the wave's ``x``, ``y``, ``weight``, ``speed``, ``entropy`` and ``carried``
    :param sign: 0, unless it is coupled
    """
    x, y, weight, speed, entropy, carried = rows
    return Wave(
        x=x,
        y=y,
        weight=weight,
        sign=sign,
        coupled=sign != 0.0,
        speed=speed,
        sound=work.scratch[ACOUSTICS, SOUND_SPEED],
        direction=direction,
        transverse=work.scratch[PRIMITIVE_CELLS, ALONG_Y - sweep.axis],
        dt_dx=sweep.dt_dx,
        upwinds=method.upwinds,
        guards_fans=method.guards_fans,
        entropy=entropy,
        start=sweep.start - sweep.stride,
        stop=sweep.stop + sweep.stride,
        stride=sweep.stride,
        spacing=spacing,
        carried=carried,
        across=stride_across(method, sweep, 1),
        row=row,
        program=work.programs[program],
    )


@formula
def _trace_batches(
    table: Floats2, wave: Wave, coupled: bool, cells: int, lower: Floats1, upper: Floats1, batch: Floats1
) -> None:
    rows = in_rows(batch, BATCH)
    for first in range(wave.start, wave.stop, BATCH):
        count = whole_vectors(min(BATCH, wave.stop - first))
        origin = unsigned(first)
        for k in range(unsigned(count)):
            speed = speed_at(wave, origin + k)
            z, rows[A, k], rows[B, k], c = downstream(wave_differences(wave, origin + k, coupled), speed)
            if cells > 3:
                rows[Z, k], rows[C, k] = z, c
            rows[NU, k] = cfl_number(speed, wave.dt_dx)
        trace(wave.program[ROUTINE], table, batch, count)
        for k in range(unsigned(count)):
            i = origin + k
            down, up = lower_and_upper(
                rows[DOWNWIND, k], rows[UPWIND, k], speed_at(wave, i), rows[NU, k], wave.upwinds
            )
            lower[i] = down if coupled else wave.x[i] + down
            upper[i] = up if coupled else wave.x[i] + up


@formula
def _stage_batches(table: Floats2, wave: Wave, lower: Floats1, upper: Floats1, batch: Floats1) -> None:
    """A coupled wave's stencils differ from cell to cell, so they are laid out one batch apart:

    | far left | left | centre | right | far right |
    """
    stencils = in_rows(batch[BATCH_ROWS * BATCH :], BATCH)
    stencils[2] = 0.0
    for first in range(wave.start, wave.stop, BATCH):
        count = whole_vectors(min(BATCH, wave.stop - first))
        origin = unsigned(first)
        if wave.program[CELLS] == 3:
            for k in range(unsigned(count)):
                _, a, b, _ = wave_differences(wave, origin + k, True)
                stencils[1, k], stencils[3, k] = -a, b
        else:
            for k in range(unsigned(count)):
                z, a, b, c = wave_differences(wave, origin + k, True)
                stencils[0, k], stencils[1, k], stencils[3, k], stencils[4, k] = -a - z, -a, b, b + c
        centres = Run(wave.row, 0, count, BATCH)
        reconstruct(wave.program[ROUTINE], table, centres, stencils[2], lower[first:], upper[first:], batch)


def wave_faces(one_step: bool, wave: Wave, table: Floats2, scratch: Floats3, batch: Floats1) -> None:
    """Fill in the wave's row of both faces."""
    lower = scratch[LOWER, wave.row]
    upper = scratch[UPPER, wave.row]
    if wave.program[WIDE]:
        reconstruct_wave(wave.program[ROUTINE], table, wave, lower, upper, scratch[NOTES], batch)
    elif one_step and wave.coupled and wave.program[CELLS] == 3:  # Each loop must know its shape.
        _trace_batches(table, wave, True, 3, lower, upper, batch)
    elif one_step and wave.coupled:
        _trace_batches(table, wave, True, 5, lower, upper, batch)
    elif one_step:
        _trace_batches(table, wave, False, 5, lower, upper, batch)
    elif wave.coupled:
        _stage_batches(table, wave, lower, upper, batch)
    else:
        run = Run(wave.row, wave.start, wave.stop, wave.spacing)
        reconstruct(wave.program[ROUTINE], table, run, wave.x, lower, upper, batch)


def listed_faces(method: Method, sweep: Sweep, work: Work) -> None:
    """Reconstruct each wave in the law's table of waves."""
    rows = work.scratch.shape[1]
    for listed in work.waves[sweep.axis]:
        spacing = work.scratch[0].size if listed[PROJECTED] else sweep.stride
        x = work.scratch[divmod(listed[VALUES], rows)]
        speed = work.scratch[divmod(listed[SPEEDS], rows)]
        sensor = work.scratch[divmod(listed[SENSOR], rows)]
        carried = work.scratch[divmod(listed[CARRIED], rows)]
        values = x, x, x, speed, sensor, carried
        wave = wave_of_sweep(method, sweep, work, values, 0.0, 0.0, spacing, listed[FACE], listed[FAMILY])
        run_wave(method.parts.wave, method.one_step, wave, work.scheme, work.scratch, work.batch)
