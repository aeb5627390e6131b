"""References that are sharp enough to judge fifth-order schemes by."""

from contextlib import suppress
from functools import cache, partial

import numpy as np

from sb3_fvschemes import Case, FVSchemesError, solve
from sb3_fvschemes.cases.exact import exact_profile
from sb3_fvschemes.evaluation.references import reference
from sb3_fvschemes.support.files import cache_folder, read_arrays, write_arrays

# Cells along each axis, by the number of axes. OSMP5 makes them, so no learned scheme judges itself.
FINE_CELLS = {1: 25_600, 2: 1200}


@cache
def _fine(name: str, cells: int) -> np.ndarray:
    path = cache_folder() / "references" / f"osmp5-{name}-{cells}.npz"
    with suppress(FVSchemesError, KeyError):
        return read_arrays(path)["density"]
    print(f"Making the reference of {name} on {cells} cells an axis", flush=True)
    density = solve(name, "mp5", cells=cells, integrator="one-step", flux="hybrid").measured
    write_arrays(path, {"density": density})
    return density


def _averaged(fine: np.ndarray, cells: int) -> np.ndarray:
    """Averages on any coarser grid, from running sums."""
    for axis, count in enumerate(fine.shape):
        sums = np.insert(np.cumsum(fine, axis), 0, 0, axis)
        edges = np.linspace(0, count, cells + 1)
        at_edges = np.apply_along_axis(partial(np.interp, edges, np.arange(count + 1)), axis, sums)
        fine = np.diff(at_edges, axis=axis) * cells / count
    return fine


def sharp_density(case: Case, coarser: int = 1) -> np.ndarray:
    """:param coarser: how many times fewer cells the fine grid has, to tell how far it can be trusted"""
    if exact_profile(case) is not None:
        return reference(case)[0]
    cells = FINE_CELLS[case.grid.dimensions] // coarser
    return _averaged(_fine(case.name, cells), case.grid.cells[0])
