"""The time that each solver takes to reach a given error, at its best safe settings."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sb3_fvschemes import BlowUpError, Case, load_case
from sb3_fvschemes.canvas import colour, panels, save
from sb3_fvschemes.cases.measures import mean_error, variation_excess
from sb3_fvschemes.reporting.comparison import spread
from sb3_fvschemes.text import percent, table

from .contestants import OSMP5, OURS, PYCLAW, Solver, contestants
from .sharp import sharp_density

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
_DRAWN = {
    OURS: colour(OURS, 0),
    OSMP5: colour("mp5", 0),
    "Koren, one step": colour("wide-koren", 0),
    "weno5-z, Runge-Kutta": colour("weno5-z", 0),
    "koren, Runge-Kutta": colour("koren", 0),
    PYCLAW: "black",
}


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
    cases, errors, seconds, reached = [], [], [], False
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


def _best(name: str, set_ups: dict[str, Solver]) -> Curve | None:
    """The set-up that reaches the target soonest, or else the one that comes nearest."""
    best, least, misses = None, math.inf, []
    for settings, solver in set_ups.items():
        curve = _curve(name, settings, solver, least)
        if curve and not curve.reached:
            misses.append(curve)
        elif curve and (seconds := curve.timed()) < least:
            best, least = curve, seconds
    return best or min(misses, key=lambda curve: curve.errors[-1], default=None)


def _draw(found: dict[str, dict[str, Curve | None]], plot: Path) -> None:
    figure, axes = panels(2, len(found) // 2, 4.4, 3.6)
    lines = {}
    for ax, (name, curves) in zip(axes, found.items()):
        for solver, shade in _DRAWN.items():
            if curve := curves[solver]:
                times, width = 1e3 * np.array(curve.seconds), 2.4 if solver == OURS else 1.2
                (lines[solver],) = ax.loglog(times, curve.errors, "o-", color=shade, ms=3, lw=width)
        ax.tick_params(axis="x", which="minor", labelbottom=False)
        target = ax.axhline(TARGETS[name], color="0.6", linestyle=":")
        ax.set(title=name, xlabel="milliseconds, one thread", ylabel="density error")
    lines["target"] = target
    figure.legend(lines.values(), lines, loc="outside upper center", ncols=len(lines), frameon=False)
    save(figure, plot)


def _summary(times: dict[str, dict[str, np.ndarray]]) -> str:
    """Each solver's time over ours. Ratios are taken within a round, so that drift cancels."""
    rows = []
    for solver in dict.fromkeys(solver for found in times.values() for solver in found if solver != OURS):
        ratios = [
            found[solver] / found[OURS] if {solver, OURS} <= found.keys() else None
            for found in times.values()
        ]
        reached = [ratio for ratio in ratios if ratio is not None]
        mean = np.exp(np.log(reached).mean(axis=0)) if len(reached) == len(ratios) else None
        cells = ["-" if ratio is None else f"{np.median(ratio):.3g}" for ratio in ratios]
        rows.append([solver, *cells, "-" if mean is None else spread(list(mean), "{:.3g}".format)])
    return table([f"time over {OURS}'s", *times, "geometric mean (range)"], rows)


def _details(name: str, solver: str, curve: Curve | None, times: np.ndarray | None) -> list[str]:
    if curve is None:
        return [name, solver, "none is safe", "-", "-", "-", "-"]
    finest, usual = curve.cases[-1].grid.cells[0], load_case(name)
    at_target = [f"over {finest}", f"over {1e3 * curve.seconds[-1]:.0f}"]
    if times is not None:
        cells = curve.at_target(curve.cases[-2].grid.cells[0], finest)
        at_target = [f"{cells:.0f}", spread(list(times), _milliseconds)]
    on_usual_grid = "-"
    if usual.grid.dimensions == 1:
        found = curve.solver(usual)[0], sharp_density(usual)
        on_usual_grid = f"{mean_error(*found):.2e} / {percent(variation_excess(*found))}"
    return [name, solver, curve.settings, *at_target, percent(curve.excess), on_usual_grid]


def _milliseconds(value: float) -> str:
    return f"{value:.3g}" if value < 100 else f"{value:.0f}"


def _doubt(name: str, curves: dict[str, Curve]) -> list[str]:
    case = next(iter(curves.values())).cases[-1]
    change = mean_error(sharp_density(case, coarser=2), sharp_density(case))
    return [name, f"{TARGETS[name]:g}", f"{change / TARGETS[name]:.0%}"]


def measure(repeats: int, python: str, plot: Path) -> str:
    rows, doubts, times, found = [], [], {}, {}
    for name in TARGETS:
        field = contestants(python, load_case(name).grid.dimensions)
        found[name] = {solver: _best(name, set_ups) for solver, set_ups in field.items()}
        curves = {solver: curve for solver, curve in found[name].items() if curve and curve.reached}
        rounds = [[curve.timed() for curve in curves.values()] for _ in range(repeats)]
        times[name] = dict(zip(curves, 1e3 * np.transpose(rounds)))
        rows += [
            _details(name, solver, best, times[name].get(solver)) for solver, best in found[name].items()
        ]
        doubts.append(_doubt(name, curves))
        print(f"timed {name}", flush=True)
    _draw(found, plot)
    heads = ["cells an axis", "ms (range)", "variation excess", "error / excess on the case's own grid"]
    details = table(["case", "solver", "best safe settings", *heads], rows)
    trust = table(["case", "target", "change in the reference on half its cells, over the target"], doubts)
    return "\n\n".join([_summary(times), trust, details])
