"""Handing one wave of a tile to a wide scheme.

A gas's waves are δp - ρc·δu, δρ - δp/c², δp + ρc·δu, and shear. Each borrows one row of the face
planes for its answer, until the caller has put the waves together again:

    row of the faces     density     normal velocity    other velocity    pressure
    wave                 entropy     leftward sound     shear             rightward sound
    it then holds        ρ + change  p + change         v + change        p + change
"""

from ....compiling import Floats1, Floats2, Kernel, formula, kernel, unsigned
from ....schemes.kernels.waves import reconstruct_wave
from ..method import (
    CONSERVED_CELLS,
    FIRST_SPARE,
    LOWER,
    NOTES,
    PRIMITIVE_CELLS,
    SECOND_SPARE,
    SPARE,
    THIRD_SPARE,
    UPPER,
    Method,
    Reconstruction,
    Sweep,
    Work,
)
from ..single_waves import wave_of_sweep
from .power import power
from .states import ALONG_X, ALONG_Y, DENSITY, HEAT, PRESSURE, load, sound_speed


@formula
def scheme_of_row(method: Method, sweep: Sweep, row: int) -> Reconstruction:
    parts = method.parts
    return parts.contact if row == DENSITY else parts.shear if row == ALONG_Y - sweep.axis else parts.sound


@formula
def _with_halo(method: Method, sweep: Sweep) -> range:
    margin = method.halo * sweep.stride - sweep.margin
    return range(unsigned(sweep.start - margin), unsigned(sweep.stop + margin))


@kernel
def _entropy_wave(method: Method, sweep: Sweep, cells: Floats2, weight: Floats1, gamma_in: Kernel) -> None:
    for i in _with_halo(method, sweep):
        weight[i] = -cells[DENSITY, i] / (gamma_in(method, cells, (HEAT, i)) * cells[PRESSURE, i])


@kernel
def _sound_wave(
    method: Method,
    sweep: Sweep,
    cells: Floats2,
    direction: float,
    weight: Floats1,
    speed: Floats1,
    gamma_in: Kernel,
) -> None:
    for i in _with_halo(method, sweep):
        state = load(cells, i, sweep.axis)
        c = direction * sound_speed(state, gamma_in(method, cells, (HEAT, i)))
        weight[i] = state[0] * c
        speed[i] = state[1] + c


@kernel
def _entropy(method: Method, sweep: Sweep, cells: Floats2, entropy: Floats1, gamma_in: Kernel) -> None:
    for i in _with_halo(method, sweep):
        entropy[i] = cells[PRESSURE, i] * power(cells[DENSITY, i], -gamma_in(method, cells, (HEAT, i)))


@formula
def wide_faces(method: Method, sweep: Sweep, work: Work, row: int, gamma_in: Kernel) -> None:
    """Fill in one row of the faces: from its wave, if a gas is split into waves, or else from that row."""
    scratch = work.scratch
    gas = scratch[PRIMITIVE_CELLS]
    normal = ALONG_X + sweep.axis
    x = y = entropy = scratch[CONSERVED_CELLS if method.conserved else PRIMITIVE_CELLS, row]
    weight = scratch[SPARE, SECOND_SPARE]
    speed = gas[normal]
    coupled = method.characteristic and row != ALONG_Y - sweep.axis
    if coupled and row == DENSITY:
        y = gas[PRESSURE]
        _entropy_wave(method, sweep, gas, weight, gamma_in)
    elif coupled:
        x = gas[PRESSURE]
        y = gas[normal]
        speed = scratch[SPARE, FIRST_SPARE]
        _sound_wave(method, sweep, gas, 1.0 if row == PRESSURE else -1.0, weight, speed, gamma_in)
    if method.senses_entropy:
        entropy = scratch[SPARE, THIRD_SPARE]
        _entropy(method, sweep, gas, entropy, gamma_in)
    wave = wave_of_sweep(method, sweep, x, (coupled, weight, y), sweep.stride, speed, entropy, x)
    scheme = scheme_of_row(method, sweep, row).address
    reconstruct_wave(
        scheme, work.scheme, wave, scratch[LOWER, row], scratch[UPPER, row], scratch[NOTES], work.batch
    )
