"""Refusing a grid that cannot fit, before anything is allocated."""

import math

from ..equations.law import Law
from ..errors import InputError
from ..support.machine import available_bytes
from .grid import Grid

# Three Runge-Kutta buffers, the initial state and the result, with room for temporaries.
_BYTES_PER_VALUE = 8 * 8


def needed_bytes(law: Law, grid: Grid) -> int:
    """What solving on ``grid`` takes."""
    return math.prod(grid.cells) * _BYTES_PER_VALUE * law.rows


def check_memory(law: Law, grid: Grid) -> None:
    needed = needed_bytes(law, grid)
    available = available_bytes()
    if needed > available:
        raise InputError(
            f"{math.prod(grid.cells):,} cells need about {needed / 1e9:.1f} GB, and this process can have "
            f"{available / 1e9:.1f} GB; use fewer cells"
        )
