"""THINC's tanh profile, to set in MP5's place in chosen cells.

In a monotone cell THINC fits m + d·tanh(β·(ξ - ξ₀)) to the cell's mean, where m ± d are the two
neighbours and ξ runs from 0 to 1 across the cell (Xiao, Ii and Chen 2011, doi:10.1016/j.jcp.2011.06.012).
"""

import math

from ...compiling import TINY, Floats1, Floats2, formula, greater, lesser, rational_tanh
from .waves import Wave, cfl_number, downstream, is_in_fan, speed_at, wave_differences

# Columns of the table.
BETA, TANH_OF_HALF_BETA = range(2)


@formula
def _face_tanhs(table: Floats2, a: float, b: float) -> tuple[float, float]:
    """The profile's tanh at the lower and the upper face of a monotone cell."""
    t1 = table[0, TANH_OF_HALF_BETA]
    t2 = rational_tanh(0.5 * table[0, BETA] * (abs(a) - abs(b)) / greater(abs(a) + abs(b), TINY))
    return -(t1 - t2 / t1) / (1.0 - t2), (t1 + t2 / t1) / (1.0 + t2)


@formula
def _increment(a: float, b: float, height: float) -> float:
    """m + d·height, less the cell's value. A cell that is not monotone stays flat."""
    monotone = greater(lesser(a, b), -greater(a, b)) > 0.0
    return 0.5 * ((b - a) + (a + b) * height) if monotone else 0.0


@formula
def thinc_increments(table: Floats2, a: float, b: float) -> tuple[float, float]:
    lower, upper = _face_tanhs(table, a, b)
    return _increment(a, b, lower), _increment(a, b, upper)


@formula
def _thinc_mean(table: Floats2, a: float, b: float, nu: float) -> float:
    """The mean increment over the last ν of the cell."""
    face = _face_tanhs(table, a, b)[1]
    x = table[0, BETA] * nu
    if x < 1e-12:
        return _increment(a, b, face)
    return _increment(a, b, -math.log1p(2.0 * math.sinh(0.5 * x) ** 2 - face * math.sinh(x)) / x)


@formula
def take_thinc(table: Floats2, wave: Wave, i: int, one_step: bool, lower: Floats1, upper: Floats1) -> None:
    if wave.guards_fans and is_in_fan(wave, i):
        return
    stencil = wave_differences(wave, i, wave.coupled)
    centre = 0.0 if wave.coupled else wave.x[i]
    if one_step:  # The upwind face stays as MP5 has it.
        speed = speed_at(wave, i)
        _, a, b, _ = downstream(stencil, speed)
        face = upper if speed > 0.0 else lower
        face[i] = centre + _thinc_mean(table, a, b, cfl_number(speed, wave.dt_dx))
    else:
        down, up = thinc_increments(table, stencil[1], stencil[2])
        lower[i] = centre + down
        upper[i] = centre + up
