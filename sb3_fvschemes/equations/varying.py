"""A quantity that a user gives as numbers, or as a function of position and perhaps of time."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import InputError
from ..support.limits import MAX_MAGNITUDE

# A forecast tries so many points along each axis, on no line that a user would name.
_POINTS = {1: 256, 2: 24}
_ASKEW = 0.381966


@dataclass(frozen=True)
class Written:
    """A function from a case file's formulas, whose ``text`` says all about it."""

    function: Callable[..., Any]
    takes_time: bool
    text: str

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)


def checked(name: str, given: Any) -> Any:
    """A function, a number or a pair of numbers, in a form that can be hashed."""
    if callable(given):
        return given
    try:
        numbers = np.array(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        numbers = np.empty(0)
    if numbers.shape not in [(), (1,), (2,)] or not (np.abs(numbers) <= MAX_MAGNITUDE).all():
        raise InputError(f"{name} is {given!r}; give one finite number, a pair in 2-D, or a function")
    return tuple(numbers.tolist()) if numbers.ndim else float(numbers)


@dataclass(frozen=True)
class Varying:
    """:param components: how many values it has at each point"""

    name: str
    given: Any
    dimensions: int
    components: int

    @property
    def text(self) -> str | None:
        """None for a Python function."""
        if isinstance(self.given, Written):
            return self.given.text
        return None if callable(self.given) else repr(self.given)

    @cached_property
    def takes_time(self) -> bool:
        if isinstance(self.given, Written):
            return self.given.takes_time
        if not callable(self.given) or isinstance(self.given, np.ufunc):
            return getattr(self.given, "nin", 0) > self.dimensions
        signature = inspect.signature(self.given)
        for timed in (True, False) if "t" in signature.parameters else (False, True):
            try:
                signature.bind(*range(self.dimensions + timed))
            except TypeError:
                continue
            return timed
        axes = ", ".join("xy"[: self.dimensions])
        raise InputError(f"{self.name}: its function must take ({axes}) or ({axes}, t)")

    def over_time(self, edges: Sequence[np.ndarray], times: Sequence[float]) -> np.ndarray:
        """Its values at points all over a domain, indexed ``[time, component, point]``."""
        shares = (np.arange(_POINTS[len(edges)]) + _ASKEW) / _POINTS[len(edges)]
        position = np.ix_(*(axis[0] + shares * (axis[-1] - axis[0]) for axis in edges))
        return np.array([self.at(position, time).reshape(self.components, -1) for time in times])

    def at(
        self, position: Sequence[np.ndarray], time: float = 0.0, chosen: slice = slice(None)
    ) -> np.ndarray:
        """Its values, indexed ``[component, ...]``. The arrays of ``position`` broadcast.

        :param chosen: the components that are wanted
        """
        values = self.given
        if callable(values):
            with np.errstate(all="ignore"):
                values = values(*position, *[time] * self.takes_time)
        shape = np.broadcast(*position).shape
        parts = values if isinstance(values, tuple | list) or np.ndim(values) > len(shape) else [values]
        try:
            found = np.array([np.broadcast_to(part, shape) for part in parts[chosen]], dtype=float)
        except (TypeError, ValueError):
            found = np.empty(0)
        if len(parts) != self.components or not len(found):
            wanted = "one value" if self.components == 1 else "a pair of values"
            raise InputError(f"{self.name} must have {wanted} at each point of a {self.dimensions}-D domain")
        if not -MAX_MAGNITUDE <= found.min(initial=0) <= found.max(initial=0) <= MAX_MAGNITUDE:
            index = tuple(np.argwhere(~(np.abs(found) <= MAX_MAGNITUDE))[0])
            where = [f"{axis} = {x[index[1:]]:.6g}" for axis, x in zip("xy", np.broadcast_arrays(*position))]
            where += [f"t = {time:.6g}"] * self.takes_time
            raise InputError(f"{self.name} is {found[index]:g} at {', '.join(where)}; it must be finite")
        return found
