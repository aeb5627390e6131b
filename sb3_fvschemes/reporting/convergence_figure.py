"""Pictures of error against cells, and against time."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..evaluation.comparing import WHY_UNRANKED, oscillation
from ..evaluation.convergence import Convergence
from ..support.canvas import colours, label, panels, save
from ..support.files import PathLike
from ..support.text import listed


def _draw_errors(ax: Any, x: Sequence[float], rows: Sequence[Any], shade: str, name: str | None) -> None:
    """A hollow mark is below what the reference resolves."""
    errors = [row["error"] for row in rows]
    ax.loglog(x, errors, color=shade, linewidth=1.3, label=name)
    ax.scatter(
        x, errors, 20, [shade if row["resolved"] else "white" for row in rows], edgecolors=shade, zorder=3
    )
    ax.set_ylabel("mean absolute error")
    ax.grid(alpha=0.25)


def draw_race(ax: Any, curves: Mapping[str, Sequence[Any]], error: float | None, named: bool = False) -> None:
    """Each scheme's error against time, and the error that they race to."""
    for (name, grids), shade in zip(curves.items(), colours(curves)):
        if rows := [
            row for row in grids if row["error"]
        ]:  # A log axis has no place for a failure, or for zero.
            _draw_errors(ax, [row["seconds"] for row in rows], rows, shade, label(name) if named else None)
    if error:
        ax.axhline(error, color="black", linewidth=0.8, linestyle="--", label="the error to reach")
    ax.set_xlabel("seconds")
    ax.tick_params(axis="x", which="minor", labelbottom=False)


def plot_convergence(study: Convergence, path: PathLike) -> None:
    figure, (by_cells, by_time) = panels(1, 2, 5.6, 4.8)
    for (name, grids), shade in zip(study["schemes"].items(), colours(study["schemes"])):
        rows = [row for row in grids if row["error"]]
        if not rows:
            continue
        orders = [row["order"] for row in rows if row["order"] is not None]
        order = f"last order {orders[-1]:z.2f}, " if orders else ""
        legend = f"{label(name)}: {order}worst excess {oscillation(*rows)}"
        _draw_errors(by_cells, [row["cells"][0] for row in rows], rows, shade, legend)
    draw_race(by_time, study["schemes"], study["race"] and study["race"]["error"])
    first = next(iter(study["schemes"].values()))
    counts = [row["cells"][0] for row in first]
    if study["reference"] == "fine grid":
        doubts = [row["reference_error"] or None for row in first]
        by_cells.loglog(counts, doubts, ":_", color="0.4", label="the reference's own error")
    by_cells.set_xticks(counts, map(str, counts))
    by_cells.set_xticks([], minor=True)
    by_cells.set_xlabel("cells along x")
    if by_cells.lines:
        figure.legend(loc="outside lower center", ncols=2, frameon=False)
    unranked = [str(row["cells"][0]) for row in first if not row["ranked"]]
    warning = f"\nNot ranked on {listed(unranked)} cells: {WHY_UNRANKED}." if unranked else ""
    solver = study.solver() if len(study.solvers()) == 1 else "each scheme under its own settings"
    figure.suptitle(label(f"{study['case']}: {solver}") + warning, fontsize="medium")
    save(figure, path)
