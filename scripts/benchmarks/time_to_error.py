"""The time that each solver takes to reach a given error, at its best safe settings."""

from pathlib import Path

import numpy as np

from sb3_fvschemes import FVSchemesError, load_case
from sb3_fvschemes.evaluation.measures import mean_error, variation_excess
from sb3_fvschemes.reporting.comparison import spread
from sb3_fvschemes.support.canvas import colour, panels, save
from sb3_fvschemes.support.text import percent, table

from .contestants import OSMP5, OURS, PYCLAW, THINC, contestants
from .curves import TARGETS, Curve, best_curve, sharp_density
from .timing import on_one_core

_DRAWN = {
    OURS: colour(OURS, 0),
    OSMP5: colour("mp5", 0),
    THINC: colour(THINC, 0),
    "koren": colour("koren", 0),
    "weno5-z, Runge-Kutta": colour("weno5-z", 0),
    PYCLAW: "black",
}
# Its shear layers go on sharpening with the grid, so its reference is the least sure.
_UNSURE = "riemann-2d-2"

ByName = dict[str, np.ndarray]


def _draw(found: dict[str, dict[str, Curve | None]], plot: Path) -> None:
    figure, axes = panels(2, len(found) // 2, 4.4, 3.6)
    lines = {}
    for ax, (name, curves) in zip(axes, found.items()):
        for solver, shade in _DRAWN.items():
            if curve := curves[solver]:
                times = 1e3 * np.array(curve.seconds)
                width = 2.4 if solver == OURS else 1.2
                (lines[solver],) = ax.loglog(times, curve.errors, "o-", color=shade, ms=3, lw=width)
        ax.tick_params(axis="x", which="minor", labelbottom=False)
        target = ax.axhline(TARGETS[name], color="0.6", linestyle=":")
        ax.set(title=name, xlabel="milliseconds, one thread", ylabel="density error")
    lines["target"] = target
    figure.legend(lines.values(), lines, loc="outside upper center", ncols=len(lines), frameon=False)
    save(figure, plot)


def _race(curves: dict[str, Curve], repeats: int) -> tuple[ByName, ByName]:
    """Each solver's milliseconds, and each rival's time over ours.

    A shared host changes speed within seconds, so ours is timed just before and after every rival.
    """
    if OURS not in curves:
        raise FVSchemesError(f"{OURS} does not reach the target safely, so there is no time to compare with")
    rivals = [solver for solver in curves if solver != OURS]
    ours = [curves[OURS].timed()]
    theirs = []
    for solver in rivals * repeats:
        theirs.append(curves[solver].timed())
        ours.append(curves[OURS].timed())

    def by_rival(values: np.ndarray) -> ByName:
        return dict(zip(rivals, values.reshape(repeats, -1).T))

    around = np.sqrt(np.multiply(ours[:-1], ours[1:]))
    return {OURS: 1e3 * np.array(ours)} | by_rival(1e3 * np.array(theirs)), by_rival(theirs / around)


def _summary(ratios: dict[str, ByName]) -> str:
    rows = []
    sure = [found for name, found in ratios.items() if name != _UNSURE]
    for solver in dict.fromkeys(solver for found in ratios.values() for solver in found):
        reached = [found[solver] for found in sure if solver in found]
        cells = [f"{np.median(found[solver]):.3g}" if solver in found else "-" for found in ratios.values()]
        mean = spread(list(np.exp(np.log(reached).mean(axis=0))), "{:.3g}".format) if reached else "-"
        rows.append([solver, *cells, mean if len(reached) == len(sure) > 0 else "-"])
    return table([f"time over {OURS}'s", *ratios, f"geometric mean without {_UNSURE} (range)"], rows)


def _details(name: str, solver: str, curve: Curve | None, times: np.ndarray | None) -> list[str]:
    if curve is None:
        return [name, solver, "none is safe", "-", "-", "-", "-"]
    finest = curve.cases[-1].grid.cells[0]
    usual = load_case(name)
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


@on_one_core()
def measure(repeats: int, python: str, plot: Path) -> str:
    rows = []
    doubts = []
    ratios = {}
    found = {}
    for name in TARGETS:
        field = contestants(python, load_case(name).grid.dimensions)
        found[name] = {solver: best_curve(name, set_ups) for solver, set_ups in field.items()}
        curves = {solver: curve for solver, curve in found[name].items() if curve and curve.reached}
        times, ratios[name] = _race(curves, repeats)
        rows += [_details(name, solver, best, times.get(solver)) for solver, best in found[name].items()]
        doubts.append(_doubt(name, curves))
        print(_summary({name: ratios[name]}), end="\n\n", flush=True)  # A case can take many minutes.
    _draw(found, plot)
    heads = ["cells an axis", "ms (range)", "variation excess", "error / excess on the case's own grid"]
    details = table(["case", "solver", "best safe settings", *heads], rows)
    trust = table(["case", "target", "change in the reference on half its cells, over the target"], doubts)
    return "\n\n".join([_summary(ratios), trust, details])
