"""Marking functions for compilation. Numba is imported only when one of them is first run.

A *routine* is compiled and cached on its own, for the types that its annotations give. One routine
calls another by address, through an *interface*. So a scheme, a flux or a law plugs into the solver
with no code number, and only the routines that a run uses are ever compiled.
"""

import threading
from functools import cache
from typing import Annotated, Any, NamedTuple, TypeVar

import numpy as np

from .primitives import Kernel as Kernel
from .primitives import count_up as count_up
from .primitives import greater as greater
from .primitives import lesser as lesser
from .primitives import multiply_add as multiply_add

_F = TypeVar("_F", bound=Kernel)

# Contiguous arrays, by element and number of axes.
Floats1 = Annotated[np.ndarray, np.float64, 1]
Floats2 = Annotated[np.ndarray, np.float64, 2]
Floats3 = Annotated[np.ndarray, np.float64, 3]
Floats4 = Annotated[np.ndarray, np.float64, 4]
# These hold doubles, or floats if the routine is compiled for single precision.
Reals1 = Annotated[np.ndarray, np.floating, 1]
Reals2 = Annotated[np.ndarray, np.floating, 2]
Reals3 = Annotated[np.ndarray, np.floating, 3]
Integers1 = Annotated[np.ndarray, np.int64, 1]
Integers2 = Annotated[np.ndarray, np.int64, 2]
Integers3 = Annotated[np.ndarray, np.int64, 3]
Flags2 = Annotated[np.ndarray, np.bool_, 2]

# Numba guards a signed index against wrapping round, which stops a loop from vectorising.
unsigned: Any = np.uint64
# Only keeps 0/0 from being NaN: it is the smallest normal double.
TINY = float(np.finfo(np.float64).tiny)
# The doubles in the widest vector, and in a cache line.
LANES = 8
# A number beyond this, or under its inverse, is replaced in single precision by the nearest that is safe.
LARGEST_SINGLE = 1e37

# What Numba has not been told of yet: pairs of a role and a function.
_marked: list[tuple[str, Kernel]] = []
_codes: dict[tuple[Kernel, bool], Any] = {}
_lock = threading.Lock()


class InSingle(NamedTuple):
    """What a recorded loop has in single precision. The first are its arrays, by their numbers."""

    arrays: tuple[int, ...] = ()
    arithmetic: bool = False
    table: bool = False


ALL_DOUBLE = InSingle()


def fit_for_single(number: float) -> float:
    if not number or 1 / LARGEST_SINGLE < abs(number) < LARGEST_SINGLE or not np.isfinite(number):
        return number
    limits = np.finfo(np.float32)
    return float(np.copysign(4 * limits.tiny if abs(number) < 1 else limits.max / 4, number))


def kernel(function: _F) -> _F:
    """Mark a function that routines call directly."""
    _marked.append(("kernel", function))
    return function


def formula(function: _F) -> _F:
    """Mark a pointwise formula, which is compiled into each loop that uses it so that the loop vectorises.

    One with no ``if`` also takes arrays and symbols, so a routine and an export can share it.
    """
    _marked.append(("formula", function))
    return function


def reduction(function: _F) -> _F:
    """Mark a loop of sums, ``lesser`` or ``greater`` over finite values, which may be taken in any order."""
    _marked.append(("reduction", function))
    return function


def interface(stub: _F) -> _F:
    """Mark a stub that calls the routine at its first argument, an address, with its other arguments."""
    _marked.append(("interface", stub))
    return stub


def _machine_code(routine: Kernel, single: bool) -> Any:
    from . import backend

    with _lock:  # Threads that ask for one routine at once must get the same code.
        if (routine, single) not in _codes:
            _codes[routine, single] = backend.compile_routine(routine, single, _marked)
        return _codes[routine, single]


@cache
def compiled(routine: Kernel, single: bool = False) -> Kernel:
    """The routine for Python to call. For speed, nothing checks that arrays are as its annotations say."""
    return _machine_code(routine, single).entry_point


@cache
def address_of(routine: Kernel, stub: Kernel, single: bool = False) -> int:
    """Where the routine's machine code lies in this process, for a call through the interface ``stub``."""
    from . import backend

    return backend.address_of(_machine_code(routine, single), stub, single)


@formula
def minmod(x: Any, y: Any) -> Any:
    return greater(lesser(x, y), lesser(greater(x, y), 0.0))


@formula
def rational_tanh(x: Any) -> Any:
    """Good to 1e-14, in plain arithmetic that vectorises: exp(2x) is a Padé approximant to the power 32."""
    y = greater(-18.0, lesser(18.0, x)) * (1.0 / 16.0)
    square = y * y
    even = multiply_add(multiply_add(square, 1.0 / 1680.0, 3.0 / 28.0), square, 1.0)
    odd = multiply_add(square, 1.0 / 84.0, 0.5) * y
    rising = even + odd
    falling = even - odd
    for _ in range(5):
        rising = rising * rising
        falling = falling * falling
    return (rising - falling) / (rising + falling)


@formula
def address_at(array: Reals1, index: int) -> Any:
    return np.int64(array.ctypes.data) + array.itemsize * index


@formula
def lanes_of(array: np.ndarray) -> int:
    return LANES if array.itemsize == 8 else 2 * LANES


@interface
def run_loop(
    address: int,
    written: tuple[int, int],
    other: tuple[int, int],
    table: int,
    count: int,
    strides: tuple[int, int],
    numbers: tuple[float, float, float, float],
) -> None:
    """A loop of :mod:`.vector_loops`. Each array is its first cell's address and the length of its rows.

    :param strides: the distances to a cell's neighbours along the sweep and across it
    """
