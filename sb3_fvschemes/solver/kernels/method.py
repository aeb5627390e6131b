"""What the kernels are told about the equations and the method."""

from typing import NamedTuple

GHOSTS = 3

ADVECTION, BURGERS, TABULATED, EULER = range(4)
RUSANOV, HLLC = range(2)
PRIMITIVE, CONSERVED, CHARACTERISTIC = range(3)
FALLBACK, ZHANG_SHU, OFF = range(3)
OUTFLOW, PERIODIC, WALL, INFLOW = range(4)

# Rows of an Euler state: (ρ, ρu, ρv, E), or (ρ, u, v, p). In 1-D, v stays zero.
DENSITY, ALONG_X, ALONG_Y, ENERGY = range(4)
PRESSURE = ENERGY

# The signal rate that stands for a bad cell. It is finite so that a maximum cannot drop it.
BROKEN = 1e300


class Method(NamedTuple):
    law: int
    gamma: float
    scheme: int
    flux: int
    variables: int
    positivity: int
    dimensions: int
    halo: int
    per_dx: float
    per_dy: float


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
