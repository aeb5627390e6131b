"""States as functions of position, and their cell averages."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..solver.grid import Grid
from ..solver.laws import Law

_GAUSS_POINTS = 6


@dataclass(frozen=True, eq=False)
class Profile:
    """Primitive variables as a function of x, or of x and y.

    :param function: gives ``u``, or (density, velocities, pressure), for arrays of positions
    :param breaks: for each axis, where the function jumps or bends; quadrature splits cells there
    """

    function: Callable[..., Any]
    breaks: Sequence[Any] = ((), ())

    def __call__(self, *position: np.ndarray) -> np.ndarray:
        values = self.function(*position)
        shape = np.broadcast(*position).shape
        several = isinstance(values, tuple | list) or np.ndim(values) > len(shape)
        return np.stack(
            [np.broadcast_to(field, shape) for field in (values if several else [values])], dtype=float
        )

    def averages(self, law: Law, grid: Grid) -> np.ndarray:
        """Cell averages of the conserved variables. In 2-D each piece of a cell is sampled at its centre."""
        cuts = [
            _cut(edges, np.asarray(breaks, dtype=float)) for edges, breaks in zip(grid.edges, self.breaks)
        ]
        smooth = grid.dimensions == 1 and not isinstance(self.function, Blocks)
        nodes, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS if smooth else 1)
        total: Any = 0.0
        for node, weight in zip(nodes, weights):
            points = [(cut[:-1] + cut[1:]) / 2 + node * np.diff(cut) / 2 for cut in cuts]
            total = total + weight / 2 * law.to_conserved(self._sample(law, points))
        for axis, (cut, edges) in enumerate(zip(cuts, grid.edges), start=1):
            if len(cut) > len(edges):
                owner = np.searchsorted(edges, cut[:-1], side="right") - 1
                share = np.diff(cut) / np.diff(edges)[owner]
                total = total * share.reshape(-1, *[1] * (grid.dimensions - axis))
                total = np.add.reduceat(total, np.searchsorted(cut, edges[:-1]), axis=axis)
        return total

    def _sample(self, law: Law, points: list[np.ndarray]) -> np.ndarray:
        primitive, fields = self(*np.meshgrid(*points, indexing="ij", sparse=True)), law.fields(len(points))
        if len(primitive) != len(fields):
            raise InputError(f"the initial state must give {', '.join(fields)}, not {len(primitive)} fields")
        return primitive


def _cut(edges: np.ndarray, breaks: np.ndarray) -> np.ndarray:
    """Cell edges, and the breaks that lie inside a cell by more than round-off."""
    position = (breaks - edges[0]) / (edges[-1] - edges[0]) * (len(edges) - 1)
    inside = (position > 0) & (position < len(edges) - 1) & (np.abs(position - np.round(position)) > 1e-9)
    return np.union1d(edges, breaks[inside])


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
