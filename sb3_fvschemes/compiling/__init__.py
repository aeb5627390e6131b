"""Marking functions for compilation. Numba is imported only when one of them is first run.

A *routine* is compiled and cached on its own, for the types that its annotations give. One routine
calls another by address, through an *interface*. So a scheme, a flux or a law plugs into the solver
with no code number, and only the routines that a run uses are ever compiled.
"""

from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, TypeVar

import numpy as np

Kernel = Callable[..., Any]
_F = TypeVar("_F", bound=Kernel)

# Contiguous arrays, by element and number of axes.
Floats1 = Annotated[np.ndarray, np.float64, 1]
Floats2 = Annotated[np.ndarray, np.float64, 2]
Floats3 = Annotated[np.ndarray, np.float64, 3]
Floats4 = Annotated[np.ndarray, np.float64, 4]
Integers1 = Annotated[np.ndarray, np.int64, 1]
Integers2 = Annotated[np.ndarray, np.int64, 2]
Flags2 = Annotated[np.ndarray, np.bool_, 2]

# Numba guards a signed index against wrapping round, which stops a loop from vectorising.
unsigned: Any = np.uint64
# Only keeps 0/0 from being NaN: it is the smallest normal double.
TINY = float(np.finfo(np.float64).tiny)
# The doubles in the widest vector, and in a cache line.
LANES = 8

# What Numba has not been told of yet: pairs of a role and a function.
_marked: list[tuple[str, Kernel]] = []


def kernel(function: _F) -> _F:
    """Mark a function that routines call directly."""
    _marked.append(("kernel", function))
    return function


def formula(function: _F) -> _F:
    """Mark a pointwise formula, which is compiled into each loop that uses it so that the loop vectorises."""
    _marked.append(("formula", function))
    return function


def reduction(function: _F) -> _F:
    """Mark a minimum or maximum over finite values, which may be taken in any order."""
    _marked.append(("reduction", function))
    return function


def interface(stub: _F) -> _F:
    """Mark a stub that calls the routine at its first argument, an address, with its other arguments."""
    _marked.append(("interface", stub))
    return stub


@cache
def _machine_code(routine: Kernel) -> Any:
    from . import backend

    return backend.compile_routine(routine, _marked)


@cache
def compiled(routine: Kernel) -> Kernel:
    """The routine for Python to call. For speed, nothing checks that arrays are as its annotations say."""
    return _machine_code(routine).entry_point


@cache
def address_of(routine: Kernel, stub: Kernel) -> int:
    """Where the routine's machine code lies in this process, for a call through the interface ``stub``."""
    from . import backend

    return backend.address_of(_machine_code(routine), stub)


def multiply_add(x: float, y: float, z: float) -> float:
    """x·y + z, in one instruction where the processor has one."""
    return x * y + z


def in_rows(flat: Floats1, length: int) -> Floats2:
    """A view with rows of a constant length, from which the compiler can tell that they do not overlap."""
    return flat.reshape(-1, length)


@formula
def lesser(x: float, y: float) -> float:
    return x if x < y else y


@formula
def greater(x: float, y: float) -> float:
    return x if x > y else y


@formula
def minmod(x: float, y: float) -> float:
    return greater(lesser(x, y), lesser(greater(x, y), 0.0))


@formula
def whole_vectors(count: int) -> int:
    """A loop that runs on this far, into room whose values nobody uses, has no slow scalar tail."""
    return (count + LANES - 1) // LANES * LANES
