"""Putting a run together: which routines it calls, and each thread's tiles and arrays."""

import math
from itertools import pairwise

import numpy as np

from ..compiling import LANES, Kernel, address_of
from ..schemes.kernels.loops import Kind, reconstruct, trace
from ..schemes.scheme import Scheme
from .grid import Grid
from .kernels import method as layout
from .kernels.far_field import far_field
from .kernels.fluxes import FLUXES, Flux
from .kernels.ghosts import fill_ghosts
from .kernels.marching import ONE_STEP
from .kernels.method import GHOSTS, Method, Parts, Work
from .kernels.positivity import POSITIVITY
from .kernels.scalar_faces import scalar_faces
from .kernels.stage import stage
from .kernels.tracing import traced_gas_faces
from .kernels.variables import VARIABLES
from .laws import Euler, Law, Scalar
from .settings import SolverSettings

# Tiles (rows, columns) whose scratch rows stay in cache.
_TILE = {1: (1, 1000), 2: (16, 256)}
_CELLS_PER_THREAD = 5000  # With fewer, waking a thread costs more than it saves.


def _address(routine: Kernel | None, stub: Kernel) -> int:
    return 0 if routine is None else address_of(routine, stub)


def assemble(law: Law, grid: Grid, scheme: Scheme, settings: SolverSettings, open_sides: bool) -> Method:
    """:param open_sides: whether any side is non-reflecting"""
    one_step, kind = settings.integrator == ONE_STEP, scheme.kind
    if one_step:
        scheme.check_one_step()

    def scheme_address(kind: type[Kind]) -> int:
        return _address(kind.downwind, trace) if one_step else _address(kind.faces, reconstruct)

    per_dx, per_dy, *_ = [1 / width for width in grid.spacing] + [0.0]
    if isinstance(law, Scalar):
        flux, faces = Flux(type(law).fluxes, upwinds=True), scalar_faces
        limit, speeds = None, type(law).speeds
        steady_rate, rate_growth = law.rates(per_dx, per_dy, max if one_step else sum)
        if not law.convex:  # Such a flux sharpens its own fronts, and more steepness would misplace them.
            kind = kind.plain or kind
        # Agents must meet their own faults.
        guards = (kind.plain is not None and not law.linear, not (law.convex or kind.held))
    else:
        flux, faces = FLUXES[settings.flux], traced_gas_faces if one_step else VARIABLES[settings.variables]
        limit, speeds = POSITIVITY[settings.positivity], None
        steady_rate, rate_growth, guards = 0.0, 0.0, (False, False)
    gas = isinstance(law, Euler)
    parts = Parts(
        stage=_address(stage, layout.run_stage),
        ghosts=_address(fill_ghosts, layout.run_fill),
        faces=_address(faces, layout.run_part),
        limit=_address(limit, layout.run_limiter),
        flux=_address(flux.routine, layout.run_part),
        scheme=scheme_address(kind),
        plain_scheme=scheme_address(kind.plain or kind),
        speeds=_address(speeds, layout.wave_speeds),
        far_field=_address(far_field if open_sides else None, layout.fill_far_field),
    )
    # Held actions have a column for every ghost cell. The guards and the tracing read five cells.
    wide = kind.held or one_step or any(guards)
    return Method(
        parts=parts,
        gas=gas,
        gamma=float(law.gamma),
        steady_rate=steady_rate,
        rate_growth=rate_growth,
        one_step=one_step,
        upwinds=flux.upwinds,
        conserved=not gas or settings.variables == "conserved",
        guards_fans=guards[0],
        guards_inflections=guards[1],
        width=kind.width,
        dimensions=grid.dimensions,
        halo=GHOSTS if wide else max(kind.width // 2 + 1, flux.halo),
        side_halo=flux.side_halo,
        per_dx=per_dx,
        per_dy=per_dy,
    )


def _cuts(length: int, longest: int) -> list[tuple[int, int]]:
    pieces = math.ceil(length / longest)
    return list(pairwise(length * k // pieces for k in range(pieces + 1)))


def share_out(law: Law, grid: Grid, scheme: Scheme, threads: int) -> list[Work]:
    """Each thread's work."""
    rows, columns = [1, *reversed(grid.cells)][-2:]
    height, width = (1, columns) if scheme.kind.held else _TILE[grid.dimensions]
    top = GHOSTS * (grid.dimensions - 1)
    tiles = [
        (top + y0, GHOSTS + x0, y1 - y0, x1 - x0)
        for y0, y1 in _cuts(rows, height)
        for x0, x1 in _cuts(columns, width)
    ]
    threads = max(1, min(threads, len(tiles), rows * columns // _CELLS_PER_THREAD))
    length = max((tile_rows + 2 * top) * (tile_columns + 2 * GHOSTS) for *_, tile_rows, tile_columns in tiles)
    # Room for whole vectors, in an odd number of cache lines so that rows do not share cache sets.
    shape = layout.PLANES, layout.GAS_ROWS, length + -length % (2 * LANES) + LANES
    return [
        Work(
            law=law.table,
            scheme=scheme.table,
            tiles=np.array(tiles[len(tiles) * k // threads : len(tiles) * (k + 1) // threads]),
            scratch=aligned_zeros(*shape),
            batch=aligned_zeros(layout.BATCH_SIZE),
        )
        for k in range(threads)
    ]


def aligned_zeros(*shape: int) -> np.ndarray:
    """It starts on a cache line, so that no vector straddles two, and has room for one beyond its end."""
    size = math.prod(shape)
    room = np.zeros(size + 2 * LANES)
    first = -room.__array_interface__["data"][0] // room.itemsize % LANES
    return room[first : first + size].reshape(shape)
