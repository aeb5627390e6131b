"""The solvers that race, and the settings among which each may choose."""

import time
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from sb3_fvschemes import Case, load_scheme, solve
from sb3_fvschemes.solving.solver_choice import highest_safe_cfl

from .pyclaw import solve_with_pyclaw
from .timing import SHORTEST_TIMING

# Solves a case, and gives the density and the seconds.
Solver = Callable[[Case], tuple[np.ndarray, float]]

OURS = "rls-twin"
OSMP5 = "mp5"
THINC = "hy-thinc:2.4"  # The best on the validation cases.
PYCLAW = "PyClaw"
_ONE_STEP = (OURS, "rls-5", OSMP5, THINC, "koren", "superbee")
_RUNGE_KUTTA = ("mp5", "weno5-z")


def _ours(scheme: str, settings: dict[str, Any], case: Case) -> tuple[np.ndarray, float]:
    """The whole of ``solve``, set-up included."""
    solve(case, scheme, end_time=1e-9, **settings)  # Loading the routines is timed elsewhere.
    runs = 0
    started = time.perf_counter()
    while runs == 0 or time.perf_counter() - started < SHORTEST_TIMING:
        result = solve(case, scheme, **settings)
        runs = runs + 1
    return result.measured, (time.perf_counter() - started) / runs


def _theirs(python: str, settings: dict[str, Any], case: Case) -> tuple[np.ndarray, float]:
    """Its time loop alone, after a short run that warms it up."""
    solved = solve_with_pyclaw(python, case, **settings)
    return solved.density, solved.seconds


def _runge_kutta(name: str) -> dict[str, Solver]:
    found: dict[str, Solver] = {}
    for variables, integrator in product(("primitive", "characteristic"), ("rk2", "rk3")):
        cfl = highest_safe_cfl(load_scheme(name), integrator)
        settings = {"flux": "hllc", "variables": variables, "integrator": integrator, "cfl": cfl}
        found[f"hllc, {variables}, {integrator}, CFL {cfl:g}"] = partial(_ours, name, settings)
    return found


def _pyclaw(python: str, dimensions: int) -> dict[str, Solver]:
    sweeps = {"": False} if dimensions == 1 else {"split, ": True, "unsplit, ": False}
    found: dict[str, Solver] = {
        f"{words}Roe, {limiter}, CFL 0.9": partial(_theirs, python, {"split": split, "limiter": limiter})
        for (words, split), limiter in product(sweeps.items(), ("superbee", "MC"))
    }
    return found | {"SharpClaw, WENO5, CFL 2.45": partial(_theirs, python, {"limiter": "WENO5"})}


def contestants(python: str, dimensions: int) -> dict[str, dict[str, Solver]]:
    """Each solver's set-ups, by their descriptions."""
    found: dict[str, dict[str, Solver]] = {
        name: {
            f"{flux}, one step, CFL 0.8": partial(_ours, name, {"flux": flux, "integrator": "one-step"})
            for flux in ("hllc", "hybrid")
        }
        for name in _ONE_STEP
    }
    found |= {f"{name}, Runge-Kutta": _runge_kutta(name) for name in _RUNGE_KUTTA}
    return found | {PYCLAW: _pyclaw(python, dimensions)}
