"""Pictures of solutions."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..canvas import colour, label, panels, save
from ..files import PathLike
from ..solver.result import Result

# The paper's density contours, which for the first problem are those of Liska and Wendroff 2003.
CONTOUR_LEVELS = {"riemann-2d-1": np.linspace(0.54, 1.7, 30), "riemann-2d-2": np.linspace(0.25, 3.05, 29)}


def draw_curves(
    ax: Any, x: np.ndarray, curves: Mapping[str, np.ndarray], reference: np.ndarray | None
) -> None:
    if reference is not None:
        ax.plot(x, reference, color="black", linewidth=0.8, label="reference")
    for k, (name, values) in enumerate(curves.items()):
        ax.plot(x, values, color=colour(name, k), linewidth=1.3, label=label(name), zorder=10 - k / 10)
    ax.set_xlabel("x")


def draw_contours(ax: Any, result: Result, case_name: str) -> None:
    """Pressure (or u) in colour, under contours of density (or u)."""
    shaded = list(result.fields)[-1]
    extent = [end for axis in result.grid.domain for end in axis]
    image = ax.imshow(result[shaded].T, origin="lower", extent=extent, cmap="YlGnBu_r", alpha=0.85)
    ax.figure.colorbar(image, ax=ax, label=shaded, shrink=0.8)
    if min(result.grid.cells) > 1 and np.ptp(result.measured) > 0:
        levels = CONTOUR_LEVELS.get(case_name, 20)
        ax.contour(result.x, result.y, result.measured.T, levels=levels, colors="black", linewidths=0.45)
    ax.set(xlabel="x", ylabel="y")


def plot_result(
    result: Result, case_name: str, scheme_name: str, reference: np.ndarray | None, path: PathLike
) -> None:
    """:param reference: primitive variables on the result's grid, drawn in 1-D"""
    cells = "×".join(map(str, result.grid.cells))
    if result.grid.dimensions == 2:
        figure, (ax,) = panels(1, 1, 7.0, 6.0)
        draw_contours(ax, result, case_name)
        ax.set_title(f"contours of {next(iter(result.fields))}", fontsize="medium")
    else:
        figure, axes = panels(1, len(result.fields), 4.6 if len(result.fields) > 1 else 7.0, 3.8)
        for k, (ax, (field, values)) in enumerate(zip(axes, result.fields.items())):
            draw_curves(ax, result.x, {scheme_name: values}, None if reference is None else reference[k])
            ax.set_ylabel(field)
        axes[0].legend(frameon=False)
    figure.suptitle(label(f"{case_name} with {scheme_name}, {cells} cells, t = {result.t:g}"))
    save(figure, path)


def plot_profiles(profiles: Mapping[str, Mapping[str, Any]], path: PathLike) -> None:
    """One panel a case, from :func:`..cases.evaluation.profiles`."""
    columns = min(len(profiles), 4)
    figure, axes = panels(math.ceil(len(profiles) / columns), columns)
    for ax, (name, profile) in zip(axes, profiles.items()):
        draw_curves(ax, profile["x"], profile["curves"], profile["reference"])
        ax.set(title=label(name), ylabel=profile["field"])
    for ax in axes[len(profiles) :]:
        ax.set_visible(False)
    axes[0].legend(frameon=False)
    save(figure, path)
