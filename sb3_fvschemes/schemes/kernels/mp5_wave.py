"""MP5 on a whole wave, for the wide schemes that then change it in a few cells."""

from ...compiling import Floats1, formula
from .fifth_order import mc, mp5, mp5_mean
from .loops import Differences
from .waves import Wave, cfl_number, downstream, lower_and_upper, span, wave_differences


@formula
def mp5_increments(stencil: Differences) -> tuple[float, float]:
    z, a, b, c = stencil
    return -mp5(c, b, a, z), mp5(z, a, b, c)


@formula
def _mp5_loop(wave: Wave, coupled: bool, one_step: bool, lower: Floats1, upper: Floats1) -> None:
    for i in span(wave, 0):
        stencil = wave_differences(wave, i, coupled)
        if one_step:
            speed = wave.speed[i]
            nu = cfl_number(speed, wave.dt_dx)
            z, a, b, c = downstream(stencil, speed)
            slope = mc(a, b)
            increment = mp5_mean(z, a, b, c, nu)
            down, up = lower_and_upper(increment if nu > 0.0 else slope, -slope, speed, nu, wave.upwinds)
        else:
            down, up = mp5_increments(stencil)
        lower[i] = wave.x[i] + down
        upper[i] = wave.x[i] + up


@formula
def mp5_everywhere(wave: Wave, one_step: bool, lower: Floats1, upper: Floats1) -> None:
    if wave.coupled:
        _mp5_loop(wave, True, one_step, lower, upper)
    else:
        _mp5_loop(wave, False, one_step, lower, upper)
