"""Keeping density and pressure positive at the faces."""

import numpy as np

from ....compiling import Kernel, formula, kernel, lesser, unsigned
from ....schemes.kernels.gas_waves import DRAINING
from ..method import DEMOTED, LOWER, PRIMITIVE_CELLS, SPARE, UPPER, Method, Sweep, Work, is_own_cell
from .states import DENSITY, HEAT, PRESSURE, blend, blend_carried, load, store, to_conserved, to_primitive

# Zhang-Shu limiting leaves a face at least this share of its cell's density and pressure.
_FLOOR = 1e-10


@formula
def _admissible(cells: np.ndarray, lower: np.ndarray, upper: np.ndarray, i: int, capped: bool) -> bool:
    """:param capped: whether the faces may hold no more than a positive parabola's would.

    One long step through denser faces can all but empty a cell, whose sound speed then stalls the run.
    """
    dense = (lower[DENSITY, i] > 0.0) & (upper[DENSITY, i] > 0.0)
    dense &= (not capped) | (lower[DENSITY, i] + upper[DENSITY, i] <= DRAINING * cells[DENSITY, i])
    return dense & (lower[PRESSURE, i] > 0.0) & (upper[PRESSURE, i] > 0.0)


@formula
def _allowed_share(mean: float, lowest: float) -> float:
    return 1.0 if lowest >= _FLOOR * mean else mean * (1.0 - _FLOOR) / (mean - lowest)


@kernel
def _zhang_shu(cells: np.ndarray, lower: np.ndarray, upper: np.ndarray, i: int, gamma: float) -> bool:
    """Shrink a cell's conserved parabola towards its mean until its Gauss-Lobatto points are positive.

    Zhang and Shu 2010, doi:10.1016/j.jcp.2010.08.016. Pressure is concave in the conserved
    variables, so its linear interpolant gives a safe factor.
    """
    mean = to_conserved(load(cells, i, 0), gamma)
    low, high = to_conserved(load(lower, i, 0), gamma), to_conserved(load(upper, i, 0), gamma)
    edge_mean = blend(blend(low, high, 0.5), blend(high, low, 0.5), 0.5)  # Either order rounds alike.
    middle = blend(mean, edge_mean, -0.5)
    share = _allowed_share(mean[0], lesser(lesser(low[0], high[0]), middle[0]))
    lowest = cells[PRESSURE, i]
    for point in (low, high, middle):
        lowest = lesser(to_primitive(blend(mean, point, share), gamma)[3], lowest)
    share *= _allowed_share(cells[PRESSURE, i], lowest)
    if share < 1.0:
        store(lower, i, 0, to_primitive(blend(mean, low, share), gamma))
        store(upper, i, 0, to_primitive(blend(mean, high, share), gamma))
        blend_carried(lower, cells, i, 1.0 - share)
        blend_carried(upper, cells, i, 1.0 - share)
    return share < 1.0


@formula
def _limit(method: Method, sweep: Sweep, work: Work, shrinks: bool, mends: bool, gamma_in: Kernel) -> int:
    cells, lower, upper = work.scratch[PRIMITIVE_CELLS], work.scratch[LOWER], work.scratch[UPPER]
    faulty = 0
    capped = mends and method.one_step
    for i in range(unsigned(sweep.start - sweep.stride), unsigned(sweep.stop + sweep.stride)):
        faulty += not _admissible(cells, lower, upper, i, capped)
    if faulty == 0 and not sweep.demotes and not shrinks:
        return 0

    limited = 0
    for i in range(sweep.start - sweep.stride, sweep.stop + sweep.stride):
        acted = shrinks and _zhang_shu(cells, lower, upper, i, gamma_in(method, cells, (HEAT, i)))
        if not _admissible(cells, lower, upper, i, capped) or (
            sweep.demotes and work.scratch[SPARE, DEMOTED, i] != 0.0
        ):
            acted = True
            if mends:
                for row in range(len(cells)):
                    lower[row, i] = upper[row, i] = cells[row, i]
            else:  # Such a face has no sound speed, and the step must fail here.
                lower[DENSITY, i] = upper[DENSITY, i] = np.nan
        if acted and is_own_cell(sweep, i):
            limited += 1
    return limited


@formula
def fall_back(method: Method, sweep: Sweep, work: Work, gamma_in: Kernel) -> int:
    return _limit(method, sweep, work, False, True, gamma_in)


@formula
def shrink_parabolas(method: Method, sweep: Sweep, work: Work, gamma_in: Kernel) -> int:
    return _limit(method, sweep, work, True, True, gamma_in)


@formula
def fail(method: Method, sweep: Sweep, work: Work, gamma_in: Kernel) -> int:
    return _limit(method, sweep, work, False, False, gamma_in)


POSITIVITY = {"fallback": fall_back, "zhang-shu": shrink_parabolas, "off": fail}
