"""Refining the grid until a solver reaches a given error, and choosing its best safe set-up."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from sb3_fvschemes import BlowUpError, Case, load_case
from sb3_fvschemes.cases.exact import exact_profile
from sb3_fvschemes.evaluation.measures import mean_error, variation_excess
from sb3_fvschemes.evaluation.references import fine_solution, reference
from sb3_fvschemes.solver.grid import remapped

from .contestants import Solver

# Each problem's target for the density error.
TARGETS = {
    "sod": 1e-3,
    "shu-osher": 2e-2,
    "riemann-2d-1": 3e-3,
    "lax": 2e-3,
    "blast": 3e-2,
    "riemann-2d-2": 1e-2,
}
# The grids that are tried until it is reached. Every initial jump lies on a face of each.
GRIDS = {
    1: (80, 120, 160, 200, 280, 400, 560, 800, 1120, 1600, 2240, 3200, 4480),
    2: (24, 32, 40, 50, 64, 80, 100, 128, 160, 200, 256, 320),
}
MAX_EXCESS = 0.04
# One timing on a shared host can be this many times too long, so a set-up is dropped only beyond it.
_NOISE = 1.5
# One reference serves every grid, so it is finer than the usual one. Its cells along each axis:
_FINE_CELLS = {1: 25_600, 2: 1200}


@cache
def _fine(name: str, cells: int) -> tuple[np.ndarray, Any]:
    case = load_case(name).updated(cells=cells, cfl=0.8)
    return fine_solution(case, (case.end_time,))[0, :1], case.grid.edges


def sharp_density(case: Case, coarser: int = 1) -> np.ndarray:
    """:param coarser: how many times fewer cells the fine grid has, to tell how far it can be trusted"""
    if exact_profile(case) is not None:
        return reference(case)[0]
    return remapped(*_fine(case.name, _FINE_CELLS[case.grid.dimensions] // coarser), case.grid.edges)[0]


@dataclass(frozen=True)
class Curve:
    """One set-up on ever finer grids. If it ``reached`` the target, the last two lie either side of that."""

    settings: str
    solver: Solver
    cases: list[Case]
    errors: list[float]
    seconds: list[float]
    excess: float
    reached: bool

    def at_target(self, coarse: float, fine: float) -> float:
        """A quantity between the last two grids, on the power law through both."""
        target = TARGETS[self.cases[0].name]
        share = math.log(self.errors[-2] / target) / math.log(self.errors[-2] / self.errors[-1])
        return coarse ** (1 - share) * fine**share

    def timed(self) -> float:
        return self.at_target(*(self.solver(case)[1] for case in self.cases[-2:]))


def _is_no_fluke(solver: Solver, case: Case) -> bool:
    """In 1-D the error swings with where a jump ends within its cell, so the next grid must agree."""
    finer = [cells for cells in GRIDS[1] if cells > case.grid.cells[0]]
    if case.grid.dimensions == 2 or not finer:
        return True
    case = case.updated(cells=finer[0])
    return mean_error(solver(case)[0], sharp_density(case)) <= TARGETS[case.name]


def _curve(name: str, settings: str, solver: Solver, time_to_beat: float) -> Curve | None:
    """It ends at the target, the finest grid, or the time to beat. None if the set-up fails or oscillates."""
    cases = []
    errors = []
    seconds = []
    reached = False
    for cells in GRIDS[load_case(name).grid.dimensions]:
        cases.append(load_case(name).updated(cells=cells))
        try:
            density, elapsed = solver(cases[-1])
        except BlowUpError:
            return None
        errors.append(mean_error(density, sharp_density(cases[-1])))
        seconds.append(elapsed)
        reached = errors[-1] <= TARGETS[name] and len(errors) > 1 and _is_no_fluke(solver, cases[-1])
        if reached or elapsed > time_to_beat or not math.isfinite(errors[-1]):
            break
    excess = variation_excess(density, sharp_density(cases[-1]))
    return Curve(settings, solver, cases, errors, seconds, excess, reached) if excess <= MAX_EXCESS else None


def best_curve(name: str, set_ups: dict[str, Solver]) -> Curve | None:
    """The set-up that reaches the target soonest, or else the one that comes nearest."""
    best = None
    least = math.inf
    misses = []
    for settings, solver in set_ups.items():
        curve = _curve(name, settings, solver, _NOISE * least)
        if curve and not curve.reached:
            misses.append(curve)
        elif curve and (seconds := min(curve.timed(), curve.at_target(*curve.seconds[-2:]))) < least:
            best = curve
            least = seconds
    return best or min(misses, key=lambda curve: curve.errors[-1], default=None)
