"""Refusing a user's system that lacks a part, and explaining whatever its methods raise."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..compiling.symbols import Symbol
from ..errors import FVSchemesError, InputError, unknown
from ..support.limits import MAX_VARIABLES
from .sweeps.sweep import Family

_FAMILIES = [family.name.lower() for family in Family]
_FORMULAS = ("conserved", "primitive", "flux", "speeds", "to_waves", "from_waves")
_MISUSES = (ValueError, TypeError, IndexError, NameError, AttributeError)


@contextmanager
def explained(system: Any, passed_on: tuple[type[Exception], ...] = ()) -> Iterator[None]:
    """Turn whatever a user's method raises into an error that names the method and the line."""
    try:
        yield
    except Exception as error:
        if isinstance(error, (FVSchemesError, MemoryError, *passed_on)):
            raise
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if callable(getattr(system, frame.name, None))] or frames
        raise InputError(
            f"{type(system).__name__}.{own[-1].name} fails with {type(error).__name__}: {error}; "
            f"mend line {own[-1].lineno} of {own[-1].filename}"
        ) from error


def check_form(system: Any) -> None:
    """Refuse a system that lacks a part, or whose formulas cannot be recorded."""
    name = type(system).__name__
    for part in ("variables", "waves", "vectors", "positive", "non_negative"):
        words = getattr(system, part, None)
        if not isinstance(words, tuple | list) or not all(
            isinstance(w, str) and w.isidentifier() for w in words
        ):
            raise InputError(f"{name}.{part} is {words!r}; give a tuple of names")
    for word in (*system.vectors, *system.positive, *system.non_negative):
        if word not in system.variables:
            raise unknown(f"variable of {name}", word, system.variables)
    for word in system.waves:
        if word not in _FAMILIES:
            raise unknown(f"family in {name}.waves", word, _FAMILIES)
    rows = system.rows - len(system.tracers)
    if not 1 <= len(system.waves) <= rows <= MAX_VARIABLES:
        raise InputError(
            f"{name} has {len(system.waves)} waves and {rows} rows; give a wave a row, up to {MAX_VARIABLES}"
        )
    state = [Symbol("read", 0, row, 0) for row in range(rows)]
    for formula in _FORMULAS:
        extra = {"to_waves": [state], "from_waves": [state[: len(system.waves)]]}.get(formula, [])
        count = len(system.waves) if formula in ("speeds", "to_waves") else rows
        try:
            with explained(system, (NotImplementedError, *_MISUSES)):
                values = getattr(system, formula)(state, *extra)
        except NotImplementedError:
            raise InputError(f"{name} has no method {formula}; write it") from None
        except _MISUSES as error:
            if isinstance(error, InputError) and error.__cause__:  # It is explained already.
                raise
            raise InputError(
                f"{name}.{formula}, given {rows} values with two for a vector: {error}"
            ) from None
        if not isinstance(values, tuple | list | np.ndarray) or len(values) != count:
            raise InputError(f"{name}.{formula} must give a tuple of {count} values")
