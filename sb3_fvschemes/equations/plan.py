"""What a law is told of a grid, and what it keeps on one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Mesh(NamedTuple):
    """:param edges: of the cells along each axis
    :param periodic: for each axis
    :param steady_inflow: for each side, whether its ghosts hold one fixed state
    """

    edges: list[np.ndarray]
    end_time: float
    periodic: tuple[bool, ...] = (False, False)
    steady_inflow: tuple[bool, ...] = (False,) * 4
    layers: int = 0
    one_step: bool = False
    start_time: float = 0.0

    @property
    def centres(self) -> tuple[np.ndarray, ...]:
        """Of the cells, as arrays that broadcast."""
        return np.ix_(*((edges[:-1] + edges[1:]) / 2 for edges in self.edges))

    def padded(self, values: np.ndarray) -> np.ndarray:
        """Rows of cell values, indexed ``[row, ix, iy]``, with ghosts and in the solver's order of axes."""
        found = np.empty((len(values), *(n + 2 * self.layers for n in values.shape[:0:-1])))
        cells = found.swapaxes(1, -1)
        cells[:, *(slice(self.layers, self.layers + n) for n in values.shape[1:])] = values
        for axis, count in enumerate(values.shape[1:]):
            ghosts = np.append(np.arange(-self.layers, 0), np.arange(count, count + self.layers))
            copied = ghosts % count if self.periodic[axis] else np.minimum(np.maximum(ghosts, 0), count - 1)
            lines = cells.swapaxes(1, axis + 1)
            lines[:, self.layers + ghosts] = lines[:, self.layers + copied]
        return found[:, None] if found.ndim == 2 else found


class OpenSide(NamedTuple):
    """:param width: of the cells, across the side
    :param position: x (and y) of the centres of the cells beside it
    :param outward: the axis across it, and the sign of what leaves along that
    """

    width: float
    position: list[np.ndarray]
    outward: tuple[int, int]


class Medium:
    """What varies in space and is no part of the state. This one is empty.

    Recorded loops read ``values`` in the plane MEDIUM. ``rate`` is the cells that it carries a signal across
    in unit time.
    """

    values = np.zeros((0, 1, 1))
    name = ""
    moves = False
    rate = 0.0

    def move_to(self, time: float) -> None:
        """Bring ``values`` up to date, in place."""

    def sample(self, times: Sequence[float]) -> np.ndarray:
        """If it moves: its values at some points, indexed ``[time, field, point]``."""
        raise NotImplementedError
