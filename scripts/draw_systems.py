"""Draws the pictures of docs/systems.md, and prints its tables. It takes about two minutes on one core.

python scripts/draw_systems.py [FOLDER]
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np

from sb3_fvschemes import Result, load_case, solve
from sb3_fvschemes.checking.figures import beyond_range
from sb3_fvschemes.evaluation.measures import Reference, mean_error, variation_excess
from sb3_fvschemes.evaluation.references import reference
from sb3_fvschemes.reporting.zooming import draw_profiles
from sb3_fvschemes.support.canvas import add_axes, blank, save
from sb3_fvschemes.support.text import percent, table

SCHEMES = ("rls-slant", "rls-twin", "mp5", "hy-thinc:2.4")
SOLVER: dict[str, Any] = {"flux": "hybrid", "variables": "characteristic", "integrator": "one-step"}
# The field that is shown of each case.
LINES = {"dye-tube": "dye", "two-gas-tube": "density", "dam-break": "depth", "dry-dam-break": "depth"}
PLANES = {"rotation": "u", "swirl": "u", "rayleigh-taylor": "density", "helium-bubble": "gamma"}
DISC = np.s_[30:70, 55:95]
# In the bubble's units: a speed of 1 in m/s, and when the shock meets it.
METRES_A_SECOND = 344 / np.sqrt(1.4)
IMPACT = 5 / (1.22 * np.sqrt(1.4))
# Each edge: its end of the bubble, the microseconds after impact that are fitted, and Haas and Sturtevant's.
EDGES = {
    "upstream edge": (-1, (10, 52), "170 ± 17"),
    "jet": (-1, (140, 240), "230 ± 23"),
    "downstream edge": (0, (140, 240), "145 ± 15"),
}
Runs = dict[str, Result]


def truth(name: str, field: str) -> np.ndarray:
    case = load_case(name)
    return Reference(case, case.initial_state() if name == "swirl" else reference(case)).fields[field]


def figures(values: np.ndarray, exact: np.ndarray) -> str:
    beyond = max(beyond_range(values, exact), 0)
    return f"{mean_error(values, exact):.2e} / {percent(variation_excess(values, exact))} / {beyond:.1%}"


def errors(runs: dict[str, Runs]) -> str:
    parts: list[tuple[str, str, str, Any]] = [
        (name, name, field, np.s_[...]) for name, field in LINES.items()
    ]
    parts += [
        ("Zalesak's disc", "rotation", "u", DISC),
        *((name, name, "u", ...) for name in list(PLANES)[:2]),
    ]
    rows = [
        [
            f"{title}: {field}",
            *(figures(run[field][part], truth(name, field)[part]) for run in runs[name].values()),
        ]
        for title, name, field, part in parts
    ]
    gammas = (beyond_range(run["gamma"], np.array([1.4, 1.648])) for run in runs["helium-bubble"].values())
    rows.append(["helium-bubble: gamma", *(f"- / - / {max(beyond, 0):.1%}" for beyond in gammas)])
    return table(["Error / excess / beyond the range", *SCHEMES], rows)


def speed(run: Result, end: int, window: tuple[float, float]) -> float:
    """Of the place on the axis where the gases are half and half."""
    assert run.times is not None
    assert run.snapshots is not None
    microseconds = (run.times - IMPACT) * 1e3 / METRES_A_SECOND
    chosen = (microseconds >= window[0]) & (microseconds <= window[1])
    places = []
    for gamma in run.snapshots["gamma"][chosen, :, 0] - (1.4 + 1.648) / 2:
        k = np.flatnonzero(np.diff(gamma > 0))[end]
        places.append(run.x[k] + run.grid.spacing[0] * gamma[k] / (gamma[k] - gamma[k + 1]))
    return -np.polyfit(run.times[chosen], places, 1)[0] * METRES_A_SECOND


def speeds(runs: Runs) -> str:
    rows = [
        [edge, measured, *(f"{speed(run, end, window):.0f}" for run in runs.values())]
        for edge, (end, window, measured) in EDGES.items()
    ]
    return table(["Bubble, m/s", "Measured", *SCHEMES], rows)


def draw_lines(runs: dict[str, Runs], path: Path) -> None:
    profiles = {
        name: {
            "x": load_case(name).grid.centres[0],
            "field": field,
            "reference": truth(name, field),
            "curves": {scheme: run[field] for scheme, run in runs[name].items()},
        }
        for name, field in LINES.items()
    }
    figure = blank(14, 5)
    draw_profiles(figure, profiles, len(profiles))
    save(figure, path)


def draw_planes(runs: dict[str, Runs], path: Path) -> None:
    windows = {"rayleigh-taylor": [0.2, 0.9, 0, 0.25], "helium-bubble": [60, 150, 0, 44.5]}
    figure = blank(14, 8.7)
    axes = np.reshape(
        add_axes(figure, len(SCHEMES), len(PLANES), width_ratios=[1, 1, 2.8, 2]), (len(SCHEMES), -1)
    )
    for column, (name, field) in zip(axes.T, PLANES.items()):
        start = solve(name, end_time=0)[field]
        for ax, (scheme, run) in zip(column, runs[name].items()):
            turned = name == "rayleigh-taylor"
            extent = np.ravel(run.grid.domain[:: -1 if turned else 1])
            style = {"origin": "lower", "cmap": "YlGnBu_r", "vmin": start.min(), "vmax": start.max()}
            ax.imshow(run[field] if turned else run[field].T, extent=extent, **style)
            ax.axis(windows.get(name, extent))
            ax.set(xticks=[], yticks=[], ylabel=scheme if name == "rotation" else "")
        column[0].set_title(f"{name}: {field}")
    save(figure, path)


def main(folder: Path) -> None:
    runs = {
        name: {
            scheme: solve(name, scheme, snapshots=65 if name == "helium-bubble" else None, **SOLVER)
            for scheme in SCHEMES
        }
        for name in LINES | PLANES
    }
    draw_lines(runs, folder / "systems-1d.png")
    draw_planes(runs, folder / "systems-2d.png")
    print(errors(runs), speeds(runs["helium-bubble"]), sep="\n\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent.parent / "docs" / "images")
