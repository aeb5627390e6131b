"""Refusing a grid that cannot fit, before anything is allocated."""

import math
import os
from contextlib import suppress

from ..errors import InputError
from .grid import Grid
from .laws import Euler, Law

# Three Runge-Kutta buffers, the initial state and the result, with room for temporaries.
_BYTES_PER_VALUE = 8 * 8


def _available_bytes() -> float:
    available = math.inf
    with suppress(ImportError, ValueError, AttributeError):  # Windows has neither call.
        import resource

        available = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        if cap != resource.RLIM_INFINITY:
            available = min(available, cap)
    return available


def check_memory(law: Law, grid: Grid) -> None:
    cells = math.prod(grid.cells)
    needed, available = cells * _BYTES_PER_VALUE * (4 if isinstance(law, Euler) else 1), _available_bytes()
    if needed > available:
        raise InputError(
            f"{cells:,} cells need about {needed / 1e9:.1f} GB, and this process can have "
            f"{available / 1e9:.1f} GB; use fewer cells"
        )
