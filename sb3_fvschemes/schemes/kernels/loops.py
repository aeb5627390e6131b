"""What is left of the narrow way into the solver."""

from typing import Any, NamedTuple

from ...compiling import Floats1, Floats2, formula, interface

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


AnyKind = Any


@formula
def differences(u: Floats1, i: int, s: int) -> Differences:
    left, centre, right = u[i - s], u[i], u[i + s]
    return left - u[i - s - s], centre - left, right - centre, u[i + s + s] - right
