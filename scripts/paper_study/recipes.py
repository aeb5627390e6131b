"""What rewards and settings teach. Each experiment gives its table, of benchmark scores with their excess."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from sb3_fvschemes import evaluate, load_case
from sb3_fvschemes.catalogue.validation import unseen_tubes
from sb3_fvschemes.evaluation.checks import smooth_order
from sb3_fvschemes.evaluation.references import reference
from sb3_fvschemes.reporting.comparison import spread
from sb3_fvschemes.reporting.solution_figures import draw_curves
from sb3_fvschemes.support.canvas import panels, save
from sb3_fvschemes.support.text import number, percent, table

from .plan import AFTERTHOUGHTS
from .setting import CONTESTANTS, Setting, verdict

_CLASSIC = ("koren", "wide-koren", "superbee", "weno3-z", "weno5-z", "teno5", "mp5")
_PAPERS_SOLVER: dict[str, Any] = {"flux": "rusanov", "variables": "primitive", "integrator": "rk2"}
_SHOCK = (0.62, 0.78)  # On Burgers, the schemes differ only here.
_HEADER = ["score", "worst variation excess", "order", "checked to CFL"]


def _summary(setting: Setting, name: str, **options: Any) -> dict[str, Any]:
    return evaluate(setting.scheme(name), **_PAPERS_SOLVER | options)["schemes"][name]


def _figures(setting: Setting, names: Iterable[str]) -> list[str]:
    """One scheme's figures, or the median and range of several."""
    schemes = [setting.scheme(name) for name in names]
    summaries = [_summary(setting, scheme.name) for scheme in schemes]
    return [
        spread([summary["score"] for summary in summaries]),
        spread([summary["variation_excess"] for summary in summaries], percent),
        spread([smooth_order(scheme) for scheme in schemes], "{:.1f}".format),
        spread([scheme.safe_cfl for scheme in schemes], "{:g}".format),
    ]


def _score_table(setting: Setting, names: Iterable[str]) -> str:
    return table(["scheme", *_HEADER], [[name, *_figures(setting, [name])] for name in names])


def scores(setting: Setting) -> str:
    """The named schemes on the benchmarks"""
    return _score_table(setting, [*CONTESTANTS, *_CLASSIC])


def seeds(setting: Setting) -> str:
    """The default preset's seeds and variants, and the paper preset as it stands"""
    plan = setting.plan
    return _score_table(
        setting, [*(f"default-seed{k}" for k in plan.seeds), *plan.variants, *plan.domain_names]
    )


def sharper_solver(setting: Setting) -> str:
    """The benchmarks with HLLC and characteristic variables, for van Albada too"""
    rows = []
    for name in (*CONTESTANTS, *_CLASSIC):
        summary = _summary(setting, name, flux="hllc", variables="characteristic")
        rows.append([name, number(summary["score"]), percent(summary["variation_excess"])])
    return table(["scheme", *_HEADER[:2]], rows)


def cases(setting: Setting) -> str:
    """Each 1-D benchmark: error over van Albada's, with variation excess"""
    found = [_summary(setting, name)["cases"] for name in CONTESTANTS]

    def cell(figures: dict[str, Any]) -> str:
        if figures["failure"]:
            return "fails"
        return f"{figures['ratio_to_van_albada']:.2f} ({percent(figures['variation_excess'])})"

    return table(["case", *CONTESTANTS], [[case, *(cell(own[case]) for own in found)] for case in found[0]])


def tubes(setting: Setting) -> str:
    """rls-a on shock tubes that played no part in training or tuning"""
    unseen = unseen_tubes()
    found = {name: _summary(setting, name, cases=unseen) for name in ("rls-a", "wide-koren", "koren")}
    excess = {
        name: np.array([c["variation_excess"] for c in summary["cases"].values()])
        for name, summary in found.items()
    }
    rows = []
    for name in ("rls-a", "wide-koren"):
        gaps = excess[name] - excess["koren"]
        wins = sum(c["ratio_to_koren"] < 1 for c in found[name]["cases"].values())
        oscillation = (excess[name] - np.maximum(excess["koren"], 0)).max()
        rows.append(
            [
                name,
                number(found[name]["score_to_koren"]),
                wins,
                percent(gaps.max()),
                (gaps > 0.04).sum(),
                percent(oscillation),
            ]
        )
    header = [
        "error / Koren",
        "tubes won",
        "most excess above Koren's",
        "tubes over 4 points",
        "the most, with Koren's counted from 0",
    ]
    return table(["scheme", *header], rows)


def reward_terms(setting: Setting) -> str:
    """Training on r_D alone and on r_A alone, on Burgers"""
    case = load_case("burgers")
    terms = ("stability-only", "accuracy-only")
    figure, axes = panels(1, 2, 6, 3.8)
    rows = []
    for ax, term in zip(axes, terms):
        results = {
            name: setting.solve(case, name)
            for name in [*(f"{recipe}-{term}" for recipe in setting.plan.recipes), "van-albada"]
        }
        draw_curves(
            ax, case.grid.centres[0], {name: r.measured for name, r in results.items()}, reference(case)[0]
        )
        ax.set(title=term, ylabel="u", xlim=_SHOCK)
        ax.legend(frameon=False)
        rows.append([term, *(verdict(case, result) for result in results.values())])
    save(figure, setting.out / "reward-terms.png")
    return table(["reward", *setting.plan.recipes, "van-albada"], rows)


def alpha0_sweep(setting: Setting) -> str:
    """α0 from 0.1 to 1000: the last round of one seed"""
    case = load_case("burgers")
    figure, axes = panels(1, len(setting.plan.recipes), 6, 3.8)
    rows = []
    for ax, recipe in zip(axes, setting.plan.recipes):
        results = {a: setting.solve(case, f"{recipe}-alpha0-{a:g}") for a in setting.plan.extremes}
        draw_curves(
            ax,
            case.grid.centres[0],
            {f"α0 = {a}": r.measured for a, r in results.items()},
            reference(case)[0],
        )
        ax.set(title=recipe, ylabel="u", xlim=_SHOCK)
        ax.legend(frameon=False)
        rows += [
            [recipe, a, verdict(case, r), *_figures(setting, [f"{recipe}-alpha0-{a:g}"])[:2]]
            for a, r in results.items()
        ]
    save(figure, setting.out / "alpha0.png")
    return table(["recipe", "α0", "burgers", *_HEADER[:2]], rows)


def ablations(setting: Setting) -> str:
    """Each change of the default preset switched off: median and range of three seeds"""
    rows = [["nothing", *_figures(setting, [f"default-seed{seed}" for seed in setting.plan.repeats])]]
    rows += [
        [change, *_figures(setting, [f"without-{change}-seed{s}" for s in setting.plan.repeats])]
        for change in (*setting.plan.ablations, *AFTERTHOUGHTS)
    ]
    return table(["switched off", *_HEADER], rows)
