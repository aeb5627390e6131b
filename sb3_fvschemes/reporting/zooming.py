"""Solutions side by side, whole and zoomed where they differ most."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..results.result_figures import add_colour_bar, aspect, draw_image, field_values, is_logarithmic, ranges
from ..results.result_files import Fields
from ..solver.grid import Grid
from ..support.canvas import REFERENCE_STYLE, add_axes, colours, label

# The share of each axis that a zoom takes, by the number of dimensions, and its fewest cells.
_ZOOM_SHARE = {1: 0.12, 2: 0.3}
_LEAST_CELLS = 16
_WIDE = 0.6  # Below this height over width, 2-D solutions are stacked.
_FRAME_COLOUR = "#B2182B"


def widest_gap(solutions: Sequence[np.ndarray]) -> tuple[slice, ...]:
    """The window of cells in which some solutions differ most, in the mean square."""
    gap = np.ptp(solutions, axis=0)
    gap = np.square(gap / (gap.max() or 1))
    share = min(max(_ZOOM_SHARE[gap.ndim], _LEAST_CELLS / max(gap.shape)), 1)
    widths = [max(round(share * n), 1) for n in gap.shape]
    for axis, width in enumerate(widths):
        # A taper draws the window's centre to the difference.
        gap = np.apply_along_axis(np.convolve, axis, gap, np.hanning(width + 2)[1:-1] ** 0.5, "same")
    centre = np.unravel_index(gap.argmax(), gap.shape)
    starts = [int(np.clip(i - width // 2, 0, n - width)) for i, width, n in zip(centre, widths, gap.shape)]
    return tuple(slice(start, start + width) for start, width in zip(starts, widths))


def _contenders(solutions: list[np.ndarray], reference: np.ndarray) -> list[np.ndarray]:
    """A lone solution is compared with the reference."""
    return solutions if len(solutions) > 1 else [*solutions, reference]


def draw_zoomed_curves(whole: Any, zoom: Any, profile: Mapping[str, Any], shades: Mapping[str, str]) -> None:
    """:param profile: ``x``, ``field``, ``reference`` and ``curves``"""
    x, field, reference, curves = (profile[key] for key in ("x", "field", "reference", "curves"))
    log = is_logarithmic(field, reference.min(), reference.max())
    compared = _contenders(list(curves.values()), reference)
    (window,) = widest_gap(
        [np.log(np.maximum(curve, reference.min() / 1e3)) if log else curve for curve in compared]
    )
    for ax, part in [(whole, slice(None)), (zoom, window)]:
        dots = {"marker": "o", "markersize": 2.8} if ax is zoom and len(x[part]) <= 80 else {}
        ax.plot(x[part], reference[part], label="reference", **REFERENCE_STYLE)
        for k, (name, values) in enumerate(curves.items()):
            style = {"color": shades[name], "linewidth": 1.2, "zorder": 10 - k / 100, **dots}
            ax.plot(x[part], values[part], label=label(name), **style)
        ax.set(ylabel=field, yscale="log" if log else "linear")
        ax.ticklabel_format(axis="x", useOffset=False)
        ax.locator_params(axis="x", nbins=6)
    whole.axvspan(x[window][0], x[window][-1], color="#000000", alpha=0.09, linewidth=0)
    zoom.set_xlabel("x")


def draw_profiles(figure: Any, profiles: Mapping[str, Mapping[str, Any]], columns: int) -> None:
    """Each 1-D case whole, over a zoom of its shaded part."""
    rows = -(-len(profiles) // columns)
    axes = np.reshape(add_axes(figure, 2 * rows, columns, height_ratios=[1, 1.9] * rows), (rows, 2, columns))
    pairs = axes.transpose(0, 2, 1).reshape(-1, 2)
    names = list(dict.fromkeys(name for profile in profiles.values() for name in profile["curves"]))
    lines: dict[str, Any] = {}
    for (whole, zoom), (name, profile) in zip(pairs, profiles.items()):
        draw_zoomed_curves(whole, zoom, profile, dict(zip(names, colours(names))))
        whole.set_title(label(name))
        lines |= {line.get_label(): line for line in zoom.lines}
    for ax in pairs[len(profiles) :].flat:
        ax.set_visible(False)
    figure.legend(
        handles=list(lines.values()), loc="outside lower center", ncols=max(5, 2 * columns), frameon=False
    )


def draw_planes(
    figure: Any, grid: Grid, solutions: Mapping[str, Fields], reference: Fields, field: str
) -> None:
    """Each 2-D solution and the reference, to one scale: whole, and zoomed on the framed part."""
    shown = [*solutions.items(), ("reference", reference)]
    compared = next(iter(reference)) if field == "schlieren" else field
    *values, expected = (field_values(grid, fields, compared) for _, fields in shown)
    window = widest_gap(_contenders(values, expected))
    (x0, x1), (y0, y1) = (edges[[part.start, part.stop]] for edges, part in zip(grid.edges, window))
    span = ranges(grid, [fields for _, fields in shown], [field])[field]
    if aspect(grid) < _WIDE:
        axes = add_axes(figure, len(shown), 2)
        wholes, zooms = axes[::2], axes[1::2]
    else:
        axes = add_axes(figure, 2, len(shown))
        wholes, zooms = axes[: len(shown)], axes[len(shown) :]
    for whole, zoom, (name, fields) in zip(wholes, zooms, shown):
        draw_image(whole, grid, fields, field, span)
        whole.plot([x0, x1, x1, x0, x0], [y0, y0, y1, y1, y0], color=_FRAME_COLOUR, linewidth=1)
        whole.set(title=label(name), xlim=grid.domain[0], ylim=grid.domain[1])
        image = draw_image(zoom, grid, fields, field, span)
        zoom.set(xlim=(x0, x1), ylim=(y0, y1))
    for ax in axes:
        place = ax.get_subplotspec()
        ax.set(xlabel="x" * place.is_last_row(), ylabel="y" * place.is_first_col())
    add_colour_bar(zoom, image, field)


def planes_size(grid: Grid, solutions: int) -> tuple[float, float]:
    """The inches that :func:`draw_planes` needs."""
    if aspect(grid) < _WIDE:
        return 2 * 6.5 + 2.2, (solutions + 1) * (6.5 * aspect(grid) + 0.7) + 1
    return (solutions + 1) * 3.7 + 1.2, 2 * 3.2 * aspect(grid) + 2
