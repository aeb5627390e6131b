"""Recording what a pointwise NumPy function computes, by calling it on symbols in place of numbers.

The record holds every constant and every helper that the function used on that call. Machine code is made
from the record, so it cannot be stale.

A symbol acts as an array would, or refuses by name. It has NumPy's type, though every value is kept as a
double. Only the sign of a zero, and what becomes of a NaN, may differ.
"""

import math
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from functools import partialmethod, reduce
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ..errors import InputError

# An operation, then the numbers of the earlier steps that it takes; or a leaf, and what it stands for.
Step = tuple[Any, ...]
# The number of a step, and a sign to take it with.
Signed = tuple[int, int]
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
_NEUTRAL = {"add": 0, "subtract": 0, "multiply": 1, "divide": 1, "minimum": math.inf, "maximum": -math.inf}
_HIGHEST_PRODUCT = 8
_MOST_BRANCHES = 4096
_CHANGED = object()
_decide: ContextVar[Callable[["Symbol"], bool] | None] = ContextVar("decide", default=None)
# While a function is being recorded by name, this is called for each new symbol.
watcher: ContextVar[Callable[[], None] | None] = ContextVar("watcher", default=None)


class Entries(tuple[float, ...]):
    """The operation that gives one of these numbers by its index, which must be in range."""

    def at(self, index: Any) -> "Symbol":
        """:param index: it is rounded down"""
        return Symbol(self, node_of(index))


class Symbol(NDArrayOperatorsMixin):
    """One cell's value of something that is not known yet."""

    dtype = np.dtype(float)
    # What it is a step away from; see :func:`stepped`.
    previous: Any = None
    # What it stands for, if that is not its own operation; see :func:`node_of`.
    meaning: Any = None

    def __init__(self, operation: Any, *operands: Any) -> None:
        self.operation = operation
        self.operands = operands
        if watch := watcher.get():
            watch()

    def __array_ufunc__(self, function: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        if method != "__call__":
            raise _unknown(f"{function.__name__}.{method}")
        return _as_numpy(function, inputs, keywords)

    def __array_function__(
        self, function: Callable[..., Any], _types: Any, inputs: Any, keywords: Any
    ) -> Any:
        if function is np.clip:
            given = dict(zip(("a", "a_min", "a_max", "out"), inputs)) | keywords
            ends = (given.pop(f"a_{end}", given.pop(end, None)) for end in ("min", "max"))
            inputs, keywords = (given.pop("a"), *ends), given
        return _as_numpy(function, inputs, keywords)

    def _in_place(self, function: np.ufunc, other: Any) -> Any:
        """``x += y`` changes an array under its other names too, but not a number: so none may be read."""
        found = function(self, other, out=self).copy()
        self.meaning = _CHANGED
        return found

    __iadd__ = partialmethod(_in_place, np.add)  # type: ignore[assignment]
    __isub__ = partialmethod(_in_place, np.subtract)  # type: ignore[assignment]
    __imul__ = partialmethod(_in_place, np.multiply)  # type: ignore[assignment]
    __itruediv__ = partialmethod(_in_place, np.divide)  # type: ignore[assignment]
    __ipow__ = partialmethod(_in_place, np.power)  # type: ignore[assignment]
    __iand__ = partialmethod(_in_place, np.bitwise_and)  # type: ignore[assignment]
    __ior__ = partialmethod(_in_place, np.bitwise_or)  # type: ignore[assignment]
    __ixor__ = partialmethod(_in_place, np.bitwise_xor)  # type: ignore[assignment]

    def copy(self) -> "Symbol":
        return alias(self, self.dtype)

    def astype(self, dtype: Any) -> Any:
        if np.dtype(dtype).kind == "b":
            return self != 0
        if np.dtype(dtype) not in (float, int) or not np.can_cast(self.dtype, dtype):
            raise InputError(f"astype({np.dtype(dtype)}) rounds, which cannot be compiled; keep to float")
        return alias(self, dtype)

    def __bool__(self) -> bool:
        if (decide := _decide.get()) is None:
            raise InputError("a formula cannot branch on a state; use np.where, np.minimum or np.maximum")
        return decide(node_of(self))

    def __float__(self) -> float:
        raise InputError("a state is no plain number in a formula; use NumPy's functions, such as np.sqrt")


def node_of(value: Any) -> Any:
    """The number or the step of the record that a value now stands for. Operands are always such."""
    if not isinstance(value, Symbol) or value.meaning is None:
        return value
    if value.meaning is _CHANGED:
        raise InputError(
            "a value is changed in place, as by x += y, and is then read under another name; write x = x + y"
        )
    return value.meaning


def _new_name_for(node: Any, dtype: Any = float) -> Symbol:
    """A symbol that can be changed in place, or have another type, and leave the node as it is."""
    found = Symbol("alias")
    found.meaning = node
    found.dtype = np.dtype(dtype)
    return found


def alias(value: Any, dtype: Any = float) -> Symbol:
    return _new_name_for(node_of(value), dtype)


def is_number(value: Any, number: float) -> bool:
    return _is(node_of(value), number)


def _is(node: Any, number: float) -> bool:
    return not isinstance(node, Symbol) and node == number


def stepped(previous: Any, change: Any) -> Any:
    """``previous + change``, whose difference from ``previous`` is ``change`` with no rounding."""
    found = apply("add", previous, change)
    if isinstance(found, Symbol) and found.operation == "add":
        found.previous = node_of(previous)
    return found


def _power(base: Any, exponent: Any) -> Any:
    if is_number(exponent, 0.5):
        return np.sqrt(base)
    if not isinstance(exponent, Symbol) and exponent in range(1, _HIGHEST_PRODUCT + 1):
        return reduce(np.multiply, [base] * int(exponent))
    return apply("power", base, exponent)


def _clip(x: Any, low: Any, high: Any) -> Any:
    x = x if low is None else np.maximum(x, low)
    return x if high is None else np.minimum(x, high)


def _hypot(x: Any, y: Any) -> Any:
    """Scaled, so that the squares neither overflow nor vanish."""
    most = np.maximum(abs(x), abs(y))
    share = np.minimum(abs(x), abs(y)) / np.where(most > 0, most, 1)
    return most * np.sqrt(1 + share * share)


def _expm1(x: Any) -> Any:
    half = 0.5 * np.maximum(x, -80)
    return 2 * np.exp(half) * np.sinh(half)


# NumPy's functions that are no operation of a record, on operands that are all taken as floats.
_DERIVED: dict[str, Callable[..., Any]] = {
    "clip": _clip,
    "greater": lambda x, y: np.less(y, x),
    "greater_equal": lambda x, y: np.less_equal(y, x),
    "not_equal": lambda x, y: np.equal(np.equal(x, y), 0),
    "bitwise_and": np.logical_and,
    "bitwise_or": np.logical_or,
    "bitwise_xor": np.not_equal,
    "logical_xor": lambda x, y: np.not_equal(x == 0, y == 0),
    "invert": lambda x: x == 0,
    "logical_not": lambda x: x == 0,
    "fabs": abs,
    "power": _power,
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
    "sign": lambda x: np.where(x > 0, 1.0, np.where(x < 0, -1.0, 0.0)),
    "copysign": lambda x, y: np.where(y < 0, -abs(x), abs(x)),
    "hypot": _hypot,
    "expm1": _expm1,
    "log1p": lambda x: np.where(1 + x == 1, x, np.log(1 + x) * x / np.where(1 + x == 1, 1, (1 + x) - 1)),
    "copy": lambda x: x,
    "zeros_like": lambda x: 0.0,
    "ones_like": lambda x: 1.0,
    "full_like": lambda x, value: value,
}
_ARITHMETIC = {*_NEUTRAL, "negative", "absolute", "sqrt"}
_ON_BITS = ("bitwise_and", "bitwise_or", "bitwise_xor", "invert")


def _unknown(name: str) -> InputError:
    return InputError(
        f"np.{name} cannot be compiled; use arithmetic, comparisons, and NumPy's abs, sign, hypot, "
        f"minimum, maximum, clip, where, {', '.join(LIBRARY[:-1])}"
    )


def _is_float(value: Any) -> bool:
    return value.dtype.kind == "f" if isinstance(value, Symbol) else isinstance(value, float)


def _as_numpy(function: Any, inputs: Sequence[Any], keywords: Mapping[str, Any]) -> Any:
    """What one of NumPy's functions gives, with its keywords."""
    name = function.__name__
    if name in _ARITHMETIC and not keywords and all(map(_is_float, inputs)):  # Most are such, so be quick.
        found = apply(name, *inputs)
        return found if isinstance(found, Symbol) or not watcher.get() else alias(found)
    if name not in _DERIVED and name not in OPERATIONS:
        raise _unknown(name)
    if not all(isinstance(value, Symbol | float | int) or np.ndim(value) == 0 for value in inputs):
        raise InputError("a formula works on one value at a time; give a tuple of values, and no array")
    if others := keywords.keys() - {"out", "where", "dtype"}:
        raise InputError(f"np.{name} cannot be compiled with {min(others)}=; leave that out")
    dtype = _type_of(function, inputs, keywords.get("dtype"))
    if name in _DERIVED:
        found = _DERIVED[name](*(alias(each) if isinstance(each, Symbol) else each for each in inputs))
    else:
        found = apply(name, *inputs)
    if isinstance(found, Symbol) and name not in _DERIVED:
        found.dtype = dtype
    elif isinstance(found, Symbol) or watcher.get() or name.endswith("_like"):
        found = alias(found, dtype)
    if not keywords:
        return found
    out, where = keywords.get("out"), keywords.get("where", True)
    (target,) = out if isinstance(out, tuple) else (out,)
    if target is None and where is True:
        return found
    if not isinstance(target, Symbol):
        raise InputError(f"np.{name} needs an out= such as np.zeros_like(x) to be compiled; or use np.where")
    if not np.can_cast(dtype, target.dtype, "same_kind"):
        raise InputError(
            f"np.{name} gives {dtype}, which NumPy will not write into {target.dtype}; use x = …"
        )
    target.meaning = node_of(apply("where", where, found, target))
    return target


def _type_of(function: Any, inputs: Sequence[Any], asked: Any) -> np.dtype:
    """NumPy is asked, with ones in place of the symbols. A type that doubles cannot stand for is refused."""
    name = function.__name__
    samples = [np.ones(1, each.dtype) if isinstance(each, Symbol) else each for each in inputs]
    try:
        with np.errstate(all="ignore"):
            found = function(*samples, **({} if asked is None else {"dtype": asked}))
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"NumPy itself refuses this np.{name}: {str(error)[:160]}") from None
    if not isinstance(found, np.ndarray):
        raise InputError(f"np.{name} cannot be compiled with {len(inputs)} value; give a condition and two")
    dtype = found.dtype
    if name == "add" and dtype.kind == "b":
        raise InputError("NumPy adds two conditions as their 'or'; write a | b, or 1 * a + b to count them")
    operands = [np.asarray(each).dtype for each in samples[name.endswith("_like") :] if each is not None]
    is_cast = (asked is not None or name == "full_like") and not all(np.can_cast(k, dtype) for k in operands)
    is_on_integers = dtype.kind == "i" and name in (*_ON_BITS, "reciprocal")
    if is_cast or is_on_integers or dtype not in (float, int, bool):
        raise InputError(f"np.{name} works in {dtype} here, which cannot be compiled; give it floats")
    return dtype


def apply(operation: str, *operands: Any) -> Any:
    """One of ``OPERATIONS``, on symbols, numbers or arrays. A condition counts as 1 or 0."""
    nodes = [node_of(value) for value in operands]
    if not any(isinstance(node, Symbol) for node in nodes):
        with np.errstate(all="ignore"):
            function = _NOT_IN_NUMPY.get(operation) or getattr(np, operation)
            return np.asarray(function(*(np.asarray(node, float) for node in nodes)), float)[()]
    found = _without_work(operation, nodes)
    if found is None:
        return Symbol(operation, *nodes)
    return _new_name_for(found) if isinstance(found, Symbol) else np.float64(found)


def _without_work(operation: str, nodes: list[Any]) -> Any:
    """A simpler node with the same value, if there is one.

    Zeros and ones drop out, so a row that a flow lacks, such as v in 1-D, costs nothing.
    """
    first, last = nodes[0], nodes[-1]
    if operation == "positive":
        return first
    if operation == "where":
        if not isinstance(first, Symbol):
            return nodes[1] if first else last
        return last if nodes[1] is last or (not isinstance(last, Symbol) and _is(nodes[1], last)) else None
    if operation == "multiply_add":
        if not any(isinstance(factor, Symbol) for factor in nodes[:2]):
            product = first * nodes[1]
        elif (product := _without_work("multiply", nodes[:2])) is None:
            return Symbol("multiply", *nodes[:2]) if _is(last, 0) else None
        if not isinstance(product, Symbol) and not isinstance(last, Symbol):
            return product + last
        total = _without_work("add", [product, last])
        return Symbol("add", product, last) if total is None else total
    if (operation in ("multiply", "divide") and _is(first, 0)) or (operation == "multiply" and _is(last, 0)):
        return 0.0
    if operation == "logical_and" and (_is(first, 0) or _is(last, 0)):
        return 0.0
    neutral = _NEUTRAL.get(operation)
    if neutral is not None and _is(last, neutral):
        return first
    if neutral is not None and operation != "divide" and _is(first, neutral):
        return Symbol("negative", last) if operation == "subtract" else last
    if operation == "subtract" and getattr(first, "previous", None) is last:
        return first.operands[1]
    if operation == "subtract" and getattr(last, "previous", None) is first:
        change = last.operands[1]
        return Symbol("negative", change) if isinstance(change, Symbol) else -change
    return None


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
            value = node_of(function(*(each.copy() if isinstance(each, Symbol) else each for each in values)))
        finally:
            _decide.reset(token)
        # Each new test was taken to hold. From the last one back, join in the way on which it does not.
        for k in reversed(range(len(decided), len(tests))):
            value = Symbol("where", tests[k], value, explore((*decided, *[True] * (k - len(decided)), False)))
        return value

    found = explore(())
    return _new_name_for(found) if isinstance(found, Symbol) else found


def in_order(node: Any, known: Container[int]) -> Iterator[Symbol]:
    """The symbols that a node needs, each after its operands. The caller adds each one's id to ``known``."""
    waiting = [(node, False)]
    while waiting:
        symbol, is_ready = waiting.pop()
        if not isinstance(symbol, Symbol) or id(symbol) in known:
            continue
        if is_ready or symbol.operation in LEAVES:
            yield symbol
        else:
            waiting += [(symbol, True), *((operand, False) for operand in reversed(symbol.operands))]


def _up_to_sign(operation: Any, operands: Sequence[Signed]) -> tuple[Step, int]:
    """What a step has in common with those that give the same or its negative; and its own sign.

    A cell's two faces are mirror images, and so share much.
    """
    if operation in ("add", "subtract"):
        (x, sign), (y, other) = sorted(
            [operands[0], (operands[1][0], operands[1][1] * (1 if operation == "add" else -1))]
        )
        return ("add", x, y, sign * other), sign
    if operation in ("multiply", "divide", "absolute"):
        sizes, signs = zip(*(sorted(operands) if operation == "multiply" else operands))
        return (operation, *sizes), 1 if operation == "absolute" else math.prod(signs)
    return (operation, *operands), 1


def record(writes: Writes, guarded: Iterable[tuple[Any, Writes]] = ()) -> tuple[Step, ...]:
    """The steps that compute these values, each step once, and then write each to its place.

    :param guarded: pairs of a condition and further writes. A loop may skip those, and all later ones, for
        cells where the condition fails
    """
    steps: list[Step] = []
    numbers: dict[Step, int] = {}
    # The first step of each form, with its sign in that form; and what each symbol is.
    forms: dict[Step, Signed] = {}
    seen: dict[int, Signed] = {}

    def once(*step: Any) -> int:
        if numbers.setdefault(step, len(steps)) == len(steps):
            steps.append(step)
        return numbers[step]

    def signed(node: Any) -> Signed:
        return seen[id(node)] if isinstance(node, Symbol) else (once("number", float(node)), 1)

    def plain(number: int, sign: int) -> int:
        return number if sign > 0 else once("negative", number)

    def step_for(symbol: Symbol) -> Signed:
        if symbol.operation in LEAVES:
            return once(symbol.operation, *symbol.operands), 1
        operands = [signed(node) for node in symbol.operands]
        if symbol.operation == "negative":
            return operands[0][0], -operands[0][1]
        form, sign = _up_to_sign(symbol.operation, operands)
        if form not in forms:
            forms[form] = once(symbol.operation, *(plain(*operand) for operand in operands)), sign
        return forms[form][0], forms[form][1] * sign

    def computed(value: Any) -> int:
        for symbol in in_order(node_of(value), seen):
            seen[id(symbol)] = step_for(symbol)
        return plain(*signed(node_of(value)))

    for condition, section in [(None, writes), *guarded]:
        if condition is not None:
            steps.append(("guard", computed(condition)))
        places = (place if isinstance(place, tuple) else (0, place) for place in section)
        steps.extend([("write", *place, computed(value)) for place, value in zip(places, section.values())])
    return tuple(steps)
