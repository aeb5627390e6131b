"""One self-contained HTML page that compares runs and schemes."""

import base64
import html
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from ..evaluation.flow_statistics import SPECTRUM
from ..results.result_figures import is_logarithmic
from ..schemes.analysis import limiter, modified_wavenumbers
from ..schemes.classic import CLASSIC
from ..schemes.scheme import Scheme
from ..support.canvas import as_png, colours
from .comparison import MIX_NOTE, Comparison, shown, solvers_differ
from .plane_figures import draw_benchmarks, shown_schemes
from .scheme_figures import RATIOS
from .solution_figures import MAX_DRAWN_SCHEMES
from .statistics_figures import statistics_of

_MOST_RIVALS = 3
_BAND = {"fill": "toself", "opacity": 0.25, "showlegend": False, "hoverinfo": "skip", "mode": "lines"}
_REFERENCE = {"color": "black", "width": 1, "dash": "dot"}
_STAR = {"mode": "markers", "showlegend": False, "hovertemplate": "kept round: step %{x}, %{y}"}

Chart = dict[str, Any]


def _trace(x: Any, y: Any, name: str, **line: Any) -> dict[str, Any]:
    # Plotly reads a few HTML tags in labels, so a name is escaped even inside its JSON.
    name = html.escape(name, quote=False)
    x, y = ([float(f"{value:.6g}") for value in np.asarray(values).tolist()] for values in (x, y))
    return {"x": x, "y": y, "name": name, "legendgroup": name, "line": line}


def _chart(title: str, x_title: str, y_title: str, traces: list[Any], **y_axis: str) -> Chart:
    layout = {"xaxis": {"title": {"text": x_title}}, "yaxis": {"title": {"text": y_title}, **y_axis}}
    return {"title": title, "data": traces, "layout": layout}


class _Charts:
    """A line for each group, which is the median of its seeds over their range, and one for each rival."""

    def __init__(self, comparison: Comparison) -> None:
        self.comparison = comparison
        self.own = {name: run for group in comparison.groups for name, run in zip(group.names, group.runs)}
        self.rivals = comparison.named or self._peers()
        self.lines = {group.label: group.names for group in comparison.groups}
        self.lines |= {name: [name] for name in self.rivals}
        self.colours = dict(zip(names := [*self.lines | {"mp5": []}], colours(names)))

    def _peers(self) -> dict[str, Scheme]:
        """Van Albada, and the first classic schemes whose stencil is as wide as the runs'."""
        width = min(self.comparison.runs[0].scheme.width, 5)
        measured = self.comparison.lines["schemes"]
        peers = [name for name in measured if name in CLASSIC and CLASSIC[name].width == width]
        return {name: CLASSIC[name] for name in ["van-albada", *peers[:_MOST_RIVALS]]}

    def _traces(self, x: np.ndarray, curves: Mapping[str, Any], *more: str) -> list[Any]:
        """:param curves: by the schemes' names. NaN marks a place where one has no value"""
        traces = []
        for label, names in reversed(
            (self.lines | {name: [name] for name in more}).items()
        ):  # The runs lie on top.
            seeds = np.array([curves[name] for name in names if name in curves]).reshape(-1, len(x))
            known = ~np.isnan(seeds).all(axis=0)
            if not known.any():
                continue
            places, seeds, colour = x[known], seeds[:, known], self.colours[label]
            if len(seeds) > 1:
                outline = np.r_[np.nanmin(seeds, axis=0), np.nanmax(seeds, axis=0)[::-1]]
                band = _trace(np.r_[places, places[::-1]], outline, label, width=0)
                traces.append(band | _BAND | {"fillcolor": colour})
            width = 1.3 if label in (*self.rivals, *more) else 2.2
            traces.append(_trace(places, np.nanmedian(seeds, axis=0), label, color=colour, width=width))
        return traces

    def learning(self) -> Iterator[Chart]:
        rounds = {
            name: {row["solver_step"]: row for row in run.metrics["history"]}
            for name, run in self.own.items()
        }
        steps = sorted({step for rows in rounds.values() for step in rows})
        for metric, title in self.comparison.curves.items():
            curves = {
                name: [rows.get(k, {}).get(metric, np.nan) for k in steps] for name, rows in rounds.items()
            }
            traces = self._traces(np.array(steps), curves)
            for group in self.comparison.groups:
                kept = [row for run in group.runs if metric in (row := run.metrics["validation"])]
                stars = _trace(
                    [row["solver_step"] for row in kept], [row[metric] for row in kept], group.label
                )
                marker = {
                    "symbol": "star",
                    "size": 13,
                    "color": self.colours[group.label],
                    "line": {"width": 1},
                }
                traces.append(stars | _STAR | {"marker": marker})
            yield _chart(title, "solver step", metric, traces, tickformat=".1%" * metric.endswith("excess"))

    def profiles(self) -> Iterator[Chart]:
        solutions = (item for each in self.comparison.evaluations for item in each.solutions.items())
        for case, found in (item for item in solutions if item[1]["grid"].dimensions == 1):
            x = found["grid"].centres[0]
            field, reference = next(iter(found["reference"].items()))
            traces = self._traces(x, {name: fields[field] for name, fields in found["schemes"].items()})
            traces.append(_trace(x, reference, "reference", **_REFERENCE))
            is_wide = is_logarithmic(field, reference.min(), reference.max())
            yield _chart(case, "x", field, traces, type="log" if is_wide else "linear")

    def statistics(self) -> Iterator[Chart]:
        for case, title, curves in (
            item for each in self.comparison.evaluations for item in statistics_of(each)
        ):
            traces = self._traces(np.array(curves["x"]), curves["schemes"], "mp5")
            if curves["reference"]:
                traces.append(_trace(curves["x"], curves["reference"], "reference", **_REFERENCE))
            scale = {"type": "log", "exponentformat": "power"} if title == SPECTRUM else {}
            chart = _chart(f"{case}: {title}", curves["against"], title, traces, **scale)
            chart["layout"]["xaxis"] |= scale
            yield chart

    def schemes(self) -> Iterator[Chart]:
        schemes = {name: run.scheme for name, run in self.own.items()} | self.rivals
        if all(each.footprint == 3 for each in schemes.values()):  # Only then is it a function of one ratio.
            traces = self._traces(RATIOS, {name: limiter(each, RATIOS) for name, each in schemes.items()})
            yield _chart("Sweby diagram", "r = upwind / downwind difference", "ψ(r)", traces)
        (waves, *_), modified = zip(*map(modified_wavenumbers, schemes.values()))
        yield _chart(
            "Dissipation", "kΔx", "Im k*Δx", self._traces(waves, dict(zip(schemes, np.imag(modified))))
        )
        yield _chart(
            "Dispersion", "kΔx", "Re k*Δx", self._traces(waves, dict(zip(schemes, np.real(modified))))
        )


def _all_charts(comparison: Comparison) -> dict[str, list[Chart]]:
    charts = _Charts(comparison)
    found = {"Learning curves": charts.learning(), "Profiles": charts.profiles(), "Schemes": charts.schemes()}
    found["Turbulence and mixing"] = charts.statistics()
    return {title: list(each) for title, each in found.items()}


def _picture(comparison: Comparison) -> str:
    """The 2-D benchmarks under the first run of each group and the named schemes, as a PNG in base 64."""
    assert comparison.planes is not None
    names = [*(group.label for group in comparison.groups), *comparison.named][:MAX_DRAWN_SCHEMES]
    figure = draw_benchmarks(
        comparison.planes, shown_schemes(comparison.planes, names), with_statistics=False
    )
    return base64.b64encode(as_png(figure)).decode()


def render_report(comparisons: Sequence[Comparison]) -> str:
    loader = FileSystemLoader(Path(__file__).parent)
    templates = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    templates.filters.update(shown=shown, charts=_all_charts, picture=_picture)
    mix_note = MIX_NOTE if solvers_differ(comparisons) else ""
    page = templates.get_template("report.jinja")
    return page.render(comparisons=comparisons, mix_note=mix_note, plotly=get_plotlyjs())
