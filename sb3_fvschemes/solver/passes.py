"""A run's compiled routines and threads, as calls on whole states."""

import ctypes
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from ..compiling import address_of, compiled
from ..equations.kernels.layout import BROKEN, LAST_RESORT
from ..equations.law import Law
from ..equations.sweeps.sweep import Units
from ..schemes.agents.reconstruction import python_policies, running
from ..schemes.scheme import Scheme
from .assembly import aligned_zeros, assemble, in_rounds, share_out
from .boundary import Boundary
from .grid import Grid
from .kernels.ghosts import fill_ghosts
from .kernels.method import Pass
from .kernels.sharing import Sharing, run_share_pass, share_pass
from .kernels.stage import stage, survey
from .settings import SolverSettings

_DEMOTION_ROUNDS = 4
_NO_DEMOTIONS = np.zeros((0, 0, 0))
_ALONE = Sharing(0, 0, np.zeros((0, 2), np.int64), np.zeros((0, 0, 2)))


class Passes:
    """It holds addresses and threads, which belong to one process.

    :param table: the law's, and ``medium`` its medium's values; both may change in place
    :param relations: what the law found among the run's states, and ``units`` its own if in single precision
    """

    def __init__(
        self,
        law: Law,
        grid: Grid,
        scheme: Scheme,
        settings: SolverSettings,
        boundary: Boundary,
        table: np.ndarray,
        medium: np.ndarray,
        relations: Any,
        units: Units | None,
    ) -> None:
        self._law = law
        self._boundary = boundary
        self._table = table
        self._reconstruction = scheme.reconstruction
        self.single = units is not None
        self.guarded = bool(law.positive or law.non_negative) and settings.positivity != "off"
        self.method, work = assemble(law, grid, scheme, settings, boundary.open, relations, units)
        self.work, self.tiles = share_out(
            law, grid, scheme, work._replace(law=table, medium=medium), settings.threads
        )
        self._rounds = in_rounds(self.tiles, len(self.work))
        self._pool = ThreadPoolExecutor(len(self.work) - 1) if len(self.work) > 1 else None
        # Whether a pass is short and needs no Python, so that a compiled loop may take many.
        self.in_one_call = len(self._rounds) == 1 and not python_policies(scheme.reconstruction)
        self.in_one_call &= self._pool is None or hasattr(os, "sched_yield")
        # The adjoint's tape: it is shown each pass, and may take that in place of the tiles.
        self.stand_in: Any = None

    def sharing(self, passes: int) -> Sharing:
        """What its threads need to take so many passes together."""
        if not self._pool:
            return _ALONE
        give_way = ctypes.cast(ctypes.CDLL(None).sched_yield, ctypes.c_void_p).value or 0
        records = np.zeros((passes, 2), np.int64), np.empty((passes, len(self.tiles), 2))
        return Sharing(address_of(share_pass, run_share_pass, self.single), give_way, *records)

    def on_threads(self, run: Callable[..., Any], arguments: Iterable[tuple[Any, ...]]) -> list[Any]:
        own, *rest = arguments
        others = [self._pool.submit(run, *given) for given in rest] if self._pool else []
        return [run(*own), *(other.result() for other in others)]

    def fill(self, q: np.ndarray) -> None:
        compiled(fill_ghosts)(self.method, self._boundary.ghosts, q)

    def rates(self, q: np.ndarray) -> np.ndarray:
        """The signal rate of each cell of one of the solver's buffers."""
        rates = np.empty(q.shape[1:])
        compiled(survey, self.single)(self.method, q, rates, self.work[0])
        return rates

    def admitted_rates(self, states: np.ndarray) -> np.ndarray:
        """The same for any states, indexed ``[variable, row, column]``, which the run may then hold."""
        q = aligned_zeros(*states.shape)
        q[...] = states
        self._law.admit(self._table, q)
        return self.rates(q)

    def take(self, this: Pass, q: np.ndarray, base: np.ndarray, out: np.ndarray) -> tuple[float, int]:
        """A pass, taken again by safer means if it breaks a cell. Gives its signal rate and faces limited."""
        rate, count = self._stage(this, _NO_DEMOTIONS, q, base, out)
        if rate >= BROKEN and self._law.tracers:  # Rounding may have crept beyond a tracer's range.
            self._law.admit(self._table, q)
            rate, count = self._stage(this, _NO_DEMOTIONS, q, base, out)
        if rate >= BROKEN and self.guarded:
            return self._stage_with_demotions(this, q, base, out)
        return rate, count

    def _stage(self, this: Pass, *arrays: np.ndarray) -> tuple[float, int]:
        if self.stand_in and (taken := self.stand_in(this, *arrays)):
            return taken
        run = compiled(stage, self.single)
        common = self.method, self._boundary.ghosts, this, arrays[0], arrays[1:]
        found = []
        for shares in self._rounds:
            with running(self._reconstruction):
                found += self.on_threads(
                    run, ((*common, *own, self.method.side_halo) for own in zip(self.work, shares))
                )
        rates, counts = zip(*found)
        return max(rates), sum(counts)

    def _stage_with_demotions(
        self, this: Pass, q: np.ndarray, base: np.ndarray, out: np.ndarray
    ) -> tuple[float, int]:
        """Positive faces can still empty a cell. Redo the pass with first order around such cells."""
        demoted = np.zeros_like(q[:1])
        for _ in range(_DEMOTION_ROUNDS):
            self.fill(out)
            bad = self.rates(out) >= BROKEN
            marks = np.where(bad, np.where(demoted[0] > 0, LAST_RESORT, 1.0), demoted[0])
            for axis in range(this.first_axis, this.last_axis + 1):
                marks = np.maximum(marks, np.roll(bad, 1, 1 - axis) | np.roll(bad, -1, 1 - axis))
            demoted[0] = marks
            compiled(fill_ghosts)(self.method, self._boundary.for_flags(), demoted)
            rate, count = self._stage(this, demoted, q, base, out)
            if rate < BROKEN:
                break
        return rate, count
