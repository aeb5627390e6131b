"""Keeping pressure and velocity uniform across a heavy contact, in one step. See ``calmed_shares``."""

from ....compiling import Floats1, formula, greater, kernel, lesser, reduction, unsigned
from ....schemes.kernels.gas_waves import HEAVY, calmed_shares
from ..method import (
    ACOUSTICS,
    FIRST_SPARE,
    LOWER,
    PRIMITIVE_CELLS,
    SECOND_SPARE,
    SOFTNESS,
    SPARE,
    UPPER,
    Sweep,
    Work,
)
from .states import ALONG_X, ALONG_Y, DENSITY, PRESSURE


@reduction
def _is_heavy(density: Floats1) -> bool:
    least = most = density[0]
    for i in range(density.size):
        least = lesser(density[i], least)
        most = greater(density[i], most)
    return most > HEAVY * least


@formula
def _five(u: Floats1, i: int, s: int) -> tuple[float, float, float, float, float]:
    return u[i - s - s], u[i - s], u[i], u[i + s], u[i + s + s]


@kernel
def _find_shares(sweep: Sweep, work: Work, of_shear: Floats1, of_sound: Floats1) -> bool:
    """The share of its increments that each cell keeps. Says whether any is under 1."""
    density = work.scratch[PRIMITIVE_CELLS, DENSITY]
    pressure = work.scratch[PRIMITIVE_CELLS, PRESSURE]
    velocity = work.scratch[PRIMITIVE_CELLS, ALONG_X + sweep.axis]
    lower = work.scratch[LOWER, DENSITY]
    upper = work.scratch[UPPER, DENSITY]
    s = unsigned(sweep.stride)
    found = 0
    for i in range(unsigned(sweep.start - sweep.stride), unsigned(sweep.stop + sweep.stride)):
        down = lower[i]
        up = upper[i]
        cfl = abs(velocity[i]) * sweep.dt_dx
        shares = calmed_shares(
            _five(density, i, s), _five(pressure, i, s), up if velocity[i] > 0.0 else down, cfl
        )
        of_shear[i], of_sound[i] = shares
        found += shares[1] < 1.0
    return found > 0


@kernel
def calm_heavy_contacts(sweep: Sweep, work: Work) -> None:
    scratch = work.scratch
    cells = scratch[PRIMITIVE_CELLS]
    margin = 3 * sweep.stride
    of_shear = scratch[SPARE, FIRST_SPARE]
    of_sound = scratch[SPARE, SECOND_SPARE]
    if not _is_heavy(cells[DENSITY, sweep.start - margin : sweep.stop + margin]):
        return
    if not _find_shares(sweep, work, of_shear, of_sound):
        return
    normal = ALONG_X + sweep.axis
    shear = ALONG_Y - sweep.axis
    for i in range(unsigned(sweep.start - sweep.stride), unsigned(sweep.stop + sweep.stride)):
        if of_sound[i] < 1.0:
            for face in (scratch[LOWER], scratch[UPPER]):
                d_pressure = (1.0 - of_sound[i]) * (face[PRESSURE, i] - cells[PRESSURE, i])
                face[DENSITY, i] -= d_pressure * scratch[ACOUSTICS, SOFTNESS, i]
                face[PRESSURE, i] -= d_pressure
                face[normal, i] -= (1.0 - of_sound[i]) * (face[normal, i] - cells[normal, i])
                face[shear, i] -= (1.0 - of_shear[i]) * (face[shear, i] - cells[shear, i])
