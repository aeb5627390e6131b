"""What the solver's routines are told, and how they call one another."""

from enum import IntEnum
from typing import NamedTuple

from ...compiling import Floats1, Floats2, Floats3, Integers2, Integers3, Reals1, Reals2, Reals3, interface
from ...equations.kernels.layout import Ghosts

# A table of tiles gives the first row and column of each, and how many of both it has.
TOP, LEFT, ROWS, COLUMNS = range(4)
Tile = tuple[int, int, int, int]
# The state that a pass starts from, the one that it blends in, and the one that it writes.
States = tuple[Floats3, Floats3, Floats3]
# The loops that read or write the grid itself.
LOAD, UPDATE, SURVEY = range(3)


class Block(NamedTuple):
    """A tile's own cells in the scratch rows: the first, the one after the last, and the length of a row."""

    start: int
    stop: int
    pitch: int


class Step(IntEnum):
    """The kinds of step in a sweep; see :mod:`...equations.sweeps.sweep`."""

    NONE = 0
    LOOP = 1
    ROUTINE = 2
    WAVE = 3
    SEAL_WALLS = 4
    COUNT_LIMITED = 5


# Columns of a step: it runs on a tile's own cells, and so many more before and after them along the sweep.
# A routine's option is a wave's program. The rest are a wave's, and from VALUES on they are scratch rows.
KIND, ADDRESS, BEFORE, AFTER, OPTION, FACE, PROJECTED, SIGN, DIRECTION = range(9)
VALUES, COUPLED, WEIGHT, SPEED, SOUND, ACROSS, SENSOR, CARRIED, STEP_COLUMNS = range(9, 18)


class Method(NamedTuple):
    """The first three are the addresses of routines."""

    stage: int
    fill_ghosts: int
    far_field: int
    one_step: bool
    # Whether a force or a source can speed the flow up far beyond what its state foretells.
    forced: bool
    # Whether one step starts with short steps.
    eases: bool
    dimensions: int
    # The cells that a tile needs beyond its own, along a sweep and across it.
    halo: int
    side_halo: int
    per_dx: float
    per_dy: float
    # Loops start at a multiple of so many cells, so that no vector that they write straddles two cache lines.
    alignment: int
    # The units of the scratch rows; see :class:`...equations.sweeps.sweep.Units`.
    speed_unit: float
    length_unit: float
    medium_unit: float


class Work(NamedTuple):
    """One thread's arrays.

    :param law: its table, and ``scheme`` the scheme's
    :param rates: the signal rates of a tile's new cells
    :param medium: what varies in space and is no part of the state, on the grid with its ghosts
    :param grid_loops: ``[axis, loop]``: their addresses
    :param steps: ``[axis, step, column]``
    :param programs: how the scheme runs on each kind of wave; see :mod:`...schemes.kernels.agents`
    """

    law: Floats2
    scheme: Reals2
    scratch: Reals3
    batch: Reals1
    rates: Floats1
    medium: Floats3
    grid_loops: Integers2
    steps: Integers3
    programs: Integers2


class Pass(NamedTuple):
    """A Runge-Kutta stage, which takes all axes together, or one sweep of the one-step method.

    :param lag: how long the other axis has already been swept in this step
    """

    dt: float
    share: float
    first_axis: int
    last_axis: int
    lag: float


@interface
def run_fill(address: int, method: Method, ghosts: Ghosts, q: Floats3) -> None:
    """Fill the ghost cells."""


@interface
def run_stage(
    address: int,
    method: Method,
    ghosts: Ghosts,
    this: Pass,
    demoted: Floats3,
    states: States,
    work: Work,
    tiles: Integers2,
    side_halo: int,
) -> tuple[float, int]:
    """See :func:`.stage.stage`."""
    raise NotImplementedError
