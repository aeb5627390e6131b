"""Pictures of energy spectra, and of an interface's mixing."""

import math
from collections.abc import Sequence
from typing import Any

from ..evaluation.flow_statistics import SPECTRUM
from ..evaluation.scores import Evaluation
from ..support.canvas import REFERENCE_STYLE, add_axes, colours, label

_COLUMNS = 3
_PANEL = (4.6, 3.6)
_DECADES = 10  # Below that, a spectrum is mere round-off.


def statistics_of(evaluation: Evaluation) -> list[tuple[str, str, dict[str, Any]]]:
    """Each case's name, with a title and its curves."""
    cases = evaluation["cases"].items()
    return [(name, *each) for name, facts in cases for each in facts.get("statistics", {}).items()]


def statistics_size(evaluation: Evaluation) -> list[tuple[float, float]]:
    """The inches that they need, if there are any."""
    count = len(statistics_of(evaluation))
    return (
        [(_PANEL[0] * min(max(count, 2), _COLUMNS), _PANEL[1] * math.ceil(count / _COLUMNS))] if count else []
    )


def draw_statistics(figure: Any, evaluation: Evaluation, schemes: Sequence[str]) -> None:
    found = statistics_of(evaluation)
    axes = add_axes(figure, math.ceil(len(found) / _COLUMNS), min(max(len(found), 2), _COLUMNS))
    for ax, (case, title, curves) in zip(axes, found):
        if curves["reference"]:
            ax.plot(curves["x"], curves["reference"], label="reference", **REFERENCE_STYLE)
        for name, shade in reversed([*zip(schemes, colours(schemes))]):  # The first lies on top.
            if name in curves["schemes"]:
                ax.plot(curves["x"], curves["schemes"][name], color=shade, linewidth=1.3, label=label(name))
        ax.set(title=label(f"{case}: {title}"), xlabel=curves["against"], ylabel=title)
        if title == SPECTRUM:
            ax.set(xscale="log", yscale="log", ylabel="kinetic energy")
            low, high = ax.get_ylim()
            ax.set_ylim(max(low, high / 10**_DECADES), high)
        ax.legend(frameon=False, fontsize="small", reverse=True)
    for ax in axes[len(found) :]:
        ax.set_visible(False)
