"""Properties of a scheme that are measured by running it: its safe CFL range and its order."""

import math
from itertools import product

import numpy as np

from ..cases.case import Case
from ..cases.profiles import blocks
from ..catalogue.benchmarks import BENCHMARKS
from ..catalogue.validation import CONTACTS, FANS, GRID_WAVES
from ..equations.advection import Advection
from ..equations.burgers import Burgers
from ..errors import BlowUpError
from ..schemes.scheme import STEEPENED_LIMIT, Scheme
from ..solver.settings import SolverSettings
from ..solving.marching import StallError
from ..solving.solve import integrate
from .measures import mean_error
from .references import reference

# The share of its initial range by which a solution may overshoot, or of its variation that it may gain.
OVERSHOOT_TOLERANCE = 0.01
CFL_LADDER = tuple(round(0.05 * k, 2) for k in range(1, 21))

_STEPS = blocks([[0, 0.1, 0.35, 0.5, 0.6, 0.85, 1]], [[0.5, 1.5, 0.5, 1.0, 1.5, 0.5]])
_PROBES = [
    Case("steps", law, _STEPS, end_time, cells=120, boundary="periodic")
    for law, end_time in [(Advection(1.0), 0.5), (Advection(-1.0), 0.5), (Burgers(), 0.25)]
]


def overshoot(scheme: Scheme, cfl: float) -> float:
    """The worst relative overshoot at the end, or gain in variation at any step, on the probes.

    They run with RK2, unless the scheme needs RK3.
    """
    worst = 0.0
    settings = SolverSettings(integrator="rk3" if scheme.needs_rk3 else "rk2")
    for probe in _PROBES:
        try:
            result = integrate(probe.updated(cfl=cfl), scheme, settings, history=True, max_steps=20_000)
        except (BlowUpError, StallError):
            return math.inf
        assert result.history is not None
        variation = result.history[:, 1]
        worst = max(worst, np.abs(result.measured - 1).max() - 0.5, variation.max() / variation[0] - 1)
    return float(worst)


def safe_cfl(scheme: Scheme) -> float:
    """The highest rung of the ladder up to which the scheme stays within tolerance; 0 if there is none."""
    safe = 0.0
    for cfl in CFL_LADDER:
        if (scheme.steepens and cfl > STEEPENED_LIMIT) or overshoot(scheme, cfl) > OVERSHOOT_TOLERANCE:
            break
        safe = cfl
    return safe


def _carried(scheme: Scheme, case: Case, integrator: str) -> np.ndarray:
    settings = SolverSettings.parse({"integrator": integrator, "flux": "hllc", "variables": "characteristic"})
    try:
        return integrate(case.for_integrator(integrator), scheme, settings).measured
    except BlowUpError:
        return np.full(case.grid.cells, math.inf)


def contact_width(scheme: Scheme, integrator: str) -> float:
    """Σ 4u(1 - u) across a jump from 0 to 1 that has travelled 400 cells: about its width in cells."""
    u = _carried(scheme, CONTACTS, integrator)
    return float(2 * np.abs(u * (1 - u)).sum())


def fan_steepness(scheme: Scheme) -> float:
    """The steepest step in a fan, over the exact solution's, with each of its integrators.

    A false shock has many.
    """
    worst = 0.0
    for case, integrator in product(FANS, ("rk3", "one-step")[: 1 + scheme.has_one_step]):
        steepest, exact = (
            np.abs(np.diff(u)).max() for u in (_carried(scheme, case, integrator), _exact_fan(case))
        )
        worst = max(worst, np.nan_to_num(steepest / exact, nan=math.inf))
    return float(worst)


def _exact_fan(case: Case) -> np.ndarray:
    """Burgers' equation has a straight ramp, whose slope is all that counts."""
    return case.grid.centres[0] / case.end_time if case.law.is_scalar else reference(case)[0]


def wave_gain(scheme: Scheme, integrator: str) -> float:
    """The most by which the amplitude of a wave of four to eight cells is multiplied over 61 cells."""
    return max(
        float(np.linalg.norm(_carried(scheme, case, integrator)) / np.linalg.norm(case.initial_state()))
        for case in GRID_WAVES
    )


def smooth_order(scheme: Scheme) -> float | None:
    """The order of convergence on the sine with RK3; None if it blows up.

    A three-cell scheme goes from 800 cells to 1,600. A five-cell one goes from 80 to 160, which is well
    clear of round-off, in steps so short that RK3's own error is negligible.
    """
    errors = []
    for cells, cfl in [(800, None), (1600, None)] if scheme.width == 3 else [(80, 0.04), (160, 0.025)]:
        case = BENCHMARKS["sine"].updated(cells=cells, cfl=cfl)
        try:
            result = integrate(case, scheme, SolverSettings(integrator="rk3"))
        except BlowUpError:
            return None
        errors.append(mean_error(result.measured, reference(case)[0]))
    return math.log2(errors[0] / errors[1])
