"""The race: the time that each scheme and each other code takes to reach an error."""

import math
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

from sb3_fvschemes import Case, load_case
from sb3_fvschemes.catalogue.benchmarks import BENCHMARKS
from sb3_fvschemes.catalogue.planes.benchmarks import benchmarks
from sb3_fvschemes.evaluation.race import Entrant, Row, bounded, means, race
from sb3_fvschemes.evaluation.references import reference_on_any_grid
from sb3_fvschemes.reporting.convergence_figure import draw_race
from sb3_fvschemes.support.canvas import colour, panels, save
from sb3_fvschemes.support.files import write_json
from sb3_fvschemes.support.text import percent, table

from .hosts import can_host, host
from .timing import RECOMMENDED, on_one_core, verdict

THINC = ("hy-thinc:2.4", "mp5-thinc:4")  # Each β is the best on the validation cases.
PYCLAW = ("PyClaw, superbee", "PyClaw, MC")
_JAX_STENCIL = "TENO5"
DRAWN, SHEARED = "drawn gas", "sheared, half time"
# For each problem, each entrant's figures on each case.
Results = dict[str, dict[str, dict[str, Row]]]


class Problem(NamedTuple):
    """:param error: the one to reach; by default, the recommended scheme's on each case's own grid
    :param stride: the slow entrants run only every so many of its cases, and JAX-Fluids only the first
    :param patience: the seconds of a solve after which no finer grid is tried
    """

    cases: Sequence[Case]
    refinement: int
    error: float | None = None
    stride: int = 1
    patience: float = 1.0


def problems() -> dict[str, Problem]:
    groups = benchmarks()
    halves = [case.updated(end_time=case.end_time / 2) for case in groups["sheared gas"].cases]
    errors = {"sod": 1e-3, "lax": 2e-3, "shu-osher": 2e-2, "blast": 3e-2}
    first, second = (load_case(f"riemann-2d-{k}").updated(cells=100) for k in (1, 2))
    return {
        DRAWN: Problem(groups["drawn gas"].cases, 8, stride=4),
        SHEARED: Problem(halves, 6),
        "shocked interface": Problem([load_case(Path(__file__).with_name("shocked-interface.toml"))], 8),
        "turbulence": Problem(groups["turbulence"].cases, 8, stride=4),
        **{name: Problem([load_case(name)], 64, error) for name, error in errors.items()},
        first.name: Problem([first], 12, 3e-3),
        second.name: Problem([second], 12, 1e-2, patience=2.5),
    }


def make_references() -> None:
    for problem in problems().values():
        for case in problem.cases:
            reference_on_any_grid(case, problem.refinement)


def _entrants(problem: Problem, number: int, pyclaw: list[Entrant], jax_fluids: list[Entrant]) -> list[Any]:
    """Each starts near the grid where the one before it finished, so the slow ones come last."""
    case = problem.cases[number]
    thinc = THINC[: case.grid.dimensions]  # The second was tuned in 2-D, and oscillates in a tube.
    if number % problem.stride:
        return [RECOMMENDED, *thinc, "mp5", "ppm"]
    is_first = case is next(filter(can_host, problem.cases))
    weighted = ["weno5-js", "weno7-z", "teno6", *jax_fluids * is_first]
    return [RECOMMENDED, *thinc, "mp5", "ppm", *pyclaw * can_host(case), *weighted]


def _mean_text(cases: dict[str, Row] | None, count: int) -> str:
    if not cases:
        return "not run"
    found = means(cases)
    counted = len(cases) - len(found["failed"])
    share = f" ({counted} of {count})" * (counted < count)
    return bounded(found["time_ratio"], found["bound"]) + share if counted else "fails"


def _summary(results: Results, titles: Sequence[str]) -> str:
    names = dict.fromkeys(name for found in results.values() for name in found if name != RECOMMENDED)
    rows = [
        [name, *(_mean_text(results[each].get(name), len(results[each][RECOMMENDED])) for each in titles)]
        for name in names
    ]
    return table([f"time over {RECOMMENDED}'s", *titles], rows)


def _targets(results: Results) -> Iterator[list[str]]:
    def lead(title: str, names: Sequence[str]) -> float:
        """Over the best of them."""
        return min(
            filter(None, (means(results[title][name])["time_ratio"] for name in names)), default=math.nan
        )

    found = []
    if DRAWN in results:
        found += [
            (f"{DRAWN}: MP5", lead(DRAWN, ["mp5"]), "≥ 2"),
            (f"{DRAWN}: tuned THINC", lead(DRAWN, THINC), "≥ 1.5"),
        ]
    if SHEARED in results:
        rivals = {"MP5": (["mp5"], "≥ 1"), "tuned THINC": (THINC, "≥ 1"), "PyClaw": (PYCLAW, "≥ 10")}
        found += [(f"{SHEARED}: {key}", lead(SHEARED, names), goal) for key, (names, goal) in rivals.items()]
    leads = (lead(title, PYCLAW) for title in results)
    found.append(("all problems: PyClaw", geometric_mean(filter(math.isfinite, leads)), "≥ 10"))
    return ([words, f"{ratio:.3g}", goal, verdict(ratio, goal)] for words, ratio, goal in found)


def _details(results: Results) -> Iterator[list[str]]:
    for title, found in results.items():
        for name, cases in found.items():
            rows = [row for row in cases.values() if not row["failure"]]
            ratios = [row["time_ratio"] for row in rows if row["time_ratio"]]
            if not ratios:
                yield [title, name, "0", *["-"] * 4, str(len(cases) - len(rows))]
                continue
            mean = means(cases)
            cells, seconds = (geometric_mean(row[key] for row in rows) for key in ("cells", "seconds"))
            yield [
                title,
                name,
                str(len(rows)),
                bounded(cells, mean["bound"], ".0f"),
                bounded(1e3 * seconds, mean["bound"], ".2f" if seconds < 0.1 else ".0f"),
                f"{min(ratios):.3g} to {max(ratios):.3g}" if len(rows) > 1 else f"{ratios[0]:.3g}",
                percent(mean["variation_excess"]),
                str(len(mean["failed"])),
            ]


def _draw(results: Results, errors: dict[str, float], plot: Path) -> None:
    """Of each problem, the first case that the most entrants ran."""
    names = dict.fromkeys(name for found in results.values() for name in found)  # So each keeps its colour.
    figure, axes = panels(-(-len(results) // 4), 4, 3.9, 3.3)
    for ax, (title, found) in zip(axes, results.items()):
        case = max(found[RECOMMENDED], key=lambda each: sum(each in cases for cases in found.values()))
        curves: Any = {
            name: found[name][case]["grids"] if case in found.get(name, {}) else [] for name in names
        }
        draw_race(ax, curves, errors[case], named=True)
        ax.scatter(
            found[RECOMMENDED][case]["seconds"], errors[case], 220, colour(RECOMMENDED, 0), "*", zorder=4
        )
        ax.set_title(title if len(found[RECOMMENDED]) == 1 else f"{title}: {case}")
    for ax in axes[len(results) :]:
        ax.set_visible(False)
    lines = {line.get_label(): line for ax in axes for line in ax.lines}
    figure.legend(handles=list(lines.values()), loc="outside lower center", ncols=6, frameon=False)
    save(figure, plot)


@on_one_core()
def measure(titles: Sequence[str] | None, pyclaw: str, jax_fluids: str | None, plot: Path) -> str:
    results: Results = {}
    errors: dict[str, float] = {}
    chosen = {title: each for title, each in problems().items() if not titles or title in titles}
    with ExitStack() as stack:
        claws = list(map(stack.enter_context(host("PyClaw", pyclaw)), ["superbee", "MC"]))
        fluids = [stack.enter_context(host("JAX-Fluids", jax_fluids))(_JAX_STENCIL)] if jax_fluids else []
        for title, problem in chosen.items():
            print(f"racing on {title}", file=sys.stderr, flush=True)
            options: Any = {
                "error": problem.error,
                "refinement": problem.refinement,
                "patience": problem.patience,
            }
            for number, case in enumerate(problem.cases):
                found = race([case], *_entrants(problem, number, claws, fluids), **options)
                errors |= found["errors"]
                for name, own in found["schemes"].items():
                    results.setdefault(title, {}).setdefault(name, {}).update(own["cases"])
            write_json(plot.with_suffix(".json"), {"errors": errors, "results": results})
    return _shown(results, errors, plot)


def _shown(results: Results, errors: dict[str, float], plot: Path) -> str:
    _draw(results, errors, plot)
    by_kind = ([title for title in results if (title in BENCHMARKS) == kind] for kind in (False, True))
    heads = [
        "cells along x",
        "milliseconds",
        f"time over {RECOMMENDED}'s",
        "worst variation excess",
        "failures",
    ]
    tables = [
        *(_summary(results, part) for part in by_kind if part),
        table([f"time over {RECOMMENDED}'s", "measured", "target", "verdict"], _targets(results)),
        table(["problem", "solver", "flows", *heads], _details(results)),
    ]
    return "\n\n".join(tables)
