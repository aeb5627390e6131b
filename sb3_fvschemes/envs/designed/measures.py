"""What a step did at each designed agent's face, worked out from one variable's cells."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...schemes.agents.design import Design
from ...schemes.agents.faces import Cell
from ...schemes.agents.signals import Surroundings
from ..transition import added_variation


class Lattice(NamedTuple):
    """A grid's cells, numbered row by row, and the axis along which the agents act."""

    shape: tuple[int, ...]
    periodic: tuple[bool, ...]
    axis: int

    def shifted(self, along: int, *across: int) -> np.ndarray:
        """The number of the cell so far from each. Beyond an open side it is the last one inside."""
        shifts = [*across, *[0] * len(self.shape)][: len(self.shape) - 1]
        shifts.insert(self.axis, along)
        return _shifted(self.shape, self.periodic, tuple(shifts))

    def windows(self, values: np.ndarray, width: int) -> np.ndarray:
        """So many values round each cell, from left to right."""
        return np.column_stack([values[self.shifted(k - width // 2)] for k in range(width)])

    def downwind(self, leftward: np.ndarray) -> np.ndarray:
        return np.where(leftward, self.shifted(-1), self.shifted(1))

    def each_axis(self) -> list["Lattice"]:
        return [self._replace(axis=axis) for axis in range(len(self.shape))]


@lru_cache(maxsize=256)
def _shifted(shape: tuple[int, ...], periodic: tuple[bool, ...], shifts: tuple[int, ...]) -> np.ndarray:
    places = np.indices(shape).reshape(len(shape), -1) + np.array(shifts)[:, None]
    modes: Any = tuple("wrap" if wraps else "clip" for wraps in periodic)
    return np.ravel_multi_index(tuple(places), shape, modes)


@dataclass(frozen=True)
class Faces:
    """A design's faces on these values, under the gates that the solver found.

    :param courant: each cell's CFL number, with its speed's sign
    :param gates: indexed ``[side, cell]``, and ``actions`` by ``[side, :, cell]``
    """

    design: Design
    lattice: Lattice
    values: np.ndarray
    courant: np.ndarray
    gates: np.ndarray
    actions: np.ndarray
    one_step: bool

    def _read(self, field: str, *shifts: int) -> np.ndarray:
        return (self.courant if field == "speed" else self.values)[self.lattice.shifted(*shifts)]

    def measures(self, new: np.ndarray) -> dict[str, np.ndarray]:
        """The fields of a :class:`Transition` that concern a face, if the step led to ``new``."""
        lattice, values, leftward = self.lattice, self.values, self.courant < 0
        host = Surroundings(self._read, {"x", "carried", "speed"}, axes_across=len(lattice.shape) - 1)
        cell = Cell(self.design, host, self.courant if self.one_step else None)

        def increments(actions: np.ndarray) -> np.ndarray:
            """At each cell's downwind face, and at its upwind one."""
            with np.errstate(all="ignore"):  # np.where works out both of its branches.
                sides = zip(cell.sides, np.broadcast_to(actions, self.actions.shape), self.gates)
                lower, upper = cell.placed([s.increment(list(a * (g != 0)), g) for s, a, g in sides])
            return np.where(leftward, [lower, upper], [upper, lower])

        own, upwind = increments(self.actions)
        beyond = lattice.downwind(leftward)
        facing = np.where(leftward[beyond] == leftward, upwind[beyond], own[beyond])
        facing = values[beyond] + facing * (beyond != lattice.shifted(0))
        extremes = np.eye(self.design.actions)[..., None]
        # The four cells round each face, from left to right.
        cells = np.where(leftward, *([lattice.shifted(k + first) for k in range(4)] for first in (-2, -1)))
        counted = np.diff(cells, axis=0) != 0
        footprints = lattice.windows(values, self.design.footprint)
        return {
            "jump": np.where(leftward, -1, 1) * (facing - (values + own)),
            "added_variation": added_variation(np.diff(new[cells], axis=0), self.courant * own, counted),
            "reach": np.sum([abs(increments(each) - increments(-each))[0] for each in extremes], axis=0) / 2,
            "footprints": np.where(leftward[:, None], footprints[:, ::-1], footprints),
            "steered": own - increments(0 * self.actions)[0],
        }


def oscillation(lattice: Lattice, old: np.ndarray, new: np.ndarray, leftward: np.ndarray) -> dict[str, Any]:
    """The fields of a :class:`Transition` that compare the new state with the old."""
    low, high, growth = old, old, 0.0
    for along in lattice.each_axis():
        low, high = along.windows(low, 3).min(axis=1), along.windows(high, 3).max(axis=1)
        growth += np.abs(new[along.shifted(1)] - new).sum() - np.abs(old[along.shifted(1)] - old).sum()
    outside = np.maximum(np.maximum(new - high, low - new), 0)
    beyond = lattice.downwind(leftward)
    overshoot = outside + outside[beyond] * (beyond != lattice.shifted(0))
    return {"overshoot": overshoot, "domain_growth": np.full(len(new), growth)}
