"""One self-contained HTML page that compares runs and schemes."""

import base64
import html
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from ..evaluation.evaluation import profiles
from ..results.result_figures import is_logarithmic
from ..schemes.analysis import limiter, modified_wavenumbers
from ..schemes.classic import CLASSIC
from ..schemes.scheme import Scheme
from ..support.canvas import PALETTE, as_png, colours
from ..support.text import number, percent
from .comparison import MIX_NOTE, TABLE_NOTE, Comparison, Group, differing, rounded, solvers_differ
from .plane_figures import draw_benchmarks, shown_schemes
from .scheme_figures import RATIOS
from .solution_figures import MAX_DRAWN_SCHEMES

_MOST_RIVALS = 3

Trace = dict[str, Any]


def _colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def _line(x: Any, y: Any, name: str, shade: str, width: float = 1.3) -> Trace:
    # Plotly reads a few HTML tags in labels, so a name is escaped even inside its JSON.
    name = html.escape(name, quote=False)
    x, y = ([float(f"{value:.6g}") for value in values] for values in (x, y))
    return {"x": x, "y": y, "name": name, "legendgroup": name, "line": {"color": shade, "width": width}}


def _band(index: int, group: Group, x: Any, median: Any, low: Any, high: Any) -> list[Trace]:
    """A setting's median, over the range of its seeds."""
    line = _line(x, median, group.label, _colour(index), 2.2)
    if len(group.runs) == 1:
        return [line]
    outline = _line([*x, *x[::-1]], [*low, *high[::-1]], group.label, _colour(index), 0)
    shade = {
        "fill": "toself",
        "opacity": 0.25,
        "fillcolor": _colour(index),
        "showlegend": False,
        "hoverinfo": "skip",
    }
    return [outline | shade | {"mode": "lines"}, line]


def _seeds(index: int, group: Group, x: np.ndarray, curves: list[np.ndarray]) -> list[Trace]:
    if not curves:
        return []
    return _band(index, group, x, np.median(curves, axis=0), np.min(curves, axis=0), np.max(curves, axis=0))


def _chart(title: str, x_title: str, y_title: str, traces: list[Trace], **y_axis: str) -> dict[str, Any]:
    layout = {"xaxis": {"title": {"text": x_title}}, "yaxis": {"title": {"text": y_title}, **y_axis}}
    return {"title": title, "data": traces, "layout": layout}


def _kept_rounds(index: int, group: Group, metric: str) -> Trace:
    kept = [row for run in group.runs if metric in (row := run.metrics["validation"])]
    marker = {"symbol": "star", "size": 13, "color": _colour(index), "line": {"color": "black", "width": 1}}
    points = _line([row["solver_step"] for row in kept], [row[metric] for row in kept], group.label, "black")
    hover = "kept round: step %{x}, %{y}"
    return points | {"mode": "markers", "marker": marker, "showlegend": False, "hovertemplate": hover}


def _learning_charts(comparison: Comparison) -> list[dict[str, Any]]:
    charts = []
    for metric, title in comparison.curves.items():
        numbered = list(enumerate(comparison.groups))
        traces = [trace for k, group in numbered for trace in _band(k, group, *group.curve(metric))]
        traces += [_kept_rounds(k, group, metric) for k, group in numbered]
        style = ".1%" if metric.endswith("excess") else ""
        charts.append(_chart(title, "solver step", metric, traces, tickformat=style))
    return charts


def _beside(comparison: Comparison) -> dict[str, Scheme]:
    """The named schemes; or else van Albada, and the first rivals whose stencil is as wide as the runs'."""
    if comparison.schemes:
        return comparison.schemes
    width = min(comparison.runs[0].scheme.width, 5)
    peers = [name for name in comparison.rivals if name in CLASSIC and CLASSIC[name].width == width]
    return {name: CLASSIC[name] for name in ["van-albada", *peers[:_MOST_RIVALS]]}


def _shades(comparison: Comparison) -> dict[str, str]:
    """Colours for those, that no group has."""
    groups = [f"group {k}" for k in range(len(comparison.groups))]
    return dict(zip(_beside(comparison), colours([*groups, *_beside(comparison)])[len(groups) :]))


def _profile_charts(comparison: Comparison) -> list[dict[str, Any]]:
    classics = _beside(comparison)
    schemes = {f"run {run.folder}": run.scheme for run in comparison.runs} | classics
    charts = []
    for case, found in profiles(schemes, **comparison.solver.model_dump()).items():
        x, curves = found["x"], found["curves"]
        traces = [
            _line(x, curves[name], name, _shades(comparison)[name]) for name in classics if name in curves
        ]
        for k, group in enumerate(comparison.groups):
            survivors = [curves[key] for run in group.runs if (key := f"run {run.folder}") in curves]
            traces += _seeds(k, group, x, survivors)
        reference = _line(x, found["reference"], "reference", "black", 1)
        traces.append(reference | {"line": reference["line"] | {"dash": "dot"}})  # On top, so that it shows.
        wide = is_logarithmic(found["field"], found["reference"].min(), found["reference"].max())
        charts.append(_chart(case, "x", found["field"], traces, type="log" if wide else "linear"))
    return charts


def _scheme_charts(comparison: Comparison) -> list[dict[str, Any]]:
    def traces(x: np.ndarray, curve: Callable[[Scheme], np.ndarray]) -> list[Trace]:
        found = [
            _line(x, curve(each), name, _shades(comparison)[name])
            for name, each in _beside(comparison).items()
        ]
        for k, group in enumerate(comparison.groups):
            found += _seeds(k, group, x, [curve(run.scheme) for run in group.runs])
        return found

    drawn = [*(run.scheme for run in comparison.runs), *_beside(comparison).values()]
    waves = modified_wavenumbers(drawn[0])[0]
    charts = [
        _chart("Dissipation", "kΔx", "Im k*Δx", traces(waves, lambda s: modified_wavenumbers(s)[1].imag)),
        _chart("Dispersion", "kΔx", "Re k*Δx", traces(waves, lambda s: modified_wavenumbers(s)[1].real)),
    ]
    if all(scheme.footprint == 3 for scheme in drawn):  # Only then is a scheme a function of one ratio.
        sweby = traces(RATIOS, lambda scheme: limiter(scheme, RATIOS))
        charts.insert(0, _chart("Sweby diagram", "r = upwind / downwind difference", "ψ(r)", sweby))
    return charts


def _planes(comparison: Comparison) -> dict[str, Any] | None:
    if (found := comparison.planes) is None:
        return None
    figure = draw_benchmarks(found, shown_schemes(found, comparison.pictured[:MAX_DRAWN_SCHEMES]))
    picture = base64.b64encode(as_png(figure)).decode()
    return {"table": comparison.plane_table(), "notes": found.notes(), "picture": picture}


def _section(comparison: Comparison, mixed: bool) -> dict[str, Any]:
    settings = [group.settings for group in comparison.groups]
    varied = differing(settings)
    return {
        "comparison": comparison,
        "table": comparison.table(mixed),
        "planes": _planes(comparison),
        "varied": varied,
        "shared": {name: value for name, value in (settings or [{}])[0].items() if name not in varied},
        "charts": {
            "Learning curves": _learning_charts(comparison),
            "Profiles": _profile_charts(comparison),
            "Schemes": _scheme_charts(comparison),
        },
    }


def render_report(comparisons: Sequence[Comparison]) -> str:
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
    )
    templates.filters.update(number=number, percent=percent, rounded=rounded)
    mixed = solvers_differ(comparisons)
    return templates.get_template("report.jinja").render(
        sections=[_section(comparison, mixed) for comparison in comparisons],
        mix_note=MIX_NOTE if mixed else "",
        table_note=TABLE_NOTE,
        plotly=get_plotlyjs(),
    )
