"""States as functions of position, and their cell averages."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..equations.law import Law
from ..errors import InputError
from ..solver.grid import Grid
from ..support.quadrature import GAUSS, MIDPOINT, Rule, adaptive_means, means

_MOST_KEPT = 100_000  # Cells.
_LATTICE_POINTS = {1: 4096, 2: 128}
# Where in its interval a point lies along each axis: on no line that a user would name.
_LATTICE_SHARES = (0.381966, 0.707107)
# For each profile and grid: a law, and the averages under it.
_kept: WeakKeyDictionary["Profile", dict[Grid, Any]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Profile:
    """Primitive variables as a function of x, or of x and y.

    :param function: gives the law's primitive variables, for arrays of positions
    :param breaks: for each axis, where the function jumps or bends; quadrature splits cells there
    :param refinements: if it may also jump or bend elsewhere, how many boxes may be spent on finding that
    :param centred: with no refinements in 2-D, sample each piece of a cell at its centre alone
    :param rule: with no refinements, the quadrature in place of Gauss's
    """

    function: Callable[..., Any]
    breaks: Sequence[Any] = ((), ())
    refinements: int = 0
    centred: bool = True
    rule: Rule | None = field(default=None, kw_only=True)

    def __call__(self, *position: np.ndarray) -> np.ndarray:
        values = self.function(*position)
        shape = np.broadcast(*position).shape
        several = isinstance(values, tuple | list) or np.ndim(values) > len(shape)
        fields = np.empty((len(values) if several else 1, *shape))
        for k, value in enumerate(values if several else [values]):
            fields[k] = value
        return fields

    def averages(self, law: Law, grid: Grid) -> np.ndarray:
        """Cell averages of the conserved variables."""
        known, found = _kept.get(self, {}).get(grid, (None, None))
        if known is not law:
            found = law.cell_means(partial(self._averages, law, grid))
        # Refining is slow. Only formulas are refined, and neither they nor our own laws can change.
        if not self.refinements or not law.is_ours or found[0].size > _MOST_KEPT:
            return found
        _kept.setdefault(self, {})[grid] = law, found
        return found.copy()

    def _averages(self, law: Law, grid: Grid, convert: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        mesh = grid.edges

        def sample(*position: np.ndarray) -> np.ndarray:
            primitive = law.completed(self(*position), position)
            if len(primitive) != len(law.fields(grid.dimensions)):
                wanted = ", ".join(law.given_fields(grid.dimensions))
                raise InputError(f"the initial state must give {wanted}, not {len(primitive)} fields")
            return convert(primitive)

        cuts = [_cut(edges, np.asarray(breaks, dtype=float)) for edges, breaks in zip(mesh, self.breaks)]
        centres = np.ix_(*((cut[:-1] + cut[1:]) / 2 for cut in cuts))
        widths = np.ix_(*(cut[1:] - cut[:-1] for cut in cuts))
        if self.refinements:
            with np.errstate(all="ignore"):  # The checking rule may land on a point such as sin(x)/x at 0.
                total = adaptive_means(sample, centres, widths, self.refinements + math.prod(grid.cells) // 4)
        else:
            one_point = isinstance(self.function, Blocks) or (self.centred and grid.dimensions == 2)
            rule = MIDPOINT if one_point else self.rule or GAUSS[grid.dimensions]
            total = means(sample, centres, widths, rule)
        for axis, (cut, edges) in enumerate(zip(cuts, mesh), start=1):
            if len(cut) > len(edges):
                owner = np.searchsorted(edges, cut[:-1], side="right") - 1
                share = np.diff(cut) / np.diff(edges)[owner]
                total = total * share.reshape(-1, *[1] * (grid.dimensions - axis))
                total = np.add.reduceat(total, np.searchsorted(cut, edges[:-1]), axis=axis)
        return total


def _cut(edges: np.ndarray, breaks: np.ndarray) -> np.ndarray:
    """Cell edges, and the breaks that lie inside a cell by more than round-off."""
    breaks = breaks[(breaks > edges[0]) & (breaks < edges[-1])]
    position = (breaks - edges[0]) / (edges[-1] - edges[0]) * (len(edges) - 1)
    inside = breaks[np.abs(position - np.rint(position)) > 1e-9]
    return np.union1d(edges, inside) if inside.size else edges


def lattice(
    domain: Sequence[tuple[float, float]], breaks: Sequence[Any] = ((), ())
) -> tuple[np.ndarray, ...]:
    """Points at which to try a function: all over the domain, and between each two breaks."""
    cuts = [
        _cut(np.linspace(*ends, _LATTICE_POINTS[len(domain)] + 1), np.asarray(axis, dtype=float))
        for ends, axis in zip(domain, breaks)
    ]
    return np.ix_(*(cut[:-1] + share * np.diff(cut) for cut, share in zip(cuts, _LATTICE_SHARES)))


def side_lattice(grid: Grid, side: int, end_time: float) -> list[np.ndarray]:
    """Positions, and a column of times, at which to try a side's function: in its first ghost cells."""
    axis, end = divmod(side, 2)
    position = [centres[:: 1 + len(centres) // 128] for centres in grid.centres]
    position[axis] = np.array([grid.domain[axis][end] + (end - 0.5) * grid.spacing[axis]])
    return [*np.broadcast_arrays(*position), np.linspace(0, end_time, 98)[:, None]]


def at_time(function: Callable[..., Any], t: float) -> Callable[..., Any]:
    """A function of position and time, as one of position."""
    return lambda *position: function(*position, t)


@dataclass(frozen=True, eq=False)
class Blocks:
    """A function that is constant on each block of a rectangular mesh.

    :param edges: the blocks' edges along each axis
    :param values: primitive variables, indexed ``[field, block along x]`` or ``[field, x, y]``
    """

    edges: Sequence[np.ndarray]
    values: np.ndarray

    def __call__(self, *position: np.ndarray) -> np.ndarray:
        index = [np.searchsorted(edges[1:-1], x, side="right") for edges, x in zip(self.edges, position)]
        return self.values[:, index[0]] if len(index) == 1 else self.values[:, index[0], index[1]]


def blocks(edges: Sequence[Any], values: Any) -> Profile:
    mesh = [np.asarray(axis, dtype=float) for axis in edges]
    return Profile(Blocks(mesh, np.asarray(values, dtype=float)), mesh)


def two_states(left: Sequence[float], right: Sequence[float], at: float = 0.5) -> Profile:
    return blocks([[-np.inf, at, np.inf]], np.transpose([left, right]))
