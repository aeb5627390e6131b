"""Prescribed sides within a step: those that move in time, and the sweeps along any of them."""

from typing import NamedTuple

from ...compiling import (
    Floats1,
    Floats2,
    Floats4,
    Integers2,
    Integers3,
    address_at,
    greater,
    interface,
    run_loop,
)
from ...equations.kernels.layout import BROKEN, Ghosts, at, edge_of, layers_of
from .method import Method, Pass, States, Work, run_stage

# What is known of a side: the address of its loop if it moves; whether its ghosts are alike in every layer;
# its places; and the tiles of its strip.
LOOP, IS_TIME_SERIES, PLACES, TILES = range(4)
# A step needs the sides at two times.
MIDDLE, END = range(2)
NO_CHANGE = -1
# After the conserved variables, a side's loop writes whether they hold, and their signal rate.
HOLDS, RATE = -2, -1


class Drive(NamedTuple):
    """The first two are the addresses of this module's routines, or 0 where a run has no use for one.

    :param asks: whether Python must fill in any of ``given`` for each step
    :param times: the two that ``given`` is for
    :param given: ``[side, time, row, point]``: what a side's loop reads. Its points go layer by layer
    :param found: ``[row, point]``: what it writes
    :param rates: each side's highest signal rate
    :param strips: ``[side, tile, column]``: the tiles that cover its ghosts
    """

    move_sides: int
    sweep_sides: int
    asks: bool
    sides: Integers2
    times: Floats1
    given: Floats4
    found: Floats2
    rates: Floats1
    strips: Integers3


@interface
def run_move_sides(
    address: int, method: Method, ghosts: Ghosts, drive: Drive, table: Floats2, when: tuple[int, int]
) -> float:
    """See :func:`move_sides`."""
    raise NotImplementedError


def move_sides(method: Method, ghosts: Ghosts, drive: Drive, table: Floats2, when: tuple[int, int]) -> float:
    """Bring the prescribed states up to date. Gives the highest signal rate of any side.

    :param when: which time a side takes if it is no time series, and which if it is
    """
    found = drive.found
    highest = 0.0
    for side in range(len(drive.sides)):
        address, places = drive.sides[side, LOOP], drive.sides[side, PLACES]
        slot = when[drive.sides[side, IS_TIME_SERIES]]
        if address and slot != NO_CHANGE:
            written = address_at(found[0], 0), found.shape[1]
            read = address_at(drive.given[side, slot, 0], 0), drive.given.shape[3]
            numbers = drive.times[slot], 0.0, method.per_dx, method.per_dy
            count = layers_of(ghosts) * places
            run_loop(address, written, read, address_at(table[0], 0), count, (0, 0), numbers)
            drive.rates[side] = 0.0
            for place in range(places):
                ghosts.given[side, place] = holds = found[HOLDS, place] != 0
                for layer in range(layers_of(ghosts) * holds):
                    point = layer * places + place
                    drive.rates[side] = greater(found[RATE, point], drive.rates[side])
                    for row in range(len(found) + HOLDS):
                        ghosts.states[side, layer, row, place] = found[row, point]
        highest = greater(drive.rates[side], highest)
    return highest


@interface
def run_sweep_sides(
    address: int,
    method: Method,
    ghosts: Ghosts,
    drive: Drive,
    this: Pass,
    states: States,
    work: Work,
) -> None:
    """See :func:`sweep_sides`."""


def sweep_sides(
    method: Method,
    ghosts: Ghosts,
    drive: Drive,
    this: Pass,
    states: States,
    work: Work,
) -> None:
    """Give the prescribed ghosts beside a sweep that sweep too.

    One step sweeps along x and then along y. In between, the grid has moved along x alone, which is
    the state of no real time. The sweep along y reads the ghost rows below and above it, and if those
    held a real time's state, the side would be first order. So they take the sweep along x as well:

        g g g g g g g      the ghost rows of a prescribed side: swept here, as a strip of tiles
        -------------
        c c c c c c c  →   the grid: swept by the pass itself

    :param states: that before the sweep, that after it, and a free one
    """
    q, out, free = states
    axis, layers = this.first_axis, layers_of(ghosts)
    for side in range(2 - 2 * axis, 4 - 2 * axis):
        tiles = drive.strips[side, : drive.sides[side, TILES]]
        rate, _ = run_stage(method.stage, method, ghosts, this, q[:0], (q, q, free), work, tiles, 0)
        # Where the side follows another rule, or if the sweep broke the strip, the old ghosts stand.
        if len(tiles) and rate < BROKEN:
            edge, outward = edge_of(side, q, layers)
            for place in range(layers, q.shape[2 - axis] - layers):
                for layer in range(layers * ghosts.given[side, place]):
                    for row in range(len(q)):
                        ghost = at(side, row, edge + outward * (layer + 1), place)
                        out[ghost] = free[ghost]
