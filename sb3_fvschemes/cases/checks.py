"""Properties of a scheme that are measured by running it: its safe CFL range and its order."""

import math

import numpy as np

from ..errors import BlowUpError
from ..schemes.scheme import Scheme
from ..solver.laws import Advection, Burgers
from ..solver.settings import SolverSettings
from .benchmarks import BENCHMARKS
from .case import Case
from .measures import mean_error
from .profiles import blocks
from .references import reference
from .solve import StallError, integrate

# The share of its initial range by which a solution may overshoot, or of its variation that it may gain.
OVERSHOOT_TOLERANCE = 0.01
CFL_LADDER = tuple(round(0.05 * k, 2) for k in range(1, 21))

_STEPS = blocks([[0, 0.1, 0.35, 0.5, 0.6, 0.85, 1]], [[0.5, 1.5, 0.5, 1.0, 1.5, 0.5]])
_PROBES = [
    Case("steps", law, _STEPS, end_time, cells=120, boundary="periodic")
    for law, end_time in [(Advection(1.0), 0.5), (Advection(-1.0), 0.5), (Burgers(), 0.25)]
]


def overshoot(scheme: Scheme, cfl: float) -> float:
    """The worst relative overshoot at the end, or gain in variation at any step, on the probes with RK2."""
    worst = 0.0
    for probe in _PROBES:
        try:
            result = integrate(
                probe.updated(cfl=cfl), scheme, SolverSettings(), history=True, max_steps=20_000
            )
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
        if overshoot(scheme, cfl) > OVERSHOOT_TOLERANCE:
            break
        safe = cfl
    return safe


def smooth_order(scheme: Scheme) -> float | None:
    """The order of convergence on the sine from 800 to 1,600 cells with RK3; None if it blows up."""
    errors = []
    for cells in (800, 1600):
        case = BENCHMARKS["sine"].updated(cells=cells)
        try:
            result = integrate(case, scheme, SolverSettings(integrator="rk3"))
        except BlowUpError:
            return None
        errors.append(mean_error(result.measured, reference(case)[0]))
    return math.log2(errors[0] / errors[1])
