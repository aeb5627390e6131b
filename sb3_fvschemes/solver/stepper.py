"""Time stepping. Solving and training both go through the one :class:`Stepper`."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..compiling import TINY, compiled
from ..equations.kernels.layout import BROKEN
from ..equations.law import Law
from ..equations.plan import Mesh
from ..errors import BlowUpError, InputError
from ..schemes.scheme import Scheme
from .assembly import aligned_zeros, ghost_layers, setup_of
from .boundary import Boundary
from .driver import Driver
from .forecast import Forecast
from .grid import Grid
from .kernels.marching import (
    INTEGRATORS,
    ONE_STEP,
    SLACK,
    easing,
    highest_rate,
    longest_step,
    march,
    pass_of,
    step_size,
)
from .passes import Passes
from .precision import check_cancellation, units_for
from .settings import SolverSettings
from .sides import Side
from .sources import LEAST_STEPS, Source

_TRIES = 30
_MOST_AT_ONCE = 4096
_PROGRESS = ("time", "steps", "redone", "limited", "_rate", "_inflow_rate", "_splits_source")
# A step whose signal rate ended too high is taken again, at this share of the CFL number that it may reach.
_SECOND_TRY = 0.8


class Stepper:
    """A solution on a grid, and the buffers that advance it. A plain step allocates no array.

    It counts its ``steps``, those that were ``redone`` with a shorter time step, and the times that
    faces were ``limited`` to keep them positive.

    :param conserved: the initial cell averages, indexed ``[variable, ix]`` or ``[variable, ix, iy]``
    :param end_time: how long the run may last
    :param source: see :class:`..cases.case.Case`, as for ``max_time_step``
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
        max_time_step: float | None = None,
    ) -> None:
        self.law = law
        self.grid = grid
        self.scheme = scheme
        self.settings = settings
        self.ghost_layers = ghost_layers(scheme.reconstruction, law)
        self._boundary = Boundary(law, grid, sides, conserved, self.ghost_layers, start_time)
        periodic = tuple(side == "periodic" for side in sides[::2])
        steady_inflow = tuple(isinstance(side, tuple) for side in sides)
        one_step = settings.integrator == ONE_STEP
        mesh = Mesh(grid.edges, end_time, periodic, steady_inflow, self.ghost_layers, one_step, start_time)
        self._medium = law.medium(mesh)
        law.warn_of_start(conserved, mesh)
        self._table = law.table
        self._source = Source(source, law, grid, self.ghost_layers) if source else None
        # Whether the source acts apart from the fluxes. Runge-Kutta stages hold it until it proves stiff.
        self._splits_source = one_step
        self._source_failed = False
        self._longest_step = min(
            (end_time - start_time) / LEAST_STEPS if source else np.inf, max_time_step or np.inf
        )
        self._forecast = Forecast(start_time, end_time)
        inflows = self._look_ahead(conserved)
        self._assemble()
        shares, times = INTEGRATORS[settings.integrator]
        passes = grid.dimensions if one_step else len(shares)
        self._stages = np.array([shares[-passes:], times[-passes:]])
        self._times = times[-passes:]
        self._driven = bool(self._boundary.moving) or self._medium.moves

        inner = slice(self.ghost_layers, -self.ghost_layers)
        self._interior = np.s_[..., 0, inner] if grid.dimensions == 1 else np.s_[..., inner, inner]
        padded = [1, *(n + 2 * self.ghost_layers for n in reversed(grid.cells))][-2:]
        self._buffers = aligned_zeros(3, len(conserved), *padded)
        self._order = np.arange(3)
        self.restart(conserved, float(start_time))
        for sample_times, states in inflows:
            self._forecast.heed(sample_times, self._rates_of_samples(states))
        if self._source:
            self._forecast.follow("source", self._source.signal(self._state, start_time))

    def _look_ahead(self, conserved: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """Follow the medium and the sides through the run. Gives each moving side's times and states."""
        if self._medium.moves:
            self._forecast.follow(self._medium.name, self._medium.sample)
        boundary = self._boundary
        samples = {k: self._forecast.follow(side.name, side.sample) for k, side in boundary.moving.items()}
        inflows = {k: states[:, 0] for k, states in boundary.steady_inflows().items()}
        for k, (_, states) in samples.items():
            inflows[k] = states.swapaxes(0, 1)[:, states.any(axis=1)]
        entering = boundary.with_edges(inflows, conserved)
        self._relations = self.law.relations(conserved, entering, self._medium)
        self._units = None
        if self.settings.precision == "single":
            self._units = units_for(
                self.law, conserved, entering[0], self._medium.values, min(self.grid.spacing)
            )
        return list(samples.values())

    def _rates_of_samples(self, states: np.ndarray) -> np.ndarray:
        """The highest signal rate that a side gives at each time."""
        given = states.any(axis=1)
        rates = np.zeros(given.shape)
        if given.any():
            table = self._table.copy()  # What is yet to come must not widen a tracer's range now.
            rates[given] = self._passes.admitted_rates(states.swapaxes(0, 1)[:, None, given])[0]
            self._table[...] = table
        return rates.max(axis=1)

    def _assemble(self) -> None:
        arrays = self._table, self._medium.values
        self._passes = Passes(
            self.law,
            self.grid,
            self.scheme,
            self.settings,
            self._boundary,
            *arrays,
            self._relations,
            self._units,
        )
        forced = self._passes.method.forced or bool(self._source or self._boundary.moving)
        self._method = self._passes.method._replace(forced=forced)
        setup = setup_of(self.grid, self.scheme.reconstruction, self.settings, self._relations)
        self._driver = Driver(self.law, setup, self._boundary, self._passes, self._table)
        drives = self._driver.drive.move_sides or self._driver.drive.sweep_sides
        needs_python = self._medium.moves or self._source or (drives and len(self._passes.work) > 1)
        self._is_compiled = self._passes.in_one_call and not needs_python
        for k, states in self._boundary.steady_inflows().items():
            if states.size:
                self._driver.drive.rates[k] = self._passes.admitted_rates(states).max()

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value for name, value in vars(self).items() if name not in ("_method", "_passes", "_driver")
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
        self._driver.move_to(time)
        self._inflow_rate = self._outside_rate()
        self._rate = self._settle(self._state, time)
        if self._rate >= BROKEN:
            raise self._blow_up(self._state)

    def check_precision(self) -> None:
        """Refuse to go on in single precision if the flow has grown too cold and fast for it."""
        if self._units:
            check_cancellation(self.law, self.conserved, self.time)

    def snapshot(self) -> dict[str, Any]:
        """All that :meth:`restore` needs to go on bit for bit, as numbers and arrays."""
        own = {name: getattr(self, name) for name in _PROGRESS}
        arrays = {"state": self._state.copy(), "table": self._table.copy()}
        return (
            own
            | arrays
            | {"medium_rate": self._medium.rate}
            | (self._source.snapshot() if self._source else {})
        )

    def restore(self, snapshot: dict[str, Any]) -> None:
        vars(self).update({name: snapshot[name] for name in _PROGRESS})
        self._state[...] = snapshot["state"]
        if not np.array_equal(
            self._table, snapshot["table"]
        ):  # A law that never changes it may share its own.
            self._table[...] = snapshot["table"]
        self._medium.rate = snapshot["medium_rate"]
        self._driver.move_to(self.time)
        if self._source:
            self._source.restore(snapshot)

    @property
    def _state(self) -> np.ndarray:
        return self._buffers[self._order[0]]

    @property
    def conserved(self) -> np.ndarray:
        """A view of the current cell averages, indexed as they were given."""
        return self._cells_of(self._state)

    def _cells_of(self, q: np.ndarray) -> np.ndarray:
        cells = q[self._interior]
        return cells if self.grid.dimensions == 1 else cells.transpose(0, 2, 1)

    @property
    def padded(self) -> np.ndarray:
        """The state with its ghost cells, indexed ``[variable, row, column]``."""
        return self._state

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
            if self._is_compiled:
                self._march(float(end_time), float(cfl), min(last_step, self.steps + _MOST_AT_ONCE))
            if self.time < end_time and self.steps < last_step:
                self.step(self.next_step(cfl, easing(self._method, self.steps)), end_time)

    def _march(self, end_time: float, cfl: float, last_step: int) -> None:
        passes, driver = self._passes, self._driver
        sharing = passes.sharing((last_step - self.steps) * len(self._times))
        given = self._method, self._boundary.ghosts, driver.drive, passes.tiles, self._stages
        run = partial(compiled(march, passes.single), *given, self._forecast.needs, self._buffers, sharing)
        done = float(self.time), self.steps, self.limited, self._rate, self._inflow_rate
        limits = cfl, float(self._longest_step), end_time, self._medium.rate
        own = passes.work[0], self._order
        threads = [own, *((work, self._order.copy()) for work in passes.work[1:])]
        done, waits = passes.on_threads(run, [(*each, done, limits, last_step) for each in threads])[0]
        self.time, self.steps, self.limited, self._rate, self._inflow_rate = done
        while waits:
            driver.ask()
            done, waits = run(*own, done, limits, last_step)
            self.time, self.steps, self.limited, self._rate, self._inflow_rate = done
        if self.time < end_time and self.steps < last_step:  # A step has failed, and left the sides ahead.
            driver.move_to(self.time)

    def next_step(self, cfl: float, share: float = 1.0) -> float:
        """A stable step that also follows what drives the flow."""
        stable = min(self.stable_step(cfl * share), self._longest_step)
        return float(longest_step(self._forecast.needs, self.time, cfl, stable))

    def axis_of(self, sweep: int) -> int:
        """Of one of the next step's sweeps. In 2-D they swap their order from step to step."""
        return (sweep + self.steps) % self.grid.dimensions

    def tried(self, dt: float, sweeps: int = 2) -> np.ndarray:
        """A view of what the next step's sweeps, or its first stage, would make of the cells.

        :param sweeps: the most to take. The cells themselves stay as they are
        """
        self._medium.move_to(self.time)
        q, *free = (self._buffers[k] for k in self._order)
        for number, out in enumerate(
            free[: min(sweeps, self.grid.dimensions) if self._method.one_step else 1]
        ):
            if number:
                self._passes.fill(q)
            self._passes.take(pass_of(self._method, 1.0, number, self.steps, float(dt)), q, q, out)
            q = out
        return self._cells_of(q)

    def step(self, dt: float, end_time: float) -> None:
        """Advance by ``dt``, or by less to land on ``end_time``, to stay positive or to stay stable."""
        final = end_time - self.time <= dt * SLACK
        dt = float(end_time - self.time if final else dt)
        for tries in range(_TRIES):
            highest = highest_rate(self._method, max(self._rate, self._inflow_rate), max(dt, TINY))
            rate, last = self._attempt(dt, highest)
            if rate < highest:
                self.time = end_time if final else self.time + dt
                self.steps = self.steps + 1
                self.redone = self.redone + (tries > 0)
                return
            if rate >= BROKEN and (self._source.is_hopeless if self._source else not self._passes.guarded):
                break
            dt = dt / 2 if rate >= BROKEN else dt * _SECOND_TRY * highest / (SLACK * rate)
            final = False
        raise self._blow_up(last)

    def _attempt(self, dt: float, highest: float) -> tuple[float, np.ndarray]:
        """Take one step, or leave the state as it was. Gives the signal rate, and the last pass's result.

        :param highest: the signal rate at which the step fails
        """
        source = self._source if self._splits_source else None
        kept = self._state.copy() if source or self._driven else None
        mid_step = self.time + 0.5 * dt if self._method.one_step else None
        outside = self._inflow_rate
        if self._boundary.moving and mid_step is not None:
            self._fill(self._state, self.time, mid_step)
            outside = self._outside_rate()
        rate = self._open_source(source, dt, mid_step) if source else 0.0
        order, limited, last = self._order, 0, self._state
        if rate < highest:
            rate, limited, order = self._take_passes(dt, highest, mid_step)
            last = self._buffers[order[0]]
        if rate < highest and source:
            rate = self._apply(source, last, self.time + 0.5 * dt, 0.5 * dt)
            rate = max(rate, self._settle(last, self.time + dt))
        following = self._outside_rate() if self._driven else outside
        if (reached := max(rate, outside, following)) >= highest:
            if kept is not None:
                last = last.copy() if order is self._order else last
                self._state[...] = kept
                self._driver.move_to(self.time)
            if self._splits_source and self._source and not source:
                return self._attempt(dt, highest)
            return reached, last
        self._order[:] = order
        self._rate = rate
        self._inflow_rate = following
        self.limited = self.limited + limited
        return rate, last

    def _take_passes(self, dt: float, highest: float, mid_step: float | None) -> tuple[float, int, Any]:
        """Gives the signal rate, the faces limited, and the buffers' order with the last result first.

        The buffers take turns as in :func:`.kernels.marching.march`.
        """
        start, out, spare = self._order.tolist()
        q = start
        limited = 0
        buffers = self._buffers
        one_step = self._method.one_step
        before = 0.0
        for number, (share, elapsed) in enumerate(self._stages.T.tolist()):
            self._medium.move_to(self.time + (0.5 if one_step else before) * dt)
            this = pass_of(self._method, share, number, self.steps, dt)
            rate, count = self._passes.take(this, buffers[q], buffers[q if one_step else start], buffers[out])
            if self._source and not self._splits_source and rate < BROKEN:
                rates = self._source.rates(buffers[q], self.time + before * dt)
                self._splits_source = self._source.is_stiff(buffers[q], rates, self.time + before * dt, dt)
                buffers[out] += share * dt * rates
                self.law.drain(buffers[out])
                rate = BROKEN if self._splits_source else self._settle(buffers[out], self.time + elapsed * dt)
            if rate >= highest:
                return rate, limited, (out, q, start)
            self._fill(buffers[out], self.time + elapsed * dt, mid_step if elapsed < 1 else None)
            if number == 0:
                self._driver.sweep_sides(this, buffers[q], buffers[out], buffers[spare])
            q = out
            out, spare = spare, out
            limited += count
            before = elapsed
        return rate, limited, (q, out, start)

    def _apply(self, source: Source, q: np.ndarray, time: float, dt: float) -> float:
        """Let the source alone act on ``q``. Gives BROKEN if it cannot for so long, and otherwise 0."""
        found = source.acted_on(q, time, dt)
        self._source_failed = found is None
        q[...] = q if found is None else found
        return BROKEN if found is None else 0.0

    def _open_source(self, source: Source, dt: float, mid_step: float | None) -> float:
        """Half of a split source comes before the passes, and half after them. Gives the signal rate."""
        q = self._state
        rate = self._apply(source, q, self.time, 0.5 * dt)
        changed = q.copy() if self._boundary.ghosts.given.any() else None
        rate = max(rate, self._settle(q, self.time, mid_step))
        if changed is not None and mid_step is not None:  # The sweeps must find those ghosts changed alike.
            np.copyto(q, changed, where=self._boundary.where_prescribed(self._method, q.shape[1:]) > 0)
        return rate

    def _settle(self, q: np.ndarray, time: float, mid_step: float | None = None) -> float:
        """Take in a state that no pass has made. Gives the signal rate."""
        self._fill(q, time, mid_step)
        self.law.admit(self._table, q)
        return float(self._passes.rates(q).max())

    def _fill(self, q: np.ndarray, time: float, mid_step: float | None = None) -> None:
        self._driver.move_to(time, mid_step)
        self._passes.fill(q)

    def _outside_rate(self) -> float:
        """What the sides and the medium add to the cells' own signal rates."""
        return max(self._medium.rate, *self._driver.drive.rates.tolist())

    def _blow_up(self, q: np.ndarray) -> BlowUpError:
        rates = self._passes.rates(q)[self._interior].T
        cell = tuple(int(i) for i in np.unravel_index(rates.argmax(), rates.shape))
        where = ", ".join(f"{axis} = {x[i]:.6g}" for axis, x, i in zip("xy", self.grid.centres, cell))
        positive = " or ".join((*self.law.positive, *self.law.non_negative))
        cause = (
            f"{positive} is no longer positive"
            if positive
            else f"{self.law.variables[0]} is no longer bounded"
        )
        remedy = (
            "turn positivity limiting on"
            if positive and not self._passes.guarded
            else "choose another scheme"
        )
        remedy = "use --precision double" if self._units else remedy
        if self._source_failed:
            cause, remedy = "its source grows without bound, or jumps too wildly to follow", "mend the source"
        index = ", ".join(map(str, cell))
        return BlowUpError(
            f"{self.scheme.name} blew up at t = {self.time:.6g} in cell {index} ({where}): "
            f"{cause}; lower the CFL number or {remedy}",
            self.time,
            cell,
        )
