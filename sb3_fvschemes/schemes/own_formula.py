"""Recording a user's limiter or face formula as the two loops of :mod:`.kernels.own_formula`."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ..compiling import TINY
from ..compiling.symbols import Step, Symbol, record, through_every_branch
from ..errors import InputError
from .kernels.loops import DOWNWIND, NU, UPWIND, A, B, C, Z

# The steps of a Runge-Kutta stage's loop, and of one step's.
Recorded = tuple[tuple[Step, ...], ...]
# r is kept within this and its inverse, where a difference is 0.
_LEAST_RATIO = 1e-30


def _call(function: Callable[..., Any], signature: str, *values: Any) -> Any:
    try:
        found = through_every_branch(function, *values)
    except InputError:
        raise
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"the formula fails ({error}); give a function of {signature}, in plain NumPy"
        ) from None
    if not isinstance(found, Symbol) and (np.ndim(found) or np.asarray(found).dtype.kind not in "biuf"):
        raise InputError(f"the formula gives {repr(found)[:60]}; it must give one number")
    return found


def _cells() -> list[Any]:
    return [Symbol("read", 1, 0, shift) for shift in range(-2, 3)]


def _batch() -> list[Any]:
    return [Symbol("read", 0, row, 0) for row in (Z, A, B, C, NU)]


def record_limiter(limiter: Callable[..., Any]) -> Recorded:
    def increment(a: Any, b: Any) -> Any:
        least = np.maximum(_LEAST_RATIO * abs(a), TINY)
        ahead = np.where(abs(b) > least, b, least)
        share = _call(limiter, "r", a / ahead)
        return np.where((a == 0) & (b == 0), 0, 0.5 * share * ahead)

    _, left, centre, right, _ = _cells()
    lower = centre + increment(centre - right, left - centre)
    stage = {0: lower, 1: centre + increment(centre - left, right - centre)}
    # As for the classic limiters: the increment times 1 - ν, within the TVD bound.
    _, a, b, _, nu = _batch()
    bound = abs(a) / np.maximum(nu, 1e-3)
    one_step = {DOWNWIND: (1 - nu) * np.clip(increment(a, b), -bound, bound), UPWIND: increment(-b, -a)}
    return record(stage), record(one_step)


def record_face(face: Callable[..., Any]) -> Recorded:
    """It has one step's loop only if the formula takes a sixth value."""
    traces = False
    with suppress(TypeError, ValueError):
        traces = bool(inspect.signature(face).bind(*range(6)))

    def right_face(cells: list[Any], cfl: Any = 0.0) -> Any:
        return _call(face, "five cells' values", *cells, *[cfl] * traces)

    stage = record({0: right_face(_cells()[::-1]), 1: right_face(_cells())})
    if not traces:
        return (stage,)
    z, a, b, c, nu = _batch()
    cells = [-a - z, -a, 0.0, b, b + c]
    return stage, record({DOWNWIND: right_face(cells, nu), UPWIND: right_face(cells[::-1])})


def table_of(recorded: Recorded) -> np.ndarray:
    from ..compiling.vector_loops import loop_address

    return np.array([[loop_address(steps) for steps in recorded]], dtype=float)
