"""One wave of a tile, as a scheme is given it. A *wide* scheme takes it whole, and may pass over it twice."""

from typing import NamedTuple

from ...compiling import Floats1, Floats2, Integers1, formula, interface, lesser, multiply_add, unsigned
from .loops import Differences, differences

# A tabulated flux's slopes differ by this share where it is linear.
SLOPE_ROUND_OFF = 1e-9
# The rows that a scheme may take its notes in.
NOTE_ROWS = 4


class Wave(NamedTuple):
    """One wave in cells ``start`` to ``stop``, whose neighbours are ``stride`` away.

    :param coupled: whether its differences are δx + sign·weight·δy, with each cell's own weight, and not δx.
        The scheme then gives increments, and otherwise the faces' values
    :param speed: of the flow. The wave's own is speed + direction·sound
    :param transverse: a gas's velocity across the sweep
    :param upwinds: whether the flux takes each wave from its upwind side alone
    :param guards_fans: whether to steepen nothing where the speeds diverge
    :param entropy: p/ρ^γ in a gas, if the scheme asks for it, and otherwise x
    :param spacing: the distance in x between the cells of a stencil. It is ``stride``, unless each cell
        has a stencil of its own, which then lies in the rows above and below x
    :param carried: the variable that a contact wave carries, cell by cell
    :param across: the distance to a neighbour across the sweep; 0 if there is none
    :param row: of the faces, which tells it from the law's other waves
    :param program: the addresses and sizes that the scheme needs for it; see :mod:`.agents`
    """

    x: Floats1
    y: Floats1
    weight: Floats1
    sign: float
    coupled: bool
    speed: Floats1
    sound: Floats1
    direction: float
    transverse: Floats1
    dt_dx: float
    upwinds: bool
    guards_fans: bool
    entropy: Floats1
    start: int
    stop: int
    stride: int
    spacing: int
    carried: Floats1
    across: int
    row: int
    program: Integers1


@interface
def reconstruct_wave(
    address: int, table: Floats2, wave: Wave, lower: Floats1, upper: Floats1, notes: Floats2, batch: Floats1
) -> None:
    """Fill in both faces of each cell."""


@formula
def speed_at(wave: Wave, i: int) -> float:
    return multiply_add(wave.direction, wave.sound[i], wave.speed[i])


@formula
def coupled_differences(x: Floats1, y: Floats1, weight: float, i: int, s: int) -> Differences:
    dx = differences(x, i, s)
    dy = differences(y, i, s)
    return (
        multiply_add(weight, dy[0], dx[0]),
        multiply_add(weight, dy[1], dx[1]),
        multiply_add(weight, dy[2], dx[2]),
        multiply_add(weight, dy[3], dx[3]),
    )


@formula
def wave_differences(wave: Wave, i: int, coupled: bool) -> Differences:
    """:param coupled: ``wave.coupled``, as a constant, since a loop with a branch would not vectorise"""
    if coupled:
        return coupled_differences(wave.x, wave.y, wave.sign * wave.weight[i], i, unsigned(wave.stride))
    return differences(wave.x, i, unsigned(wave.spacing))


@formula
def downstream(stencil: Differences, speed: float) -> Differences:
    """The differences in the direction in which the wave moves."""
    z, a, b, c = stencil
    return stencil if speed > 0.0 else (-c, -b, -a, -z)


@formula
def cfl_number(speed: float, dt_dx: float) -> float:
    return lesser(abs(speed) * dt_dx, 1.0)


@formula
def lower_and_upper(
    downwind: float, upwind: float, speed: float, nu: float, upwinds: bool
) -> tuple[float, float]:
    """One step's two increments, by side.

    A flux that mixes both sides of a face needs the upwind face at mid-step too, or it is first order.
    """
    upwind *= 1.0 if upwinds else 1.0 + nu
    return (upwind, downwind) if speed > 0.0 else (downwind, upwind)
