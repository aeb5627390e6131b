"""What the routines are told, where they keep their work, and how they call one another."""

from enum import IntEnum
from typing import NamedTuple

from ...compiling import (
    Flags2,
    Floats1,
    Floats2,
    Floats3,
    Floats4,
    Integers1,
    Integers2,
    Integers3,
    formula,
    interface,
)
from ...schemes.kernels.loops import BATCH, BATCH_ROWS
from ...schemes.kernels.waves import Wave

# The least number of ghost layers. A wide scheme has more.
GHOSTS = 3

# Planes of a thread's scratch array, each with one row a variable, and at least LEAST_ROWS.
PRIMITIVE_CELLS, CONSERVED_CELLS, LOWER, UPPER, FLUX_X, FLUX_Y, SPARE, ACOUSTICS, NOTES = range(9)
# Only a law with recorded loops has these: what varies in space, each axis's terms beside the fluxes, values
# that a face hands to its cells, tracers' fractions, the waves' speeds, and the planes of their stencils.
MEDIUM, TERMS_X, TERMS_Y, AT_FACES, FRACTIONS, WAVE_SPEEDS, STENCILS = range(9, 16)
# The plane of those stencils' centres.
CENTRES = STENCILS + 4
PLANES = CENTRES + 5
LEAST_ROWS = 4
# Rows of the spare plane.
DEMOTED, FIRST_SPARE, SECOND_SPARE, THIRD_SPARE = range(LEAST_ROWS)
# Rows of a gas's acoustics.
IMPEDANCE, ADMITTANCE, SOUND_SPEED, SOFTNESS = range(LEAST_ROWS)
# The mark of a demoted cell that even first order has failed. Any other has 1.
LAST_RESORT = 2.0
# A batch holds a scheme's rows, and then five of stencils.
BATCH_SIZE = (BATCH_ROWS + 5) * BATCH
# A table of tiles gives the first row and column of each, and how many of both it has.
TOP, LEFT, ROWS, COLUMNS = range(4)
Tile = tuple[int, int, int, int]

# The signal rate that stands for a bad cell. It is finite so that a maximum cannot drop it.
BROKEN = 1e300


class Family(IntEnum):
    """The kinds of wave. A scheme that steepens contacts may leave the other two to MP5."""

    CONTACT = 0
    SHEAR = 1
    SOUND = 2


# Each family has a program. This one is for the entropy wave of a gas that is split into its waves.
ENTROPY = len(Family)


class Loop(IntEnum):
    """The places in a pass at which a law may have a recorded loop, in order."""

    LOAD = 0  # from the grid's conserved variables
    WAVES = 1  # each cell's waves and their speeds
    FACES = 2  # after the reconstruction
    FLUXES = 3
    CELLS = 4  # what depends on the fluxes at both of a cell's faces
    CARRIED = 5  # the fluxes that depend on that
    RATES = 6  # from the grid's new state


class Parts(NamedTuple):
    """The addresses of a run's routines; 0 for one that it does not have."""

    stage: int
    ghosts: int
    load: int
    faces: int
    listed_faces: int
    limit: int
    flux: int
    rates: int
    wave: int
    speeds: int
    far_field: int


class Method(NamedTuple):
    parts: Parts
    # The ratio of specific heats of one gas; 0 if each cell has its own.
    gamma: float
    # A scalar cell's signal rate is steady_rate + rate_growth·|u|.
    steady_rate: float
    rate_growth: float
    one_step: bool
    # Whether a force or a source can speed the flow up far beyond what its state foretells.
    forced: bool
    # Whether one step starts with short steps.
    eases: bool
    # Whether the flux takes each wave from its upwind side alone.
    upwinds: bool
    # Whether a gas is split into its waves.
    characteristic: bool
    # Whether a stage needs a copy of the conserved variables.
    conserved: bool
    # Whether a scalar law's fans and inflections must be kept from steepening.
    guards_fans: bool
    guards_inflections: bool
    # What the scheme reads; see its Kind.
    senses_entropy: bool
    senses_speeds: bool
    senses_flow: bool
    wave_reach: int
    width: int
    dimensions: int
    ghost_layers: int
    # The cells that a tile needs beyond its own, along a sweep and across it.
    halo: int
    side_halo: int
    # The cells beyond a tile's own whose fluxes are needed too.
    margin: int
    # Bit k is set if row k has terms beside its fluxes.
    rows_with_terms: int
    per_dx: float
    per_dy: float


class Work(NamedTuple):
    """One thread's share of the grid, and its arrays.

    :param medium: what varies in space and is no part of the state, on the grid with its ghosts
    :param loops: ``[axis, Loop]``: addresses; 0 for a loop that the law does not have
    :param waves: ``[axis, wave, column]``: the waves for :func:`.single_waves.listed_faces`
    :param programs: how the scheme runs on each family of waves; see :mod:`...schemes.kernels.agents`
    """

    law: Floats2
    scheme: Floats2
    tiles: Integers2
    scratch: Floats3
    batch: Floats1
    medium: Floats3
    loops: Integers2
    waves: Integers3
    programs: Integers2


class Ghosts(NamedTuple):
    """How the ghost cells are filled. Sides go left, right, bottom, top.

    :param rules: each side's ``Rule``
    :param given: ``[side, place]``: where a state is prescribed, in place of the rule
    :param states: ``[side, layer, variable, place]``: those states. In both, one place serves for all
    :param beyond: ``[side, note, place]``: what the law keeps of the flow beyond an open side
    :param mirror: ``[axis, variable]``: the sign that a wall gives each variable
    """

    rules: Integers1
    given: Flags2
    states: Floats4
    beyond: Floats3
    mirror: Floats2


class Pass(NamedTuple):
    """A Runge-Kutta stage, which takes all axes together, or one sweep of the one-step method.

    :param lag: how long the other axis has already been swept in this step
    """

    dt: float
    share: float
    first_axis: int
    last_axis: int
    lag: float


class Sweep(NamedTuple):
    """One direction through a tile, which is stored row after row in one flat array.

    Cells ``start`` to ``stop`` span the tile's own cells, and ``margin`` more at each end; a neighbour is
    ``stride`` away.
    """

    axis: int
    stride: int
    start: int
    stop: int
    pitch: int
    columns: int
    dt_dx: float
    demotes: bool
    margin: int


@formula
def is_own_cell(sweep: Sweep, i: int) -> bool:
    first = sweep.start + sweep.margin
    return first <= i < sweep.stop - sweep.margin and (i - first) % sweep.pitch < sweep.columns


@formula
def stride_across(method: Method, sweep: Sweep, reach: int) -> int:
    """The distance to a neighbour across the sweep, if a tile holds ``reach`` on each side; otherwise 0."""
    return 0 if method.dimensions == 1 or method.side_halo < reach else 1 if sweep.axis else sweep.pitch


@formula
def layers_of(ghosts: Ghosts) -> int:
    return ghosts.states.shape[1]


@formula
def edge_of(side: int, q: Floats3, layers: int) -> tuple[int, int]:
    """The index of the cells beside a side, and the step outward from them."""
    return (layers, -1) if side % 2 == 0 else (q.shape[2 - side // 2] - layers - 1, 1)


@formula
def places_on(side: int, q: Floats3, layers: int) -> tuple[int, int]:
    """The range of indices along a side. The corners belong to the bottom and the top."""
    if side >= 2:
        return 0, q.shape[2]
    return (0, 1) if q.shape[1] == 1 else (layers, q.shape[1] - layers)


@formula
def at(side: int, row: int, index: int, place: int) -> tuple[int, int, int]:
    return (row, place, index) if side < 2 else (row, index, place)


@interface
def run_on_tile(address: int, method: Method, q: Floats3, tile: Tile, work: Work) -> None:
    """Fill in a tile's primitive variables; or, in the first spare row, the CFL number of a unit step."""


@interface
def run_part(address: int, method: Method, sweep: Sweep, work: Work) -> None:
    """Fill in a sweep's faces from its cells, or its fluxes from its faces."""


@interface
def run_wave(
    address: int, one_step: bool, wave: Wave, table: Floats2, scratch: Floats3, batch: Floats1
) -> None:
    """See :func:`.single_waves.wave_faces`."""


@interface
def run_limiter(address: int, method: Method, sweep: Sweep, work: Work) -> int:
    """Keep a sweep's faces positive, and count the tile's own cells that needed it."""
    raise NotImplementedError


@interface
def wave_speeds(address: int, law: Floats2, axis: int, u: Floats1, speeds: Floats1) -> None:
    """Fill in f'(u) of a scalar law."""


@interface
def run_fill(address: int, method: Method, ghosts: Ghosts, q: Floats3) -> None:
    """Fill the ghost cells."""


@interface
def fill_far_field(address: int, method: Method, ghosts: Ghosts, side: int, q: Floats3) -> None:
    """Fill the ghost cells of a side that opens on the flow beyond."""


@interface
def run_stage(
    address: int,
    method: Method,
    ghosts: Ghosts,
    this: Pass,
    demoted: Floats3,
    q: Floats3,
    base: Floats3,
    out: Floats3,
    work: Work,
) -> tuple[float, int]:
    """See :func:`...solver.kernels.stage.stage`."""
    raise NotImplementedError
