"""Pictures of a study."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..support.canvas import PALETTE, label, panels, save

PLOTS = ("history.png", "importance.png", "tradeoff.png")


def plot_study(
    trials: Sequence[Mapping[str, Any]], importances: Mapping[str, float], max_excess: float, folder: Path
) -> None:
    complete = [trial for trial in trials if trial["state"] == "complete"]
    numbers, objective, score, excess = (
        np.array([trial[key] for trial in complete])
        for key in ("number", "objective", "score", "variation_excess")
    )
    history, ranking, tradeoff = axes = [panels(1, 1, 6.5, 4.2)[1][0] for _ in PLOTS]

    history.plot(numbers, objective, "o", color=PALETTE[0], label="complete")
    history.step(numbers, np.minimum.accumulate(objective), where="post", color="black", label="best so far")
    stopped = [trial["number"] for trial in trials if trial["state"] == "pruned"]
    along_top = {"transform": history.get_xaxis_transform(), "label": "pruned or unusable"}
    history.plot(stopped, [0.97] * len(stopped), "x", color="0.5", **along_top)
    history.set(xlabel="trial", ylabel="validation score, with penalties", title="History")
    history.locator_params(axis="x", integer=True)
    history.legend(frameon=False)

    ranking.barh([*map(label, importances)][::-1], list(importances.values())[::-1], color=PALETTE[0])
    title = f"Importance, from {len(complete)} trials" if importances else "Too few trials to rank options"
    ranking.set(xlabel="importance (PED-ANOVA)", title=title)

    tradeoff.plot(100 * excess, score, "o", color=PALETTE[0])
    for trial, x, y in zip(numbers, 100 * excess, score):
        tradeoff.annotate(str(trial), (x, y), xytext=(4, 3), textcoords="offset points", fontsize="x-small")
    tradeoff.axvline(100 * max_excess, color="black", linestyle=":", label="limit")
    tradeoff.set(xlabel="worst variation excess, %", ylabel="validation score", title="Error and oscillation")
    tradeoff.legend(frameon=False)
    for ax, name in zip(axes, PLOTS):
        save(ax.figure, folder / name)
