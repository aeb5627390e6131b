"""Print the tables of the README and docs/evidence/slant.md, and draw the benchmarks' pictures.

To store other seeds, first run: fvschemes train --preset slant --seeds 0 1 2 3 4 5 6 7 8 9 --out DIR
"""

import sys
from dataclasses import replace
from functools import cache
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

from benchmarks.timing import interleaved, seconds_of
from scheme_bundle import EVIDENCE, Bundle, run_study

from sb3_fvschemes import Case, Scheme, evaluate, evaluate_2d, load_scheme, solve
from sb3_fvschemes.catalogue.planes.benchmarks import benchmarks
from sb3_fvschemes.catalogue.planes.validation import VALIDATION
from sb3_fvschemes.cli import guarded
from sb3_fvschemes.evaluation import volume_of_fluid
from sb3_fvschemes.evaluation.case_runs import runs_on
from sb3_fvschemes.evaluation.measures import mean_error, variation_excess
from sb3_fvschemes.evaluation.references import fine_solution, reference
from sb3_fvschemes.evaluation.scores import Evaluation, cell
from sb3_fvschemes.reporting.plane_figures import draw_benchmarks, shown_schemes
from sb3_fvschemes.reporting.run_record import Run
from sb3_fvschemes.reporting.solution_figures import plot_comparison, with_rivals
from sb3_fvschemes.schemes.scheme import STEEPENED_SETTINGS
from sb3_fvschemes.schemes.slant import Slant, SlantRule
from sb3_fvschemes.solver.grid import remapped
from sb3_fvschemes.solver.settings import SolverSettings
from sb3_fvschemes.support.canvas import save
from sb3_fvschemes.support.text import number, percent, table
from sb3_fvschemes.training.config import resolve
from sb3_fvschemes.training.validation import figures_on

BUNDLE = EVIDENCE / "slant.tar.xz"
IMAGES = Path(__file__).parent.parent / "docs" / "images"
SHIPPED = "rls-slant"
BETAS = {"hy-thinc": (1.8, 2.1, 2.4, 2.7, 3.0), "mp5-thinc": (1.6, 2.4, 2.8, 3.3, 4.0, 5.0)}
SETTINGS = SolverSettings.parse(STEEPENED_SETTINGS)


@cache
def measured(integrator: str = "one-step") -> Evaluation:
    untrained = Scheme.from_agent(Slant(), name="action 0")
    return evaluate_2d(SHIPPED, untrained, "rls-twin", rivals=True, integrator=integrator)


def headline() -> str:
    """The README's table: error over MP5's, and worst excess"""
    names = [SHIPPED, "rls-twin", "hy-thinc:2.4", "plic", "mp5"]
    lines = evaluate(*(name for name in names if name != "plic"))["schemes"]
    rows = []
    for name in names:
        sums = [lines[name] | {"ratio_to_mp5": lines[name]["score_to_mp5"]} if name in lines else None]
        sums += map(measured()["schemes"][name]["groups"].get, ("named edges", "sheared gas"))
        # A ratio that is not ranked is given too, with the note that says so.
        rows.append([name, *(cell(each and each | {"ranked": True}) for each in sums)])
    doubt = [note for note in measured()["notes"] if "'sheared gas'" in note]
    return "\n\n".join([table(["scheme", "1-D", "named edges", "sheared gas"], rows), *doubt])


def groups() -> str:
    """The benchmarks in one step: error over MP5's, and worst excess"""
    return measured().table()


def stages() -> str:
    """The same with RK3"""
    return measured("rk3").table()


def cases() -> str:
    """Each benchmark in one step"""
    found = measured()
    names = [name for name in found["schemes"] if name not in ("mp5", "thinc-sw")]
    rows = [
        [case, *(cell(found["schemes"][name]["cases"].get(case)) for name in names)]
        for case in found["cases"]
        if case not in found["groups"]["drawn shapes"]
    ]
    return table(["case", *names], rows)


def distance() -> str:
    """Long travel: error times 1000, and excess, after 1, 10 and 100 times a benchmark's length"""
    names = [SHIPPED, "slant-rule", "rls-twin", "hy-thinc:2.4", "mp5"]
    rows = []
    group = benchmarks()["named edges"]
    edges = [case for case in group.cases if case.law.is_plain]
    patterned = next(case for case in benchmarks()["smooth shapes"].cases if case.name == "patterned disc")
    for case in (*edges, patterned):
        start = case.initial_state()[0]
        for times in (1, 10, 100):
            far = runs_on(case.updated(end_time=times * case.end_time), SETTINGS, yardstick="mp5")
            ends = [far.outcomes(load_scheme(name))[0].fields for name in names]
            if case is not patterned:
                ends.append({"u": volume_of_fluid.carry(far.case, volume_of_fluid.plic)})
            figures = [
                f"{1e3 * mean_error(end['u'], start):.1f}, "
                + percent(variation_excess(end["u"], start, case.periodic))
                if end
                else "blows up"
                for end in ends
            ]
            rows.append([case.name, times, *figures, *["-"] * (case is patterned)])
    return table(["case", "length", *names, "plic"], rows)


def seeds() -> str:
    """Ten seeds: the kept round's validation score, and then the benchmarks"""
    bundle = Bundle.open(BUNDLE)
    titles = list(next(iter(bundle.records.values()))["groups"])
    return bundle.runs_table(titles, lambda groups: map(cell, groups.values()))


def equal_cost() -> str:
    """Sheared gas at the end, in equal time: cells along x, error over MP5's on its own grid, and excess"""
    group = benchmarks()["sheared gas"]
    names = shown_schemes(measured(), [SHIPPED])
    rows: list[list[Any]] = []
    ratios: dict[str, list[float]] = {name: [] for name in names}
    for case in group.cases:
        timers = [
            lambda name=name, case=case: seconds_of(lambda: solve(case, name, **SETTINGS.model_dump()))
            for name in names
        ]
        times = interleaved(3, *timers)
        finer = case.updated(cells=[4 * n for n in case.grid.cells], cfl=0.8)
        fine = fine_solution(finer, tuple(group.times(case).values()))[-1, :1]
        rows.append([case.name])
        for name, own in zip(names, times):
            scale = median(times[0] / own) ** (1 / 3)
            result = solve(
                case, name, cells=[round(scale * n) for n in case.grid.cells], **SETTINGS.model_dump()
            )
            exact = remapped(fine, finer.grid.edges, result.grid.edges)[0]
            unit = measured()["schemes"]["mp5"]["cases"][case.name]["error"]
            ratios[name].append(mean_error(result.measured, exact) / unit)
            excess = percent(variation_excess(result.measured, exact, case.periodic))
            rows[-1].append(f"{result.grid.cells[0]}: {ratios[name][-1]:.3f}, {excess}")
    return table(
        ["flow", *names], [*rows, ["geometric mean", *(number(geometric_mean(r)) for r in ratios.values())]]
    )


def rivals() -> str:
    """Tuning the rivals on the validation cases: the score of each setting"""
    families: dict[str, dict[Any, Scheme]] = {
        name: {beta: load_scheme(f"{name}:{beta}") for beta in betas} for name, betas in BETAS.items()
    }
    changes = [("fade", 0.45), ("fade", 0.3), ("fade", 0.55), ("gentle", 0.2), ("gentle", 0.4), ("fierce", 1)]
    families["slant-rule, one setting at a time"] = {
        f"{key} {value}": Scheme.from_agent(SlantRule(**{key: value})) for key, value in changes
    }
    families["slant-rule with a plain cap"] = {
        cap: Scheme.from_agent(SlantRule(gentle=1, fierce=1, cap=cap)) for cap in (0.24, 0.36, 0.8)
    }
    # THINC's best settings blow up on long travel. To count that would leave us a weaker rival.
    short = {title: group for title, group in VALIDATION.items() if title != "long travel"}
    scores: dict[str, dict[Any, Any]] = {
        name: {
            key: figures_on(short if name in BETAS else VALIDATION, each)["score"]
            for key, each in schemes.items()
        }
        for name, schemes in families.items()
    }
    scores["thinc-sw, on edges alone"] = {beta: _on_edges(beta) for beta in (2.3, 2.7, 3.0, 3.5, 4.0, 5.0)}
    rows = [
        [
            name,
            min(found, key=found.__getitem__),
            "; ".join(f"{key}: {score:.3f}" for key, score in found.items()),
        ]
        for name, found in scores.items()
    ]
    return table(["rival", "pick", "all"], rows)


def _on_edges(beta: float) -> float:
    def ratio(case: Case, returns: bool) -> float:
        runs = runs_on(case, SETTINGS, yardstick="mp5")
        exact = (case.initial_state() if returns else reference(case))[0]
        plain: Any = runs.outcomes(load_scheme("mp5"))[0].fields
        own = volume_of_fluid.carry(runs.case, volume_of_fluid.thinc_sw(beta))
        return mean_error(own, exact) / mean_error(plain["u"], exact)

    edges = [group for group in VALIDATION.values() if group.is_binary]
    return geometric_mean(geometric_mean(ratio(case, each.returns) for case in each.cases) for each in edges)


def pictures() -> str:
    """Pictures"""
    found = measured()
    save(draw_benchmarks(found, shown_schemes(found, [SHIPPED, "rls-twin"])), IMAGES / "planes.png")
    lines = evaluate("rls-twin", rivals=True)
    plot_comparison(lines, with_rivals(lines, ["rls-twin"]), None, IMAGES / "profiles.png")
    few = [["oblique-disc", "zalesak-disc", "heavy-disc", "richtmyer-meshkov", "triple-point", "shock-cloud"]]
    save(draw_benchmarks(found, [SHIPPED, "mp5"], few), IMAGES / "rls-slant.png")
    return f"are in {IMAGES}"


def store(folder: Path) -> None:
    runs = {path.name: Run.open(path) for path in sorted(folder.glob("seed-*"))}
    records = {
        name: {
            "score": run.validation["score"],
            "groups": run.metrics["benchmarks_2d"]["schemes"][name]["groups"],
        }
        for name, run in runs.items()
    }
    Bundle({name: run.scheme for name, run in runs.items()}, records).save(BUNDLE)
    replace(runs[f"seed-{resolve('slant').seed}"].scheme, name=SHIPPED).save(folder / f"{SHIPPED}.json")


PARTS = {
    part.__name__: part
    for part in (headline, groups, stages, cases, distance, seeds, equal_cost, rivals, pictures)
}


if __name__ == "__main__":
    sys.exit(guarded(lambda: run_study(__doc__, PARTS, store, SHIPPED)))
