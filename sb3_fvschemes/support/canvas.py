"""What all figures share: size, colours and saving. Nothing here touches pyplot's global state."""

import io
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ..errors import unknown
from .files import PathLike, atomic_writer
from .text import printable

FORMATS = (".png", ".pdf", ".svg")
_DPI = 110
# Colours that stay apart for colour-blind readers (Okabe and Ito), first for learned schemes.
PALETTE = ("#D55E00", "#CC79A7", "#555555", "#BF812D", "#B2182B", "#4D9221", "#01665E", "#542788")
CLASSIC_COLOURS = {
    "van-albada": "#0072B2",
    "koren": "#009E73",
    "wide-koren": "#E69F00",
    "minmod": "#999999",
    "superbee": "#56B4E9",
    "weno3-z": "#999999",
    "weno5-z": "#56B4E9",
    "teno5": "#8C510A",
    "mp5": "#7B3294",
    "hy-thinc": "#0072B2",
    "mp5-thinc": "#E69F00",
}
# Thin, dashed and on top, so that it shows even where a scheme matches it.
REFERENCE_STYLE: dict[str, Any] = {"color": "black", "linewidth": 0.8, "linestyle": (0, (4, 2)), "zorder": 20}


def colour(name: str, index: int) -> str:
    return CLASSIC_COLOURS.get(name.partition(":")[0], PALETTE[index % len(PALETTE)])


def colours(names: Iterable[str]) -> list[str]:
    """Each name's usual colour where that is still free, so that no two of one picture share one."""
    chosen: list[str] = []
    for name in names:
        free = [
            shade for shade in (colour(name, 0), *PALETTE, *CLASSIC_COLOURS.values()) if shade not in chosen
        ]
        chosen.append(free[0] if free else colour(name, len(chosen)))
    return chosen


def label(text: object) -> str:
    """A user's name as matplotlib must be given it: never as mathematics, never hidden by a leading _."""
    return printable(text).replace("$", r"\$").replace("_", "\u2009_", str(text).startswith("_"))


def check_format(path: PathLike, formats: Sequence[str] = FORMATS) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in formats:
        raise unknown("plot file ending", suffix, formats)
    return suffix[1:]


def blank(width: float, height: float) -> Any:
    """An empty figure, in inches. A notebook shows it, whether or not pyplot is in use."""
    from matplotlib.figure import Figure

    figure: Any = Figure(figsize=(width, height), dpi=_DPI, layout="constrained")
    figure._repr_png_ = partial(as_png, figure)
    return figure


def as_png(figure: Any) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format="png")
    return stream.getvalue()


def add_axes(figure: Any, rows: int, columns: int, **layout: Any) -> list[Any]:
    """A grid of axes on a figure or a subfigure, row by row."""
    axes = list(figure.subplots(rows, columns, squeeze=False, **layout).flat)
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return axes


def panels(rows: int, columns: int, width: float = 4.6, height: float = 3.4) -> tuple[Any, list[Any]]:
    """A figure, and its axes row by row."""
    figure = blank(width * columns, height * rows)
    return figure, add_axes(figure, rows, columns)


def save(figure: Any, path: PathLike) -> None:
    ending = check_format(path)
    with atomic_writer(path) as stream:
        figure.savefig(stream, format=ending, dpi=_DPI)
