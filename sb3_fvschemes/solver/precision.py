"""What single precision can hold.

The cells themselves stay in double precision, and so do the time and the sums of fluxes. Only a tile's
scratch rows are floats, in units in which the flow is of a moderate size.
"""

import numpy as np

from ..equations.law import Law
from ..equations.sweeps.sweep import Units
from ..errors import InputError

_ROUNDING = float(np.finfo(np.float32).eps)
# One rounding may take this share of a pressure, or of all that a flow varies by.
_TOLERATED = 1e-3
# A few cells may be beyond that, as at the edge of a vacuum.
_FEW = 0.01
_TRIED_CELLS = 20_000
# In a run's units, the sizes within which products of its variables fit, and its coefficients themselves.
_LARGEST_VARIABLE = 1e10
_LARGEST_COEFFICIENT = 1e30


def _refusal(cause: str) -> InputError:
    return InputError(f"single precision cannot hold this flow, since {cause}; use --precision double")


def units_for(law: Law, cells: np.ndarray, inflows: np.ndarray, medium: np.ndarray, width: float) -> Units:
    """Those of a run in single precision, unless that cannot hold its start.

    :param inflows: the conserved states that its sides will give, one a column
    """
    states = np.hstack([cells.reshape(law.rows, -1), inflows])
    units = law.units(states, width)
    table = law.table
    law.admit(table, states)
    primitive = law.to_primitive(states, 2)
    sizes = np.abs(primitive).max(axis=1)
    scaled = np.abs(law.to_primitive(states / np.array(units.rows)[:, None], 2))
    for name, values in zip(law.fields(2), scaled):
        # What may be 0 may also be next to nothing, unless all else is.
        least = values.min() if name in law.positive else scaled.max() or 1.0
        if values.max() > _LARGEST_VARIABLE or least < 1 / _LARGEST_VARIABLE:
            raise _refusal(f"its {name} spans too wide a range, or is too far from 1 in these units")
    for values in (table, medium / units.medium):
        size = np.abs(values[np.isfinite(values)]).max(initial=0)
        if size and not 1 / _LARGEST_COEFFICIENT < size < _LARGEST_COEFFICIENT:
            raise _refusal("a speed, a force or a range of its equation is too far from 1 in these units")
    if law.vectors:
        sizes[(law.mirror < 0).any(axis=0)] += law.signal_speed(primitive)
    if law.fixed:  # Water's surface is the sum of its depth and its bed.
        sizes[0] = max(sizes[0], *sizes[law.rows_of(law.fixed)])
        if 0 < _TOLERATED * primitive[0].max() < _ROUNDING * sizes[0]:
            raise _refusal(f"its {law.fixed[0]} is far greater than its {law.variables[0]}")
    variation = (np.ptp(primitive, axis=1) / np.where(sizes > 0, sizes, 1)).max()
    # Less than this is the rounding of a uniform state's own averages.
    if 1e-13 < variation < _ROUNDING / _TOLERATED:
        raise _refusal(f"it varies by only {variation:.1g} of its size")
    for each in (cells, inflows):
        check_cancellation(law, each)
    return units


def check_cancellation(law: Law, states: np.ndarray, time: float | None = None) -> None:
    """Refuse states in which a positive variable is a small difference of conserved ones."""
    if states[0].size > _TRIED_CELLS:
        chosen = np.random.default_rng(0).integers(states[0].size, size=_TRIED_CELLS)
        states = np.array([row[np.unravel_index(chosen, row.shape)] for row in states])
    states = states.reshape(law.rows, -1)
    rows = law.rows_of(law.positive)
    exact = law.to_primitive(states, 2)[rows]
    for nudge in 1 + _ROUNDING * np.eye(law.rows):
        nudged = law.to_primitive(states * nudge[:, None], 2)[rows]
        for name, is_lost in zip(law.positive, np.abs(nudged - exact) > _TOLERATED * exact):
            if is_lost.sum() > _FEW * is_lost.size:
                when = "" if time is None else f"by t = {time:.6g} "
                raise _refusal(f"{when}it is so cold and fast that its {name} is lost in rounding")
