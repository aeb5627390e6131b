"""A table of ranges, as something that a record can call."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from .functions import Callee
from .symbols import Entries, Symbol, node_of

# The range is cut into so many equal buckets, so that few starts are left to search.
_BUCKETS = 1024


class LookUp(Callee):
    """Call it on x to get the last row whose start is at most x, or else the first row."""

    def __init__(self, name: str, starts: np.ndarray, rows: np.ndarray) -> None:
        self.name = name
        self.starts = starts
        self.rows = rows
        self.parameters = {"x": 0}
        self.outputs = rows.shape[1]
        self.size = 3 + 5 * len(starts).bit_length() + self.outputs
        self.digest = hashlib.sha256(name.encode() + starts.tobytes() + rows.tobytes()).hexdigest()

    def written_out(self, values: Sequence[Any]) -> Sequence[Any]:
        x = node_of(values[0])
        if not isinstance(x, Symbol):
            return list(self.rows.T[:, np.searchsorted(self.starts[1:], x, side="right")])
        buckets = self._bucket(self.starts[1:]).astype(int)
        index: Any = Entries(np.searchsorted(buckets, range(_BUCKETS + 1)).tolist()).at(
            self._bucket(values[0])
        )
        starts = Entries(self.starts.tolist())
        for power in reversed(range(int(np.bincount(buckets).max()).bit_length())):
            tried = np.minimum(index + 2**power, len(starts) - 1)
            index = np.where(starts.at(tried) <= values[0], tried, index)
        return [Entries(column).at(index) for column in self.rows.T.tolist()]

    def _bucket(self, x: Any) -> Any:
        """In a loop, a NaN gets the last."""
        first, last = self.starts[[0, -1]]
        return np.maximum(np.minimum((x - first) * (_BUCKETS / (last - first)), _BUCKETS), 0)
