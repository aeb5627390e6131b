"""The types that routines take, and the operations whose machine code the backend writes itself."""

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np

from .symbols import apply

Kernel = Callable[..., Any]

# Contiguous arrays, by element and number of axes.
Floats1 = Annotated[np.ndarray, np.float64, 1]
Floats2 = Annotated[np.ndarray, np.float64, 2]
Floats3 = Annotated[np.ndarray, np.float64, 3]
Floats4 = Annotated[np.ndarray, np.float64, 4]
Integers1 = Annotated[np.ndarray, np.int64, 1]
Integers2 = Annotated[np.ndarray, np.int64, 2]
Integers3 = Annotated[np.ndarray, np.int64, 3]
Flags2 = Annotated[np.ndarray, np.bool_, 2]


def multiply_add(x: float, y: float, z: float) -> float:
    """x·y + z, in one instruction where the processor has one."""
    return apply("multiply_add", x, y, z)


def lesser(x: float, y: float) -> float:
    """As ``np.minimum``, which it is outside a routine. Inside one, it does not look for NaN."""
    return np.minimum(x, y)


def greater(x: float, y: float) -> float:
    return np.maximum(x, y)
