"""How far a flow is from its twin, and the slope of that by each cell."""

from typing import Any

import numpy as np

from ..compiling import TINY
from ..compiling.symbols import Symbol
from ..equations.law import Law
from .chain import Chain, Frame, read

# Distances under this share of their mean count as squares, so that a nearly right cell is left alone.
_SOFTENING = 0.3
# A mean distance under this share of a variable's scale is no longer worth mending.
_FLOOR = 1e-4


class Gap:
    """log(mean |Δ|) of the first variable, and half of that for the velocity and for each tracer."""

    def __init__(self, law: Law, cells: int) -> None:
        self._law = law
        self._velocities = law.rows_of(law.components(law.vectors, 2))
        self._groups = [([0], 1.0), *[(self._velocities, 0.5)] * bool(law.vectors)]
        self._groups += [([row], 0.5) for row in law.rows_of(law.tracers)]
        chain = self._chain = Chain()
        self._own, self._twin = chain.new_rows(law.rows), chain.new_rows(law.rows, held=True)
        own, twin = (law.primitive_rows([read(row) for row in rows]) for rows in (self._own, self._twin))
        softenings: list[Any] = [Symbol("coefficient", k) for k in range(len(self._groups))]
        self._distances = chain.add(
            [
                np.sqrt(sum((np.square(own[row] - twin[row]) for row in rows), softening))
                for softening, (rows, _) in zip(softenings, self._groups)
            ]
        )
        chain.finish(self._distances)
        self._frame = Frame(chain, (1, cells))
        self._slopes, self._parts = chain.room_to_go_back((1, cells))

    def of(self, own: np.ndarray, twin: np.ndarray) -> tuple[float, np.ndarray]:
        """The gap between two conserved states, and its slope by the first."""
        law, frame, slopes = self._law, self._frame, self._slopes.flat
        frame.values.flat[[*self._own, *self._twin]] = np.vstack([own, twin]).reshape(2 * len(own), -1)
        frame.table = np.zeros(len(self._groups))
        self._chain.forward(frame)
        means = frame.values.flat[self._distances].mean(axis=1)
        primitive = law.to_primitive(twin, 2)
        scales = [
            law.signal_speed(primitive) if rows is self._velocities else np.ptp(primitive[rows])
            for rows, _ in self._groups
        ]
        means += _FLOOR * np.array(scales) + np.sqrt(TINY)
        frame.table = np.square(_SOFTENING * means)
        self._chain.forward(frame)
        weights = np.array([weight for _, weight in self._groups])
        slopes[self._distances] = (weights / means / own[0].size)[:, None]
        self._chain.backward(frame, self._slopes, self._parts)
        return float(weights @ np.log(means)), slopes[self._own].reshape(own.shape)
