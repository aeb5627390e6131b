"""Keeping a :class:`..system.System`'s faces usable: the one part that is no recorded loop."""

import numpy as np

from ...compiling import formula, unsigned
from .method import (
    DEMOTED,
    FIRST_SPARE,
    LOWER,
    PRIMITIVE_CELLS,
    SPARE,
    UPPER,
    Method,
    Sweep,
    Work,
    is_own_cell,
)

# The row of the spare plane in which the loop over faces marks those that are no usable state.
FAULTY = FIRST_SPARE


@formula
def _limit(sweep: Sweep, work: Work, mends: bool) -> int:
    scratch = work.scratch
    start = sweep.start - sweep.stride
    stop = sweep.stop + sweep.stride
    faulty = 0
    for i in range(unsigned(start), unsigned(stop)):
        faulty += scratch[SPARE, FAULTY, i] != 0.0
    if faulty == 0 and not sweep.demotes:
        return 0
    limited = 0
    for i in range(start, stop):
        if scratch[SPARE, FAULTY, i] != 0.0 or (sweep.demotes and scratch[SPARE, DEMOTED, i] != 0.0):
            for row in range(scratch.shape[1]):
                # Unless it is mended, the step must fail here.
                value = scratch[PRIMITIVE_CELLS, row, i] if mends else np.nan
                scratch[LOWER, row, i] = scratch[UPPER, row, i] = value
            limited += is_own_cell(sweep, i)
    return limited


def fall_back_to_cells(method: Method, sweep: Sweep, work: Work) -> int:
    return _limit(sweep, work, True)


def fail_at_faults(method: Method, sweep: Sweep, work: Work) -> int:
    return _limit(sweep, work, False)
