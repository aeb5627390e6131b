"""The time that each solver takes to reach a given error, at its best safe settings."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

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
    """One set-up on ever finer grids. The last two lie either side of the target."""

    settings: str
    solver: Solver
    cases: list[Case]
    errors: list[float]
    seconds: list[float]
    excess: float

    def at_target(self, coarse: float, fine: float) -> float:
        """A quantity between the last two grids, on the power law through both."""
        target = TARGETS[self.cases[0].name]
        share = math.log(self.errors[-2] / target) / math.log(self.errors[-2] / self.errors[-1])
        return coarse ** (1 - share) * fine**share

    def timed(self) -> float:
        return self.at_target(*(self.solver(case, True)[1] for case in self.cases[-2:]))


def _is_no_fluke(solver: Solver, case: Case) -> bool:
    """In 1-D the error swings with where a jump ends within its cell, so the next grid must agree."""
    finer = [cells for cells in GRIDS[1] if cells > case.grid.cells[0]]
    if case.grid.dimensions == 2 or not finer:
        return True
    case = case.updated(cells=finer[0])
    return mean_error(solver(case, False)[0], sharp_density(case)) <= TARGETS[case.name]


def _curve(name: str, settings: str, solver: Solver, time_to_beat: float) -> Curve | None:
    """None if the set-up fails, oscillates, or falls behind the solver's best before the target."""
    cases, errors, seconds = [], [], []
    for cells in GRIDS[load_case(name).grid.dimensions]:
        cases.append(load_case(name).updated(cells=cells))
        try:
            density, elapsed = solver(cases[-1], False)
        except BlowUpError:
            return None
        expected = sharp_density(cases[-1])
        errors.append(mean_error(density, expected))
        seconds.append(elapsed)
        if errors[-1] <= TARGETS[name] and len(errors) > 1 and _is_no_fluke(solver, cases[-1]):
            excess = variation_excess(density, expected)
            return Curve(settings, solver, cases, errors, seconds, excess) if excess <= MAX_EXCESS else None
        if elapsed > time_to_beat or not math.isfinite(errors[-1]):
            break
    return None


def _best(name: str, set_ups: dict[str, Solver]) -> Curve | None:
    best, least = None, math.inf
    for settings, solver in set_ups.items():
        if (curve := _curve(name, settings, solver, least)) and (seconds := curve.timed()) < least:
            best, least = curve, seconds
    return best


def _draw(ax: Any, name: str, curves: dict[str, Curve]) -> None:
    for solver, shade in _DRAWN.items():
        if curve := curves.get(solver):
            ax.loglog(
                1e3 * np.array(curve.seconds), curve.errors, "o-", color=shade, label=solver, markersize=3
            )
    ax.tick_params(axis="x", which="minor", labelbottom=False)
    ax.axhline(TARGETS[name], color="0.6", linestyle=":")
    ax.set(title=name, xlabel="milliseconds, one thread", ylabel="density error")


def _summary(times: dict[str, dict[str, np.ndarray]]) -> str:
    """Each solver's time over ours. Ratios are taken within a round, so that drift cancels."""
    rows = []
    for solver in dict.fromkeys(solver for found in times.values() for solver in found):
        ratios = [
            found[solver] / found[OURS] if {solver, OURS} <= found.keys() else None
            for found in times.values()
        ]
        reached = [ratio for ratio in ratios if ratio is not None]
        mean = np.exp(np.log(reached).mean(axis=0)) if len(reached) == len(ratios) else None
        cells = ["-" if ratio is None else f"{np.median(ratio):.3g}" for ratio in ratios]
        rows.append([solver, *cells, "-" if mean is None else spread(list(mean), "{:.3g}".format)])
    return table([f"time over {OURS}'s", *times, "geometric mean (range)"], rows)


def measure(repeats: int, python: str, plot: Path) -> str:
    figure, axes = panels(2, len(TARGETS) // 2, 4.4, 3.6)
    rows, doubts, times = [], [], {}
    for ax, name in zip(axes, TARGETS):
        field = contestants(python, load_case(name).grid.dimensions)
        curves = {solver: curve for solver, set_ups in field.items() if (curve := _best(name, set_ups))}
        rounds = [[curve.timed() for curve in curves.values()] for _ in range(repeats)]
        times[name] = dict(zip(curves, 1e3 * np.transpose(rounds)))
        for solver in field:
            if (curve := curves.get(solver)) is None:
                rows.append([name, solver, "none is safe and reaches the target", "-", "-", "-"])
                continue
            cells = round(curve.at_target(*(case.grid.cells[0] for case in curve.cases[-2:])))
            timing = spread(list(times[name][solver]), "{:.4g}".format)
            rows.append([name, solver, curve.settings, str(cells), timing, percent(curve.excess)])
        case = next(iter(curves.values())).cases[-1]
        doubt = mean_error(sharp_density(case, coarser=2), sharp_density(case)) / TARGETS[name]
        doubts.append([name, f"{TARGETS[name]:g}", f"{doubt:.0%}"])
        _draw(ax, name, curves)
        print(f"timed {name}", flush=True)
    axes[0].legend(frameon=False, fontsize="small")
    save(figure, plot)
    details = table(
        ["case", "solver", "best safe settings", "cells an axis", "ms (range)", "variation excess"], rows
    )
    trust = table(["case", "target", "change in the reference on half its cells, over the target"], doubts)
    return "\n\n".join([_summary(times), trust, details])
