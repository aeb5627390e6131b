"""Draws the pictures of docs/benchmarks.md, and prints their tables. It takes about four minutes on one core.

python scripts/draw_flows.py [FOLDER]
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np

from sb3_fvschemes import Case, Euler, Result, converge, load_case, solve
from sb3_fvschemes.results.variation import total_variation
from sb3_fvschemes.support.canvas import panels, save
from sb3_fvschemes.support.text import table

RK3: dict[str, Any] = {"flux": "hybrid", "variables": "characteristic", "integrator": "rk3"}
RUNS: dict[str, tuple[str, dict[str, Any]]] = {
    "rls-twin, one step": ("rls-twin", {}),
    "rls-twin, RK3": ("rls-twin", RK3 | {"cfl": 0.3}),
    "weno5-z, RK3": ("weno5-z", RK3 | {"cfl": 0.3}),
    "rls-a, RK3": ("rls-a", RK3 | {"cfl": 0.25}),
}
# Each flow's cells, and the part of its domain that is drawn.
FLOWS: dict[str, tuple[Any, list[float]]] = {
    "double-mach": ((480, 120), [2.0, 2.9, 0, 0.55]),
    "kelvin-helmholtz": (160, [-1, 1, -1, 1]),
    "implosion": (120, [0, 0.3, 0, 0.3]),
    "sedov": (96, [0, 1.2, 0, 1.2]),
    "vortex": (64, [1, 7, 1, 7]),
}
GRIDS = (32, 64, 128, 256)


def draw(flow: str, results: dict[str, Result], window: list[float], path: Path) -> None:
    """Density under each scheme, on one scale."""
    figure, axes = panels(1, 4, 2.9, 2.55 * (window[3] - window[2]) / (window[1] - window[0]) + 0.5)
    low, high = (extreme([result.measured for result in results.values()]) for extreme in (np.min, np.max))
    for ax, (name, result) in zip(axes, results.items()):
        extent = np.ravel(result.grid.domain)
        image = ax.imshow(
            result.measured.T, origin="lower", extent=extent, cmap="YlGnBu_r", vmin=low, vmax=high
        )
        levels = np.linspace(low, high, 32 if flow == "double-mach" else 14)[1:-1]
        ax.contour(result.x, result.y, result.measured.T, levels=levels, colors="black", linewidths=0.3)
        ax.axis(window)
        ax.set_title(name, fontsize="medium")
        ax.label_outer()
    figure.colorbar(image, ax=axes, label="density", pad=0.01)
    save(figure, path)


def front(x: np.ndarray, density: np.ndarray, level: float) -> float:
    k = np.flatnonzero(density > level)[-1]
    return float(np.interp(level, density[[k + 1, k]], x[[k + 1, k]]))


def accuracy(flow: str, result: Result) -> str:
    """The result against what is known exactly."""
    x, y, density = *result.grid.centres, result.measured
    if flow == "sedov":
        lines = [(density[0], 1), (density.diagonal(), np.sqrt(2))]
        radii = [stretch * front(x, line, (1 + line.max()) / 2) for line, stretch in lines]
        return "radius {:.3f} on the wall, {:.3f} on the diagonal".format(*radii)
    if flow == "double-mach":
        misses = [
            front(x, row, 4.7) - 1 / 6 - (at + 4) / np.sqrt(3) for at, row in zip(y, density.T) if at > 0.6
        ]
        return f"incident shock within {np.abs(misses).max() / result.grid.spacing[0]:.2f} cell"
    return ""


def main(folder: Path) -> None:
    rows = []
    for flow, (cells, window) in FLOWS.items():
        results = {
            name: solve(flow, scheme, cells=cells, **settings) for name, (scheme, settings) in RUNS.items()
        }
        draw(flow, results, window, folder / f"{flow}.png")
        for name, result in results.items():
            least = [f"{result[field].min():.3g}" for field in ("density", "pressure")]
            variation = total_variation(result.measured, load_case(flow).periodic) * result.grid.spacing[0]
            rows.append(
                [flow, name, result.steps, *least, result.limited, f"{variation:.3g}", accuracy(flow, result)]
            )
    print(
        table(["Flow", "Scheme", "Steps", "Least ρ", "Least p", "Limited", "Variation of ρ", "Check"], rows)
    )
    print("", converge("vortex", "rls-twin", "mp5", cells=GRIDS), sep="\n")
    print("", converge("vortex", "rls-twin", "weno5-z", "rls-a", cells=GRIDS, cfl=0.25, **RK3), sep="\n")

    # The same solver on a flow whose flux is linear, with a step short enough to show the error in space.
    def wave(x: np.ndarray, y: np.ndarray, t: float = 0) -> tuple[Any, ...]:
        return 1 + 0.2 * np.sin(2 * np.pi * (x + y - 2 * t)), 1, 1, 1

    linear = Case("density wave", Euler(), wave, 0.25, [(0, 1)] * 2, boundary="periodic", exact=wave)
    print("", converge(linear, "rls-twin", cells=(16, 32, 64), cfl=0.1, **RK3), sep="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent.parent / "docs" / "images")
