"""Solving q' = f(q) in many cells at once, each with steps of its own, however stiff f is.

The method is ROS2, which is L-stable and second order with any Jacobian (Verwer, Spee, Blom and Hundsdorfer
1999, doi:10.1137/S1064827597326651). SciPy's solvers would give all cells the steps of the worst one.
"""

from collections.abc import Callable

import numpy as np

from ..compiling import TINY

_GAMMA = 1 - 0.5**0.5
# The bound on the error of the embedded first-order result. That of the result itself is far less.
_TOLERANCE = 1e-2
# What counts as small in a cell, as a share of where it starts and how far it is heading.
_SMALL = 3e-2
# A wide probe keeps rounding out of the Jacobian, and so out of any sum that the rates conserve.
_PROBE = 1e-4
_MOST_STEPS = 500
# A rate that jumps, as dry friction's does, chatters for ever. After so many steps, more counts as small.
_PATIENCE = 30
_MOST_EASING = 100

# Gives the rates of these states, one a column, which belong to the cells with these numbers.
Rates = Callable[[np.ndarray, np.ndarray], np.ndarray]


def solve_stiff(
    rates: Rates, start: np.ndarray, duration: float, least: np.ndarray, mend: Callable[[np.ndarray], None]
) -> np.ndarray | None:
    """The states after ``duration``; None if some cell does not get there.

    :param least: for each row, a size under which nothing matters
    :param mend: puts right, in place, a state that a step took just too far
    """
    state = start.copy()
    cells = np.arange(start.shape[1])
    left = np.full(len(cells), duration)
    steps = left / 4
    slope = rates(state, cells)
    heading = _solved(_jacobian(rates, state, slope, cells, duration), left, duration * slope)
    small = _SMALL * (np.abs(start) + np.nan_to_num(np.abs(heading), posinf=0)) + least[:, None] + TINY
    for taken in range(_MOST_STEPS):
        now = state[:, cells]
        step = np.minimum(steps[cells], left[cells])
        slope = rates(now, cells)
        jacobian = _jacobian(rates, now, slope, cells, step)
        first = _solved(jacobian, _GAMMA * step, slope)
        second = _solved(jacobian, _GAMMA * step, rates(now + step * first, cells) - 2 * first)
        new = now + step * (1.5 * first + 0.5 * second)
        size = np.minimum(3 * np.abs(new - start[:, cells]), np.abs(new))
        size += small[:, cells] * np.clip(2 ** ((taken - _PATIENCE) / 4), 1, _MOST_EASING)
        error = (0.5 * step * np.abs(first + second) / (_TOLERANCE * size)).max(axis=0)
        good = error <= 1
        mend(new)
        state[:, cells[good]] = new[:, good]
        left[cells[good]] -= step[good]
        steps[cells] = step * np.clip(np.nan_to_num(0.8 / np.sqrt(error)), 0.1, 5)
        if not (cells := cells[left[cells] > 0]).size:
            return state
    return None


def _jacobian(
    rates: Rates, state: np.ndarray, slope: np.ndarray, cells: np.ndarray, step: np.ndarray | float
) -> np.ndarray:
    """Indexed ``[cell, rate, variable]``."""
    columns = []
    for row, values in enumerate(state):
        probe = _PROBE * np.where(values != 0, np.abs(values), _PROBE * step * np.abs(slope[row]))
        probed = state.copy()
        probed[row] += probe
        columns.append((rates(probed, cells) - slope) / probe if probe.any() else 0 * slope)
    return np.nan_to_num(np.transpose(columns), posinf=0, neginf=0)


def _solved(jacobian: np.ndarray, step: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """x, where (1 - step·jacobian)·x is ``wanted``. It is NaN in a cell that has none."""
    matrices = np.eye(len(wanted)) - step[:, None, None] * jacobian
    matrices[np.linalg.det(matrices) == 0] = np.nan
    return np.linalg.solve(matrices, wanted.T[..., None])[..., 0].T
