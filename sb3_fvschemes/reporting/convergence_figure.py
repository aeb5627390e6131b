"""The picture of a convergence study."""

from ..evaluation.comparing import WHY_UNRANKED, oscillation
from ..evaluation.convergence import Convergence
from ..support.canvas import colours, label, panels, save
from ..support.files import PathLike
from ..support.text import listed


def plot_convergence(study: Convergence, path: PathLike) -> None:
    """Error against cells and against seconds. A hollow mark is below what the reference resolves."""
    figure, (by_cells, by_time) = panels(1, 2, 5.6, 4.8)
    for (name, grids), shade in zip(study["schemes"].items(), colours(study["schemes"])):
        rows = [row for row in grids if row["error"]]  # A log axis has no place for a failure, or for zero.
        if not rows:
            continue
        orders = [row["order"] for row in rows if row["order"] is not None]
        order = f"last order {orders[-1]:z.2f}, " if orders else ""
        legend = f"{label(name)}: {order}worst excess {oscillation(*rows)}"
        errors = [row["error"] for row in rows]
        fills = [shade if row["resolved"] else "white" for row in rows]
        for ax, x in [
            (by_cells, [row["cells"][0] for row in rows]),
            (by_time, [row["seconds"] for row in rows]),
        ]:
            ax.loglog(x, errors, color=shade, linewidth=1.3, label=legend if ax is by_cells else None)
            ax.scatter(x, errors, 24, fills, edgecolors=shade, zorder=3)
    first = next(iter(study["schemes"].values()))
    counts = [row["cells"][0] for row in first]
    if study["reference"] == "fine grid":
        doubts = [row["reference_error"] or None for row in first]
        by_cells.loglog(counts, doubts, ":_", color="0.4", label="the reference's own error")
    by_cells.set_xticks(counts, map(str, counts))
    by_cells.set_xticks([], minor=True)
    for ax, across in [(by_cells, "cells along x"), (by_time, "seconds")]:
        ax.set(xlabel=across, ylabel="mean absolute error")
        ax.grid(alpha=0.25)
    if by_cells.lines:
        figure.legend(loc="outside lower center", ncols=2, frameon=False)
    unranked = [str(row["cells"][0]) for row in first if not row["ranked"]]
    warning = f"\nNot ranked on {listed(unranked)} cells: {WHY_UNRANKED}." if unranked else ""
    figure.suptitle(label(f"{study['case']}: {study.solver()}") + warning)
    save(figure, path)
