"""Setting a record against the Python that it was made from."""

import copy
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ..errors import InputError


def some_of(values: Any, trials: Any) -> Any:
    """:param values: an array with one value a trial, or a tuple of those"""
    return tuple(row[trials] for row in values) if isinstance(values, tuple) else values[trials]


@np.errstate(all="ignore")
def checked_results(
    source: Callable[..., Any], arguments: Mapping[str, Any], recorded: Sequence[Any], trials: int
) -> np.ndarray:
    """A source's results, one row each, if they are those of its record.

    Some sources take only arrays, as with ``out=``, and others only numbers, as with ``if``. Either will do.

    :param arguments: by name, an array of so many trials, or a tuple of such arrays
    :param recorded: what the record gives for them
    """
    found = np.array([np.broadcast_to(values, trials) for values in recorded])

    def differs(expected: np.ndarray) -> np.ndarray:
        return ~np.isclose(found, expected, rtol=1e-7, atol=1e-9, equal_nan=True)

    def trial(k: Any) -> dict[str, Any]:
        return {name: some_of(values, k) for name, values in arguments.items()}

    expected = None
    with suppress(Exception):  # A real mistake comes up again below.
        results = source(**copy.deepcopy(arguments))
        rows = results if isinstance(results, tuple | list) or np.ndim(results) > 1 else [results]
        expected = np.array([np.broadcast_to(values, trials) for values in rows]).reshape(found.shape)
    if expected is None or differs(expected).any():
        with suppress(*[Exception] * (expected is not None)):
            expected = np.column_stack([np.ravel(source(**trial(k))) for k in range(trials)])
    assert expected is not None
    if differs(expected).any():
        row, k = np.argwhere(differs(expected))[0]
        shown = ", ".join(f"{name} = {np.round(np.float64(value), 3)}" for name, value in trial(k).items())
        raise InputError(
            f"NumPy gives {expected[row, k] + 0.0:.6g}, the record {found[row, k]:.6g}, at {shown}; let the "
            "result depend on the arguments alone, and not on their type, on chance or on an earlier call"
        )
    return expected
