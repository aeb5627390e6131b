"""A run's compiled routines and threads, as calls on whole states."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from ..compiling import compiled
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
from .kernels.stage import stage, survey
from .settings import SolverSettings

_DEMOTION_ROUNDS = 4
_NO_DEMOTIONS = np.zeros((0, 0, 0))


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
        self._rounds = in_rounds(self.tiles)
        self._pool = ThreadPoolExecutor(len(self.work) - 1) if len(self.work) > 1 else None
        # Whether a pass is one short call, so that a compiled loop may take many.
        self.in_one_call = (
            self._pool is None and len(self._rounds) == 1 and not python_policies(scheme.reconstruction)
        )
        # While it is set, it takes each pass in place of the tiles, as the adjoint's tape does.
        self.stand_in: Any = None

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
        if self.stand_in:
            return self.stand_in(this, *arrays)
        run = compiled(stage, self.single)
        common = (self.method, self._boundary.ghosts, this, *arrays)
        found = []
        for shares in self._rounds:
            own, *rest = ((*common, *share, self.method.side_halo) for share in zip(self.work, shares))
            with running(self._reconstruction):
                others = [self._pool.submit(run, *given) for given in rest] if self._pool else []
                found += [run(*own), *(other.result() for other in others)]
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
