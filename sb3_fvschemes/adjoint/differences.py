"""Derivatives of the few parts that are no records: open sides, a Python source, and a tabulated flux."""

from collections.abc import Callable, Iterable

import numpy as np

from ..compiling import compiled
from ..equations.kernels.layout import PLANES, Span
from ..equations.sweeps.sweep import Place, Routine
from .chain import Frame, Rows

_NUDGE = 1e-7


def jacobians(function: Callable[[np.ndarray], np.ndarray], q: np.ndarray) -> np.ndarray:
    """By central differences, if each cell of the result depends on one cell of ``q``.

    They are indexed ``[row of q, row of the result, ...]``.
    """
    sizes = np.abs(q).reshape(len(q), -1).max(axis=1)
    usual = np.exp(np.log(sizes[sizes > 0]).mean()) if sizes.any() else 1.0
    nudges = np.diag(_NUDGE * np.maximum(sizes, 1e-3 * usual)).reshape(len(q), len(q), *[1] * (q.ndim - 1))
    return np.array([(function(q + nudge) - function(q - nudge)) / (2 * nudge.max()) for nudge in nudges])


class CalledRoutine:
    """A law's compiled routine, as a stage of a chain.

    :param before: the row of each place that it reads, or may leave as it is
    """

    def __init__(self, routine: Routine, axis: int, before: dict[Place, int], written: range) -> None:
        self._routine = routine
        self._axis = axis
        self._before = before
        self._written = written
        self._reach = max(abs(shift) for shifts in routine.reads.values() for shift in shifts)

    def keep(self, needed: set[int]) -> Iterable[int] | None:
        return self._before.values() if needed.intersection(self._written) else None

    def _stride(self, frame: Frame) -> int:
        return frame.values.shape[1] if self._axis else 1

    def _called(self, frame: Frame, given: np.ndarray) -> np.ndarray:
        places, size, stride = [*self._before, *self._routine.writes], given.shape[1], self._stride(frame)
        scratch = np.zeros((PLANES, 1 + max(row for _, row in places), size))
        scratch[tuple(zip(*self._before))] = given
        span = Span(
            self._reach * stride,
            size - self._reach * stride,
            stride,
            frame.numbers[0] * frame.numbers[2 + self._axis],
        )
        compiled(self._routine.code)(span, scratch, frame.table, self._routine.option)
        return scratch[tuple(zip(*self._routine.writes))]

    def forward(self, frame: Frame) -> None:
        frame.values.flat[self._written] = self._called(frame, frame.values.flat[list(self._before.values())])

    def backward(self, frame: Frame, slopes: Rows, parts: Rows) -> None:
        """Cells are nudged in turns, so far apart that no result reads two of them."""
        rows, stride, after = list(self._before.values()), self._stride(frame), slopes.flat[self._written]
        given = frame.values.flat[rows]
        turns = np.arange(given.shape[1]) // stride % (2 * self._reach + 1)
        for turn in range(2 * self._reach + 1) if after.any() else ():
            nudged = turns == turn
            found = jacobians(lambda q, at=nudged: self._called(frame, np.where(at, q, given)), given)  # type: ignore[misc]
            shares = np.where(after != 0, found * after, 0).sum(axis=1)
            for shift in range(-self._reach, self._reach + 1):
                slopes.flat[rows] += np.roll(shares, shift * stride, axis=1) * nudged
