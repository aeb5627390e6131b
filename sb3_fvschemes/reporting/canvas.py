"""What all figures share: size, colours and saving. Nothing here touches pyplot's global state."""

from pathlib import Path
from typing import Any

from ..errors import unknown
from ..files import PathLike, atomic_writer
from .tables import printable

FORMATS = (".png", ".pdf", ".svg")
# Colours that stay apart for colour-blind readers (Okabe and Ito), first for learned schemes.
PALETTE = ("#D55E00", "#CC79A7", "#7B3294", "#8C510A", "#B2182B", "#4D9221", "#01665E", "#542788")
CLASSIC_COLOURS = {
    "van-albada": "#0072B2",
    "koren": "#009E73",
    "wide-koren": "#E69F00",
    "minmod": "#999999",
    "superbee": "#56B4E9",
    "weno3-z": "#999999",
    "weno5-z": "#56B4E9",
    "mp5": "#555555",
}


def colour(name: str, index: int) -> str:
    return CLASSIC_COLOURS.get(name, PALETTE[index % len(PALETTE)])


def label(text: object) -> str:
    """A user's name as matplotlib must be given it: never as mathematics, never hidden by a leading _."""
    return printable(text).replace("$", r"\$").replace("_", "\u2009_", str(text).startswith("_"))


def check_format(path: PathLike) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise unknown("plot file ending", suffix, FORMATS)
    return suffix[1:]


def panels(rows: int, columns: int, width: float = 4.6, height: float = 3.4) -> tuple[Any, list[Any]]:
    """A figure, and its axes row by row."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def save(figure: Any, path: PathLike) -> None:
    ending = check_format(path)
    with atomic_writer(path) as stream:
        figure.savefig(stream, format=ending, dpi=110)
