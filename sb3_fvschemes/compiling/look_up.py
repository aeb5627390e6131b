"""A table of ranges, as something that a record can call."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from .functions import Callee
from .symbols import Entries, Symbol

# Up to so many rows, comparing a vector with every start is faster than fetching entries lane by lane.
_MOST_COMPARED = 100


class LookUp(Callee):
    """Call it on x to get the last row whose start is at most x, or else the first row."""

    def __init__(self, name: str, starts: np.ndarray, rows: np.ndarray) -> None:
        self.name = name
        self.starts = starts
        self.rows = rows
        self.parameters = {"x": 0}
        self.outputs = rows.shape[1]
        self.size = min(len(starts), _MOST_COMPARED) * (1 + self.outputs)
        self.digest = hashlib.sha256(name.encode() + starts.tobytes() + rows.tobytes()).hexdigest()

    def written_out(self, values: Sequence[Any]) -> Sequence[Any]:
        (x,) = values
        if not isinstance(x, Symbol):
            return list(self.rows.T[:, np.searchsorted(self.starts[1:], x, side="right")])
        if len(self.starts) <= _MOST_COMPARED:
            found = self.rows[0].tolist()
            for start, row in zip(self.starts[1:].tolist(), self.rows[1:].tolist()):
                has_started = Symbol("less_equal", start, x)
                found = [Symbol("where", has_started, *pair) for pair in zip(row, found)]
            return found
        starts = Entries(self.starts.tolist())
        index: Any = 0.0
        for power in reversed(range(len(starts).bit_length())):
            tried = np.minimum(index + 2**power, len(starts) - 1)
            index = np.where(Symbol(starts, tried) <= x, tried, index)
        return [Symbol(Entries(column), index) for column in self.rows.T.tolist()]
