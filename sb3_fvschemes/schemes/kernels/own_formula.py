"""The kinds that run a user's own formula. Their table holds the addresses of its two recorded loops."""

from ...compiling import Floats1, Floats2, address_at, run_loop
from .loops import BATCH, Kind, Run

# Columns of the table. An address fits a double exactly.
STAGE, ONE_STEP = range(2)
_NO_NUMBERS = (0.0, 0.0, 0.0, 0.0)


def own_faces(table: Floats2, run: Run, u: Floats1, lower: Floats1, upper: Floats1, batch: Floats1) -> None:
    """The loop reads ``u``, and writes the two faces as if they were rows 0 and 1 of one array."""
    first = address_at(lower, run.start)
    faces = first, (address_at(upper, run.start) - first) // lower.itemsize
    cells = address_at(u, run.start), 0
    run_loop(int(table[0, STAGE]), faces, cells, 0, run.stop - run.start, (run.stride, 0), _NO_NUMBERS)


def own_downwind(table: Floats2, batch: Floats1, count: int) -> None:
    rows = address_at(batch, 0), BATCH
    run_loop(int(table[0, ONE_STEP]), rows, rows, 0, count, (1, 0), _NO_NUMBERS)


class OwnLimiter(Kind):
    width = 3
    faces = own_faces
    downwind = own_downwind


class OwnFace(Kind):
    width = 5
    faces = own_faces


class OwnTracedFace(OwnFace):
    downwind = own_downwind
