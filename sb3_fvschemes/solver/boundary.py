"""The data from which the routines fill a run's ghost cells."""

import numpy as np

from ..compiling import compiled
from ..equations.kernels.layout import Ghosts
from ..equations.law import Law
from ..equations.plan import OpenSide
from .grid import Grid
from .kernels.ghosts import Rule, fill_ghosts
from .kernels.method import Method
from .side_functions import SideFunction
from .sides import Prescribed, Side, rule_for


def _as_function(state: tuple[float, ...]) -> Prescribed:
    return Prescribed(lambda *_: state, steady=True)


class Boundary:
    """:param initial: the conserved state at the start, from which an open side knows what lies beyond it
    :param layers: of ghost cells
    """

    def __init__(
        self, law: Law, grid: Grid, sides: tuple[Side, ...], initial: np.ndarray, layers: int, time: float
    ) -> None:
        self._layers = layers
        self._law = law
        self._grid = grid
        self._periodic = [side == "periodic" for side in sides[::2]]
        rules = [rule_for(side, law) for side in sides]
        if law.fixed:  # Even a fixed inflow then differs from ghost to ghost.
            sides = tuple(_as_function(side) if isinstance(side, tuple) else side for side in sides)
        self.prescribed = {
            k: SideFunction(side, k, law, grid, layers)
            for k, side in enumerate(sides)
            if isinstance(side, Prescribed)
        }
        self.moving = {k: side for k, side in self.prescribed.items() if not side.steady}
        self.open = Rule.OPEN in rules
        varies = grid.dimensions == 2 and (self.open or bool(self.prescribed))
        places = max(grid.cells) + 2 * self._layers if varies else 1
        given = np.zeros((len(sides), places), bool)
        states = np.ones((len(sides), self._layers, len(initial), places))
        notes = {k: self._notes(k, initial, places) for k, rule in enumerate(rules) if rule == Rule.OPEN}
        beyond = np.zeros((len(sides), max(map(len, notes.values()), default=0), places))
        self.ghosts = Ghosts(np.array(rules, dtype=np.int64), given, states, beyond, law.mirror)
        self._copied = [] if law.fixed_is_field else law.rows_of(law.fixed)
        self._edges = {k: self._along(k, self._lines_from(k, initial)[:, 0], places) for k in self.prescribed}
        for k, side in enumerate(sides):
            if k in notes:
                beyond[k] = notes[k]
            if isinstance(side, tuple):
                given[k] = True
                states[k] = law.to_conserved(np.array(side))[:, None]
            elif k in self.prescribed:
                self._prescribe(k, time)

    def _lines_from(self, k: int, cells: np.ndarray) -> np.ndarray:
        """Cells indexed ``[variable, ix, iy]``, as ``[variable, cell, place]`` from side ``k`` inwards."""
        lines = cells if cells.ndim == 3 else cells[..., None]
        return lines.swapaxes(1, 1 + k // 2)[:, :: -1 if k % 2 else 1]

    def _notes(self, k: int, initial: np.ndarray, places: int) -> np.ndarray:
        axis, end = divmod(k, 2)
        position = list(self._grid.centres)
        position[axis] = position[axis][[-end]]
        side = OpenSide(self._grid.spacing[axis], position, (axis, 2 * end - 1))
        return self._along(k, self._law.beyond(self._lines_from(k, initial), side), places)

    def _along(self, k: int, values: np.ndarray, places: int) -> np.ndarray:
        """One column for each cell beside a side, as one for each place on it, ghosts included."""
        wraps = self._periodic[-1 - k // 2]
        return np.take(values, np.arange(places) - self._layers, axis=1, mode="wrap" if wraps else "clip")

    def fixed_on(self, k: int) -> np.ndarray:
        """The law's fixed variables in a prescribed side's ghosts, indexed ``[variable, layer, place]``."""
        side, law = self.prescribed[k], self._law
        position = side.points[: self._grid.dimensions]
        fixed = law.completed(np.zeros((len(side.fields), *position[0].shape)), position)[len(side.fields) :]
        fixed[: len(self._copied)] = self._edges[k][self._copied, None, : fixed.shape[2]]
        return fixed

    def inflows(self) -> np.ndarray:
        """Every prescribed state, indexed ``[variable, layer, place]``."""
        return np.moveaxis(self.ghosts.states, (2, 1), (0, 1))[..., self.ghosts.given]

    def steady_inflows(self) -> dict[int, np.ndarray]:
        """The states of each side that does not move, indexed ``[variable, layer, place]``."""
        ghosts = self.ghosts
        return {
            k: ghosts.states[k].swapaxes(0, 1)[..., at]
            for k, at in enumerate(ghosts.given)
            if k not in self.moving
        }

    def with_edges(self, inflows: dict[int, np.ndarray], cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sides' states in one array, and for each the state of the cell in the middle of its side."""
        edges = {k: self._lines_from(k, cells)[:, 0] for k in inflows}
        beside = [edge[:, [edge.shape[1] // 2] * inflows[k].shape[1]] for k, edge in edges.items()]
        return np.hstack(list(inflows.values())), np.hstack(beside)

    def for_flags(self) -> Ghosts:
        """The same for one flag a cell, which no state beyond a side sets."""
        rules = np.where(self.ghosts.rules == Rule.OPEN, Rule.OUTFLOW.value, self.ghosts.rules)
        states, mirror = np.zeros_like(self.ghosts.states), np.ones_like(self.ghosts.mirror)
        return self.ghosts._replace(rules=rules, states=states, mirror=mirror)

    def where_prescribed(self, method: Method, shape: tuple[int, ...]) -> np.ndarray:
        """1 in each ghost cell that holds a prescribed state, and 0 in every other cell."""
        flags = np.zeros((1, *shape))
        ghosts = self.for_flags()
        compiled(fill_ghosts)(method, ghosts._replace(states=ghosts.states + 1), flags)
        return flags

    def _prescribe(self, k: int, time: float) -> None:
        states, given = self.prescribed[k].at(time)
        states[self._copied] = self._edges[k][self._copied, None, : len(given)]
        self.ghosts.given[k, : len(given)] = given
        self.ghosts.states[k][..., np.flatnonzero(given)] = states[..., given].swapaxes(0, 1)
