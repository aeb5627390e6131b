"""A state's totals and extremes, in one compiled pass. In NumPy they would cost a third of a step."""

import numpy as np

from ..compiling import LANES, Floats1, Floats2, Floats3, address_at, compiled, reduction, run_loop
from ..compiling.symbols import Symbol, record
from ..equations.law import Law
from .assembly import aligned_zeros
from .grid import Grid

_CHUNK = 512


@reduction
def _take_in(amounts: Floats1, values: Floats1, count: int, found: Floats1) -> None:
    total, least, most = 0.0, found[1], found[2]
    for i in range(count):
        total += amounts[i]
        least = values[i] if values[i] < least else least
        most = values[i] if values[i] > most else most
    found[0], found[1], found[2] = found[0] + total, least, most


def _tally(address: int, q: Floats3, ghosts: int, scratch: Floats2, found: Floats2) -> None:
    top = ghosts if q.shape[1] > 1 else 0
    for row in range(top, q.shape[1] - top):
        for left in range(ghosts, q.shape[2] - ghosts, _CHUNK):
            count = min(_CHUNK, q.shape[2] - ghosts - left)
            cells = address_at(q[0, row], left), q.shape[1] * q.shape[2]
            run_loop(
                address,
                (address_at(scratch[0], 0), scratch.shape[1]),
                cells,
                0,
                count,
                (0, 0),
                (0.0, 0.0, 0.0, 0.0),
            )
            for k in range(len(found)):
                _take_in(q[k, row, left:], scratch[k], count, found[k])


class Tally:
    """``names`` are those of its figures: each field's conserved total, and its least and greatest value."""

    def __init__(self, law: Law, grid: Grid) -> None:
        from ..compiling.vector_loops import loop_address

        fields = law.fields(grid.dimensions)
        rows = law.primitive_rows([Symbol("read", 1, row, 0) for row in range(law.rows)])
        self._address = loop_address(record(dict(enumerate(rows))))
        self._scratch = aligned_zeros(law.rows, _CHUNK + LANES)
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
        compiled(_tally)(self._address, q, ghosts, self._scratch, found)
        found[:, 0] *= self._volume
        figures = found.ravel().tolist()
        return [figures[place] for place in self._places.values()]
