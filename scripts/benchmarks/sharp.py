"""References that are sharp enough to judge fifth-order schemes by."""

from contextlib import suppress
from functools import cache

import numpy as np

from sb3_fvschemes import Case, FVSchemesError, solve
from sb3_fvschemes.cases.exact import exact_profile
from sb3_fvschemes.evaluation.references import reference
from sb3_fvschemes.solver.grid import remapped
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


def sharp_density(case: Case, coarser: int = 1) -> np.ndarray:
    """:param coarser: how many times fewer cells the fine grid has, to tell how far it can be trusted"""
    if exact_profile(case) is not None:
        return reference(case)[0]
    cells = FINE_CELLS[case.grid.dimensions] // coarser
    return remapped(_fine(case.name, cells)[None], case.updated(cells=cells).grid.edges, case.grid.edges)[0]
