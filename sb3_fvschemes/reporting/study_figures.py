"""Pictures of a study."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..support.canvas import PALETTE, panels, save


def plot_study(
    trials: Sequence[Mapping[str, Any]], importances: Mapping[str, float], max_excess: float, folder: Path
) -> None:
    """Write ``history.png``, ``importance.png`` and ``tradeoff.png``."""
    complete = [trial for trial in trials if trial["state"] == "complete"]
    numbers, objective, score, excess = (
        np.array([trial[key] for trial in complete])
        for key in ("number", "objective", "score", "variation_excess")
    )

    figure, (ax,) = panels(1, 1, 6.5, 4.2)
    ax.plot(numbers, objective, "o", color=PALETTE[0], label="complete")
    ax.step(numbers, np.minimum.accumulate(objective), where="post", color="black", label="best so far")
    stopped = [trial["number"] for trial in trials if trial["state"] == "pruned"]
    ax.plot(
        stopped,
        [0.97] * len(stopped),
        "x",
        color="0.5",
        transform=ax.get_xaxis_transform(),
        label="pruned or unusable",
    )
    ax.set(xlabel="trial", ylabel="validation score, with penalties", title="History")
    ax.locator_params(axis="x", integer=True)
    ax.legend(frameon=False)
    save(figure, folder / "history.png")

    figure, (ax,) = panels(1, 1, 6.5, 1.6 + 0.4 * len(importances))
    ax.barh(list(importances)[::-1], list(importances.values())[::-1], color=PALETTE[0])
    ax.set(
        xlabel="importance (PED-ANOVA)",
        title=f"Importance, from {len(complete)} trials" if importances else "Too few trials to rank options",
    )
    save(figure, folder / "importance.png")

    figure, (ax,) = panels(1, 1, 6.5, 4.2)
    ax.plot(100 * excess, score, "o", color=PALETTE[0])
    for trial, x, y in zip(numbers, 100 * excess, score):
        ax.annotate(str(trial), (x, y), xytext=(4, 3), textcoords="offset points", fontsize="x-small")
    ax.axvline(100 * max_excess, color="black", linestyle=":", label="limit")
    ax.set(xlabel="worst variation excess, %", ylabel="validation score", title="Error against oscillation")
    ax.legend(frameon=False)
    save(figure, folder / "tradeoff.png")
