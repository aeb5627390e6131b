"""Fluxes through the faces of a sweep. Face i lies between cell i - stride and cell i."""

import numpy as np

from ...compiling import formula, greater, kernel, lesser, unsigned
from ...schemes.kernels.formulas import minmod
from ...schemes.kinds import FIVE_CELL
from .gas import hllc, load, rusanov, store
from .method import ADVECTION, BURGERS, RUSANOV, Method, Sweep


@kernel
def gas_fluxes(method: Method, sweep: Sweep, lower: np.ndarray, upper: np.ndarray, flux: np.ndarray) -> None:
    faces, s = range(unsigned(sweep.start), unsigned(sweep.stop + sweep.stride)), unsigned(sweep.stride)
    axis, gamma = sweep.axis, method.gamma
    if method.flux == RUSANOV:
        for i in faces:
            store(flux, i, axis, rusanov(load(upper, i - s, axis), load(lower, i, axis), gamma))
    else:
        for i in faces:
            store(flux, i, axis, hllc(load(upper, i - s, axis), load(lower, i, axis), gamma))


@formula
def _tabulated(u: float, table: np.ndarray) -> tuple[float, int]:
    """A tabulated flux at u, and the interval that holds u. The end intervals extend outward."""
    last = table.shape[1] - 1
    position = (u - table[0, 0]) / (table[0, 1] - table[0, 0])
    k = last if position >= last else int(position) if position > 0.0 else 0
    return table[1, k] + table[2, k] * (u - table[0, k]), k


@kernel
def guard_inflections(
    method: Method, table: np.ndarray, u: np.ndarray, sweep: Sweep, lower: np.ndarray, upper: np.ndarray
) -> None:
    """Keep increments within the classic TVD bound if the flux has an inflection.

    A steeper reconstruction converges to a shock that breaks the entropy condition (Kurganov, Petrova
    and Popov 2007). A five-cell scheme is held only where its stencil straddles an inflection, so
    that it keeps its order elsewhere.
    """
    s, everywhere = sweep.stride, table[3, -1] > 0 and method.scheme not in FIVE_CELL
    for i in range(sweep.start - s, sweep.stop + s):
        low = high = u[i]
        for neighbour in range(i - 2 * s, i + 3 * s, s):
            low, high = lesser(low, u[neighbour]), greater(high, u[neighbour])
        if everywhere or table[3, _tabulated(low, table)[1]] != table[3, _tabulated(high, table)[1]]:
            bound = minmod(u[i] - u[i - s], u[i + s] - u[i])
            lower[i], upper[i] = u[i] - minmod(u[i] - lower[i], bound), u[i] + minmod(upper[i] - u[i], bound)


@kernel
def scalar_fluxes(
    method: Method, table: np.ndarray, sweep: Sweep, lower: np.ndarray, upper: np.ndarray, flux: np.ndarray
) -> None:
    """Rusanov's flux, with the largest |f'| over all the values between the two states."""
    faces, s = range(unsigned(sweep.start), unsigned(sweep.stop + sweep.stride)), unsigned(sweep.stride)
    if method.law == ADVECTION:
        velocity = table[0, sweep.axis]
        for i in faces:
            flux[i] = velocity * (upper[i - s] if velocity > 0.0 else lower[i])
    elif method.law == BURGERS:
        for i in faces:
            left, right = upper[i - s], lower[i]
            speed = greater(abs(left), abs(right))
            flux[i] = 0.25 * (left * left + right * right) - 0.5 * speed * (right - left)
    else:
        for i in faces:
            left, right = upper[i - s], lower[i]
            (f_left, j), (f_right, k) = _tabulated(left, table), _tabulated(right, table)
            speed = 0.0
            for between in range(min(j, k), max(j, k) + 1):
                speed = greater(speed, abs(table[2, between]))
            flux[i] = 0.5 * ((f_left + f_right) - speed * (right - left))
