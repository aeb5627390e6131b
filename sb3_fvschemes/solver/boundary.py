"""The data from which the routines fill a run's ghost cells."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from ..compiling import compiled
from ..equations.kernels.method import BROKEN, COLUMNS, LEFT, ROWS, TOP, Ghosts, Method, Pass, Work
from ..equations.law import Law
from ..errors import InputError
from .grid import Grid
from .kernels.ghosts import Rule, fill_ghosts
from .kernels.stage import stage
from .sides import SIDES, Prescribed, Side, rule_for


def _as_function(state: tuple[float, ...]) -> Prescribed:
    return Prescribed(lambda *_: state, steady=True)


class Boundary:
    """:param initial: the conserved state at the start, whose edges a non-reflecting side keeps beyond it
    :param layers: of ghost cells
    """

    def __init__(
        self, law: Law, grid: Grid, sides: tuple[Side, ...], initial: np.ndarray, layers: int
    ) -> None:
        self._layers = layers
        self._law = law
        self._grid = grid
        rules = [rule_for(side, law) for side in sides]
        if law.fixed:  # Even a fixed inflow then differs from ghost to ghost.
            sides = tuple(_as_function(side) if isinstance(side, tuple) else side for side in sides)
        self.prescribed = {k: side for k, side in enumerate(sides) if isinstance(side, Prescribed)}
        self.open = Rule.NON_REFLECTING in rules
        self.moves = not all(side.steady for side in self.prescribed.values())
        varies = grid.dimensions == 2 and (self.open or bool(self.prescribed))
        places = max(grid.cells) + 2 * self._layers if varies else 1
        given = np.zeros((len(sides), places), bool)
        states = np.ones((len(sides), self._layers, len(initial), places))
        self.ghosts = Ghosts(np.array(rules, dtype=np.int64), given, states, law.mirror)
        for k, side in enumerate(sides):
            if isinstance(side, tuple):
                given[k] = True
                states[k] = law.to_conserved(np.array(side))[:, None]
            elif isinstance(side, Prescribed):
                self._prescribe(k, side, 0.0)
            elif rules[k] == Rule.NON_REFLECTING:
                edge = np.take(initial, -(k % 2), axis=1 + k // 2).reshape(len(initial), -1)
                states[k] = edge[:, np.clip(np.arange(places) - self._layers, 0, edge.shape[1] - 1)]

    def move_to(self, time: float) -> None:
        for k, side in self.prescribed.items():
            if not side.steady:
                self._prescribe(k, side, time)

    def sweep_along(
        self, method: Method, this: Pass, shares: list[Work], q: np.ndarray, out: np.ndarray
    ) -> None:
        """Give the prescribed ghosts beside a sweep that sweep too, from ``q`` into ``out``.

        One step sweeps along x and then along y. In between, the grid has moved along x alone, which is
        the state of no real time. The sweep along y reads the ghost rows below and above it, and if those
        held a real time's state, the side would be first order. So they take the sweep along x as well:

            g g g g g g g      the ghost rows of a prescribed side: swept here, as a strip of tiles
            -------------
            c c c c c c c  →   the grid: swept by the pass itself
        """
        tiles = np.vstack([work.tiles for work in shares])
        across = 1 - this.first_axis
        start, length = (TOP, ROWS) if across else (LEFT, COLUMNS)
        alone = method._replace(side_halo=0)  # Nothing lies beyond the strip.
        for k in [k for k in self.prescribed if k // 2 == across]:
            # The grid's first row of tiles, moved on to the side's ghost layers.
            first = (k % 2) * (self._layers + self._grid.cells[across])
            strip = tiles[tiles[:, start] == self._layers]
            strip[:, start] = first
            strip[:, length] = self._layers
            ghosts = np.moveaxis(out, 2 - across, 1)[:, first : first + self._layers]
            before = ghosts.copy()
            rate, _ = compiled(stage)(
                alone, self.ghosts, this, q[:0], q, q, out, shares[0]._replace(tiles=strip)
            )
            # Where the side follows another rule, or if the sweep broke the strip, the old ghosts stand.
            np.copyto(ghosts, before, where=~self.ghosts.given[k, : before.shape[2]] | (rate >= BROKEN))

    def inflows(self) -> np.ndarray:
        """Every prescribed state, indexed ``[variable, layer, place]``."""
        return np.moveaxis(self.ghosts.states, (2, 1), (0, 1))[..., self.ghosts.given]

    def for_flags(self) -> Ghosts:
        """The same for one flag a cell, which no state beyond a side sets."""
        rules = np.where(self.ghosts.rules == Rule.NON_REFLECTING, Rule.OUTFLOW.value, self.ghosts.rules)
        return Ghosts(
            rules, self.ghosts.given, np.zeros_like(self.ghosts.states), np.ones_like(self.ghosts.mirror)
        )

    def where_prescribed(self, method: Method, shape: tuple[int, ...]) -> np.ndarray:
        """1 in each ghost cell that holds a prescribed state, and 0 in every other cell."""
        flags = np.zeros((1, *shape))
        ghosts = self.for_flags()
        compiled(fill_ghosts)(method, ghosts._replace(states=ghosts.states + 1), flags)
        return flags

    def _positions(self, k: int, depths: np.ndarray) -> list[np.ndarray]:
        """x (and y) of the points so many cells beyond side ``k``, indexed ``[depth, place]``."""
        axis = k // 2
        grid = self._grid
        across = grid.domain[axis][k % 2] + (1 if k % 2 else -1) * grid.spacing[axis] * depths[:, None]
        if grid.dimensions == 1:
            return [across]
        steps = np.arange(-self._layers, grid.cells[1 - axis] + self._layers) + 0.5
        along = grid.domain[1 - axis][0] + grid.spacing[1 - axis] * steps
        return list(np.broadcast_arrays(*((along, across) if axis else (across, along))))

    def _call(self, k: int, function: Callable[..., Any], points: list[np.ndarray], time: float) -> Any:
        try:
            with np.errstate(all="ignore"):
                return function(*points, time)
        except TypeError:
            try:
                inspect.signature(function).bind(*points, time)
            except TypeError:
                names = ", ".join("xy"[: len(points)])
                raise InputError(f"boundary {SIDES[k]}: its function must take ({names}, t)") from None
            raise

    def _prescribe(self, k: int, side: Prescribed, time: float) -> None:
        points = self._positions(k, np.arange(self._layers) + 0.5)
        fields = self._law.given_fields(self._grid.dimensions)
        values = self._call(k, side.state, points, time)
        shape = points[0].shape
        several = isinstance(values, tuple | list) or np.ndim(values) > len(shape)
        try:
            state = np.array(
                [np.broadcast_to(v, shape) for v in (values if several else [values])], dtype=float
            )
        except (TypeError, ValueError):
            state = np.empty(0)
        if len(state) != len(fields):
            raise InputError(f"boundary {SIDES[k]}: its function must give {', '.join(fields)} at each point")
        given = np.ones(shape[1], bool)
        if side.where is not None:
            given[:] = np.ravel(self._call(k, side.where, self._positions(k, np.zeros(1)), time))
        state = self._law.completed(state[..., given], [x[..., given] for x in points])
        if fault := self._law.find_fault(state, self._grid.dimensions):
            raise InputError(f"boundary {SIDES[k]}, at t = {time:.6g}: {fault[0]}")
        self.ghosts.given[k, : len(given)] = given
        self.ghosts.states[k][..., np.flatnonzero(given)] = self._law.to_conserved(state).swapaxes(0, 1)
