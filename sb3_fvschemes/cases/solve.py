"""Solving a case to its end time."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import FVSchemesError, InputError
from ..limits import MAX_STEPS
from ..schemes.catalogue import SchemeLike, load_scheme
from ..schemes.scheme import Scheme
from ..solver.result import Result
from ..solver.settings import SolverSettings
from .case import Case
from .catalogue import CaseLike, load_case
from .measures import total_variation


class CFLWarning(UserWarning):
    """A scheme is run above the CFL number up to which it was checked."""


class StallError(FVSchemesError):
    """The time step has shrunk so far that the run would not end."""


def solve(
    case: CaseLike,
    scheme: SchemeLike = "rls-a",
    *,
    cells: Any = None,
    cfl: float | None = None,
    end_time: float | None = None,
    time_step: float | None = None,
    history: bool = False,
    progress: Callable[[float], object] | None = None,
    **settings: Any,
) -> Result:
    """Solve a case. ``cells``, ``cfl`` and ``end_time`` replace the case's own.

    :param case: a benchmark's name, a case file or a :class:`Case`
    :param scheme: a name, a scheme file, a run folder or a :class:`Scheme`
    :param time_step: a fixed step, in place of the one that the CFL number gives
    :param history: keep the total variation after each step
    :param progress: called after each step with the share of the run that is done
    :param settings: ``flux``, ``variables``, ``integrator``, ``positivity`` and ``threads``
    :raises BlowUpError: with the time and the cell, if the solution fails
    """
    options, chosen = SolverSettings.parse(settings), load_scheme(scheme)
    problem = load_case(case).updated(cells=cells, cfl=cfl, end_time=end_time)
    if time_step is None:
        warn_above_safe_cfl(chosen, problem.cfl)
    elif not 0 < time_step < math.inf:
        raise InputError(f"time_step is {time_step}; it must be positive and finite")
    return integrate(problem, chosen, options, time_step=time_step, history=history, progress=progress)


def warn_above_safe_cfl(scheme: Scheme, cfl: float) -> None:
    if scheme.safe_cfl is None or cfl <= scheme.safe_cfl:
        return
    if scheme.safe_cfl == 0:
        message = f"{scheme.name} overshoots at jumps even at the lowest CFL number checked"
    else:
        message = (
            f"{scheme.name} was checked not to overshoot up to CFL {scheme.safe_cfl:g}, and this run uses "
            f"{cfl:g}; lower the CFL number, or train a scheme for it with 'fvschemes train --cfl {cfl:g}'"
        )
    warnings.warn(message, CFLWarning, stacklevel=3)


def integrate(
    case: Case,
    scheme: Scheme,
    settings: SolverSettings,
    *,
    time_step: float | None = None,
    history: bool = False,
    progress: Callable[[float], object] | None = None,
    max_steps: int = MAX_STEPS,
) -> Result:
    stepper, end = case.stepper(scheme, settings), float(case.end_time)
    if end > MAX_STEPS * (time_step or stepper.stable_step(case.cfl)):
        raise InputError(
            f"{case.name} would take over the limit of {MAX_STEPS:,} steps; "
            "lower end_time or cells, or raise cfl"
        )
    variation = [(0.0, total_variation(stepper.conserved[0], case.periodic))] if history else []
    while stepper.time < end:
        dt = time_step or stepper.stable_step(case.cfl)
        stepper.step(dt, end)
        if stepper.steps > max_steps or end - stepper.time > MAX_STEPS * dt:
            raise StallError(
                f"{scheme.name} stalled on {case.name} at t = {stepper.time:.6g}, after {stepper.steps:,} "
                "ever shorter steps; lower the CFL number or choose another scheme"
            )
        if history:
            variation.append((stepper.time, total_variation(stepper.conserved[0], case.periodic)))
        if progress:
            progress(stepper.time / end)
    dimensions = case.grid.dimensions
    primitive = case.law.to_primitive(stepper.conserved, dimensions)
    fields = {name: values.copy() for name, values in zip(case.law.fields(dimensions), primitive)}
    return Result(
        case.grid,
        fields,
        end,
        stepper.steps,
        stepper.limited,
        np.array(variation) if history else None,
        case_name=case.name,
        scheme_name=scheme.name,
    )
