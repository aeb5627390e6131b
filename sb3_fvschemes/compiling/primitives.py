"""The operations whose machine code the backend writes itself."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .symbols import apply

Kernel = Callable[..., Any]


def multiply_add(x: float, y: float, z: float) -> float:
    """x·y + z, in one instruction where the processor has one."""
    return apply("multiply_add", x, y, z)


def count_up(address: int, step: int) -> int:
    """In a routine: add to an integer that threads share, at one stroke. Gives what it was."""
    raise NotImplementedError


def lesser(x: float, y: float) -> float:
    """As ``np.minimum``, which it is outside a routine. Inside one, it does not look for NaN."""
    return np.minimum(x, y)


def greater(x: float, y: float) -> float:
    return np.maximum(x, y)
