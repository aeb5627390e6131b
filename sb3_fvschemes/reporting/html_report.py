"""One self-contained HTML page that compares runs."""

import html
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from ..canvas import CLASSIC_COLOURS, PALETTE
from ..cases.evaluation import profiles
from ..schemes.analysis import limiter
from ..schemes.classic import CLASSIC
from ..solver.settings import SolverSettings
from ..text import number, percent
from .comparison import CURVES, Group, benchmark_table
from .scheme_figures import RATIOS

_CLASSICS = ("van-albada", "koren", "wide-koren")

Trace = dict[str, Any]


def _line(x: Any, y: Any, name: str, colour: str, width: float = 1.3) -> Trace:
    # Plotly reads a few HTML tags in labels, so a name is escaped even inside its JSON.
    name = html.escape(name, quote=False)
    x, y = ([float(f"{value:.6g}") for value in values] for values in (x, y))
    return {"x": x, "y": y, "name": name, "legendgroup": name, "line": {"color": colour, "width": width}}


def _band(index: int, group: Group, x: Any, median: Any, low: Any, high: Any) -> list[Trace]:
    """A setting's median, over the range of its seeds."""
    colour = PALETTE[index % len(PALETTE)]
    line = _line(x, median, group.label, colour, 2.2)
    if len(group.runs) == 1:
        return [line]
    outline = _line([*x, *x[::-1]], [*low, *high[::-1]], group.label, colour, 0)
    shade = {"fill": "toself", "opacity": 0.25, "fillcolor": colour, "showlegend": False, "hoverinfo": "skip"}
    return [outline | shade | {"mode": "lines"}, line]


def _seeds(index: int, group: Group, x: np.ndarray, curves: list[np.ndarray]) -> list[Trace]:
    if not curves:
        return []
    return _band(index, group, x, np.median(curves, axis=0), np.min(curves, axis=0), np.max(curves, axis=0))


def _chart(title: str, x_title: str, y_title: str, traces: list[Trace]) -> dict[str, Any]:
    layout = {"xaxis": {"title": {"text": x_title}}, "yaxis": {"title": {"text": y_title}}}
    return {"title": title, "data": traces, "layout": layout}


def _learning_charts(groups: Sequence[Group]) -> list[dict[str, Any]]:
    charts = []
    for metric, title in CURVES.items():
        traces = [trace for k, group in enumerate(groups) for trace in _band(k, group, *group.curve(metric))]
        if any(trace["x"] for trace in traces):
            charts.append(_chart(title, "solver step", metric, traces))
    return charts


def _profile_charts(groups: Sequence[Group]) -> list[dict[str, Any]]:
    schemes = {f"run {run.folder}": run.scheme for group in groups for run in group.runs}
    charts = []
    for case, found in profiles(schemes | {name: CLASSIC[name] for name in _CLASSICS}).items():
        x, curves = found["x"], found["curves"]
        traces = [_line(x, found["reference"], "reference", "black", 1)]
        traces += [_line(x, curves[name], name, CLASSIC_COLOURS[name]) for name in _CLASSICS]
        for k, group in enumerate(groups):
            survivors = [curves[key] for run in group.runs if (key := f"run {run.folder}") in curves]
            traces += _seeds(k, group, x, survivors)
        charts.append(_chart(case, "x", found["field"], traces))
    return charts


def _limiter_chart(groups: Sequence[Group]) -> dict[str, Any]:
    traces = [
        _line(RATIOS, limiter(CLASSIC[name], RATIOS), name, CLASSIC_COLOURS[name]) for name in _CLASSICS
    ]
    for k, group in enumerate(groups):
        traces += _seeds(k, group, RATIOS, [limiter(run.scheme, RATIOS) for run in group.runs])
    return _chart("Sweby diagram", "r = upwind / downwind difference", "ψ(r)", traces)


def render_report(groups: Sequence[Group]) -> str:
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
    )
    templates.filters.update(number=number, percent=percent)
    columns, rows = benchmark_table(groups)
    sections = {
        "Learning curves": _learning_charts(groups),
        "Profiles": _profile_charts(groups),
        "Limiters": [_limiter_chart(groups)],
    }
    return templates.get_template("report.jinja").render(
        groups=groups,
        columns=columns,
        rows=rows,
        sections=sections,
        solver=SolverSettings().describe(),
        plotly=get_plotlyjs(),
    )
