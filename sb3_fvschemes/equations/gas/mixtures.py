"""Finding what holds among the things that a gas carries, in its initial state and at its inflows.

A scheme limits each row on its own, which would break any such relation. :mod:`.carrying` keeps those
that are found here, in the cells where they hold.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.gas_rows import DENSITY, GAS_ROWS, HEAT, PRESSURE
from ..law import Law

# A sum counts as constant if it varies by less than this share of what its terms do.
STEADY_SUM = 1e-4
# Two neighbours meet at an interface if their pressures differ by less than this share of what else does.
_EVEN_PRESSURE = 0.02
# The share of the jumps at the interfaces that one temperature may leave unexplained.
_MISFIT = 0.1
# The same for one tracer of several, if the rest are to count as dyes.
_MISFIT_OF_ONE = 1e-6
_NOISE = 1e-9


class Relations(NamedTuple):
    """:param groups: sets of tracers' rows whose fractions have a constant sum
    :param gas_constants: for each tracer, what a unit of it adds to p/ρ at the mixture's temperature
    :param has_three_gases: whether it takes more than one tracer to explain that
    :param density_per_heat: what a unit of 1/(γ - 1) adds to ρ/p
    :param leaves_rest: whether the tracers are fractions of a mixture whose last part is what they leave of 1
    """

    groups: tuple[tuple[int, ...], ...] = ()
    gas_constants: tuple[float, ...] = ()
    has_three_gases: bool = False
    density_per_heat: float = 0.0
    leaves_rest: bool = False


def find_relations(law: Law, initial: np.ndarray, inflows: tuple[np.ndarray, np.ndarray]) -> Relations:
    first = law.rows - len(law.tracers)
    cells, entering, beside = (_with_pressure(law, states) for states in (initial, *inflows))
    pairs = [(entering, beside)]
    for axis in range(1, cells.ndim):
        lines = cells.swapaxes(1, axis)
        differ = (lines[GAS_ROWS:, 1:] != lines[GAS_ROWS:, :-1]).any(axis=0)
        pairs.append((lines[:, 1:][:, differ], lines[:, :-1][:, differ]))
    one, other = (np.hstack(states) for states in zip(*pairs))

    fractions = np.hstack([cells[first:].reshape(len(law.tracers), cells[0].size), entering[first:]])
    groups = tuple(tuple(first + k for k in group) for group in _constant_sums(fractions))
    sums = fractions.sum(axis=0)
    leaves_rest = (
        len(fractions) > 1 and fractions.min() > -_NOISE and sums.min() + STEADY_SUM < sums.max() < 1 + _NOISE
    )
    constants = _fit(one, other, slice(first, None), 1)
    has_three_gases = len(constants) > 1
    for row in range(first, law.rows):
        if alone := _fit(one, other, slice(row, row + 1), 1, _MISFIT_OF_ONE):
            constants, has_three_gases = tuple(alone[0] * (k == row) for k in range(first, law.rows)), False
    (per_heat,) = (() if has_three_gases else _fit(one, other, slice(HEAT, first), -1)) or (0.0,)
    return Relations(groups, constants, has_three_gases, per_heat, bool(leaves_rest))


def _with_pressure(law: Law, conserved: np.ndarray) -> np.ndarray:
    """Primitive states as the solver holds them."""
    return Law.to_primitive(law, conserved, 2)


def _constant_sums(fractions: np.ndarray) -> list[list[int]]:
    """Sets of rows, the largest first, from which every other such set follows.

    If there is none, all the rows are one set, since they may yet add up in a part of the flow.
    """
    count = len(fractions)
    if count < 2:
        return []
    changes = fractions - fractions[:, :1]
    products = changes @ changes.T
    noise = fractions.shape[1] * (1e-13 * np.abs(fractions).max(axis=1)) ** 2
    sets = (np.arange(1, 2**count)[:, None] >> np.arange(count) & 1).astype(float)
    spread = ((sets @ products) * sets).sum(axis=1)
    sets = sets[(spread <= sets @ (STEADY_SUM**2 * products.diagonal() + noise)) & (sets.sum(axis=1) > 1)]
    sets = sets[np.argsort(-sets.sum(axis=1), kind="stable")]
    groups = []
    unexplained = sets
    while (new := np.flatnonzero(np.abs(unexplained).max(axis=1) > _NOISE)).size:
        groups.append(np.flatnonzero(sets[new[0]]).tolist())
        direction = unexplained[new[0]] / np.linalg.norm(unexplained[new[0]])
        unexplained = unexplained - np.outer(unexplained @ direction, direction)
    return groups or [list(range(count))]


def _fit(
    one: np.ndarray, other: np.ndarray, rows: slice, power: int, misfit: float = _MISFIT
) -> tuple[float, ...]:
    """The weights with which the jumps in ``rows`` give those in (p/ρ)^power at the interfaces, if any do.

    Most of those jumps must be interfaces. Otherwise a few may fit by chance.
    """
    jumps = (one - other)[rows]
    if not jumps.size:
        return ()
    largest = np.abs(jumps).max(axis=1, keepdims=True)
    scale = np.where(largest > _NOISE * np.abs(one[rows]).max(axis=1, keepdims=True), largest, np.inf)
    jumps = jumps / scale
    in_pressure, in_density = (np.abs(np.log(one[row] / other[row])) for row in (PRESSURE, DENSITY))
    meet = in_pressure < _EVEN_PRESSURE * np.maximum(in_density, np.abs(jumps).max(axis=0))
    size = np.abs(jumps).max(axis=0)
    if size[meet].sum() < 0.5 * size.sum() or not (in_density[meet] > _NOISE).any():
        return ()
    wanted = np.subtract(*((w[PRESSURE, meet] / w[DENSITY, meet]) ** power for w in (one, other)))
    weights = np.linalg.lstsq(jumps[:, meet].T, wanted, rcond=STEADY_SUM)[0]
    fits = np.linalg.norm(weights @ jumps[:, meet] - wanted) < misfit * np.linalg.norm(wanted)
    return tuple((weights / scale[:, 0]).tolist()) if fits else ()
