"""Putting a run together: which routines it calls, and each thread's tiles and arrays."""

import math
from itertools import pairwise

import numpy as np

from ..compiling import LANES, Kernel, address_of
from ..schemes.kernels.loops import Kind, reconstruct, trace
from ..schemes.kernels.waves import reconstruct_wave
from ..schemes.scheme import Scheme
from .grid import Grid
from .kernels import method as layout
from .kernels.far_field import far_field
from .kernels.fluxes import FLUXES, Flux
from .kernels.ghosts import fill_ghosts
from .kernels.marching import ONE_STEP
from .kernels.method import GHOSTS, Method, Parts, Reconstruction, Work
from .kernels.positivity import POSITIVITY
from .kernels.scalar_faces import scalar_faces
from .kernels.stage import stage
from .kernels.tracing import traced_gas_faces
from .kernels.variables import VARIABLES
from .kernels.wide import wide_faces
from .laws import Euler, Law, Scalar
from .settings import SolverSettings

# Tiles (rows, columns): large beside their halos, and small enough that scratch rows stay in cache.
_TILE = {1: (1, 1000), 2: (40, 256)}
_CELLS_PER_THREAD = 5000  # With fewer, waking a thread costs more than it saves.


def _address(routine: Kernel | None, stub: Kernel) -> int:
    return 0 if routine is None else address_of(routine, stub)


def ghost_layers(kind: type[Kind]) -> int:
    """Enough for the faces of the first ghost cell."""
    return max(GHOSTS, kind.footprint() // 2 + 1)


def _reconstruction(kind: type[Kind], one_step: bool) -> Reconstruction:
    routine = kind.downwind if one_step else kind.faces
    stub = reconstruct_wave if kind.neighbours else trace if one_step else reconstruct
    return Reconstruction(_address(routine, stub), kind.neighbours > 0)


def assemble(law: Law, grid: Grid, scheme: Scheme, settings: SolverSettings, open_sides: bool) -> Method:
    """:param open_sides: whether any side is non-reflecting"""
    one_step = settings.integrator == ONE_STEP
    kind = scheme.kind
    if one_step:
        scheme.check_one_step()

    per_dx, per_dy, *_ = [1 / width for width in grid.spacing] + [0.0]
    if isinstance(law, Scalar):
        flux = Flux(type(law).fluxes, upwinds=True)
        faces = scalar_faces
        limit = None
        speeds = type(law).speeds
        steady_rate, rate_growth = law.rates(per_dx, per_dy, max if one_step else sum)
        if not law.convex:  # Such a flux sharpens its own fronts, and more steepness would misplace them.
            kind = kind.plain or kind
        # Agents get neither guard, since they must meet their own faults.
        guards_fans = kind.plain is not None and not law.linear
        guards_inflections = not (law.convex or kind.per_cell)
        shear = sound = kind
    else:
        flux = FLUXES[settings.flux]
        faces = traced_gas_faces if one_step else VARIABLES[settings.variables]
        limit = POSITIVITY[settings.positivity]
        speeds = None
        steady_rate = rate_growth = 0.0
        guards_fans = guards_inflections = False
        shear, sound = (kind.plain or kind if wave in kind.skips else kind for wave in ("shear", "sound"))
    gas = isinstance(law, Euler)
    parts = Parts(
        stage=_address(stage, layout.run_stage),
        ghosts=_address(fill_ghosts, layout.run_fill),
        faces=_address(faces, layout.run_part),
        limit=_address(limit, layout.run_limiter),
        flux=_address(flux.routine, layout.run_part),
        contact=_reconstruction(kind, one_step),
        shear=_reconstruction(shear, one_step),
        sound=_reconstruction(sound, one_step),
        wave=_address(wide_faces if kind.neighbours else None, layout.run_wave),
        speeds=_address(speeds, layout.wave_speeds),
        far_field=_address(far_field if open_sides else None, layout.fill_far_field),
    )
    # Agents' tables have a column for every ghost cell. The guards and the tracing read five cells.
    reads_every_ghost = kind.per_cell or one_step or guards_fans or guards_inflections
    layers = ghost_layers(scheme.kind)
    return Method(
        parts=parts,
        gas=gas,
        gamma=float(law.gamma),
        steady_rate=steady_rate,
        rate_growth=rate_growth,
        one_step=one_step,
        upwinds=flux.upwinds,
        characteristic=gas and settings.variables == "characteristic",
        conserved=not gas or settings.variables == "conserved",
        guards_fans=guards_fans,
        guards_inflections=guards_inflections,
        senses_entropy=kind.senses_entropy,
        width=kind.width,
        dimensions=grid.dimensions,
        ghost_layers=layers,
        halo=layers if reads_every_ghost else max(kind.footprint() // 2 + 1, flux.halo),
        side_halo=flux.side_halo,
        per_dx=per_dx,
        per_dy=per_dy,
    )


def _cuts(length: int, longest: int, threads: int = 1) -> list[tuple[int, int]]:
    """Even pieces, of which each thread gets as many if the length allows."""
    pieces = min(math.ceil(length / (longest * threads)) * threads, length)
    return list(pairwise(length * k // pieces for k in range(pieces + 1)))


def _scratch_row(cells: int) -> int:
    """The length of a scratch row that holds so many cells.

    Loops run on past the last cell to a whole number of vectors, and the search for open gates reads four
    vectors at once, so a row needs spare room. Its length is also made an odd number of cache lines. Rows a
    power of two apart would all fall on the same few sets of the cache, and evict one another.
    """
    even_lines = cells + -cells % (2 * LANES)
    return even_lines + 5 * LANES


def share_out(law: Law, grid: Grid, scheme: Scheme, threads: int) -> list[Work]:
    """Each thread's work."""
    rows, columns = [1, *reversed(grid.cells)][-2:]
    height, width = (1, columns) if scheme.kind.per_cell else _TILE[grid.dimensions]
    layers = ghost_layers(scheme.kind)
    top = layers * (grid.dimensions - 1)
    threads = max(1, min(threads, rows * columns // _CELLS_PER_THREAD))
    tiles = [
        (top + y0, layers + x0, y1 - y0, x1 - x0)
        for y0, y1 in _cuts(rows, height, threads)
        for x0, x1 in _cuts(columns, width)
    ]
    threads = min(threads, len(tiles))
    largest = max((tall + 2 * top) * (wide + 2 * layers) for *_, tall, wide in tiles)
    shape = layout.PLANES, layout.GAS_ROWS, _scratch_row(largest)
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
