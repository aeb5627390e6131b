"""Time stepping. Solving and training both go through the one :class:`Stepper`."""

import math
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from ..errors import BlowUpError
from ..options import choices
from ..schemes import kinds
from ..schemes.scheme import Scheme
from .grid import KINDS, Grid, Side
from .kernels.ghosts import fill_ghosts
from .kernels.method import BROKEN, GHOSTS, INFLOW, Method
from .kernels.stage import PLANES, stage, survey
from .kernels.variables import BATCH
from .laws import Euler, Law, ScalarLaw
from .settings import SolverSettings

# Shu-Osher form: each stage is (1 - share)·start + share·(forward Euler from the stage before).
_SHARES = {"rk2": (1.0, 0.5), "rk3": (1.0, 0.25, 2 / 3)}
# Tiles (rows, columns) whose scratch rows stay in cache.
_TILE = {1: (1, 1000), 2: (16, 256)}
_CELLS_PER_THREAD = 5000  # With fewer, waking a thread costs more than it saves.
_DEMOTION_ROUNDS = 4
_HALVINGS = 20
_NO_DEMOTIONS = np.zeros((0, 0, 0))


class Stepper:
    """A solution on a grid, and the buffers that advance it. A step allocates no array.

    :param conserved: the initial cell averages, indexed ``[variable, ix]`` or ``[variable, ix, iy]``
    """

    def __init__(
        self,
        law: Law,
        grid: Grid,
        sides: tuple[Side, ...],
        conserved: np.ndarray,
        scheme: Scheme,
        settings: SolverSettings,
    ) -> None:
        self.law, self.grid, self.scheme, self.settings = law, grid, scheme, settings
        self._guarded = isinstance(law, Euler) and settings.positivity != "off"
        self._law_table = law.table
        per_dx, per_dy, *_ = [1 / width for width in grid.spacing] + [0.0]
        flux, variables, positivity = (
            choices(SolverSettings.model_fields[name]).index(getattr(settings, name))
            for name in ("flux", "variables", "positivity")
        )
        # Held weights have a column for every ghost cell, and the guard of a user's law looks two cells away.
        halo = GHOSTS if scheme.kind == kinds.HELD or isinstance(law, ScalarLaw) else scheme.width // 2 + 1
        self._method = Method(
            law.code,
            float(law.gamma),
            scheme.kind,
            flux,
            variables,
            positivity,
            grid.dimensions,
            halo,
            per_dx,
            per_dy,
        )

        self._sides = np.array([KINDS[side] if isinstance(side, str) else INFLOW for side in sides])
        self._inflow = np.zeros((len(sides), len(conserved)))
        self._inflow_rate = 0.0
        for k, side in enumerate(sides):
            if not isinstance(side, str):
                self._inflow[k] = law.to_conserved(np.array(side))
                self._inflow_rate = max(self._inflow_rate, self._rates(self._inflow[k, :, None, None]).max())

        inner = slice(GHOSTS, -GHOSTS)
        self._interior = np.s_[..., 0, inner] if grid.dimensions == 1 else np.s_[..., inner, inner]
        padded = [1, *(n + 2 * GHOSTS for n in reversed(grid.cells))][-2:]
        self._buffers = [np.ones((len(conserved), *padded)) for _ in range(3)]
        self._shifts = self._plan_work(len(conserved))
        self._pool = ThreadPoolExecutor(len(self._shifts) - 1) if len(self._shifts) > 1 else None
        self.restart(conserved)

    def _plan_work(self, variables: int) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Each thread's tiles and scratch arrays."""
        rows, columns = [1, *reversed(self.grid.cells)][-2:]
        height, width = (1, columns) if self.scheme.kind == kinds.HELD else _TILE[self.grid.dimensions]
        top = GHOSTS * (self.grid.dimensions - 1)
        tiles = np.array(
            [
                (top + y0, GHOSTS + x0, y1 - y0, x1 - x0)
                for y0, y1 in pairwise(np.linspace(0, rows, math.ceil(rows / height) + 1).astype(int))
                for x0, x1 in pairwise(np.linspace(0, columns, math.ceil(columns / width) + 1).astype(int))
            ]
        )
        threads = max(1, min(self.settings.threads, len(tiles), rows * columns // _CELLS_PER_THREAD))
        length = int(((tiles[:, 2] + 2 * top) * (tiles[:, 3] + 2 * GHOSTS)).max())
        return [
            (share, np.zeros((PLANES, variables, length)), np.zeros((11, 5 * BATCH)))
            for share in np.array_split(tiles, threads)
        ]

    def restart(self, conserved: np.ndarray, time: float = 0.0) -> None:
        """Start again from a new state on the same grid."""
        self.time, self.steps, self.limited = time, 0, 0
        self.conserved[...] = conserved
        fill_ghosts(self._buffers[0], self._sides, self._inflow)
        self._rate = float(self._rates(self._buffers[0]).max())
        if self._rate >= BROKEN:
            raise self._blow_up(self._buffers[0])

    @property
    def conserved(self) -> np.ndarray:
        """A view of the current cell averages, indexed as they were given."""
        cells = self._buffers[0][self._interior]
        return cells if self.grid.dimensions == 1 else cells.transpose(0, 2, 1)

    @property
    def padded_line(self) -> np.ndarray:
        """A view of a 1-D state with its ghost cells."""
        return self._buffers[0][:, 0]

    def stable_step(self, cfl: float) -> float:
        """The time step at this CFL number; infinite if nothing moves."""
        rate = max(self._rate, self._inflow_rate)
        return cfl / rate if rate > 0 else math.inf

    def step(self, dt: float, end_time: float) -> None:
        """Advance by ``dt``, or by less to land on ``end_time`` or to stay positive."""
        # The slack keeps rounding from leaving a last step of next to nothing.
        final = end_time - self.time <= dt * (1 + 1e-9)
        if final:
            dt = end_time - self.time
        for _ in range(_HALVINGS):
            failed = self._attempt(dt)
            if failed is None:
                self.time = end_time if final else self.time + dt
                self.steps += 1
                return
            if not self._guarded:
                break
            dt, final = dt / 2, False
        assert failed is not None
        raise self._blow_up(failed)

    def _attempt(self, dt: float) -> np.ndarray | None:
        """Take one step, or leave the state as it was and give the stage that went bad."""
        start, out, spare = self._buffers
        q, limited = start, 0
        for share in _SHARES[self.settings.integrator]:
            rate, count = self._stage(q, out, share, dt, _NO_DEMOTIONS)
            if rate >= BROKEN and self._guarded:
                rate, count = self._stage_with_demotions(q, out, share, dt)
            if rate >= BROKEN:
                return out
            fill_ghosts(out, self._sides, self._inflow)
            q, out, spare, limited = out, spare, out, limited + count
        self._buffers[:] = q, out, start
        self._rate, self.limited = rate, self.limited + limited
        return None

    def _stage(
        self, q: np.ndarray, out: np.ndarray, share: float, dt: float, demoted: np.ndarray
    ) -> tuple[float, int]:
        start = self._buffers[0]
        common = (
            self._method,
            self._law_table,
            self.scheme.table,
            self._sides,
            demoted,
            q,
            start,
            out,
            share,
            dt,
        )
        if self._pool is None:
            return stage(*common, *self._shifts[0])
        others = [self._pool.submit(stage, *common, *shift) for shift in self._shifts[1:]]
        rates, counts = zip(stage(*common, *self._shifts[0]), *(other.result() for other in others))
        return max(rates), sum(counts)

    def _stage_with_demotions(
        self, q: np.ndarray, out: np.ndarray, share: float, dt: float
    ) -> tuple[float, int]:
        """Positive faces can still empty a cell. Redo the stage with first order around such cells."""
        demoted = np.zeros_like(q[:1])
        for _ in range(_DEMOTION_ROUNDS):
            fill_ghosts(out, self._sides, self._inflow)
            bad = self._rates(out) >= BROKEN
            demoted[0][bad] = 1.0
            for axis in range(2 - self.grid.dimensions, 2):
                demoted[0][np.roll(bad, 1, axis) | np.roll(bad, -1, axis)] = 1.0
            fill_ghosts(demoted, self._sides, np.zeros_like(self._inflow))
            rate, count = self._stage(q, out, share, dt, demoted)
            if rate < BROKEN:
                break
        return rate, count

    def _rates(self, q: np.ndarray) -> np.ndarray:
        rates = np.empty(q.shape[1:])
        survey(self._method, self._law_table, np.ascontiguousarray(q), rates)
        return rates

    def _blow_up(self, q: np.ndarray) -> BlowUpError:
        rates = self._rates(q)[self._interior].T
        cell = tuple(int(i) for i in np.unravel_index(rates.argmax(), rates.shape))
        where = ", ".join(f"{axis} = {x[i]:.6g}" for axis, x, i in zip("xy", self.grid.centres, cell))
        gas = isinstance(self.law, Euler)
        cause = "density or pressure is no longer positive" if gas else "u is no longer bounded"
        remedy = "turn positivity limiting on" if gas and not self._guarded else "choose another scheme"
        index = ", ".join(map(str, cell))
        return BlowUpError(
            f"{self.scheme.name} blew up at t = {self.time:.6g} in cell {index} ({where}): "
            f"{cause}; lower the CFL number or {remedy}",
            self.time,
            cell,
        )
