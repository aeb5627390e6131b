"""Boundary conditions. States are indexed [variable, iy, ix]; sides go left, right, bottom, top."""

from enum import IntEnum

from ...compiling import Floats3, Reals3, formula, kernel
from ...equations.kernels.layout import (
    LOWER,
    UPPER,
    Ghosts,
    at,
    edge_of,
    fill_far_field,
    layers_of,
    places_on,
)
from .method import Block, Method, Tile


class Rule(IntEnum):
    """Which cell a ghost copies, where no state is prescribed."""

    OUTFLOW = 0
    PERIODIC = 1
    WALL = 2
    OPEN = 3  # The law fills the ghosts, from the edge and from what it keeps of the flow beyond.


@formula
def _copy_layer(ghosts: Ghosts, side: int, layer: int, q: Floats3) -> None:
    rule = ghosts.rules[side]
    layers = layers_of(ghosts)
    edge, outward = edge_of(side, q, layers)
    first, last = places_on(side, q, layers)
    ghost = source = edge + outward * (layer + 1)
    if rule == Rule.OUTFLOW:
        source = edge
    elif rule == Rule.PERIODIC:
        source = ghost - outward * (q.shape[2 - side // 2] - 2 * layers)
    elif rule == Rule.WALL:
        source = edge - outward * layer
    for row in range(q.shape[0]):
        sign = ghosts.mirror[side // 2, row] if rule == Rule.WALL else 1.0
        if side < 2:
            for iy in range(first, last):
                q[row, iy, ghost] = sign * q[row, iy, source]
        else:
            targets = q[row, ghost]
            sources = q[row, source]
            for ix in range(targets.size):
                targets[ix] = sign * sources[ix]


@formula
def _prescribe_layer(ghosts: Ghosts, side: int, layer: int, q: Floats3) -> None:
    edge, outward = edge_of(side, q, layers_of(ghosts))
    first, last = places_on(side, q, layers_of(ghosts))
    varies = ghosts.given.shape[1] > 1
    if varies or ghosts.given[side, 0]:
        for place in range(first, last):
            if ghosts.given[side, place * varies]:
                for row in range(q.shape[0]):
                    state = ghosts.states[side, layer, row, place * varies]
                    q[at(side, row, edge + outward * (layer + 1), place)] = state


def fill_ghosts(method: Method, ghosts: Ghosts, q: Floats3) -> None:
    for axis in range(method.dimensions):
        # Layer by layer, so that a grid narrower than its ghost zone copies ghosts already filled.
        for layer in range(layers_of(ghosts)):
            for side in range(2 * axis, 2 * axis + 2):
                if ghosts.rules[side] != Rule.OPEN:
                    _copy_layer(ghosts, side, layer, q)
                elif layer == 0:
                    fill_far_field(method.far_field, ghosts, side, q)
                _prescribe_layer(ghosts, side, layer, q)


@kernel
def seal_walls(ghosts: Ghosts, axis: int, q: Floats3, tile: Tile, own: Block, scratch: Reals3) -> None:
    """Make the faces outside a wall mirror those inside, so that even a lopsided scheme leaks nothing."""
    top, left, rows, columns = tile
    first, length, place, breadth = (top, rows, left, columns) if axis else (left, columns, top, rows)
    stride, along_wall = (own.pitch, 1) if axis else (1, own.pitch)
    varies = ghosts.given.shape[1] > 1
    for side in range(2 * axis, 2 * axis + 2):
        edge, outward = edge_of(side, q, layers_of(ghosts))
        if ghosts.rules[side] == Rule.WALL and first <= edge < first + length:
            inside, outside = (UPPER, LOWER) if side % 2 else (LOWER, UPPER)
            for k in range(breadth):
                if not ghosts.given[side, (place + k) * varies]:
                    i = own.start + (edge - first) * stride + k * along_wall
                    for row in range(ghosts.mirror.shape[1]):
                        scratch[outside, row, i + outward * stride] = (
                            ghosts.mirror[axis, row] * scratch[inside, row, i]
                        )
