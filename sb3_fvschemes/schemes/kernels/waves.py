"""One wave of a tile, as a scheme is given it."""

from typing import NamedTuple

from ...compiling import Integers1, Reals1, Reals2, formula, interface, multiply_add

# The rows that a scheme may take its notes in. The last is the solver's, with 1 in each cell whose faces
# nothing reads. Those lie where one row of a tile ends and the next begins, which looks like a front.
NOTE_ROWS = 24
UNREAD = NOTE_ROWS - 1


class Wave(NamedTuple):
    """One wave in cells ``start`` to ``stop``, whose neighbours are ``stride`` away.

    :param sign: unless it is 0, the differences are δx + sign·weight·δy, with each cell's own weight.
        The scheme then gives increments, and otherwise the faces' values
    :param speed: of the flow. The wave's own is speed + direction·sound
    :param transverse: a gas's velocity across the sweep
    :param entropy: p/ρ^γ in a gas, if the scheme asks for it, and otherwise x
    :param spacing: the distance in x between the cells of a stencil. It is ``stride``, unless each cell
        has a stencil of its own, which then lies in the rows above and below x
    :param carried: the variable that a contact wave carries, cell by cell
    :param across: the distance to a neighbour across the sweep; 0 if there is none
    :param row: of the faces, which tells it from the law's other waves
    :param program: the addresses and sizes that the scheme needs for it; see :mod:`.agents`
    """

    x: Reals1
    y: Reals1
    weight: Reals1
    sign: float
    speed: Reals1
    sound: Reals1
    direction: float
    transverse: Reals1
    dt_dx: float
    entropy: Reals1
    start: int
    stop: int
    stride: int
    spacing: int
    carried: Reals1
    across: int
    row: int
    program: Integers1


@interface
def reconstruct_wave(
    address: int, table: Reals2, wave: Wave, lower: Reals1, upper: Reals1, notes: Reals2, batch: Reals1
) -> None:
    """Fill in both faces of each cell."""


@formula
def speed_at(wave: Wave, i: int) -> float:
    return multiply_add(wave.direction, wave.sound[i], wave.speed[i])
