"""Pictures of solutions beside their references."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..cases.case import Case
from ..errors import InputError
from ..evaluation.comparing import WHY_UNRANKED
from ..evaluation.scores import Evaluation
from ..results.result import Result
from ..results.result_figures import check_field
from ..results.result_files import Fields
from ..support.canvas import REFERENCE_STYLE, blank, colours, label, save
from ..support.files import PathLike
from ..support.text import listed
from .statistics_figures import draw_statistics, statistics_size
from .zooming import draw_planes, draw_profiles, planes_size

MAX_DRAWN_CASES = 24
MAX_DRAWN_SCHEMES = 12
_COLUMNS = 4
_PAIR = (4.3, 4.6)  # The width and height of a 1-D case's two panels, in inches.


def draw_curves(
    ax: Any, x: np.ndarray, curves: Mapping[str, np.ndarray], reference: np.ndarray | None
) -> None:
    if reference is not None:
        ax.plot(x, reference, label="reference", **REFERENCE_STYLE)
    for k, (name, values) in enumerate(curves.items()):
        ax.plot(x, values, color=colours(curves)[k], linewidth=1.3, label=label(name), zorder=10 - k / 10)
    ax.set_xlabel("x")


def plot_result(result: Result, reference: Fields | None, field: str | None, path: PathLike) -> None:
    """:param reference: drawn beside a 1-D result, in a still picture"""
    if reference is None or result.grid.dimensions == 2 or Path(path).suffix.lower() == ".gif":
        result.plot(path, field=field)
        return
    figure = result.plot(field=field)
    for ax in figure.axes:
        if ax.get_ylabel() in reference:
            ax.plot(result.x, reference[ax.get_ylabel()], label="reference", **REFERENCE_STYLE)
    figure.axes[0].legend(frameon=False)
    save(figure, path)


def _profiles_size(count: int) -> tuple[float, float]:
    if count <= 2:
        return 8.0 + 4 * (count - 1), 6.8
    return _PAIR[0] * min(count, _COLUMNS), _PAIR[1] * math.ceil(count / _COLUMNS) + 0.8


def _caption(solver: str) -> str:
    return f"Zoomed where the schemes differ most.\nEvery scheme: {solver}."


def check_comparison(cases: Sequence[Case], schemes: int, field: str | None) -> None:
    """Refuse a picture that could not be read, or a field that no case has."""
    if len(cases) > MAX_DRAWN_CASES or schemes > MAX_DRAWN_SCHEMES:
        raise InputError(
            f"--plot draws up to {MAX_DRAWN_SCHEMES} schemes on {MAX_DRAWN_CASES} cases; name fewer"
        )
    kinds = [(case.law.fields(case.grid.dimensions), case.grid.dimensions) for case in cases]
    if field is not None and not any(_own_field(field, *kind) for kind in kinds):
        check_field(field, *max(kinds, key=lambda kind: len(kind[0])))


def _own_field(field: str | None, fields: Sequence[str], dimensions: int) -> str | None:
    with suppress(InputError):
        return None if field is None else check_field(field, fields, dimensions)
    return None


def with_rivals(evaluation: Evaluation, named: Sequence[str]) -> list[str]:
    """The named schemes, and the best and the worst rival, if the evaluation ranks any."""
    scores = {name: found["score"] for name, found in evaluation["schemes"].items() if name not in named}
    rivals = sorted((name for name in scores if scores[name]), key=scores.__getitem__)
    return list(dict.fromkeys([*named, *rivals[:1], *rivals[-1:]]))


def plot_comparison(evaluation: Evaluation, drawn: Sequence[str], field: str | None, path: PathLike) -> None:
    """Each case whole and zoomed. One that lacks ``field`` shows its first."""
    lines = {}
    planes = {}
    for case, found in evaluation.solutions.items():
        grid, reference = found["grid"], found["reference"]
        shown = _own_field(field, list(reference), grid.dimensions) or next(iter(reference))
        solutions = {name: found["schemes"][name] for name in drawn if name in found["schemes"]}
        if grid.dimensions == 2:
            planes[case] = grid, solutions, reference, shown
        else:
            curves = {name: fields[shown] for name, fields in solutions.items()}
            lines[case] = {
                "x": grid.centres[0],
                "field": shown,
                "reference": reference[shown],
                "curves": curves,
            }

    sizes = [_profiles_size(len(lines))] if lines else []
    sizes += [planes_size(grid, len(solutions)) for grid, solutions, *_ in planes.values()]
    studied = statistics_size(evaluation)
    sizes += studied
    widths, heights = zip(*sizes)
    figure = blank(max(widths), sum(heights))
    parts = list(figure.subfigures(len(sizes), squeeze=False, height_ratios=heights).flat)
    if lines:
        draw_profiles(parts.pop(0), lines, min(len(lines), _COLUMNS))
    for part, (case, plane) in zip(parts, planes.items()):
        draw_planes(part, *plane)
        part.suptitle(label(f"{case}: {plane[-1]}"))
    if studied:
        draw_statistics(parts[-1], evaluation, drawn)
    unranked = [label(case) for case in evaluation["cases"] if not evaluation.ranks(case)]
    warning = f"\nNot ranked on {listed(unranked)}: {WHY_UNRANKED}." if unranked else ""
    figure.suptitle(_caption(evaluation.solver()) + warning, fontsize="medium")
    save(figure, path)
