"""Recording what a pointwise NumPy function computes, by calling it on symbols in place of numbers.

The record holds every constant and every helper that the function used on that call. Machine code is made
from the record, so it cannot be stale.
"""

from collections.abc import Callable, Mapping
from contextvars import ContextVar
from functools import reduce
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ..errors import InputError

# An operation, then the numbers of the earlier steps that it takes; or a leaf, and what it stands for.
Step = tuple[Any, ...]
LEAVES = ("number", "argument", "coefficient", "read")
_DIRECT = (
    *("add", "subtract", "multiply", "divide", "negative", "absolute", "sqrt", "power"),
    *("exp", "log", "sin", "cos", "less", "less_equal", "equal", "logical_and", "logical_or"),
)
_HIGHEST_PRODUCT = 8
_MOST_BRANCHES = 4096
_decide: ContextVar[Callable[["Symbol"], bool] | None] = ContextVar("decide", default=None)


class Symbol(NDArrayOperatorsMixin):
    """One cell's value of something that is not known yet."""

    def __init__(self, operation: str, *operands: Any) -> None:
        self.operation = operation
        self.operands = operands

    def __array_ufunc__(self, function: np.ufunc, _method: str, *inputs: Any, **_: Any) -> Any:
        return _apply(function.__name__, inputs)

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


_DERIVED: dict[str, Callable[..., Any]] = {
    "where": lambda test, x, y: Symbol("where", test, x, y) if isinstance(test, Symbol) else x if test else y,
    "minimum": lambda x, y: np.where(x < y, x, y),
    "maximum": lambda x, y: np.where(x > y, x, y),
    "clip": lambda x, low, high: np.minimum(np.maximum(x, low), high),
    "greater": lambda x, y: np.less(y, x),
    "greater_equal": lambda x, y: np.less_equal(y, x),
    "not_equal": lambda x, y: ~np.equal(x, y),
    "bitwise_and": np.logical_and,
    "bitwise_or": np.logical_or,
    "invert": lambda x: x == 0,
    "logical_not": lambda x: x == 0,
    "positive": lambda x: x,
    "power": _power,
    "square": lambda x: x * x,
    "sign": lambda x: (x > 0) - (x < 0),
    "hypot": lambda x, y: np.sqrt(x * x + y * y),
    "tanh": lambda x: 1 - 2 / (np.exp(2 * x) + 1),
    "zeros_like": lambda x: 0.0,
    "ones_like": lambda x: 1.0,
}


def _apply(name: str, inputs: tuple[Any, ...]) -> Any:
    if name not in _DERIVED and name not in _DIRECT:
        raise InputError(
            f"np.{name} cannot be compiled; use arithmetic, comparisons, and NumPy's sqrt, abs, exp, log, "
            "sin, cos, tanh, sign, hypot, minimum, maximum, clip and where"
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
    if neutral is not None and name in ("add", "multiply") and is_number(first, neutral):
        return last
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


def record(writes: Mapping[int, Any]) -> tuple[Step, ...]:
    """The steps that compute these values, each step once, and then write each to its row."""
    steps: dict[Step, int] = {}
    seen: dict[int, int] = {}

    def number_of(value: Any) -> int:
        if not isinstance(value, Symbol):
            return steps.setdefault(("number", float(value)), len(steps))
        if id(value) not in seen:
            operands = value.operands if value.operation in LEAVES else map(number_of, value.operands)
            step = (value.operation, *operands)
            seen[id(value)] = steps.setdefault(step, len(steps))
        return seen[id(value)]

    stores = [("write", row, number_of(value)) for row, value in writes.items()]
    return (*steps, *stores)
