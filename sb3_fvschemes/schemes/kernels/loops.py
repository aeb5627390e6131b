"""What the solver asks of a kind of scheme, and the loops that turn a pointwise formula into that.

z, a, b and c are the four differences across five cells, in the direction of a face; a and b touch the
centre cell. A formula gives the *increment*, that face's value less the cell's. None but HY-THINC's
holds an absolute threshold, so the others are blind to units.
"""

from typing import NamedTuple

from ...compiling import (
    Floats1,
    Floats2,
    Kernel,
    formula,
    greater,
    in_rows,
    interface,
    lesser,
    named_after,
    unsigned,
)

# Cells are worked on this many at a time, so that the rows below stay in the first-level cache.
BATCH = 128
# Rows of a batch: one wave's differences and CFL numbers, and its two faces' increments.
Z, A, B, C, NU, DOWNWIND, UPWIND = range(7)
BATCH_ROWS = 7

Differences = tuple[float, float, float, float]


class Run(NamedTuple):
    """Cells ``start`` to ``stop`` of one variable, whose neighbours are ``stride`` away."""

    variable: int
    start: int
    stop: int
    stride: int


@interface
def reconstruct(
    address: int, table: Floats2, run: Run, u: Floats1, lower: Floats1, upper: Floats1, batch: Floats1
) -> None:
    """Fill in both faces of a run of cells, for a Runge-Kutta stage."""


@interface
def trace(address: int, table: Floats2, batch: Floats1, count: int) -> None:
    """Fill in a batch's increments: the downwind face's mean over one step, and the other's at its start."""


class Kind:
    """A kind of scheme: its stencil's width and its routines. A scheme adds a table of coefficients.

    A hand-written kind is a subclass. One that runs recorded agents is an instance of a subclass.
    """

    width: int
    faces: Kernel  # called through `reconstruct`
    downwind: Kernel | None = None  # called through `trace`, if it has a one-step form
    # Whether it takes a whole wave at once. Both of its routines are then called through `reconstruct_wave`.
    wide = False
    # The further cells on each side that a face depends on.
    neighbours = 0
    # The neighbours on each side whose own stencils and speeds it reads.
    wave_reach = 0
    # The cells that it reads on each side across a sweep, in 2-D.
    cells_across = 0
    # If it steepens fronts: the kind that stands in on a non-convex flux, and on the waves that it skips.
    plain: "Kind | None" = None
    # Anti-diffusion of shear is a negative viscosity: it turns heat into eddies, for as long as a run lasts.
    skips: tuple[str, ...] = ("sound", "shear")
    # Whether it reads a wave's `entropy`; its `speed` in a Runge-Kutta stage; and a gas's `sound`.
    senses_entropy = False
    senses_speeds = False
    senses_flow = False
    # Whether its table holds agents' actions, one column a cell.
    per_cell = False
    # If it has no knots: the least and greatest increment/a and increment/b, where they are known.
    ratio_range: tuple[float, float] | None = None


AnyKind = type[Kind] | Kind


def footprint_of(kind: AnyKind) -> int:
    """The cells that a face depends on."""
    return kind.width + 2 * kind.neighbours


@formula
def differences(u: Floats1, i: int, s: int) -> Differences:
    left, centre, right = u[i - s], u[i], u[i + s]
    return left - u[i - s - s], centre - left, right - centre, u[i + s + s] - right


def three_cell_faces(increments: Kernel) -> Kernel:
    """:param increments: gives those of the lower and the upper face from (a, b, table)"""

    def faces(table: Floats2, run: Run, u: Floats1, lower: Floats1, upper: Floats1, batch: Floats1) -> None:
        s = unsigned(run.stride)
        for i in range(unsigned(run.start), unsigned(run.stop)):
            centre = u[i]
            down, up = increments(centre - u[i - s], u[i + s] - centre, table)
            lower[i] = centre + down
            upper[i] = centre + up

    return named_after(faces, increments)


def three_cell_downwind(increments: Kernel) -> Kernel:
    """A limiter's increment times 1 - ν, within the TVD bound a·(1 - ν)/ν, which the classic ones keep."""

    def downwind(table: Floats2, batch: Floats1, count: int) -> None:
        rows = in_rows(batch, BATCH)
        for k in range(unsigned(count)):
            a, nu = rows[A, k], rows[NU, k]
            bound = abs(a) / greater(nu, 1e-3)
            rows[UPWIND, k], increment = increments(a, rows[B, k], table)
            rows[DOWNWIND, k] = (1.0 - nu) * greater(-bound, lesser(bound, increment))

    return named_after(downwind, increments)


def five_cell_faces(increment: Kernel) -> Kernel:
    """:param increment: an odd function of (z, a, b, c)"""

    def faces(table: Floats2, run: Run, u: Floats1, lower: Floats1, upper: Floats1, batch: Floats1) -> None:
        s = unsigned(run.stride)
        for i in range(unsigned(run.start), unsigned(run.stop)):
            centre = u[i]
            z, a, b, c = differences(u, i, s)
            lower[i] = centre - increment(c, b, a, z)
            upper[i] = centre + increment(z, a, b, c)

    return named_after(faces, increment)
