"""Where a tile's values lie in the solver's scratch array, and how ghost cells lie round a grid."""

from typing import NamedTuple

from ...compiling import Flags2, Floats2, Floats3, Floats4, Integers1, Reals3, formula, interface, unsigned
from ...schemes.kernels.waves import NOTE_ROWS

# Planes of the scratch array, each with one row a variable, and at least LEAST_ROWS.
PRIMITIVE_CELLS, CONSERVED_CELLS, LOWER, UPPER, FLUX_X, FLUX_Y, MARKS, WEIGHTS = range(8)
# What varies in space, each axis's terms beside the fluxes, values that a face hands to its cells, tracers'
# fractions, the waves' speeds, what a law derives from a cell, and the first of nine planes of stencils.
MEDIUM, TERMS_X, TERMS_Y, AT_FACES, FRACTIONS, WAVE_SPEEDS, DERIVED, STENCILS = range(8, 16)
# The plane of those stencils' centres.
CENTRES = STENCILS + 4
# A scheme's notes start in this plane, and run on through the rest.
NOTES = CENTRES + 5
LEAST_ROWS = 4
PLANES = NOTES + NOTE_ROWS // LEAST_ROWS
# Rows of the marks: cells that must be first order, cells whose faces were limited, and cells in a shock.
DEMOTED, LIMITED, IN_SHOCK = range(3)
# The mark of a demoted cell that even first order has failed. Any other has 1.
LAST_RESORT = 2.0
# The signal rate that stands for a bad cell. It is finite so that a maximum cannot drop it.
BROKEN = 1e300


class Span(NamedTuple):
    """Cells ``start`` to ``stop`` of a tile, which is stored row after row in one flat array.

    A cell's neighbour along the sweep is ``stride`` away. Face i lies between cell i - stride and cell i.
    """

    start: int
    stop: int
    stride: int
    dt_dx: float


@formula
def cells_of(span: Span) -> range:
    return range(unsigned(span.start), unsigned(span.stop))


@interface
def run_routine(address: int, span: Span, scratch: Reals3, table: Floats2, option: int) -> None:
    """A law's own step of a sweep. ``table`` is the law's."""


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
def fill_far_field(address: int, ghosts: Ghosts, side: int, q: Floats3) -> None:
    """Fill the ghost cells of a side that opens on the flow beyond."""
