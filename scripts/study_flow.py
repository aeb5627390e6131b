"""Print the tables of the README and docs/flow.md, and draw their pictures.

To store other runs, put their folders in DIR: seed-0 to seed-9, and any others. Then give --store DIR.
"""

import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from statistics import geometric_mean, stdev
from typing import Any

import numpy as np
from scheme_bundle import EVIDENCE, Bundle, run_study

from sb3_fvschemes import Case, Scheme, evaluate, evaluate_2d, load_scheme
from sb3_fvschemes.catalogue.planes.benchmarks import benchmarks
from sb3_fvschemes.catalogue.planes.drawn_flows import Sampled
from sb3_fvschemes.catalogue.planes.shapes import Group
from sb3_fvschemes.catalogue.planes.validation import flow_validation
from sb3_fvschemes.cli import guarded
from sb3_fvschemes.compiling.networks import Network
from sb3_fvschemes.evaluation.evaluation import evaluate_groups
from sb3_fvschemes.evaluation.scores import Evaluation, cell
from sb3_fvschemes.reporting.plane_figures import draw_benchmarks
from sb3_fvschemes.reporting.run_record import Run
from sb3_fvschemes.schemes.agents.reconstruction import Reconstruction
from sb3_fvschemes.support.canvas import save
from sb3_fvschemes.support.text import number, percent, table
from sb3_fvschemes.training.config import resolve
from sb3_fvschemes.training.validation import FLOW_POWERS

BUNDLE = EVIDENCE / "flow.tar.xz"
IMAGES = Path(__file__).parent.parent / "docs" / "images"
SHIPPED = "rls-flow"
RIVALS = ("rls-slant", "slant-rule", "hy-thinc:2.4", "mp5-thinc:4")
GROUPS = ("drawn gas", "sheared gas, half time", "sheared gas", "turbulence", "named edges", "drawn shapes")
# Runs of the part `tuning` led to these, on the validation cases. See `by_hand` for their order.
CONSTANTS = (0.8, 0.2, 1.0, 0.5)
RULE = (0.6, 0.2, -1.0, 0.5, -1.0, -0.6, 0.8, 0.0)
# The inputs that a rule heeds: the slant, and how far a line turns back.
_SLANT, _TURNING = 5, 6


def by_hand(numbers: Sequence[float], name: str) -> Scheme:
    """The shipped formula with no actor.

    :param numbers: the two actions at fronts, and the two in shear. A rule adds how the first two change with
        the slant, and then with a line's turning back, as at a thin layer
    """
    fronts, eddies, shocks = load_scheme(SHIPPED).agents
    weights = np.zeros((2, fronts.design.inputs))
    weights[:, [_SLANT, _TURNING]] = np.reshape([*numbers[4:], 0, 0, 0, 0][:4], (2, 2)).T / 4
    shear = Reconstruction(eddies.design, Network([(np.zeros((2, 0)), numbers[2:4], "hardtanh")]))
    contacts = Network([(weights, numbers[:2], "hardtanh")])
    return Scheme.of(Reconstruction(fronts.design, contacts, (shear, shocks)), name)


def tuning() -> str:
    """The best constant actions and the best rule, by a search along each number in turn"""
    suite = {title: group for title, group in flow_validation().items() if title in FLOW_POWERS}
    del suite["long travel"]  # It is slow, and counts for little.

    @cache
    def score(numbers: tuple[float, ...]) -> float:
        found = evaluate_groups(suite, by_hand(numbers, "tried"))["schemes"]["tried"]["groups"]
        logs = [np.log(group["ratio_to_mp5"] or np.inf) for group in found.values()]
        return float(np.exp(np.average(logs, weights=[FLOW_POWERS[title] for title in found])))

    def searched(best: tuple[float, ...]) -> tuple[float, ...]:
        for k in range(len(best)):
            for step in np.array([1, -1]) * (0.5 if k in (2, 3) else 0.2):
                while abs(best[k] + step) < 1.01 and score(
                    tried := (*best[:k], round(float(best[k] + step), 2), *best[k + 1 :])
                ) < score(best):
                    best = tried
        return best

    constants, rule = searched(CONSTANTS), searched(RULE)
    return table(
        ["", "numbers", "score"], [[n, each, number(score(each))] for n, each in enumerate((constants, rule))]
    )


@cache
def measured(integrator: str = "one-step") -> Evaluation:
    ablations = [by_hand([0] * 4, "action 0"), by_hand(CONSTANTS, "constants"), by_hand(RULE, "hand rule")]
    others: list[Any] = [*ablations, Bundle.open(BUNDLE).schemes["td3"], *RIVALS]
    if integrator == "one-step":
        return evaluate_2d(SHIPPED, *others)
    suite = {title: benchmarks()[title] for title in ("drawn gas", "named edges")}
    return evaluate_groups(suite, SHIPPED, *RIVALS[::2], "hy-thinc", RIVALS[-1], integrator=integrator)


def _cells(groups: dict[str, Any], titles: Sequence[str] = GROUPS) -> list[str]:
    """A ratio that is not ranked is given too."""
    return [cell(groups[title] | {"ranked": True}) for title in titles if title in groups]


def groups() -> str:
    """The benchmarks in one step: error over MP5's, and worst excess"""
    found = measured()["schemes"]
    lines = evaluate(SHIPPED, *RIVALS[::2], "mp5")["schemes"]
    titles = [*GROUPS, "rigid gas", "smooth shapes"]
    rows = [
        [
            name,
            *_cells(own["groups"], titles),
            cell((row := lines.get(name)) and row | {"ratio_to_mp5": row["score_to_mp5"]}),
        ]
        for name, own in found.items()
    ]
    return "\n\n".join([table(["scheme", *titles, "1-D"], rows), *measured()["notes"]])


def kinds() -> str:
    """The drawn flows by kind, and each sheared flow"""
    found = measured()["schemes"]
    names = [SHIPPED, *RIVALS[::2]]
    drawn, sheared = (measured()["groups"][title] for title in GROUPS[:2])
    members = {
        kind: [each for each in drawn if each.startswith(kind)]
        for kind in (each.split()[0] for each in drawn)
    }
    members |= {each: [each] for each in sheared}

    def summed(rows: list[Any]) -> str:
        excess = max(row["variation_excess"] for row in rows)
        return f"{geometric_mean(row['ratio_to_mp5'] for row in rows):.3f}, {percent(excess)}"

    rows = [
        [kind, *(summed([found[n]["cases"][c] for c in cases]) for n in names)]
        for kind, cases in members.items()
    ]
    return table(["flows", *names], rows)


def earlier() -> str:
    """The drawn flows at half time, before most of the struck ones are chaotic"""
    cases = tuple(case.updated(end_time=case.end_time / 2) for case in benchmarks()["drawn gas"].cases)
    found = evaluate_groups({"drawn gas": Group(cases)}, SHIPPED, *RIVALS[::2], RIVALS[-1])["schemes"]
    return table(["scheme", "drawn gas"], [[name, *_cells(own["groups"])] for name, own in found.items()])


def stages() -> str:
    """With RK3"""
    found = measured("rk3")["schemes"]
    return table(
        ["scheme", "drawn gas", "named edges"],
        [[name, *_cells(own["groups"])] for name, own in found.items()],
    )


def _shifted(case: Case, share: float) -> Case:
    """Its first state, moved along x by this share of a cell."""
    shift, (low, high) = share * case.grid.spacing[0], case.grid.domain[0]

    def state(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return case.profile(
            low + (x + shift - low) % (high - low)
            if case.periodic[0]
            else np.minimum(x + shift, high - 1e-9),
            y,
        )

    return case.updated(name=f"{case.name} {share}", initial=Sampled(state, points=8 * case.grid.cells[0]))


def shifts() -> str:
    """The sheared flows at the end: the mean over three shifts of the grid, and the means' deviation"""
    cases = benchmarks()["sheared gas"].cases
    suite = {
        str(share): Group(tuple(_shifted(case, share) for case in cases)) for share in (0.125, 0.375, 0.75)
    }
    rows = []
    for name, own in evaluate_groups(suite, SHIPPED, *RIVALS[::2])["schemes"].items():
        ratios, excesses = (
            [g[key] for g in own["groups"].values()] for key in ("ratio_to_mp5", "variation_excess")
        )
        rows.append([name, number(geometric_mean(ratios)), number(stdev(ratios)), percent(max(excesses))])
    return table(["scheme", "error", "deviation", "worst excess"], rows)


def seeds() -> str:
    """Each stored run: the kept round's validation score, and then the benchmarks"""
    return Bundle.open(BUNDLE).runs_table(GROUPS, _cells)


def pictures() -> str:
    """Pictures"""
    shown = [["richtmyer-meshkov", "triple-point", "shock-cloud", "stirred 18", "sheared 28", "zalesak-disc"]]
    save(draw_benchmarks(measured(), [SHIPPED, "mp5"], shown), IMAGES / "rls-flow.png")
    return f"are in {IMAGES}"


def store(folder: Path) -> None:
    runs = {path.parent.name: Run.open(path.parent) for path in sorted(folder.glob("*/metrics.json"))}
    records = {
        name: {
            "score": run.validation["score"],
            "groups": run.metrics["benchmarks_2d"]["schemes"][name]["groups"],
        }
        for name, run in runs.items()
    }
    Bundle({name: run.scheme for name, run in runs.items()}, records).save(BUNDLE)
    replace(runs[f"seed-{resolve('flow').seed}"].scheme, name=SHIPPED).save(folder / f"{SHIPPED}.json")


PARTS = {part.__name__: part for part in (groups, kinds, earlier, stages, shifts, seeds, pictures, tuning)}


if __name__ == "__main__":
    sys.exit(guarded(lambda: run_study(__doc__, PARTS, store, SHIPPED)))
