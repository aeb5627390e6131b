"""The time that each solver takes to reach a given error, at its best safe settings."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from sb3_fvschemes import BlowUpError, Case, Scheme, load_case, load_scheme, solve
from sb3_fvschemes.cases.measures import mean_error, variation_excess
from sb3_fvschemes.cases.references import coarsened, fine_solution, reference
from sb3_fvschemes.reporting.canvas import colour, panels, save
from sb3_fvschemes.reporting.tables import percent, table

from .pyclaw import solve_with_pyclaw

# Each problem's target error, and the grids that are tried until it is reached.
PROBLEMS = {
    "sod": (1e-3, (100, 200, 400, 800, 1600)),
    "shu-osher": (2e-2, (200, 400, 640, 800, 1280, 1600)),
    "riemann-2d-1": (3e-3, (32, 50, 80, 100, 160, 200)),
}
MAX_EXCESS = 0.04
_WIDE_RANGE = Path(__file__).parent.parent / "paper_study" / "schemes" / "cfl-0.5.json"

# Solves a case so many times, and gives the density and the seconds of each.
Solver = Callable[[Case, int], tuple[np.ndarray, list[float]]]


@dataclass(frozen=True)
class Curve:
    """Errors and repeated times on ever finer grids. The last two grids lie either side of the target."""

    errors: list[float]
    seconds: list[list[float]]
    excess: float

    def times_to(self, target: float) -> np.ndarray:
        share = np.log(self.errors[-2] / target) / np.log(self.errors[-2] / self.errors[-1])
        return np.power(self.seconds[-2], 1 - share) * np.power(self.seconds[-1], share)


def _ours(
    scheme: Scheme, variables: str, integrator: str, case: Case, repeats: int
) -> tuple[np.ndarray, list[float]]:
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = solve(
            case, scheme, cfl=scheme.safe_cfl, flux="hllc", variables=variables, integrator=integrator
        )
        seconds.append(time.perf_counter() - started)
    return result.measured, seconds


def _theirs(python: str, split: bool, case: Case, repeats: int) -> tuple[np.ndarray, list[float]]:
    solved = solve_with_pyclaw(python, case.updated(cfl=0.9), repeats=repeats, split=split)
    return solved.density, solved.seconds


def _candidates(python: str, dimensions: int) -> dict[str, dict[str, Solver]]:
    schemes = [load_scheme(name) for name in ("rls-a", _WIDE_RANGE, "van-albada", "koren", "weno5-z", "mp5")]
    settings = list(product(("primitive", "characteristic"), ("rk2", "rk3")))
    found: dict[str, dict[str, Solver]] = {
        scheme.name: {f"{v}, {i}, CFL {scheme.safe_cfl:g}": partial(_ours, scheme, v, i) for v, i in settings}
        for scheme in schemes
    }
    sweeps = {"": False} if dimensions == 1 else {"unsplit, ": False, "split, ": True}
    found["PyClaw"] = {
        f"{name}Roe, MC, CFL 0.9": partial(_theirs, python, split) for name, split in sweeps.items()
    }
    return found


def _curve(name: str, solver: Solver, repeats: int) -> Curve | None:
    """None if the solver does not reach the target safely."""
    target, grids = PROBLEMS[name]
    errors, seconds = [], []
    for cells in grids:
        case = load_case(name).updated(cells=cells)
        flat = case.grid.dimensions == 1
        expected = (
            reference(case) if flat else coarsened(fine_solution(case.updated(cells=800)), case.grid.cells)
        )[0]
        try:
            density, times = solver(case, repeats)
        except BlowUpError:
            return None
        errors.append(mean_error(density, expected))
        seconds.append(times)
        if errors[-1] <= target and len(errors) > 1:
            excess = variation_excess(density, expected)
            return Curve(errors, seconds, excess) if excess <= MAX_EXCESS else None
    return None


def measure(repeats: int, python: str, plot: Path) -> str:
    figure, axes = panels(1, len(PROBLEMS), 4.8, 4.0)
    rows = []
    solve("sod", "koren")  # Loading the kernels is timed elsewhere.
    for ax, (name, (target, _)) in zip(axes, PROBLEMS.items()):
        best = {}
        for solver, settings in _candidates(python, load_case(name).grid.dimensions).items():
            tried = {
                label: curve.times_to(target)[0]
                for label, run in settings.items()
                if (curve := _curve(name, run, 1))
            }
            label = min(tried, key=tried.__getitem__, default=None)
            if label and (curve := _curve(name, settings[label], repeats)):
                best[solver] = label, curve
            else:
                rows.append([name, solver, "none is safe and reaches the target", "-", "-", "-"])
        for k, (solver, (label, curve)) in enumerate(best.items()):
            times = 1e3 * curve.times_to(target)
            ours = (
                f"{1e3 * np.median(best['rls-a'][1].times_to(target)) / np.median(times):.2f}"
                if "rls-a" in best
                else "-"
            )
            rows.append(
                [
                    name,
                    solver,
                    label,
                    f"{np.median(times):.1f} ({times.min():.1f} to {times.max():.1f})",
                    ours,
                    percent(curve.excess),
                ]
            )
            shade = "black" if solver == "PyClaw" else colour(solver, k)
            ax.loglog(
                [1e3 * statistics.median(s) for s in curve.seconds],
                curve.errors,
                "o-",
                color=shade,
                label=solver,
                markersize=4,
            )
        ax.tick_params(axis="x", which="minor", labelbottom=False)
        ax.axhline(target, color="0.6", linestyle=":")
        ax.set(title=name, xlabel="milliseconds, one thread", ylabel="density error")
        ax.legend(frameon=False, fontsize="small")
    save(figure, plot)
    return table(
        [
            "case",
            "solver",
            "best safe settings",
            "ms to the target",
            "rls-a's time over it",
            "variation excess",
        ],
        rows,
    )
