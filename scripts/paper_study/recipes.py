"""What rewards and settings teach. Each experiment gives its table, of benchmark scores with their excess."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from sb3_fvschemes import evaluate, load_case
from sb3_fvschemes.canvas import PALETTE, panels, save
from sb3_fvschemes.cases.checks import smooth_order
from sb3_fvschemes.cases.evaluation import reference_field
from sb3_fvschemes.cases.validation import unseen_tubes
from sb3_fvschemes.files import read_json
from sb3_fvschemes.reporting.comparison import spread
from sb3_fvschemes.reporting.solution_figures import draw_curves
from sb3_fvschemes.text import number, percent, table

from .runs import (
    ABLATION_SEEDS,
    ABLATIONS,
    AFTERTHOUGHTS,
    ALGORITHMS,
    ALPHA0_SWEEP,
    FULL_ALPHA0,
    RECIPES,
    SEEDS,
)
from .setting import CONTESTANTS, Setting, verdict

_HEADER = ["score", "worst variation excess", "order", "checked to CFL"]


def _summary(setting: Setting, name: str, **options: Any) -> dict[str, Any]:
    return evaluate(setting.scheme(name), **options)["schemes"][name]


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


def scores(setting: Setting) -> str:
    """Every named scheme on the benchmarks"""
    names = [*CONTESTANTS, *(f"paper-{a}" for a in FULL_ALPHA0), *(f"default-seed{seed}" for seed in SEEDS)]
    names += [
        *(f"algo-{algo}" for algo in ALGORITHMS),
        "cfl-0.5",
        "koren",
        "wide-koren",
        "superbee",
        "weno3-z",
        "weno5-z",
        "mp5",
    ]
    return table(["scheme", *_HEADER], [[name, *_figures(setting, [name])] for name in names])


def tubes(setting: Setting) -> str:
    """rls-a on shock tubes that played no part in training or tuning"""
    cases = unseen_tubes()
    found = {name: _summary(setting, name, cases=cases) for name in ("rls-a", "wide-koren", "koren")}
    excess = {
        name: np.array([c["variation_excess"] for c in summary["cases"].values()])
        for name, summary in found.items()
    }
    rows = []
    for name in ("rls-a", "wide-koren"):
        gaps, wins = (
            excess[name] - excess["koren"],
            sum(c["ratio_to_koren"] < 1 for c in found[name]["cases"].values()),
        )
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


def paper_training(setting: Setting) -> str:
    """The checkpoints of the full-length paper runs, on the validation cases"""
    figure, (score_ax, excess_ax) = panels(1, 2, 6, 3.8)
    rows = []
    for shade, (name, history) in zip(PALETTE[::2], read_json(setting.schemes / "history.json").items()):
        steps, score, excess = np.array(list(history.values()), dtype=float)
        score_ax.plot(steps, score, ".-", color=shade, label=name)
        excess_ax.plot(steps, 100 * excess, ".-", color=shade)
        clean = excess <= 0.04
        rows.append(
            [
                name,
                len(steps),
                np.isnan(score).sum(),
                clean.sum(),
                (clean & (score < 1)).sum(),
                percent(np.nanmedian(excess)),
            ]
        )
    score_ax.axhline(1, color="black", linestyle=":", label="van Albada")
    score_ax.set(xlabel="solver step", ylabel="validation score (gaps: blew up)")
    excess_ax.set(xlabel="solver step", ylabel="worst variation excess, %")
    excess_ax.set_yscale("symlog", linthresh=1)
    score_ax.legend(frameon=False)
    save(figure, setting.out / "paper-training.png")
    return table(
        ["run", "checkpoints", "blow up", "within 4% excess", "and beat van Albada", "median excess"], rows
    )


def reward_terms(setting: Setting) -> str:
    """Training on r_D alone and on r_A alone, on Burgers"""
    case, terms = load_case("burgers"), ("stability-only", "accuracy-only")
    figure, axes = panels(1, 2, 6, 3.8)
    rows = []
    for ax, term in zip(axes, terms):
        results = {
            name: setting.solve(case, name)
            for name in [*(f"{recipe}-{term}" for recipe in RECIPES), "van-albada"]
        }
        draw_curves(
            ax, case.grid.centres[0], {name: r.measured for name, r in results.items()}, reference_field(case)
        )
        ax.set(title=term, ylabel="u")
        ax.legend(frameon=False)
        rows.append([term, *(verdict(case, result) for result in results.values())])
    save(figure, setting.out / "reward-terms.png")
    return table(["reward", *RECIPES, "van-albada"], rows)


def alpha0_sweep(setting: Setting) -> str:
    """α0 from 0.1 to 1000: the last round of one seed"""
    case = load_case("burgers")
    figure, axes = panels(1, len(RECIPES), 6, 3.8)
    rows = []
    for ax, recipe in zip(axes, RECIPES):
        results = {a: setting.solve(case, f"{recipe}-alpha0-{a}") for a in ALPHA0_SWEEP}
        draw_curves(
            ax,
            case.grid.centres[0],
            {f"α0 = {a}": r.measured for a, r in results.items()},
            reference_field(case),
        )
        ax.set(title=recipe, ylabel="u")
        ax.legend(frameon=False)
        rows += [
            [recipe, a, verdict(case, r), *_figures(setting, [f"{recipe}-alpha0-{a}"])[:2]]
            for a, r in results.items()
        ]
    save(figure, setting.out / "alpha0.png")
    return table(["recipe", "α0", "burgers", *_HEADER[:2]], rows)


def ablations(setting: Setting) -> str:
    """Each change of the default preset switched off: median and range of three seeds"""
    rows = [["nothing", *_figures(setting, [f"default-seed{seed}" for seed in ABLATION_SEEDS])]]
    rows += [
        [change, *_figures(setting, [f"without-{change}-seed{s}" for s in ABLATION_SEEDS])]
        for change in (*ABLATIONS, *AFTERTHOUGHTS)
    ]
    return table(["switched off", *_HEADER], rows)
