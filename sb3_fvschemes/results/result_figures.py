"""Drawing fields on a grid: curves in 1-D and images in 2-D, as a picture or as a movie."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ..errors import unknown
from ..solver.grid import Grid
from ..support.canvas import PALETTE, label, panels
from ..support.files import PathLike, atomic_writer
from .result_files import Fields

# Each field's least and greatest value. Pictures that share them can be compared.
Ranges = dict[str, tuple[float, float]]

# The paper's density contours, which for the first problem are those of Liska and Wendroff 2003.
CONTOUR_LEVELS = {"riemann-2d-1": np.linspace(0.54, 1.7, 30), "riemann-2d-2": np.linspace(0.25, 3.05, 29)}
_LOG_SPAN = 300  # A density or pressure that spans more than this factor gets a log axis.
_MOST_COLUMNS = 4
_SCHLIEREN_CONTRAST = 10
_FRAME_MILLISECONDS = 80


def check_field(name: str, fields: Sequence[str], dimensions: int) -> str:
    """The field that ``name`` stands for, among a solution's own and those that follow from them."""
    derived = ["schlieren", *(["speed", "vorticity"] if "velocity_y" in fields else [])]
    known = [*fields, *(derived if dimensions == 2 else [])]
    chosen = str(name).strip().lower()
    if chosen not in known:
        raise unknown(f"{dimensions}-D field", name, known)
    return chosen


def field_values(grid: Grid, fields: Fields, name: str) -> np.ndarray:
    """A field's values. A schlieren picture shows the size of the gradient of density, or of u."""

    def slope(values: np.ndarray, axis: int) -> np.ndarray:
        return np.gradient(values, grid.spacing[axis], axis=axis) if grid.cells[axis] > 1 else 0 * values

    if name == "schlieren":
        first = next(iter(fields.values()))
        return np.hypot(slope(first, 0), slope(first, 1))
    if name == "speed":
        return np.hypot(fields["velocity_x"], fields["velocity_y"])
    if name == "vorticity":
        return slope(fields["velocity_y"], 0) - slope(fields["velocity_x"], 1)
    return fields[name]


def ranges(grid: Grid, solutions: Iterable[Fields], names: Iterable[str]) -> Ranges:
    found = dict.fromkeys(names, (np.inf, -np.inf))
    for fields in solutions:
        for name, (low, high) in found.items():
            values = field_values(grid, fields, name)
            found[name] = min(low, float(values.min())), max(high, float(values.max()))
    return found


def is_logarithmic(name: str, low: float, high: float) -> bool:
    return name in ("density", "pressure") and 0 < _LOG_SPAN * low < high


def draw_image(ax: Any, grid: Grid, fields: Fields, name: str, span: tuple[float, float]) -> Any:
    """One 2-D field in colour. Gives the image, for :func:`add_colour_bar`."""
    values = field_values(grid, fields, name)
    low, high = span
    if name == "schlieren":  # The exponential of Quirk and Karni 1996 brings out weak waves.
        values = np.exp(-_SCHLIEREN_CONTRAST * values / (high or 1.0))
        style: dict[str, Any] = {"cmap": "gray", "vmin": 0, "vmax": 1}
    elif name.startswith(("velocity", "vorticity")) and low < 0 < high:
        style = {"cmap": "RdBu_r", "vmin": min(low, -high), "vmax": max(high, -low)}
    else:
        style = {"cmap": "YlGnBu_r", "vmin": low, "vmax": high}
    extent = [end for axis in grid.domain for end in axis]
    ax.set(xlabel="x", ylabel="y")
    image = ax.imshow(values.T, origin="lower", extent=extent, **style)
    ax.set_aspect("auto")
    ax.set_box_aspect(aspect(grid))
    return image


def add_colour_bar(ax: Any, image: Any, name: str) -> None:
    if name != "schlieren":
        ax.figure.colorbar(image, cax=ax.inset_axes((1.03, 0, 0.035, 1)), label=name)


def aspect(grid: Grid) -> float:
    """A 2-D domain's height over its width. A sliver is stretched until it can be seen."""
    (x0, x1), (y0, y1) = grid.domain
    return float(np.clip((y1 - y0) / (x1 - x0), 0.2, 3))


def draw_overview(ax: Any, grid: Grid, fields: Fields, case_name: str, spans: Ranges) -> None:
    """The last field, such as pressure or a tracer, in colour, under contours of the first."""
    lined = next(iter(fields))
    shaded = "depth" if "bed" in fields else list(fields)[-1]
    image = draw_image(ax, grid, fields, shaded, spans[shaded])
    image.set_alpha(0.85)
    add_colour_bar(ax, image, shaded)
    low, high = spans[lined]
    if min(grid.cells) > 1 and np.ptp(fields[lined]) > 1e-9 * max(-low, high):
        levels = CONTOUR_LEVELS.get(case_name, np.linspace(low, high, 22)[1:-1])
        ax.contour(*grid.centres, fields[lined].T, levels=levels, colors="black", linewidths=0.45)


class Picture:
    """How solutions on one grid are drawn, all to the same scales.

    :param solutions: all that will be drawn
    :param field: the one field to show; by default all in 1-D, and an overview in 2-D
    """

    def __init__(self, grid: Grid, solutions: Sequence[Fields], field: str | None, case_name: str) -> None:
        self.grid = grid
        self.case_name = case_name
        self.field = None if field is None else check_field(field, list(solutions[0]), grid.dimensions)
        self.spans = ranges(grid, solutions, [self.field] if self.field else solutions[0])

    def blank(self) -> tuple[Any, list[Any]]:
        if self.grid.dimensions == 1:
            rows = math.ceil(len(self.spans) / _MOST_COLUMNS)
            columns = math.ceil(len(self.spans) / rows)
            figure, axes = panels(rows, columns, 4.6 if columns > 1 else 7.0, 3.8)
            for unused in axes[len(self.spans) :]:
                unused.remove()
            return figure, axes[: len(self.spans)]
        width = min(5.4 / aspect(self.grid), 9.5)
        figure, axes = panels(1, 1, max(width + 1.9, 6.0), width * aspect(self.grid) + 1.1)
        figure.set_layout_engine("compressed")
        return figure, axes

    def draw(self, axes: Sequence[Any], fields: Fields, **line: Any) -> None:
        """:param line: Matplotlib's properties of the curves in 1-D"""
        if self.grid.dimensions == 1:
            for ax, (name, span) in zip(axes, self.spans.items()):
                ax.plot(self.grid.centres[0], fields[name], **line)
                if name == "bed":
                    ax.plot(
                        self.grid.centres[0], fields["depth"] + fields["bed"], **line | {"linestyle": "--"}
                    )
                    ax.set_title("dashed: the surface", fontsize="medium")
                ax.set(xlabel="x", ylabel=name, yscale="log" if is_logarithmic(name, *span) else "linear")
        elif self.field is None:
            draw_overview(axes[0], self.grid, fields, self.case_name, self.spans)
            axes[0].set_title(f"contours of {next(iter(fields))}", fontsize="medium")
        else:
            image = draw_image(axes[0], self.grid, fields, self.field, self.spans[self.field])
            add_colour_bar(axes[0], image, self.field)
            if self.field == "schlieren":
                axes[0].set_title(f"schlieren of {next(iter(fields))}", fontsize="medium")

    def write_movie(self, path: PathLike, frames: Iterable[tuple[str, Fields]]) -> None:
        """A looping ``.gif`` of (title, fields). Only the finished images are held, at a byte a pixel."""
        images = self._images(frames)
        with atomic_writer(path) as stream:
            next(images).save(
                stream, "GIF", save_all=True, append_images=images, duration=_FRAME_MILLISECONDS, loop=0
            )

    def _images(self, frames: Iterable[tuple[str, Fields]]) -> Iterator[Any]:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from PIL import Image

        figure, axes = self.blank()
        canvas = FigureCanvasAgg(figure)
        heading = figure.suptitle("")
        for title, fields in frames:
            for ax in axes:
                ax.clear()
            self.draw(axes, fields, color=PALETTE[0], linewidth=1.3)
            if self.grid.dimensions == 1:
                for ax, span in zip(axes, self.spans.values()):
                    ax.update_datalim([(self.grid.centres[0][0], end) for end in span])
                    ax.autoscale_view()
            heading.set_text(label(title))
            if figure.get_constrained_layout():  # All frames keep the first one's layout.
                figure.draw_without_rendering()
                figure.set_layout_engine("none")
            canvas.draw()
            yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").quantize()
