"""Boundary conditions. States are indexed [variable, iy, ix]; sides go left, right, bottom, top."""

from enum import IntEnum

from ...compiling import Floats3, formula, kernel
from ...equations.kernels.method import (
    LOWER,
    UPPER,
    Ghosts,
    Method,
    Sweep,
    Work,
    at,
    edge_of,
    fill_far_field,
    layers_of,
    places_on,
)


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
        for layer in range(method.ghost_layers):
            for side in range(2 * axis, 2 * axis + 2):
                if ghosts.rules[side] != Rule.OPEN:
                    _copy_layer(ghosts, side, layer, q)
                elif layer == 0:
                    fill_far_field(method.parts.far_field, method, ghosts, side, q)
                _prescribe_layer(ghosts, side, layer, q)


@kernel
def seal_wall(ghosts: Ghosts, side: int, place: int, count: int, cell: int, sweep: Sweep, work: Work) -> None:
    """Make the faces outside a wall mirror those inside, so that even a lopsided scheme leaks nothing.

    :param place: where the tile starts along the side; it has ``count`` cells there, from ``cell``
    """
    inside, outside, outward = (LOWER, UPPER, -1) if side % 2 == 0 else (UPPER, LOWER, 1)
    along_wall = sweep.pitch if sweep.axis == 0 else 1
    varies = ghosts.given.shape[1] > 1
    for k in range(count):
        if not ghosts.given[side, (place + k) * varies]:
            i = cell + k * along_wall
            for row in range(ghosts.mirror.shape[1]):
                sign = ghosts.mirror[sweep.axis, row]
                work.scratch[outside, row, i + outward * sweep.stride] = sign * work.scratch[inside, row, i]
