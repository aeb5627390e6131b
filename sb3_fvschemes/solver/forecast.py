"""Looking ahead at what drives a flow from outside: its sides, its fields and its source.

The CFL number sees only the present state, and in a dry channel or a still field it allows any step. So
whatever depends on time is sampled over the whole run, and a step is kept short enough to follow it.
"""

import itertools
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .events import Watched, crossings

# No gap between the first samples is over 1/500 of the run.
_SAMPLES = 1024
# Uneven gaps keep a periodic signal from looking steady.
_UNEVENNESS = 0.8
# Samples are added at the events that those show, and again at those that the new ones show.
_EVENT_ROUNDS = 3
# Gaps are halved where the samples bend by this share of their size, down to this share of the run.
_SHARP = 0.05
_FINEST = 1e-9
_MOST_SAMPLES = 8 * _SAMPLES
# Samples that run out within so many halvings leave a signal unresolved.
_LEAST_HALVINGS = 8
# Over a step, a signal may leave the straight line by this share of its size.
_TOLERANCE = 0.01

# Gives a signal's values at these times, indexed [time, field, point].
Signal = Callable[[Sequence[float]], np.ndarray]


class _Samples:
    """A signal's ``values`` at ``times``, which are in order and at least ``finest`` apart."""

    def __init__(self, signal: Signal, finest: float) -> None:
        self._signal = signal
        self._finest = finest
        self.watched: list[Watched] = []
        self.times = np.empty(0)
        self.values: Any = None

    def add(self, times: np.ndarray, most: int = _MOST_SAMPLES) -> bool:
        """Says whether any was new. If they would come to over ``most``, none is added."""
        times = np.unique(times)
        times = times[np.diff(times, prepend=-np.inf) >= self._finest]
        known = np.concatenate([[-np.inf], self.times, [np.inf]])
        places = np.searchsorted(self.times, times)
        is_new = np.minimum(times - known[places], known[places + 1] - times) >= self._finest
        times, places = times[is_new], places[is_new]
        if not 0 < len(times) <= most - len(self.times):
            return False
        watched = [Watched(time) for time in times.tolist()]
        values = self._signal(watched)
        self.values = values if self.values is None else np.insert(self.values, places, values, 0)
        self.times = np.insert(self.times, places, times)
        self.watched = sorted(self.watched + watched, key=float)
        return True


class Forecast:
    """How short the steps from ``start`` to ``end`` must be."""

    def __init__(self, start: float, end: float) -> None:
        self._start = start
        self._end = end
        # As :func:`.kernels.marching.longest_step` takes them.
        self.needs = np.zeros((0, 3, 0))

    def follow(self, name: str, signal: Signal) -> tuple[np.ndarray, np.ndarray]:
        """Keep the steps short enough for a signal's shape. Gives the times of its samples, and those."""
        count = np.arange(_SAMPLES + 1)
        shares = (count + _UNEVENNESS * (count**2 * (5**0.5 - 1) / 2 % 1 - 0.5)) / _SAMPLES
        shares[[0, -1]] = 0, 1
        times = np.unique(self._start + shares * (self._end - self._start))
        samples = _Samples(signal, max(_FINEST * (self._end - self._start), 1e4 * np.spacing(abs(self._end))))
        samples.add(times)
        for _ in range(_EVENT_ROUNDS):
            events = np.unique(np.clip(crossings(samples.watched), self._start, self._end))
            if not samples.add(np.append(events, (events[:-1] + events[1:]) / 2), _MOST_SAMPLES // 2):
                break
        for halvings in itertools.count():
            times = samples.times
            middles = (times[:-1] + times[1:])[_by_gap(_bends(times, samples.values)) > _SHARP] / 2
            if len(times) + len(middles) > _MOST_SAMPLES and halvings < _LEAST_HALVINGS:
                warnings.warn(
                    f"{name} changes too often for {_MOST_SAMPLES:,} samples of the run to follow, so steps "
                    "may miss some of it; set max_time_step well under its shortest period",
                    stacklevel=1,
                )
            if not samples.add(middles):
                break
        values = samples.values
        gaps = np.diff(times, prepend=-np.inf, append=np.inf)
        paces = np.sqrt(_bends(times, values) / (4 * _TOLERANCE * gaps[:-1] * gaps[1:]))
        self._need(times, paces, np.zeros(len(times)))
        return times, values

    def heed(self, times: np.ndarray, rates: np.ndarray) -> None:
        """Keep the steps within the CFL number at these signal rates."""
        self._need(times, np.zeros(len(times)), rates)

    def _need(self, times: np.ndarray, paces: np.ndarray, rates: np.ndarray) -> None:
        if len(times) > 1 and (paces.any() or rates.any()):
            count, _, gaps = self.needs.shape
            needs = np.full((count + 1, 3, max(gaps, len(times) - 1)), np.inf)
            needs[:count, :, :gaps] = self.needs
            needs[count, :, : len(times) - 1] = np.append(times[1:-1], np.inf), _by_gap(paces), _by_gap(rates)
            self.needs = needs


def _by_gap(values: np.ndarray) -> np.ndarray:
    return np.maximum(values[:-1], values[1:])


def _bends(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """How far each sample is from the line between its neighbours, as a share of its field's size."""
    found = np.zeros(len(times))
    share = ((times[1:-1] - times[:-2]) / (times[2:] - times[:-2]))[:, None]
    for field in values.swapaxes(0, 1):
        if size := np.abs(field).max(axis=0).sum():
            off = np.abs(field[1:-1] - (field[:-2] + share * (field[2:] - field[:-2]))).sum(axis=1)
            found[1:-1] = np.maximum(found[1:-1], off / size)
    return found
