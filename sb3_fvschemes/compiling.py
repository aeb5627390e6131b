"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.extending import intrinsic

from .files import cache_folder

Kernel = Callable[..., Any]

# Numba guards a signed index against wrapping round, which stops a loop from vectorising.
unsigned: Any = numba.uint64

# With its runtime off, a kernel cannot allocate and counts no references. Fast-math stays off:
# it would break the bit-exact symmetries and hide NaN.
_FLAGS: dict[str, Any] = {"error_model": "numpy", "nogil": True, "_nrt": False}
# Python never calls an inner kernel, and its wrappers would only lengthen the compile.
_INNER: dict[str, Any] = _FLAGS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: Kernel) -> Kernel:
    """Compile a function that only other kernels call."""
    return numba.njit(**_INNER)(function)


def formula(function: Kernel) -> Kernel:
    """Compile a pointwise formula into each loop that uses it, so that the loop vectorises."""
    return numba.njit(forceinline=True, **_INNER)(function)


def reduction(function: Kernel) -> Kernel:
    """Compile a minimum or maximum over finite values, which may be taken in any order."""
    return numba.njit(fastmath={"nnan", "nsz", "reassoc"}, **_INNER)(function)


def entry_point(function: Kernel) -> Kernel:
    """Compile a kernel that Python calls, and keep the machine code in the user's cache."""
    config: Any = numba.config
    users_folder, config.CACHE_DIR = config.CACHE_DIR, str(_kernel_folder())
    try:
        compiled: Any = numba.njit(cache=True, **_FLAGS)(function)
    except RuntimeError:  # No folder is writable, so each process compiles for itself.
        return numba.njit(**_FLAGS)(function)
    finally:
        config.CACHE_DIR = users_folder
    # Before a load, Numba imports its whole compiler and SciPy: half a second that these kernels never use.
    store = compiled._cache
    store.load_overload = getattr(store, "_load_overload", store.load_overload)
    return compiled


@cache
def _kernel_folder() -> Path:
    # Numba notices edits to an entry point's own file only, so the folder is named after all of them.
    here = Path(__file__)
    digest = hashlib.sha256()
    for source in [here, *sorted(here.parent.glob("*/kernels/*.py"))]:
        digest.update(source.read_bytes())
    return cache_folder() / f"kernels-{digest.hexdigest()[:12]}"


@intrinsic
def _multiply_add(_context: Any, x: Any, y: Any, z: Any) -> Any:
    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        double = arguments[0].type
        signature = type(builder.function.ftype)(double, [double] * 3)
        return builder.call(builder.module.declare_intrinsic("llvm.fmuladd", [double], signature), arguments)

    return numba.float64(numba.float64, numba.float64, numba.float64), generate


# x·y + z, in one instruction where the processor has one.
multiply_add: Kernel = _multiply_add


@formula
def lesser(x: float, y: float) -> float:
    return x if x < y else y


@formula
def greater(x: float, y: float) -> float:
    return x if x > y else y
