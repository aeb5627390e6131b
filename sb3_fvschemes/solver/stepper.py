"""Time stepping. Solving and training both go through the one :class:`Stepper`."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from ..compiling import compiled
from ..equations.kernels.method import BROKEN, Pass
from ..equations.law import Law
from ..equations.plan import Mesh
from ..errors import BlowUpError, InputError
from ..schemes.scheme import Scheme
from .assembly import aligned_zeros, assemble, ghost_layers, share_out
from .boundary import Boundary
from .grid import Grid
from .kernels.ghosts import fill_ghosts
from .kernels.marching import (
    INTEGRATORS,
    ONE_STEP,
    SLACK,
    Progress,
    easing,
    is_acceptable,
    march,
    pass_of,
    step_size,
)
from .kernels.stage import stage, survey
from .settings import SolverSettings
from .sides import Side
from .sources import LEAST_STEPS, Source

_DEMOTION_ROUNDS = 4
_TRIES = 20
# A one-step pass that ended above CFL 1 is taken again at this number.
_SECOND_CFL = 0.8
_NO_DEMOTIONS = np.zeros((0, 0, 0))


class Stepper:
    """A solution on a grid, and the buffers that advance it. A plain step allocates no array.

    It counts its ``steps``, those that were ``redone`` with a shorter time step, and the times that
    faces were ``limited`` to keep them positive.

    :param conserved: the initial cell averages, indexed ``[variable, ix]`` or ``[variable, ix, iy]``
    :param end_time: how long the run may last
    :param source: see :class:`..cases.case.Case`
    """

    def __init__(
        self,
        law: Law,
        grid: Grid,
        sides: tuple[Side, ...],
        conserved: np.ndarray,
        scheme: Scheme,
        settings: SolverSettings,
        end_time: float,
        source: Callable[..., Any] | None = None,
        start_time: float = 0.0,
    ) -> None:
        self.law = law
        self.grid = grid
        self.scheme = scheme
        self.settings = settings
        self._guarded = bool(law.positive or law.non_negative) and settings.positivity != "off"
        self.ghost_layers = ghost_layers(scheme.kind, law)
        self._boundary = Boundary(law, grid, sides, conserved, self.ghost_layers)
        periodic = tuple(side == "periodic" for side in sides[::2])
        steady_inflow = tuple(isinstance(side, tuple) for side in sides)
        one_step = settings.integrator == ONE_STEP
        self._medium = law.medium(
            Mesh(grid.edges, end_time, periodic, steady_inflow, self.ghost_layers, one_step, start_time)
        )
        self._table = law.table
        self._source = source and Source(source, law, grid, self.ghost_layers)
        self._longest_step = (end_time - start_time) / LEAST_STEPS if source else np.inf
        self._assemble()
        shares, times = INTEGRATORS[settings.integrator]
        passes = grid.dimensions if self._method.one_step else len(shares)
        self._shares = np.array(shares[-passes:])
        self._times = times[-passes:]
        self._sweeps_sides = self._method.one_step and passes > 1 and bool(self._boundary.prescribed)
        self._needs_python = self._boundary.moves or self._sweeps_sides or self._medium.moves or bool(source)

        inner = slice(self.ghost_layers, -self.ghost_layers)
        self._interior = np.s_[..., 0, inner] if grid.dimensions == 1 else np.s_[..., inner, inner]
        padded = [1, *(n + 2 * self.ghost_layers for n in reversed(grid.cells))][-2:]
        self._buffers = aligned_zeros(3, len(conserved), *padded)
        self._order = np.arange(3)
        self.restart(conserved, float(start_time))

    def _assemble(self) -> None:
        self._method, plan = assemble(self.law, self.grid, self.scheme, self.settings, self._boundary.open)
        self._work = share_out(
            self.law, self.grid, self.scheme, plan, self._table, self._medium.values, self.settings.threads
        )
        self._pool = ThreadPoolExecutor(len(self._work) - 1) if len(self._work) > 1 else None

    def __getstate__(self) -> dict[str, Any]:
        """Addresses and threads belong to one process."""
        return {
            name: value for name, value in vars(self).items() if name not in ("_method", "_work", "_pool")
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._buffers = aligned_zeros(*state["_buffers"].shape)
        self._buffers[...] = state["_buffers"]
        self._assemble()

    def restart(self, conserved: np.ndarray, time: float = 0.0) -> None:
        """Start again from a new state on the same grid."""
        self.time = time
        self.steps = 0
        self.redone = 0
        self.limited = 0
        self.conserved[...] = conserved
        self._fill(self._state, time)
        self.law.admit(self._table, self.conserved)
        self._note_inflow()
        self._rate = float(self._rates(self._state).max())
        if self._rate >= BROKEN:
            raise self._blow_up(self._state)

    @property
    def _state(self) -> np.ndarray:
        return self._buffers[self._order[0]]

    @property
    def conserved(self) -> np.ndarray:
        """A view of the current cell averages, indexed as they were given."""
        cells = self._state[self._interior]
        return cells if self.grid.dimensions == 1 else cells.transpose(0, 2, 1)

    @property
    def padded_line(self) -> np.ndarray:
        """A view of a 1-D state with its ghost cells."""
        return self._state[:, 0]

    def stable_step(self, cfl: float) -> float:
        """The time step at this CFL number; infinite if nothing moves."""
        if self._method.one_step and cfl > 1:
            raise InputError(f"cfl is {cfl:g}, and one step is stable only up to 1; lower it")
        return step_size(cfl, max(self._rate, self._inflow_rate))

    def advance(self, end_time: float, cfl: float, max_steps: int) -> None:
        """Take stable steps until ``end_time``, but at most ``max_steps``. Plain ones cost no Python."""
        last_step = self.steps + max_steps
        self.stable_step(cfl)  # It refuses a number that is too large.
        while self.time < end_time and self.steps < last_step:
            if self._pool is None and not self._needs_python:
                self.time, self.steps, self.limited, self._rate = compiled(march)(
                    self._method,
                    self._boundary.ghosts,
                    self._work[0],
                    self._shares,
                    self._buffers,
                    self._order,
                    Progress(float(self.time), self.steps, self.limited, self._rate),
                    self._inflow_rate,
                    float(cfl),
                    float(end_time),
                    last_step,
                )
            if self.time < end_time and self.steps < last_step:
                dt = self.stable_step(cfl * easing(self._method, self.steps))
                self.step(min(dt, self._longest_step), end_time)

    def step(self, dt: float, end_time: float) -> None:
        """Advance by ``dt``, or by less to land on ``end_time``, to stay positive or to stay stable."""
        final = end_time - self.time <= dt * SLACK
        if final:
            dt = end_time - self.time
        for tries in range(_TRIES):
            rate, last = self._attempt(float(dt))
            if is_acceptable(self._method, rate, dt):
                self.time = end_time if final else self.time + dt
                self.steps = self.steps + 1
                self.redone = self.redone + (tries > 0)
                return
            if rate >= BROKEN and not self._guarded:
                break
            dt = dt / 2 if rate >= BROKEN else _SECOND_CFL / rate
            final = False
        raise self._blow_up(last)

    def _attempt(self, dt: float) -> tuple[float, np.ndarray]:
        """Take one step, or leave the state as it was. Gives the last pass's signal rate and result.

        The buffers take turns as in :func:`.kernels.marching.march`.
        """
        start, out, spare = self._order.tolist()
        q = start
        limited = 0
        buffers = self._buffers
        one_step = self._method.one_step
        if one_step and self._source:
            buffers[spare] = buffers[start]
            q = spare
            if (rate := self._open_source(self._source, buffers[q], dt)) >= BROKEN:
                return rate, buffers[q]
        before = 0.0
        for number, (share, elapsed) in enumerate(zip(self._shares.tolist(), self._times)):
            self._medium.move_to(self.time + (0.5 if one_step else before) * dt)
            this = pass_of(self._method, share, number, self.steps, dt)
            rate, count = self._mended_stage(
                this, buffers[q], buffers[q if one_step else start], buffers[out]
            )
            if self._source and rate < BROKEN:
                if not one_step:
                    buffers[out] += share * dt * self._source.rates(buffers[q], self.time + before * dt)
                    rate = self._settle(buffers[out], self.time + elapsed * dt)
                elif elapsed == 1:
                    rate = self._close_source(self._source, buffers[out], dt)
            if not is_acceptable(self._method, rate, dt):
                self._boundary.move_to(self.time)
                return rate, buffers[out]
            self._fill(buffers[out], self.time + elapsed * dt)
            if self._sweeps_sides and number == 0:
                self._boundary.sweep_along(self._method, this, self._work, buffers[q], buffers[out])
            q = out
            out, spare = spare, out
            limited += count
            before = elapsed
        self._order[:] = q, out, start
        self._rate = rate
        self.limited = self.limited + limited
        if self._boundary.moves or self._medium.moves:
            self._note_inflow()
        return rate, buffers[q]

    def _open_source(self, source: Source, q: np.ndarray, dt: float) -> float:
        """One step takes half of a source before its sweeps. Gives the signal rate."""
        change = source.change(q, self.time, 0.5 * dt)
        q += change
        rate = self._settle(q, self.time)
        if self._boundary.ghosts.given.any():  # The sweeps must find those ghosts changed alike.
            q += change * self._boundary.where_prescribed(self._method, q.shape[1:])
        return rate

    def _close_source(self, source: Source, q: np.ndarray, dt: float) -> float:
        """The other half, after them."""
        self._fill(q, self.time + dt)
        q += source.change(q, self.time + 0.5 * dt, 0.5 * dt)
        return self._settle(q, self.time + dt)

    def _settle(self, q: np.ndarray, time: float) -> float:
        """Take in what a source has done to ``q``. Gives the signal rate."""
        self._fill(q, time)
        self.law.admit(self._table, q)
        return float(self._rates(q).max())

    def _stage(self, this: Pass, *arrays: np.ndarray) -> tuple[float, int]:
        run = compiled(stage)
        common = (self._method, self._boundary.ghosts, this, *arrays)
        if self._pool is None:
            return run(*common, self._work[0])
        others = [self._pool.submit(run, *common, work) for work in self._work[1:]]
        rates, counts = zip(run(*common, self._work[0]), *(other.result() for other in others))
        return max(rates), sum(counts)

    def _mended_stage(
        self, this: Pass, q: np.ndarray, base: np.ndarray, out: np.ndarray
    ) -> tuple[float, int]:
        """A pass, taken again by safer means if it breaks a cell."""
        rate, count = self._stage(this, _NO_DEMOTIONS, q, base, out)
        if rate >= BROKEN and self.law.tracers:  # Rounding may have crept beyond a tracer's range.
            self.law.admit(self._table, q)
            rate, count = self._stage(this, _NO_DEMOTIONS, q, base, out)
        if rate >= BROKEN and self._guarded:
            return self._stage_with_demotions(this, q, base, out)
        return rate, count

    def _stage_with_demotions(
        self, this: Pass, q: np.ndarray, base: np.ndarray, out: np.ndarray
    ) -> tuple[float, int]:
        """Positive faces can still empty a cell. Redo the pass with first order around such cells."""
        demoted = np.zeros_like(q[:1])
        for _ in range(_DEMOTION_ROUNDS):
            compiled(fill_ghosts)(self._method, self._boundary.ghosts, out)
            bad = self._rates(out) >= BROKEN
            demoted[0][bad] = 1.0
            for axis in range(this.first_axis, this.last_axis + 1):
                demoted[0][np.roll(bad, 1, 1 - axis) | np.roll(bad, -1, 1 - axis)] = 1.0
            compiled(fill_ghosts)(self._method, self._boundary.for_flags(), demoted)
            rate, count = self._stage(this, demoted, q, base, out)
            if rate < BROKEN:
                break
        return rate, count

    def _fill(self, q: np.ndarray, time: float) -> None:
        self._boundary.move_to(time)
        if self._boundary.moves and self.law.tracers:
            self.law.admit(self._table, self._boundary.inflows())
        compiled(fill_ghosts)(self._method, self._boundary.ghosts, q)

    def _note_inflow(self) -> None:
        """What the sides and the medium add to the cells' own signal rates."""
        self._inflow_rate = self._medium.rate
        if self._boundary.ghosts.given.any():
            states = self._boundary.inflows()
            inflows = aligned_zeros(*states.shape)
            inflows[...] = states
            self.law.admit(self._table, inflows)
            self._inflow_rate = max(self._inflow_rate, float(self._rates(inflows).max()))

    def _rates(self, q: np.ndarray) -> np.ndarray:
        rates = np.empty(q.shape[1:])
        compiled(survey)(self._method, q, rates, self._work[0])
        return rates

    def _blow_up(self, q: np.ndarray) -> BlowUpError:
        rates = self._rates(q)[self._interior].T
        cell = tuple(int(i) for i in np.unravel_index(rates.argmax(), rates.shape))
        where = ", ".join(f"{axis} = {x[i]:.6g}" for axis, x, i in zip("xy", self.grid.centres, cell))
        positive = " or ".join((*self.law.positive, *self.law.non_negative))
        cause = (
            f"{positive} is no longer positive"
            if positive
            else f"{self.law.variables[0]} is no longer bounded"
        )
        remedy = "turn positivity limiting on" if positive and not self._guarded else "choose another scheme"
        index = ", ".join(map(str, cell))
        return BlowUpError(
            f"{self.scheme.name} blew up at t = {self.time:.6g} in cell {index} ({where}): "
            f"{cause}; lower the CFL number or {remedy}",
            self.time,
            cell,
        )
