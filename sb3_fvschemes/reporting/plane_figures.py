"""Pictures of the 2-D benchmarks: a row a scheme, and a column a case."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..evaluation.comparing import WHY_UNRANKED
from ..evaluation.scores import Evaluation, cell
from ..results.result_files import Fields
from ..support.canvas import blank, label
from .statistics_figures import draw_statistics, statistics_size

_BANDS = (("named edges",), ("sheared gas", "rigid gas"))
_WIDTH = 15.0
# A picture is cut to the cells that hold all but this share of MP5's squared error, at each end of each axis.
_LEFT_OUT = 0.01
_MARGIN = 5


def shown_schemes(evaluation: Evaluation, named: Sequence[str]) -> list[str]:
    """The named ones, MP5, and the THINC scheme that is best in sheared gas."""
    errors = {
        name: figures["groups"].get("sheared gas", {}).get("ratio_to_mp5")
        for name, figures in evaluation["schemes"].items()
        if "thinc" in name
    }
    best = sorted((name for name in errors if errors[name]), key=errors.__getitem__)[:1]
    return list(dict.fromkeys([*named, *best, "mp5"]))


def draw_benchmarks(
    evaluation: Evaluation, schemes: Sequence[str], bands: Any = None, with_statistics: bool = True
) -> Any:
    """:param bands: the cases of each block of panels; by default the named edges, and then the gases"""
    bands = bands or [[case for title in titles for case in evaluation["groups"][title]] for titles in _BANDS]
    windows = [{case: _window(evaluation.solutions[case]) for case in band} for band in bands]
    widths = [[(x.stop - x.start) / (y.stop - y.start) for x, y in band.values()] for band in windows]
    heights = [(len(schemes) + 1) * (0.93 * _WIDTH / sum(band) + 0.3) for band in widths]
    studied = statistics_size(evaluation) if with_statistics else []
    heights += [height for _, height in studied]
    figure = blank(_WIDTH, sum(heights) + 0.8)
    parts = list(figure.subfigures(len(heights), squeeze=False, height_ratios=heights).flat)
    if studied:
        draw_statistics(parts[-1], evaluation, schemes)
    for part, band, ratios in zip(parts, windows, widths):
        axes = part.subplots(len(schemes) + 1, len(band), squeeze=False, width_ratios=ratios)
        for column, (case, window) in zip(axes.T, band.items()):
            _draw_case(column, evaluation, case, window, schemes)
        for ax, name in zip(axes[:, 0], ["reference", *schemes]):
            ax.set_ylabel(label(name), fontsize="large")
    figure.suptitle(
        "u or density, where the errors are. Above each panel: its error over MP5's, and its "
        "variation excess."
        f"\nA flow is not ranked where {WHY_UNRANKED}. (?) marks an error under twice the reference's own."
        f"\nEvery scheme: {evaluation.solver()}.",
        fontsize="medium",
    )
    return figure


def _draw_case(axes: Any, evaluation: Evaluation, case: str, window: Any, schemes: Sequence[str]) -> None:
    found = evaluation.solutions[case]
    fields = [_measured(found["reference"]), *(_measured(found["schemes"].get(name)) for name in schemes)]
    exact = fields[0][window]
    titles = [label(case), *(cell(evaluation["schemes"][name]["cases"].get(case)) for name in schemes)]
    for ax, field, title in zip(axes, fields, titles):
        ax.set(xticks=[], yticks=[])
        ax.set_title(title, fontsize="medium", pad=3)
        if field is not None:
            style = {"cmap": "YlGnBu_r", "vmin": exact.min(), "vmax": exact.max(), "interpolation": "nearest"}
            ax.imshow(field[window].T, origin="lower", **style)


def _measured(fields: Fields | None) -> Any:
    return fields and next(iter(fields.values()))


def _window(found: dict[str, Any]) -> tuple[slice, ...]:
    exact = _measured(found["reference"])
    error = np.square(_measured(found["schemes"].get("mp5", {"u": 0})) - exact)
    spans = []
    for axis, cells in enumerate(exact.shape):
        sums = error.sum(axis=1 - axis).cumsum()
        low, high = np.searchsorted(sums, sums[-1] * np.array([_LEFT_OUT, 1 - _LEFT_OUT]))
        spans.append(slice(max(low - _MARGIN, 0), min(high + 1 + _MARGIN, cells)))
    return tuple(spans)
