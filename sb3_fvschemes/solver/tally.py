"""A state's totals and extremes, in one compiled pass. In NumPy they would cost a third of a step."""

import numpy as np

from ..compiling import LANES, compiled
from ..compiling.symbols import Symbol, record
from ..equations.law import Law
from .assembly import aligned_zeros
from .grid import Grid
from .kernels.totals import CHUNK, tally


class Tally:
    """``names`` are those of its figures: each field's conserved total, and its least and greatest value."""

    def __init__(self, law: Law, grid: Grid) -> None:
        from ..compiling.vector_loops import loop_address

        fields = law.fields(grid.dimensions)
        rows = law.primitive_rows([Symbol("read", 1, row, 0) for row in range(law.rows)])
        self._address = loop_address(record(dict(enumerate(rows))))
        self._scratch = aligned_zeros(law.rows, CHUNK + LANES)
        self._start = np.tile([0, np.inf, -np.inf], (law.rows, 1))
        self._volume = np.prod(grid.spacing)
        self._places: dict[str, int] = {}
        for name, row in zip(fields, law.rows_of(fields)):
            amount = law.amounts.get(name, name)
            amount = name if amount in fields else amount  # A tracer may be called "energy".
            total = {f"{amount}_total": 3 * row} if amount else {}
            self._places |= total | {f"{name}_min": 3 * row + 1, f"{name}_max": 3 * row + 2}
        self.names = list(self._places)

    def of(self, q: np.ndarray, ghosts: int) -> list[float]:
        """:param q: one of the solver's buffers"""
        found = self._start.copy()
        compiled(tally)(self._address, q, ghosts, self._scratch, found)
        found[:, 0] *= self._volume
        figures = found.ravel().tolist()
        return [figures[place] for place in self._places.values()]
