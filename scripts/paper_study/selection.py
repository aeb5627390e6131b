"""What the paper's reward learns, checkpoint by checkpoint. All of it is measured on the validation cases."""

import numpy as np

from sb3_fvschemes.reporting.comparison import spread
from sb3_fvschemes.support.canvas import PALETTE, panels, save
from sb3_fvschemes.support.text import number, percent, table

from . import picks
from .plan import FULL_RUN
from .setting import Setting

_RATIO = "worst error / van Albada's"
_EXCESS = "worst variation excess"
_TICKS = (0.7, 1, 1.5, 2, 3, 5)


def _draw(setting: Setting) -> None:
    from matplotlib import colormaps

    plan = setting.plan
    histories = setting.histories
    figure, (sweep_ax, ratio_ax, excess_ax) = panels(1, 3, 4.8, 3.9)

    def columns(names: list[str]) -> np.ndarray:
        finished = [c for name in names for c in histories[name] if c.kin_excess is not None]
        return np.reshape([(c.step, max(c.ratios), 100 * (c.kin_excess or 0)) for c in finished], (-1, 3)).T

    for alpha0, shade in zip(plan.sweep, colormaps["viridis"](np.linspace(0.95, 0, len(plan.sweep)))):
        sweep_ax.plot(*columns(plan.sweep_names(alpha0))[1:], ".", color=shade, label=f"α0 = {alpha0:g}")
    for marker, (label, pick) in zip("*D", picks.paper_pair(plan, histories).items()):
        place = max(pick.ratios), 100 * (pick.kin_excess or 0)
        sweep_ax.plot(*place, marker, color=PALETTE[0], markersize=8, label=label)
    sweep_ax.set_xscale("log")
    sweep_ax.set_xticks(_TICKS, [f"{tick:g}" for tick in _TICKS])
    sweep_ax.minorticks_off()
    sweep_ax.set(title="the sweep's checkpoints, and the picks", xlabel=_RATIO, ylabel=f"{_EXCESS}, %")
    sweep_ax.axvline(1, color="black", linestyle=":")

    steps, ratios, excesses = columns([FULL_RUN])
    title = f"the full-size run, α0 = {picks.best_alpha0(plan, histories):g}"
    for ax, values, name in [(ratio_ax, ratios, _RATIO), (excess_ax, excesses, f"{_EXCESS}, %")]:
        ax.plot(steps, values, ".", color="#777777", markersize=3)
        ax.set(title=title, xlabel="solver step", ylabel=name)
    ratio_ax.axhline(1, color="black", linestyle=":")
    for ax in (sweep_ax, excess_ax):
        ax.axhline(100 * picks.CLEAN, color="black", linestyle=":")
    sweep_ax.legend(frameon=False)
    save(figure, setting.out / "paper-training.png")


def _runs_row(label: str, runs: list[list[picks.Checkpoint]]) -> list[object]:
    every = [checkpoint for run in runs for checkpoint in run]
    return [
        label,
        spread([picks.best(run).merit for run in runs], "{:.2f}".format),
        len(every),
        sum(c.score is None for c in every),
        sum(c.merit < 1 for c in every),
        sum(c.smears for c in every),
        spread([c.kin_excess for c in every if c.score], percent),
    ]


def paper_training(setting: Setting) -> str:
    """Every checkpoint under the paper's reward, on the validation cases"""
    plan = setting.plan
    histories = setting.histories
    _draw(setting)
    marginal = [
        _runs_row(f"sweep, α0 = {alpha0:g}", [histories[name] for name in plan.sweep_names(alpha0)])
        for alpha0 in plan.sweep
    ]
    marginal.append(_runs_row(f"full, α0 = {picks.best_alpha0(plan, histories):g}", [histories[FULL_RUN]]))
    picked = [
        [name, c.run, c.step, *map(number, c.ratios), percent(c.kin_excess), percent(c.excess)]
        for name, c in picks.paper_pair(plan, histories).items()
    ]
    whole = []
    for name in (FULL_RUN, *plan.domain_names):
        clean = [c.score for c in histories[name] if c.excess is not None and c.excess <= picks.CLEAN]
        excess = spread([c.excess for c in histories[name]], percent)
        whole.append([name, len(histories[name]), excess, len(clean), spread(clean) if clean else "-"])
    counts = ["checkpoints", "blow up", "accurate", "dissipative"]
    tables = [
        table(["runs", "a run's best merit", *counts, "excess on the four"], marginal),
        table(["pick", "run", "step", *picks.KIN, "excess on the four", "on all eight"], picked),
        table(["run", "checkpoints", "excess on all eight", "within 4%", "their scores"], whole),
    ]
    return "\n\n".join(tables)
