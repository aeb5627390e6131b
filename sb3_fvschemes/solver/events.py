"""Finding the times at which a function of t may do something brief, which samples alone would miss.

A formula or a Python function shows them. It switches where a comparison changes, and it peaks where a term
such as t - 0.3 passes through 0. So it is given a time that notes every number which is worked out from it.
"""

import operator
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

_COMPARISONS = ("lt", "le", "gt", "ge")
_ARITHMETIC = ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow")
_COMPARING = (np.less, np.less_equal, np.greater, np.greater_equal, np.minimum, np.maximum)


class Watched(float):
    """A float. It and all that follow from it add to ``terms`` each value that may pass through 0."""

    terms: list[float]
    # As it came. NumPy's floats have other methods than Python's, and may be divided by 0.
    plain: float

    def __new__(cls, value: float, terms: list[float] | None = None) -> "Watched":
        self = super().__new__(cls, value)
        self.terms = [] if terms is None else terms
        self.plain = value
        return self

    def __getattr__(self, name: str) -> Any:
        return getattr(vars(self).get("plain"), name)

    def _apply(self, function: Callable[..., Any], values: Sequence[Any], compares: bool = False) -> Any:
        plain = [value.plain if isinstance(value, Watched) else value for value in values]
        result = function(*plain)
        if compares:
            self._note(plain[0] - plain[1])
        if not isinstance(result, bool | np.bool_):
            self._note(result)
        return Watched(result, self.terms) if isinstance(result, float) else result

    def _note(self, value: Any) -> None:
        """Of an array, only the first value is followed."""
        if isinstance(value, float) or (np.size(value) and np.asarray(value).dtype.kind == "f"):
            self.terms.append(float(np.ravel(value)[0]))

    def __array_ufunc__(self, function: np.ufunc, method: str, *values: Any, **options: Any) -> Any:
        def call(*plain: Any) -> Any:
            return getattr(function, method)(*plain, **options)

        return self._apply(call, values, function in _COMPARING and method == "__call__")

    def __array_function__(self, function: Any, _types: Any, values: Any, options: Any) -> Any:
        if function is np.interp and values[0] is self:
            self.terms.extend(float(self) - np.asarray(values[1] if values[1:] else options["xp"]))
        return function._implementation(*values, **options)

    def __abs__(self) -> Any:
        return self._apply(abs, [self])

    def __neg__(self) -> Any:
        return self._apply(operator.neg, [self])


def _watching(name: str, is_reflected: bool) -> Callable[[Watched, Any], Any]:
    def method(self: Watched, other: Any) -> Any:
        values = [other, self] if is_reflected else [self, other]
        return self._apply(getattr(operator, name), values, name in _COMPARISONS)

    return method


for _name in (*_ARITHMETIC, *_COMPARISONS):
    setattr(Watched, f"__{_name}__", _watching(_name, False))
for _name in _ARITHMETIC:
    setattr(Watched, f"__r{_name}__", _watching(_name, True))


def crossings(times: Sequence[Watched]) -> np.ndarray:
    """Where the terms of each two neighbouring times, drawn on in straight lines, pass through 0 nearby."""
    found = [np.empty(0)]
    for one, other in pairwise(times):
        count = min(len(one.terms), len(other.terms))
        before, after = np.array(one.terms[:count]), np.array(other.terms[:count])
        with np.errstate(all="ignore"):
            shares = before / (before - after)
        found.append(float(one) + shares[abs(shares - 0.5) < 1.5] * (float(other) - float(one)))
    return np.concatenate(found)
