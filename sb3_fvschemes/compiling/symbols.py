"""Recording what a pointwise NumPy function computes, by calling it on symbols in place of numbers.

The record holds every constant and every helper that the function used on that call. Machine code is made
from the record, so it cannot be stale.
"""

import math
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from contextvars import ContextVar
from functools import reduce
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ..errors import InputError

# An operation, then the numbers of the earlier steps that it takes; or a leaf, and what it stands for.
Step = tuple[Any, ...]
# Values by their place: a row of a loop's first array, or another array's number and a row of that.
Writes = Mapping[Any, Any]
LEAVES = ("number", "argument", "coefficient", "read", "parameter")
# Functions of one number that the C library has.
LIBRARY = ("sqrt", "exp", "log", "sin", "cos", "tan", "arctan", "sinh", "cosh", "tanh", "erf")
CONDITIONS = ("less", "less_equal", "equal", "logical_and", "logical_or")
# Every operation of a record, and how many operands it takes.
OPERATIONS = {
    **dict.fromkeys(("positive", "negative", "absolute", *LIBRARY), 1),
    **dict.fromkeys(("add", "subtract", "multiply", "divide", "power", "minimum", "maximum", *CONDITIONS), 2),
    **dict.fromkeys(("where", "multiply_add"), 3),
}
_NOT_IN_NUMPY: dict[str, Any] = {
    "erf": np.vectorize(math.erf, otypes=[float]),
    "multiply_add": lambda x, y, z: x * y + z,
}
_HIGHEST_PRODUCT = 8
_MOST_BRANCHES = 4096
_decide: ContextVar[Callable[["Symbol"], bool] | None] = ContextVar("decide", default=None)
# While a function is being recorded by name, this is called for each new symbol.
watcher: ContextVar[Callable[[], None] | None] = ContextVar("watcher", default=None)


class Entries(tuple[float, ...]):
    """The operation that gives one of these numbers by its index, which must be in range."""


class Symbol(NDArrayOperatorsMixin):
    """One cell's value of something that is not known yet."""

    # What it is a step away from; see :func:`stepped`.
    previous: Any = None

    def __init__(self, operation: Any, *operands: Any) -> None:
        self.operation = operation
        self.operands = operands
        if watch := watcher.get():
            watch()

    def __array_ufunc__(self, function: np.ufunc, method: str, *inputs: Any, **_: Any) -> Any:
        return _apply(function.__name__ + ("" if method == "__call__" else f".{method}"), inputs)

    def __array_function__(self, function: Callable[..., Any], _types: Any, inputs: Any, _: Any) -> Any:
        return _apply(function.__name__, inputs)

    def __bool__(self) -> bool:
        if (decide := _decide.get()) is None:
            raise InputError("a formula cannot branch on a state; use np.where, np.minimum or np.maximum")
        return decide(self)

    def __float__(self) -> float:
        raise InputError("a state is no plain number in a formula; use NumPy's functions, such as np.sqrt")


def is_number(value: Any, number: float) -> bool:
    return not isinstance(value, Symbol) and value == number


def _power(base: Any, exponent: Any) -> Any:
    if is_number(exponent, 0.5):
        return np.sqrt(base)
    if not isinstance(exponent, Symbol) and exponent in range(1, _HIGHEST_PRODUCT + 1):
        return reduce(np.multiply, [base] * int(exponent))
    return Symbol("power", base, exponent)


def stepped(previous: Any, change: Any) -> Any:
    """``previous + change``, whose difference from ``previous`` is ``change`` with no rounding."""
    found = previous + change
    if isinstance(found, Symbol) and isinstance(previous, Symbol) and found is not previous:
        found.previous = previous
    return found


def _where(test: Any, x: Any, y: Any) -> Any:
    if not isinstance(test, Symbol):
        return x if test else y
    return x if x is y or (not isinstance(y, Symbol) and is_number(x, y)) else Symbol("where", test, x, y)


def _multiply_add(x: Any, y: Any, z: Any) -> Any:
    product = x * y
    is_plain = not isinstance(product, Symbol) or product is x or product is y or is_number(z, 0)
    return product + z if is_plain else Symbol("multiply_add", x, y, z)


def _clip(x: Any, low: Any, high: Any) -> Any:
    x = x if low is None else np.maximum(x, low)
    return x if high is None else np.minimum(x, high)


_DERIVED: dict[str, Callable[..., Any]] = {
    "where": _where,
    "multiply_add": _multiply_add,
    "clip": _clip,
    "greater": lambda x, y: np.less(y, x),
    "greater_equal": lambda x, y: np.less_equal(y, x),
    "not_equal": lambda x, y: ~np.equal(x, y),
    "bitwise_and": np.logical_and,
    "bitwise_or": np.logical_or,
    "invert": lambda x: x == 0,
    "logical_not": lambda x: x == 0,
    "positive": lambda x: x,
    "fabs": abs,
    "power": _power,
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
    "sign": lambda x: (x > 0) - (x < 0),
    "copysign": lambda x, y: np.where(y < 0, -abs(x), abs(x)),
    "hypot": lambda x, y: np.sqrt(x * x + y * y),
    "expm1": lambda x: 2 * np.exp(0.5 * x) * np.sinh(0.5 * x),
    "log1p": lambda x: np.where(1 + x == 1, x, np.log(1 + x) * x / np.where(1 + x == 1, 1, (1 + x) - 1)),
    "zeros_like": lambda x: 0.0,
    "ones_like": lambda x: 1.0,
}


def apply(operation: str, *operands: Any) -> Any:
    """One of ``OPERATIONS``, on symbols, numbers or arrays. A condition comes out as 1 or 0."""
    if any(isinstance(value, Symbol) for value in operands):
        return _apply(operation, operands)
    with np.errstate(all="ignore"):
        return np.asarray((_NOT_IN_NUMPY.get(operation) or getattr(np, operation))(*operands), float)[()]


def _apply(name: str, inputs: tuple[Any, ...]) -> Any:
    if name not in _DERIVED and name not in OPERATIONS:
        raise InputError(
            f"np.{name} cannot be compiled; use arithmetic, comparisons, and NumPy's abs, sign, hypot, "
            f"minimum, maximum, clip, where, {', '.join(LIBRARY[:-1])}"
        )
    if any(not isinstance(value, Symbol) and np.ndim(value) for value in inputs):
        raise InputError("a formula works on one value at a time; give a tuple of values, and no array")
    if name in _DERIVED:
        return _DERIVED[name](*inputs)
    # Zeros and ones drop out, so a row that a flow lacks, such as v in 1-D, costs nothing.
    first = inputs[0]
    last = inputs[-1]
    if (name in ("multiply", "divide") and is_number(first, 0)) or (
        name == "multiply" and is_number(last, 0)
    ):
        return 0.0
    neutral = {"add": 0, "subtract": 0, "multiply": 1, "divide": 1}.get(name)
    if neutral is not None and is_number(last, neutral):
        return first
    if neutral is not None and name != "divide" and is_number(first, neutral):
        return -last if name == "subtract" else last
    if name == "subtract" and getattr(first, "previous", None) is last:
        return first.operands[1]
    if name == "subtract" and getattr(last, "previous", None) is first:
        return -last.operands[1]
    return Symbol(name, *inputs)


def through_every_branch(function: Callable[..., Any], *values: Any) -> Any:
    """The value of a function that may use ``if``, ``min`` and ``max``. It is called once for each way."""
    calls = 0

    def explore(decided: tuple[bool, ...]) -> Any:
        nonlocal calls
        tests: list[Symbol] = []

        def decide(test: Symbol) -> bool:
            tests.append(test)
            if calls + len(tests) > _MOST_BRANCHES:
                raise InputError("the formula has too many branches; use np.where, np.minimum and np.maximum")
            return len(tests) > len(decided) or decided[len(tests) - 1]

        calls += 1
        token = _decide.set(decide)
        try:
            value = function(*values)
        finally:
            _decide.reset(token)
        # Each new test was taken to hold. From the last one back, join in the way on which it does not.
        for k in reversed(range(len(decided), len(tests))):
            value = Symbol("where", tests[k], value, explore((*decided, *[True] * (k - len(decided)), False)))
        return value

    return explore(())


def in_order(value: Any, known: Container[int]) -> Iterator[Symbol]:
    """The symbols that a value needs, each after its operands. The caller adds each one's id to ``known``."""
    waiting = [(value, False)]
    while waiting:
        symbol, is_ready = waiting.pop()
        if not isinstance(symbol, Symbol) or id(symbol) in known:
            continue
        if is_ready or symbol.operation in LEAVES:
            yield symbol
        else:
            waiting += [(symbol, True), *((operand, False) for operand in reversed(symbol.operands))]


def record(writes: Writes, guarded: Iterable[tuple[Any, Writes]] = ()) -> tuple[Step, ...]:
    """The steps that compute these values, each step once, and then write each to its place.

    :param guarded: pairs of a condition and further writes. A loop may skip those, and all later ones, for
        cells where the condition fails
    """
    steps: list[Step] = []
    numbers: dict[Step, int] = {}
    seen: dict[int, int] = {}

    def once(*step: Any) -> int:
        if numbers.setdefault(step, len(steps)) == len(steps):
            steps.append(step)
        return numbers[step]

    def number_of(value: Any) -> int:
        return seen[id(value)] if isinstance(value, Symbol) else once("number", float(value))

    def computed(value: Any) -> int:
        for symbol in in_order(value, seen):
            operands = symbol.operands if symbol.operation in LEAVES else map(number_of, symbol.operands)
            seen[id(symbol)] = once(symbol.operation, *operands)
        return number_of(value)

    for condition, section in [(None, writes), *guarded]:
        if condition is not None:
            steps.append(("guard", computed(condition)))
        places = (place if isinstance(place, tuple) else (0, place) for place in section)
        steps.extend([("write", *place, computed(value)) for place, value in zip(places, section.values())])
    return tuple(steps)
