"""Several threads in one compiled loop over the steps, since to wake a thread for each pass is slow.

Each thread runs the whole loop, and in each pass takes tiles until none is left. None waits for another to
start. One that comes late finds the passes done, and catches up from their results.
"""

from typing import NamedTuple

from ...compiling import Floats3, Integers2, address_at, count_up, interface
from ...equations.kernels.layout import Ghosts
from .method import Method, Pass, States, Work, run_fill, run_stage

# A pass's counters: the tiles that are taken, and those that are done. Filling the ghosts counts as one more.
TAKEN, DONE = range(2)


class Sharing(NamedTuple):
    """:param share_pass: that routine's address, or 0 for one thread
    :param give_way: that of a function which lets another thread have the processor
    :param counters: ``[pass, counter]``
    :param found: ``[pass, tile]``: its signal rate, and the faces that were limited
    """

    share_pass: int
    give_way: int
    counters: Integers2
    found: Floats3


@interface
def _call(address: int) -> None:
    """A function with no arguments."""


@interface
def run_share_pass(
    address: int,
    sharing: Sharing,
    number: int,
    method: Method,
    ghosts: Ghosts,
    this: Pass,
    states: States,
    work: Work,
    tiles: Integers2,
) -> tuple[float, int]:
    """See :func:`share_pass`."""
    raise NotImplementedError


def share_pass(
    sharing: Sharing,
    number: int,
    method: Method,
    ghosts: Ghosts,
    this: Pass,
    states: States,
    work: Work,
    tiles: Integers2,
) -> tuple[float, int]:
    """As :func:`.stage.stage`, but it also fills the ghosts."""
    q, _, out = states
    taken, done = address_at(sharing.counters[number], TAKEN), address_at(sharing.counters[number], DONE)
    found = sharing.found[number]
    k = count_up(taken, 1)
    while k < len(tiles):
        found[k, 0], found[k, 1] = run_stage(
            method.stage, method, ghosts, this, q[:0], states, work, tiles[k : k + 1], method.side_halo
        )
        if count_up(done, 1) == len(tiles) - 1:
            run_fill(method.fill_ghosts, method, ghosts, out)
            count_up(done, 1)
        k = count_up(taken, 1)
    while count_up(done, 0) <= len(tiles):
        _call(sharing.give_way)
    peak, limited = 0.0, 0
    for k in range(len(tiles)):
        peak = max(peak, found[k, 0])
        limited += int(found[k, 1])
    return peak, limited
