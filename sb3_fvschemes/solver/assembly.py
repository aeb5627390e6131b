"""Putting a run together: which routines it calls, and each thread's tiles and arrays."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from ..compiling import LANES, address_of
from ..equations.kernels.layout import LEAST_ROWS, PLANES, fill_far_field
from ..equations.law import Law
from ..equations.sweeps.sweep import Family, Needs, Setup, Units
from ..errors import InputError
from ..schemes.agents.loops import Setting
from ..schemes.agents.reconstruction import Reconstruction, program_of, python_policies
from ..schemes.scheme import Scheme
from .grid import Grid
from .kernels.ghosts import fill_ghosts
from .kernels.marching import ONE_STEP
from .kernels.method import COLUMNS, ROWS, Method, Work, run_fill, run_stage
from .kernels.stage import stage
from .program import Program, program_of_law
from .settings import SolverSettings

# The least number of ghost layers. A wide scheme has more.
GHOSTS = 3
# Tiles (rows, columns): large beside their halos, and small enough that scratch rows stay in cache.
_TILE = {1: (1, 1000), 2: (40, 256)}
# Cell updates between returns to Python: so few that Ctrl-C is prompt, so many that the return costs nothing.
PROMPT_CELLS = 500_000
_CACHE_LINE = 8 * LANES  # In bytes.
_CELLS_PER_THREAD = 5000  # With fewer, waking a thread costs more than it saves.


def ghost_layers(reconstruction: Reconstruction, law: Law) -> int:
    """Enough for the first ghost cell's faces. A tracer's depend on the fluxes at both, so it needs more."""
    return max(GHOSTS, reconstruction.width // 2 + 1) + reconstruction.wave_reach + bool(law.tracers)


def team_for(law: Law, scheme: Scheme) -> Reconstruction:
    """On a flux that is not convex, steepening could hold a false shock, so MP5 stands in."""
    own = scheme.reconstruction
    return own if law.is_convex else own.plain or own


def assemble(
    law: Law,
    grid: Grid,
    scheme: Scheme,
    settings: SolverSettings,
    open_sides: bool,
    relations: Any,
    units: Units | None,
) -> tuple[Method, Work]:
    """Gives the method, and the tables that every thread's work shares.

    :param open_sides: whether the law fills the ghosts of any side
    """
    one_step = settings.integrator == ONE_STEP
    if one_step:
        scheme.check_one_step()
    reconstruction = scheme.reconstruction
    single = units is not None
    if single and (reconstruction.per_cell or python_policies(reconstruction)):
        raise InputError(f"the actor of {scheme.name} runs in Python, which needs --precision double")
    reconstruction = team_for(law, scheme)
    program = program_of_law(law, setup_of(grid, reconstruction, settings, relations)._replace(units=units))
    layers = ghost_layers(scheme.reconstruction, law)
    assert program.halo <= layers
    # Agents' tables have a column for every ghost cell.
    halos = (
        (layers, layers * (grid.dimensions - 1))
        if reconstruction.per_cell
        else (program.halo, program.side_halo)
    )
    per_dx, per_dy, *_ = [1 / width for width in grid.spacing] + [0.0]
    _, speed, length, medium = units or Units(())
    far_field = type(law).far_field
    method = Method(
        stage=address_of(stage, run_stage, single),
        fill_ghosts=address_of(fill_ghosts, run_fill),
        far_field=address_of(far_field, fill_far_field) if open_sides and far_field else 0,
        one_step=one_step,
        forced=law.is_forced,
        eases=not law.is_scalar,
        dimensions=grid.dimensions,
        halo=halos[0],
        side_halo=halos[1],
        per_dx=per_dx,
        per_dy=per_dy,
        alignment=1 if reconstruction.per_cell else LANES * (1 + single),
        speed_unit=speed,
        length_unit=length,
        medium_unit=medium,
    )
    unset: Any = dict.fromkeys(("law", "scratch", "batch", "rates", "medium"))
    tables = {
        "grid_loops": program.grid_loops,
        "steps": program.steps,
        "programs": _programs(reconstruction, method, program, single),
    }
    return method, Work(scheme=scheme.table.astype(np.float32) if single else scheme.table, **tables, **unset)


def setup_of(grid: Grid, reconstruction: Reconstruction, settings: SolverSettings, relations: Any) -> Setup:
    choices = settings.integrator == ONE_STEP, settings.flux, settings.variables, settings.positivity
    return Setup(_needs_of(reconstruction), grid.dimensions, *choices, relations)


def _needs_of(reconstruction: Reconstruction) -> Needs:
    """With those of MP5, if that takes any waves that it leaves."""
    team = [reconstruction, *(reconstruction.on(family.name.lower()) for family in Family)]
    most = {name: max(getattr(each, name) for each in team) for name in Needs._fields if name != "steepens"}
    return Needs(**most, steepens=bool(reconstruction.plain))


def _programs(reconstruction: Reconstruction, method: Method, program: Program, single: bool) -> np.ndarray:
    """The scheme's, a row for each kind of wave that the law has."""
    rows = []
    for family, is_coupled, is_often_flat in program.waves:
        own = reconstruction.on(family.name.lower(), is_coupled)
        coupling = ("sound" if family == Family.SOUND else "entropy") * is_coupled
        in_gas, across = program.is_gas and own.senses_flow, method.dimensions == 2 and own.cells_across > 0
        setting = Setting(
            method.one_step, program.upwinds, coupling, not coupling, in_gas, across, program.guards_fans
        )
        rows.append(
            program_of(own, setting._replace(single=single, skips_flat=is_often_flat and not own.per_cell))
        )
    longest = max(map(len, rows))
    return np.array([[*row, *[0] * (longest - len(row))] for row in rows], np.int64)


def _cuts(length: int, longest: int, threads: int = 1) -> list[tuple[int, int]]:
    """Even pieces, of which each thread gets as many if the length allows."""
    pieces = min(math.ceil(length / (longest * threads)) * threads, length)
    return list(pairwise(length * k // pieces for k in range(pieces + 1)))


def _scratch_row(cells: int, lanes: int) -> int:
    """The length of a scratch row that holds so many cells, with ``lanes`` of them in a cache line.

    Loops run on to a whole number of vectors at both ends, so a row needs spare room. Its length is also made
    an odd number of cache lines. Rows a power of two apart would all fall on the same few sets of the cache,
    and evict one another.
    """
    even_lines = cells + -cells % (2 * lanes)
    return even_lines + 5 * lanes


def share_out(
    law: Law, grid: Grid, scheme: Scheme, common: Work, threads: int
) -> tuple[list[Work], np.ndarray]:
    """Each thread's arrays, and the tiles."""
    rows, columns = [1, *reversed(grid.cells)][-2:]
    height, width = (rows, columns) if scheme.reconstruction.per_cell else _TILE[grid.dimensions]
    layers = ghost_layers(scheme.reconstruction, law)
    top = layers * (grid.dimensions - 1)
    threads = (
        1 if scheme.reconstruction.per_cell else max(1, min(threads, rows * columns // _CELLS_PER_THREAD))
    )
    tiles = [
        (top + y0, layers + x0, y1 - y0, x1 - x0)
        for y0, y1 in _cuts(rows, height, threads)
        for x0, x1 in _cuts(columns, width)
    ]
    threads = min(threads, len(tiles))
    largest = max((tall + 2 * top) * (wide + 2 * layers) for *_, tall, wide in tiles)
    real = common.scheme.dtype
    shape = PLANES, max(law.rows, LEAST_ROWS), _scratch_row(largest, _CACHE_LINE // real.itemsize)
    batch = scheme.reconstruction.batch_size(shape[2])
    work = [
        common._replace(
            scratch=aligned_zeros(*shape, dtype=real),
            batch=aligned_zeros(batch, dtype=real),
            rates=aligned_zeros(shape[2]),
        )
        for _ in range(threads)
    ]
    return work, np.array(tiles)


def in_rounds(tiles: np.ndarray, threads: int) -> list[list[np.ndarray]]:
    """Each thread's tiles, in rounds so short that Ctrl-C between two of them is prompt."""
    count = math.ceil((tiles[:, ROWS] * tiles[:, COLUMNS]).sum() / (PROMPT_CELLS * threads))
    return [np.array_split(part, threads) for part in np.array_split(tiles, count)]


def aligned_zeros(*shape: int, dtype: Any = float) -> np.ndarray:
    """It starts on a cache line, so that no vector straddles two, and has room for one beyond each end."""
    size, lanes = math.prod(shape), _CACHE_LINE // np.dtype(dtype).itemsize
    room = np.zeros(size + 3 * lanes, dtype)
    first = lanes + -room.__array_interface__["data"][0] // room.itemsize % lanes
    return room[first : first + size].reshape(shape)
