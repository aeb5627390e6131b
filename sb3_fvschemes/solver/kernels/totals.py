"""The totals and extremes of a state's rows."""

from ...compiling import Floats1, Floats2, Floats3, address_at, greater, lesser, reduction, run_loop

CHUNK = 512


@reduction
def _take_in(amounts: Floats1, values: Floats1, count: int, found: Floats1) -> None:
    total, least, most = 0.0, found[1], found[2]
    for i in range(count):
        total += amounts[i]
        least = lesser(values[i], least)
        most = greater(values[i], most)
    found[0], found[1], found[2] = found[0] + total, least, most


def tally(address: int, q: Floats3, ghosts: int, scratch: Floats2, found: Floats2) -> None:
    """:param address: of the loop that turns conserved rows into primitive ones"""
    top = ghosts if q.shape[1] > 1 else 0
    for row in range(top, q.shape[1] - top):
        for left in range(ghosts, q.shape[2] - ghosts, CHUNK):
            count = min(CHUNK, q.shape[2] - ghosts - left)
            cells = address_at(q[0, row], left), q.shape[1] * q.shape[2]
            run_loop(
                address,
                (address_at(scratch[0], 0), scratch.shape[1]),
                cells,
                0,
                count,
                (0, 0),
                (0.0, 0.0, 0.0, 0.0),
            )
            for k in range(len(found)):
                _take_in(q[k, row, left:], scratch[k], count, found[k])
