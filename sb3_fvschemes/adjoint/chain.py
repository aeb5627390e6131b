"""Recorded formulas as a chain of stages over a whole grid, which runs forwards and backwards.

Each stage writes new rows, so all that the way back needs is still there. A row is a flat grid with its ghost
cells. Every stage covers all of it: near the rim its values mean nothing, and their slopes are 0.
"""

import ctypes
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from ..compiling import LANES
from ..compiling.symbols import Step, Symbol, Writes, record
from ..solver.assembly import aligned_zeros
from .derivatives import pulled_back

# A loop's arrays. On the way back, each read first gets a slope of its own, in the parts.
_VALUES, _SLOPES, _PARTS = range(3)
# The most cells that any formula reads beyond its own.
_REACH = 8
_Loop = ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_int64] * 12, *[ctypes.c_double] * 4)


def read(row: int, along_x: int = 0, along_y: int = 0) -> Any:
    return Symbol("read", _VALUES, row, along_x, along_y)


class Rows:
    """Rows of a grid of this shape, with room for the loops to read beyond both ends."""

    def __init__(self, count: int, shape: tuple[int, ...]) -> None:
        self.shape = shape
        size = shape[0] * shape[1]
        margin = LANES * (1 + (shape[1] if shape[0] > 1 else 1) * _REACH // LANES)
        # An odd number of cache lines, so that the rows do not evict one another.
        self._room = aligned_zeros(count, size + -size % (2 * LANES) + 2 * margin + LANES)
        self.flat = self._room[:, margin : margin + size]
        self.place = self.flat.ctypes.data, self._room.shape[1]

    def grid(self, rows: range) -> np.ndarray:
        return self.flat[rows.start : rows.stop].reshape(-1, *self.shape)


class Frame:
    """One run of a chain: its values, and the table and the four numbers that its loops are given."""

    def __init__(self, chain: "Chain", shape: tuple[int, ...]) -> None:
        self.values = Rows(chain.rows, shape)
        self.table: np.ndarray = np.zeros((1, 1))
        self.numbers: Sequence[float] = (0.0,) * 4

    def run(self, loop: Any, slopes: Rows | None = None, parts: Rows | None = None) -> None:
        values = self.values
        arrays = *values.place, *(slopes or values).place, *(parts or values).place
        loop(0, 0, *arrays, self.table.ctypes.data, values.flat.shape[1], 1, values.shape[1], *self.numbers)


class Stage(Protocol):
    def keep(self, needed: set[int]) -> Iterable[int] | None:
        """Drop what is not needed. Gives the rows that it still reads, or None if nothing is left."""

    def forward(self, frame: Any) -> None: ...

    def backward(self, frame: Any, slopes: Rows, parts: Rows) -> None:
        """Add to the slopes of the rows that it reads, from those of the rows that it writes."""


def _compiled(writes: Writes, guarded: Iterable[tuple[Any, Writes]] = ()) -> Any:
    from ..compiling.vector_loops import loop_address

    return _Loop(loop_address(record(writes, guarded), 3))


class Formulas:
    """:param versions: of its writes. A later one is needed only where its guard and all before it hold
    :param varies: whether a row has a slope
    """

    def __init__(self, versions: list[Writes], guards: list[Any], varies: Callable[[int], bool]) -> None:
        self._versions = versions
        self._guards = guards
        self._varies = varies
        self.reads: list[Step] = []
        # The rows whose slopes are under way when its turn comes. It starts any other anew.
        self.summed: set[int] = set()

    def keep(self, needed: set[int]) -> Iterable[int] | None:
        self._versions = [{row: each[row] for row in each if row in needed} for each in self._versions]
        steps = record(self._versions[0], zip(self._guards, self._versions[1:]))
        self.reads = [step for step in steps if step[0] == "read"]
        return [step[2] for step in self.reads] if self._versions[0] else None

    @property
    def sloped(self) -> list[Step]:
        """The reads to which it hands a slope."""
        return [step for step in self.reads if self._varies(step[2]) and self._varies(min(self._versions[0]))]

    @cached_property
    def _forward(self) -> Any:
        return _compiled(self._versions[0], zip(self._guards, self._versions[1:]))

    @cached_property
    def _backward(self) -> list[Any]:
        if not (reads := self.sloped):
            return []
        found = [pulled_back(each, lambda row: Symbol("read", _SLOPES, row, 0)) for each in self._versions]
        parts = [{(_PARTS, k): each.get(step, 0.0) for k, step in enumerate(reads)} for each in found]
        sums: dict[Any, Any] = {}
        for k, (_, _, row, along_x, along_y) in enumerate(reads):
            total: Any = sums.get(
                (_SLOPES, row), Symbol("read", _SLOPES, row, 0) if row in self.summed else 0.0
            )
            sums[_SLOPES, row] = total + Symbol("read", _PARTS, k, -along_x, -along_y)
        return [_compiled(parts[0], zip(self._guards, parts[1:])), _compiled(sums)]

    def forward(self, frame: Frame) -> None:
        frame.run(self._forward)

    def backward(self, frame: Frame, slopes: Rows, parts: Rows) -> None:
        for loop in self._backward:
            frame.run(loop, slopes, parts)


class Chain:
    def __init__(self) -> None:
        self.rows = 0
        self.stages: list[Stage] = []
        self._held: set[int] = set()
        self._cleared: list[int] = []

    def new_rows(self, count: int, held: bool = False) -> range:
        """:param held: whether the way back takes them for constants"""
        rows = range(self.rows, self.rows + count)
        self.rows += count
        self._held |= set(rows) if held else set()
        return rows

    def add(self, *versions: Sequence[Any], guards: Sequence[Any] = (), held: bool = False) -> range:
        """A stage of :class:`Formulas`. Gives their rows."""
        rows = self.new_rows(len(versions[0]), held)
        writes: list[Writes] = [dict(zip(rows, formulas)) for formulas in versions]
        self.stages.append(Formulas(writes, list(guards), lambda row: row not in self._held))
        return rows

    def finish(self, results: Iterable[int]) -> None:
        """Drop all that these rows do not need."""
        needed, kept, summed = set(results), [], set[int]()
        for stage in reversed(self.stages):
            if (reads := stage.keep(needed)) is None:
                continue
            needed.update(reads)
            kept.append(stage)
            if isinstance(stage, Formulas):
                stage.summed = set(summed)
                summed.update(step[2] for step in stage.sloped)
            else:
                self._cleared += [row for row in reads if row not in self._held | summed]
                summed.update(reads)
        self.stages = kept[::-1]

    def room_to_go_back(self, shape: tuple[int, ...]) -> tuple[Rows, Rows]:
        """The slopes, and the parts."""
        most = max(len(stage.sloped) for stage in self.stages if isinstance(stage, Formulas))
        return Rows(self.rows, shape), Rows(most, shape)

    def forward(self, frame: Frame) -> None:
        for stage in self.stages:
            stage.forward(frame)

    def backward(self, frame: Frame, slopes: Rows, parts: Rows) -> None:
        """From the slopes of its results, find those of all rows."""
        slopes.flat[self._cleared] = 0
        for stage in reversed(self.stages):
            stage.backward(frame, slopes, parts)
