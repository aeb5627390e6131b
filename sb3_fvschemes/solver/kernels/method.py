"""What the routines are told, where they keep their work, and how they call one another."""

from typing import NamedTuple

from ...compiling import Flags2, Floats1, Floats2, Floats3, Floats4, Integers1, Integers2, interface
from ...schemes.kernels.loops import BATCH, BATCH_ROWS

# The least number of ghost layers. A wide scheme has more.
GHOSTS = 3

# Rows of an Euler state: (ρ, ρu, ρv, E), or (ρ, u, v, p). In 1-D, v stays zero.
DENSITY, ALONG_X, ALONG_Y, ENERGY = range(4)
PRESSURE = ENERGY
GAS_ROWS = 4

# Planes of a thread's scratch array, each with one row a variable. The last has these rows.
PRIMITIVE_CELLS, CONSERVED_CELLS, LOWER, UPPER, FLUX_X, FLUX_Y, NOTES, SPARE = range(8)
PLANES = SPARE + 1
DEMOTED, FIRST_SPARE, SECOND_SPARE, THIRD_SPARE = range(GAS_ROWS)
# A batch holds a scheme's rows, and then these for the split into waves.
BATCH_SIZE = (BATCH_ROWS + 55) * BATCH
# A table of tiles gives the first row and column of each, and how many of both it has.
TOP, LEFT, ROWS, COLUMNS = range(4)

# The signal rate that stands for a bad cell. It is finite so that a maximum cannot drop it.
BROKEN = 1e300


class Reconstruction(NamedTuple):
    """A scheme's routine, and whether it is called through ``reconstruct_wave``."""

    address: int
    wide: bool


class Parts(NamedTuple):
    """The addresses of a run's routines; 0 for one that it does not have."""

    stage: int
    ghosts: int
    faces: int
    limit: int
    flux: int
    contact: Reconstruction  # for a gas's entropy wave, and for a scalar
    shear: Reconstruction
    sound: Reconstruction
    wave: int
    speeds: int
    far_field: int


class Method(NamedTuple):
    parts: Parts
    gas: bool
    gamma: float
    # A scalar cell's signal rate is steady_rate + rate_growth·|u|.
    steady_rate: float
    rate_growth: float
    one_step: bool
    # Whether the flux takes each wave from its upwind side alone.
    upwinds: bool
    # Whether a gas is split into its waves.
    characteristic: bool
    # Whether a stage needs a copy of the conserved variables.
    conserved: bool
    # Whether a scalar law's fans and inflections must be kept from steepening.
    guards_fans: bool
    guards_inflections: bool
    # Whether the scheme reads p/ρ^γ.
    senses_entropy: bool
    width: int
    dimensions: int
    ghost_layers: int
    # The cells that a tile needs beyond its own, along a sweep and across it.
    halo: int
    side_halo: int
    per_dx: float
    per_dy: float


class Work(NamedTuple):
    """One thread's share of the grid, and its arrays."""

    law: Floats2
    scheme: Floats2
    tiles: Integers2
    scratch: Floats3
    batch: Floats1


class Ghosts(NamedTuple):
    """How the ghost cells are filled. Sides go left, right, bottom, top.

    :param rules: each side's :class:`.ghosts.Rule`
    :param given: ``[side, place]``: where a state is prescribed, in place of the rule
    :param states: ``[side, layer, variable, place]``: those states, or the gas beyond a non-reflecting side.
        In both, one place serves for all.
    """

    rules: Integers1
    given: Flags2
    states: Floats4


class Pass(NamedTuple):
    """A Runge-Kutta stage, which takes all axes together, or one sweep of the one-step method."""

    dt: float
    share: float
    first_axis: int
    last_axis: int


class Sweep(NamedTuple):
    """One direction through a tile, which is stored row after row in one flat array.

    Cells ``start`` to ``stop`` span the tile's own cells; a neighbour is ``stride`` away.
    """

    axis: int
    stride: int
    start: int
    stop: int
    pitch: int
    columns: int
    dt_dx: float
    demotes: bool


@interface
def run_part(address: int, method: Method, sweep: Sweep, work: Work) -> None:
    """Fill in a sweep's faces from its cells, or its fluxes from its faces."""


@interface
def run_wave(address: int, method: Method, sweep: Sweep, work: Work, row: int) -> None:
    """See :func:`.wide.wide_faces`."""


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
def fill_far_field(address: int, gamma: float, ghosts: Ghosts, side: int, q: Floats3) -> None:
    """Fill the first ghost layer of a non-reflecting side."""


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
    """See :func:`.stage.stage`."""
    raise NotImplementedError
