"""Boundary conditions. States are indexed [variable, iy, ix]; sides go left, right, bottom, top."""

import numpy as np

from ...compiling import entry_point, kernel
from .method import ALONG_X, GHOSTS, OUTFLOW, PERIODIC, WALL, Sweep


@kernel
def _source(kind: int, side: int, layer: int, cells: int) -> tuple[int, int]:
    """The index of a ghost cell, and of the cell that it copies."""
    edge, outward = (GHOSTS, -1) if side % 2 == 0 else (GHOSTS + cells - 1, 1)
    ghost = edge + outward * (layer + 1)
    if kind == PERIODIC:
        return ghost, ghost - outward * cells
    return ghost, edge - outward * layer if kind == WALL else edge


@entry_point
def fill_ghosts(q: np.ndarray, sides: np.ndarray, inflow: np.ndarray) -> None:
    for axis in range(sides.size // 2):
        cells = q.shape[2 - axis] - 2 * GHOSTS
        # Layer by layer, so that a grid narrower than its ghost zone copies ghosts already filled.
        for layer in range(GHOSTS):
            for side in range(2 * axis, 2 * axis + 2):
                kind = sides[side]
                ghost, source = _source(kind, side, layer, cells)
                for row in range(q.shape[0]):
                    sign = -1.0 if kind == WALL and row == ALONG_X + axis else 1.0
                    copies, fixed = kind in (OUTFLOW, PERIODIC, WALL), inflow[side, row]
                    if axis == 0:
                        for iy in range(q.shape[1]):
                            q[row, iy, ghost] = sign * q[row, iy, source] if copies else fixed
                    else:
                        for ix in range(q.shape[2]):
                            q[row, ghost, ix] = sign * q[row, source, ix] if copies else fixed


@kernel
def seal_wall(
    sweep: Sweep, cell: int, ghost: int, count: int, inside: np.ndarray, outside: np.ndarray
) -> None:
    """Make the faces outside a wall mirror those inside, so that even a lopsided scheme leaks nothing."""
    along_wall = sweep.pitch if sweep.axis == 0 else 1
    for row in range(4):
        sign = -1.0 if row == ALONG_X + sweep.axis else 1.0
        for k in range(0, count * along_wall, along_wall):
            outside[row, ghost + k] = sign * inside[row, cell + k]
