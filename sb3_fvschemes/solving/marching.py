"""Stepping a case through time, under exactly the settings that are given."""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..cases.case import MAX_CFL, Case
from ..errors import BlowUpError, FVSchemesError, InputError
from ..results.origin import Origin
from ..results.result import Result
from ..results.variation import total_variation
from ..schemes.scheme import Scheme
from ..solver.assembly import PROMPT_CELLS
from ..solver.settings import SolverSettings
from ..solver.stepper import Stepper
from ..support.limits import MAX_STEPS
from .checkpoints import Checkpoints
from .history import History
from .solver_choice import COURANT_LIMIT, CFLWarning, warn_above_safe_cfl

Progress = Callable[[float], object]

# A step also pays for about so many cells beyond the grid, along each axis.
_HALO_CELLS = 16
# A scalar stays within the range that it starts in. One that leaves it by this many widths is unstable.
_RUNAWAY = 10
# Checking that single precision still holds a flow costs a few steps.
_STEPS_BETWEEN_CHECKS = 500


class StallError(FVSchemesError):
    """The time step has shrunk so far that the run would not end."""


class _FixedSteps:
    """Takes steps of one length, and holds the CFL number that each gives to the limits of a chosen one."""

    def __init__(self, stepper: Stepper, dt: float) -> None:
        self._stepper = stepper
        self._dt = dt
        self._warned = False
        self._limit = COURANT_LIMIT if stepper.settings.integrator == "one-step" else MAX_CFL
        self.highest_cfl = 0.0
        self.shortened = 0

    def take(self, stop: float) -> None:
        stepper = self._stepper
        start = self._stepper.time
        redone = self._stepper.redone
        unit = stepper.stable_step(1.0)
        cfl = min(self._dt, stop - start) / unit
        if cfl > self._limit * (1 + 1e-9):
            raise InputError(
                f"time_step {self._dt:g} gives CFL {cfl:.3g} at t = {start:.6g}, over the limit of "
                f"{self._limit:g}; shorten it, or leave it out, so that the CFL number sets each step"
            )
        if cfl > self.highest_cfl:
            self.highest_cfl = cfl
            self._warned = self._warned or warn_above_safe_cfl(
                stepper.scheme, stepper.settings, cfl, f"at t = {start:.6g}"
            )
        stepper.step(self._dt, stop)
        self.shortened += stepper.time - start < self._dt * (1 - 1e-6)
        if stepper.redone and not redone:
            message = (
                f"the fixed step failed at t = {start:.6g}, and such steps are redone shorter; shorten it"
            )
            warnings.warn(message, CFLWarning, stacklevel=2)


def _scalar_range(case: Case, start: np.ndarray) -> tuple[float, float] | None:
    """A gas that is unstable loses its pressure and stops. A scalar would grow, and pass for a result."""
    if not (case.law.is_scalar and case.law.is_plain) or case.source:
        return None
    if not all(isinstance(side, str | tuple) for side in case.sides):
        return None
    inflows = [side[0] for side in case.sides if isinstance(side, tuple)]
    return min([start.min(), *inflows]), max([start.max(), *inflows])


def _check_range(stepper: Stepper, low: float, high: float) -> None:
    u = stepper.conserved[0]
    beyond = np.maximum(u - high, low - u)
    if beyond.max() > _RUNAWAY * max(high - low, 1e-9 * abs(high)):
        cell = tuple(int(i) for i in np.unravel_index(beyond.argmax(), beyond.shape))
        raise BlowUpError(
            f"{stepper.scheme.name} blew up by t = {stepper.time:.6g} in cell {', '.join(map(str, cell))}: "
            f"u is {u[cell]:.3g}, and began within [{low:g}, {high:g}]; take shorter steps",
            stepper.time,
            cell,
        )


class _Run:
    """A solve that is under way."""

    def __init__(
        self, case: Case, scheme: Scheme, settings: SolverSettings, time_step: float | None, varies: bool
    ) -> None:
        self.case = case
        self.stepper = stepper = case.stepper(scheme, settings)
        stepper.steps = self._earlier_steps = case.earlier.steps if case.earlier else 0
        if case.duration > MAX_STEPS * (time_step or stepper.stable_step(float(case.cfl))):
            remedy = (
                "raise time_step or lower end_time" if time_step else "lower end_time or cells, or raise cfl"
            )
            raise InputError(f"{case.name} would take over the limit of {MAX_STEPS:,} steps; {remedy}")
        self.origin: Origin | None = None
        self._time_step = time_step
        self._next_check = _STEPS_BETWEEN_CHECKS
        self._fixed = _FixedSteps(stepper, time_step) if time_step else None
        self.bounds = _scalar_range(case, stepper.conserved)
        self._variation: list[Any] | None = [] if varies else None
        self._note_variation()

    @property
    def steps(self) -> int:
        return self.stepper.steps - self._earlier_steps

    def _note_variation(self) -> None:
        if self._variation is not None:
            self._variation.append(
                (self.stepper.time, total_variation(self.stepper.conserved[0], self.case.periodic))
            )

    def advance(self, stop: float, batch: int, max_steps: int) -> None:
        stepper, cfl = self.stepper, float(self.case.cfl)
        if self._fixed:
            self._fixed.take(stop)
        else:
            stepper.advance(stop, cfl, min(batch, max_steps + 1 - self.steps))
        if self.steps >= self._next_check or stepper.time >= stop:
            stepper.check_precision()
            self._next_check = self.steps + _STEPS_BETWEEN_CHECKS
        longest = self._time_step or stepper.stable_step(cfl)
        if self.steps > max_steps or self.case.end_time - stepper.time > MAX_STEPS * longest:
            raise StallError(
                f"{stepper.scheme.name} stalled on {self.case.name} at t = {stepper.time:.6g}, after "
                f"{self.steps:,} ever shorter steps; lower the CFL number or choose another scheme"
            )
        self._note_variation()

    def state(self) -> dict[str, Any]:
        fixed = self._fixed and [self._fixed.highest_cfl, self._fixed.shortened]
        variation = None if self._variation is None else np.array(self._variation)
        return {"stepper": self.stepper.snapshot(), "fixed": fixed, "variation": variation}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.stepper.restore(state["stepper"])
        if self._fixed:
            self._fixed.highest_cfl, self._fixed.shortened = state["fixed"]
        self._variation = None if self._variation is None else state["variation"].tolist()

    def result(self) -> Result:
        case, stepper, fixed = self.case, self.stepper, self._fixed
        dimensions = case.grid.dimensions
        primitive = case.law.to_primitive(stepper.conserved, dimensions)
        return Result(
            case.grid,
            {name: values.copy() for name, values in zip(case.law.fields(dimensions), primitive)},
            float(stepper.time),
            self.steps,
            stepper.limited,
            None if self._variation is None else np.array(self._variation),
            redone=stepper.redone,
            shortened=fixed.shortened if fixed else 0,
            cfl=fixed.highest_cfl if fixed else float(case.cfl),
            settings=stepper.settings,
            case_name=case.name,
            scheme_name=stepper.scheme.name,
            scheme_record=stepper.scheme.record,
            files=case.files,
            origin=self.origin,
        )


def march(
    case: Case,
    scheme: Scheme,
    settings: SolverSettings,
    stops: Sequence[float],
    *,
    time_step: float | None = None,
    history: bool | History = False,
    progress: Progress | None = None,
    max_steps: int = MAX_STEPS,
    checkpoints: Checkpoints | None = None,
    with_origin: bool = False,
) -> Iterator[Result]:
    """The solution at each of ``stops``, which rise to the case's end time. A resumed run gives them all too.

    :param history: a file to add a row a step to, or whether to keep the total variation
    :param with_origin: give the results all that going on from them needs
    """
    table = history if isinstance(history, History) else None
    run = _Run(case, scheme, settings, time_step, bool(history) and not table)
    stepper = run.stepper
    run.origin = case.origin(stepper.conserved) if with_origin else None
    cells = math.prod(n + _HALO_CELLS for n in case.grid.cells)
    # Threads take longer batches, since each batch must wake them.
    batch = 1 if history or progress else max(PROMPT_CELLS * min(settings.threads, 4) ** 2 // cells, 1)
    passed = 0
    if checkpoints and (stored := checkpoints.stored):
        passed = stored["passed"]
        for number in range(passed):
            run.restore(checkpoints.snapshot(number))
            yield run.result()
        run.restore(stored)
        if table:
            table.go_on_from(*stored["history"])
    elif table:
        table.add(stepper, run.steps, run.result)

    def state(passed: int) -> dict[str, Any]:
        return run.state() | {"passed": passed, "history": table and table.mark()}

    for number, stop in enumerate(stops[passed:], start=passed):
        while stepper.time < stop:
            if checkpoints and checkpoints.is_due:
                checkpoints.save(state(number))
            run.advance(stop, batch, max_steps)
            if table:
                table.add(stepper, run.steps, run.result)
            if progress:
                progress((stepper.time - case.start_time) / case.duration)
        if run.bounds:
            _check_range(stepper, *run.bounds)
        if checkpoints and number + 1 < len(stops):
            checkpoints.add_snapshot(number, run.state())
        elif checkpoints:
            checkpoints.save(state(number), is_last=True)
        yield replace(run.result(), t=stop)
