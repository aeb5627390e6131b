"""Steering a sound wave: MP5 everywhere, with anti-diffusion in the few cells of a moving shock.

A cell's *convergence* is how much faster the wave is behind it than ahead, over the sum of both speeds'
sizes. It is negative in a fan, near 0 in a faint wave, and 1 in a shock at rest. Only those between count:

- Anti-diffusion would freeze a fan into a false shock.
- A faint wave does not steepen itself, so nothing would take back what its peaks gain (see :mod:`.gate`).
- A slow shock sheds a wave at each cell that it crosses, and more so the sharper it is.

A shock must also stand alone: the wave must rise or fall nearly one way over all nine cells. A steered
sound wave of seven or eight cells would feed on the heat, and never die.
"""

from ...compiling import (
    Floats1,
    Floats2,
    formula,
    greater,
    lesser,
    unsigned,
)
from .fifth_order import steered_mp5, steered_mp5_mean
from .gate import CHUNK, ROUGH, rough_and_unit
from .lone_fronts import one_way
from .mp5_wave import mp5_everywhere
from .network import (
    CELL,
    DOWN,
    MAX_STEEPNESS,
    ROWS,
    SCALARS,
    UP,
    Faces,
    Network,
    steer,
)
from .waves import Wave, cfl_number, downstream, wave_differences

# The gate rises from the first convergence to the second, and falls from the third to the fourth.
FAINT, MOVING, SLOWING, SLOW = 0.02, 0.04, 0.5, 0.8
# How fast differences of opposite signs over nine cells shut the gate.
AGAINST_TRAINS = 5.0


@formula
def _closing_and_sum(wave: Wave, i: int) -> tuple[float, float]:
    behind = wave.speed[i - unsigned(wave.stride)]
    ahead = wave.speed[i + unsigned(wave.stride)]
    return behind - ahead, abs(behind) + abs(ahead)


@formula
def converges(wave: Wave, i: int) -> bool:
    closing, size = _closing_and_sum(wave, i)
    return (closing > FAINT * size) & (closing < SLOW * size)


@formula
def shock_unit(wave: Wave, i: int) -> float:
    """The anti-diffusion that s = 1 gives a cell that :func:`converges`."""
    unit = rough_and_unit(wave_differences(wave, i, wave.coupled), ROUGH)[1]
    if unit == 0.0:
        return 0.0
    closing, size = _closing_and_sum(wave, i)
    rising = (closing / size - FAINT) * (1.0 / (MOVING - FAINT))
    falling = (SLOW - closing / size) * (1.0 / (SLOW - SLOWING))
    opposed = 1.0 - one_way(wave, i)
    share = greater(lesser(lesser(rising, falling), 1.0), 0.0) * greater(1.0 - AGAINST_TRAINS * opposed, 0.0)
    return unit * share


@formula
def _open_shock_gates(wave: Wave, units: Floats1, first: int) -> bool:
    """Whether the wave converges anywhere in a chunk. If so, fill in its units."""
    found = False
    for k in range(unsigned(CHUNK)):
        found |= converges(wave, unsigned(first) + k)
    if found:
        for i in range(unsigned(first), unsigned(min(first + CHUNK, wave.stop))):
            units[i] = shock_unit(wave, i) if converges(wave, i) else 0.0
    return found


@formula
def steepen_downwind(wave: Wave, i: int, antidiffusion: float, lower: Floats1, upper: Floats1) -> None:
    """Redo the face by which the wave leaves a cell in one step."""
    speed = wave.speed[i]
    nu = cfl_number(speed, wave.dt_dx)
    z, a, b, c = downstream(wave_differences(wave, i, wave.coupled), speed)
    face = wave.x[i] + steered_mp5_mean(z, a, b, c, nu, antidiffusion if speed > 0.0 else -antidiffusion)
    if speed > 0.0:
        upper[i] = face
    elif speed < 0.0:
        lower[i] = face


@formula
def _redo_faces(
    table: Floats2, wave: Wave, one_step: bool, rows: Floats2, count: int, faces: Faces, units: Floats1
) -> None:
    lower, upper = faces
    for k in range(count):
        i = unsigned(rows[CELL, k])
        largest = table[SCALARS, MAX_STEEPNESS] * units[i]
        if one_step:
            steepen_downwind(wave, i, rows[UP, k] * largest, lower, upper)
        else:
            z, a, b, c = wave_differences(wave, i, wave.coupled)
            lower[i] = wave.x[i] - steered_mp5(c, b, a, z, rows[DOWN, k] * largest)
            upper[i] = wave.x[i] + steered_mp5(z, a, b, c, rows[UP, k] * largest)


def shock_faces(
    table: Floats2, wave: Wave, lower: Floats1, upper: Floats1, notes: Floats2, batch: Floats1
) -> None:
    mp5_everywhere(wave, False, lower, upper)
    steer(table[ROWS:], wave, False, (lower, upper), notes[0], batch, _open_shock_gates, _redo_faces)


def shock_downwind(
    table: Floats2, wave: Wave, lower: Floats1, upper: Floats1, notes: Floats2, batch: Floats1
) -> None:
    mp5_everywhere(wave, True, lower, upper)
    steer(table[ROWS:], wave, True, (lower, upper), notes[0], batch, _open_shock_gates, _redo_faces)


class _OnSound(Network):
    faces = shock_faces
    downwind = shock_downwind


class ShockNetwork(Network):
    """Its table holds a second network under the first, which steers the shocks of sound waves."""

    on_sound = _OnSound
