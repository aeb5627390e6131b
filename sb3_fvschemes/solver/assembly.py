"""Putting a run together: which routines it calls, and each thread's tiles and arrays."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from ..compiling import LANES, Kernel, address_of
from ..compiling.symbols import record
from ..equations.kernels import method as layout
from ..equations.kernels.method import GHOSTS, Family, Loop, Method, Parts, Work
from ..equations.kernels.single_waves import listed_faces, wave_faces
from ..equations.law import Law
from ..equations.plan import Plan, Setup
from ..schemes.agents.loops import Setting
from ..schemes.agents.player import Player, kind_on, program_of
from ..schemes.kernels.loops import AnyKind
from ..schemes.scheme import Scheme
from .grid import Grid
from .kernels.ghosts import fill_ghosts
from .kernels.marching import ONE_STEP
from .kernels.stage import stage
from .settings import SolverSettings

# Tiles (rows, columns): large beside their halos, and small enough that scratch rows stay in cache.
_TILE = {1: (1, 1000), 2: (40, 256)}
# Cell updates between returns to Python: so few that Ctrl-C is prompt, so many that the return costs nothing.
PROMPT_CELLS = 500_000
_CELLS_PER_THREAD = 5000  # With fewer, waking a thread costs more than it saves.


def _address(routine: Kernel | None, stub: Kernel) -> int:
    return 0 if routine is None else address_of(routine, stub)


def ghost_layers(kind: AnyKind, law: Law) -> int:
    """Enough for the faces of the first ghost cell."""
    return max(GHOSTS, kind.width // 2 + 1) + kind.wave_reach + _margin(law)


def _margin(law: Law) -> int:
    """A tracer's face depends on the mass fluxes at both faces of its cell."""
    return 1 if law.tracers else 0


def assemble(
    law: Law, grid: Grid, scheme: Scheme, settings: SolverSettings, open_sides: bool, relations: Any = None
) -> tuple[Method, Plan]:
    """:param open_sides: whether the law fills the ghosts of any side"""
    one_step = settings.integrator == ONE_STEP
    kind = scheme.kind
    if one_step:
        scheme.check_one_step()
    per_dx, per_dy, *_ = [1 / width for width in grid.spacing] + [0.0]
    plan = law.plan(
        Setup(
            kind,
            grid.dimensions,
            per_dx,
            per_dy,
            one_step,
            settings.flux,
            settings.variables,
            settings.positivity,
            relations,
        )
    )
    parts = Parts(
        stage=_address(stage, layout.run_stage),
        ghosts=_address(fill_ghosts, layout.run_fill),
        load=_address(plan.load, layout.run_on_tile),
        faces=_address(plan.faces, layout.run_part),
        listed_faces=_address(listed_faces if plan.sweeps else None, layout.run_part),
        limit=_address(plan.limit, layout.run_limiter),
        flux=_address(plan.flux, layout.run_part),
        rates=_address(plan.rates, layout.run_on_tile),
        wave=_address(wave_faces, layout.run_wave),
        speeds=_address(plan.speeds, layout.wave_speeds),
        far_field=_address(plan.far_field if open_sides else None, layout.fill_far_field),
    )
    layers = ghost_layers(kind, law)
    # Agents' tables have a column for every ghost cell. A wave is read five cells at a time.
    halo = (
        layers
        if plan.halo is None or kind.per_cell or kind.wide or one_step or plan.characteristic
        else max(kind.width // 2 + 1, plan.halo)
    )
    side_halo = max(plan.side_halo, (halo if kind.per_cell else kind.cells_across) * (grid.dimensions - 1))
    rows_with_terms = {row for loops in plan.sweeps for row in loops.rows_with_terms}
    method = Method(
        parts=parts,
        gamma=plan.gamma,
        steady_rate=plan.steady_rate,
        rate_growth=plan.rate_growth,
        one_step=one_step,
        forced=plan.forced,
        eases=plan.eases,
        upwinds=plan.upwinds,
        characteristic=plan.characteristic,
        conserved=plan.conserved,
        guards_fans=plan.guards_fans,
        guards_inflections=plan.guards_inflections,
        senses_entropy=kind.senses_entropy,
        senses_speeds=kind.senses_speeds,
        senses_flow=kind.senses_flow,
        wave_reach=kind.wave_reach,
        width=kind.width,
        dimensions=grid.dimensions,
        ghost_layers=layers,
        halo=halo,
        side_halo=side_halo,
        margin=_margin(law),
        rows_with_terms=sum(1 << row for row in rows_with_terms),
        per_dx=per_dx,
        per_dy=per_dy,
    )
    return method, plan


def _loops_and_waves(plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    """The tables of :class:`Work`."""
    addresses = np.zeros((2, len(Loop)), np.int64)
    if not plan.sweeps:
        return addresses, np.zeros((2, 0, 0), np.int64)
    from ..compiling.vector_loops import loop_address

    for loops in plan.sweeps:
        for which, writes in loops.writes.items():
            addresses[loops.axis, which] = loop_address(record(writes)) if writes else 0
    waves = np.array([loops.waves for loops in plan.sweeps], np.int64)
    return addresses, waves if waves.size else np.zeros((2, 0, 0), np.int64)


def _programs(kind: AnyKind, method: Method, plan: Plan) -> np.ndarray:
    """A row for each family of waves, and one for a gas's entropy wave.

    Only those that the law has are made.
    """
    splits = plan.is_gas and method.characteristic
    has_scalars = not splits or any(loops.waves for loops in plan.sweeps)
    wanted = {
        family.value: (family, "") for family in plan.families if family != Family.CONTACT or has_scalars
    }
    if splits:
        wanted |= {Family.SOUND.value: (Family.SOUND, "sound"), layout.ENTROPY: (Family.CONTACT, "entropy")}
    rows = {}
    for row, (family, coupling) in wanted.items():
        own = kind_on(kind, family.name.lower(), splits)
        in_gas, across = plan.is_gas and own.senses_flow, method.dimensions == 2 and own.cells_across > 0
        setting = Setting(
            method.one_step, method.upwinds, coupling, not coupling, in_gas, across, method.guards_fans
        )
        rows[row] = program_of(own, setting)
    programs = np.zeros((layout.ENTROPY + 1, max(map(len, rows.values()), default=1)), np.int64)
    for row, program in rows.items():
        programs[row, : len(program)] = program
    return programs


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


def share_out(
    law: Law,
    grid: Grid,
    scheme: Scheme,
    method: Method,
    plan: Plan,
    table: np.ndarray,
    medium: np.ndarray,
    threads: int,
) -> list[Work]:
    """Each thread's work. All share the law's ``table`` and its ``medium``."""
    rows, columns = [1, *reversed(grid.cells)][-2:]
    height, width = (rows, columns) if scheme.kind.per_cell else _TILE[grid.dimensions]
    layers = ghost_layers(scheme.kind, law)
    top = layers * (grid.dimensions - 1)
    threads = 1 if scheme.kind.per_cell else max(1, min(threads, rows * columns // _CELLS_PER_THREAD))
    tiles = [
        (top + y0, layers + x0, y1 - y0, x1 - x0)
        for y0, y1 in _cuts(rows, height, threads)
        for x0, x1 in _cuts(columns, width)
    ]
    threads = min(threads, len(tiles))
    largest = max((tall + 2 * top) * (wide + 2 * layers) for *_, tall, wide in tiles)
    planes = layout.PLANES if plan.sweeps else layout.MEDIUM
    shape = planes, max(law.rows, layout.LEAST_ROWS), _scratch_row(largest)
    loops, waves = _loops_and_waves(plan)
    programs = _programs(plan.kind or scheme.kind, method, plan)
    return [
        Work(
            law=table,
            scheme=scheme.table,
            tiles=np.array(tiles[len(tiles) * k // threads : len(tiles) * (k + 1) // threads]),
            scratch=aligned_zeros(*shape),
            batch=aligned_zeros(
                scheme.kind.batch_size(shape[2]) if isinstance(scheme.kind, Player) else layout.BATCH_SIZE
            ),
            medium=medium,
            loops=loops,
            waves=waves,
            programs=programs,
        )
        for k in range(threads)
    ]


def in_rounds(shares: list[Work]) -> list[list[Work]]:
    """The threads' work, in rounds so short that Ctrl-C between two of them is prompt."""
    cells = max(int((work.tiles[:, layout.ROWS] * work.tiles[:, layout.COLUMNS]).sum()) for work in shares)
    count = math.ceil(cells / PROMPT_CELLS)
    parts = [[work._replace(tiles=tiles) for tiles in np.array_split(work.tiles, count)] for work in shares]
    return [list(together) for together in zip(*parts)]


def aligned_zeros(*shape: int) -> np.ndarray:
    """It starts on a cache line, so that no vector straddles two, and has room for one beyond its end."""
    size = math.prod(shape)
    room = np.zeros(size + 2 * LANES)
    first = -room.__array_interface__["data"][0] // room.itemsize % LANES
    return room[first : first + size].reshape(shape)
