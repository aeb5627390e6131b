"""A uniform grid in one or two dimensions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..support.limits import MAX_CELLS, MAX_MAGNITUDE


@dataclass(frozen=True)
class Grid:
    """:param domain: the ends of each axis
    :param cells: the number of cells along each axis
    """

    domain: tuple[tuple[float, float], ...]
    cells: tuple[int, ...]

    @classmethod
    def of(cls, domain: Any, cells: Any) -> "Grid":
        """A checked grid. In 1-D the domain may be a bare pair; one cell count serves every axis."""
        try:
            ends = np.atleast_2d(np.array(domain, dtype=float))
        except (TypeError, ValueError, OverflowError):
            ends = np.empty(0)
        if ends.shape not in [(1, 2), (2, 2)] or not (np.abs(ends) <= MAX_MAGNITUDE).all():
            raise InputError(f"domain is {domain!r}; give [low, high], or [[low, high], [low, high]] in 2-D")
        counts = tuple(cells) if isinstance(cells, Sequence) else (cells,) * len(ends)
        whole = all(isinstance(n, int | np.integer) and not isinstance(n, bool) and n >= 1 for n in counts)
        if len(counts) != len(ends) or not whole:
            raise InputError(
                f"cells is {cells!r}; give a whole number from 1, or one for each axis of the domain"
            )
        if math.prod(map(int, counts)) > MAX_CELLS:
            raise InputError(f"cells is {cells!r}, over the limit of {MAX_CELLS:,} in all; use fewer cells")
        widths = (ends[:, 1] - ends[:, 0]) / counts
        if not (widths > np.maximum(1e-12 * np.abs(ends).max(axis=1), 1 / MAX_MAGNITUDE)).all():
            raise InputError(
                f"domain is {domain!r}; each axis must run from low to high, with room for its cells"
            )
        return cls(tuple((low, high) for low, high in ends.tolist()), tuple(map(int, counts)))

    @property
    def dimensions(self) -> int:
        return len(self.cells)

    @property
    def spacing(self) -> tuple[float, ...]:
        return tuple((high - low) / n for (low, high), n in zip(self.domain, self.cells))

    @property
    def edges(self) -> list[np.ndarray]:
        return [np.linspace(low, high, n + 1) for (low, high), n in zip(self.domain, self.cells)]

    @property
    def centres(self) -> list[np.ndarray]:
        return [0.5 * (edges[:-1] + edges[1:]) for edges in self.edges]


def remapped(values: np.ndarray, edges: Sequence[np.ndarray], new_edges: Sequence[np.ndarray]) -> np.ndarray:
    """Means over other cells of the same domain. ``values`` is indexed ``[variable, ...]``."""
    for axis, (old, new) in enumerate(zip(edges, new_edges), start=1):
        cuts = np.union1d(np.clip(old, new[0], new[-1]), new)
        owners = np.clip(np.searchsorted(old, cuts[:-1], side="right") - 1, 0, len(old) - 2)
        pieces = np.moveaxis(values, axis, -1)[..., owners] * np.diff(cuts)
        values = np.moveaxis(
            np.add.reduceat(pieces, np.searchsorted(cuts, new[:-1]), axis=-1) / np.diff(new), -1, axis
        )
    return values
