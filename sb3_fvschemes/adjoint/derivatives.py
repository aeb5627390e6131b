"""Reverse-mode differentiation of a record. Here are the only derivatives that are written by hand."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..compiling.symbols import LEAVES, Entries, Step, Symbol, apply, is_number, record

# The derivative by each operand, from the result z and the operands. A condition has none, so it is a switch.
_PARTIALS: dict[str, Callable[..., Sequence[Any]]] = {
    "negative": lambda z, x: [-1.0],
    "absolute": lambda z, x: [np.sign(x)],
    "add": lambda z, x, y: [1.0, 1.0],
    "subtract": lambda z, x, y: [1.0, -1.0],
    "multiply": lambda z, x, y: [y, x],
    "multiply_add": lambda z, x, y, _: [y, x, 1.0],
    "divide": lambda z, x, y: [1 / y, -z * (1 / y)],
    "power": lambda z, x, y: [y * x ** (y - 1), z * np.log(np.where(x > 0, x, 1.0))],
    "sqrt": lambda z, x: [np.where(z > 0, 0.5 / z, 0.0)],
    "exp": lambda z, x: [z],
    "log": lambda z, x: [1 / x],
    "sin": lambda z, x: [np.cos(x)],
    "cos": lambda z, x: [-np.sin(x)],
    "tan": lambda z, x: [1 + z * z],
    "arctan": lambda z, x: [1 / (1 + x * x)],
    "sinh": lambda z, x: [np.cosh(x)],
    "cosh": lambda z, x: [np.sinh(x)],
    "tanh": lambda z, x: [1 - z * z],
    "erf": lambda z, x: [2 / math.sqrt(math.pi) * np.exp(-x * x)],
}
# The condition under which a choice takes the first of its last two operands.
_CHOICES: dict[str, Callable[..., Any]] = {
    "minimum": lambda x, y: apply("less", x, y),
    "maximum": lambda x, y: apply("less", y, x),
    "where": lambda condition, x, y: condition,
}


def _replayed(steps: Sequence[Step], leaf: Callable[..., Any]) -> list[Any]:
    """Each step's value. That of a write is what it writes."""
    values: list[Any] = []
    for operation, *operands in steps:
        if operation == "number":
            values.append(np.float64(operands[0]))
        elif operation in LEAVES:
            values.append(leaf(operation, *operands))
        elif operation == "write":
            values.append(values[operands[-1]])
        elif isinstance(operation, Entries):
            values.append(operation.at(values[operands[0]]))
        else:
            values.append(apply(operation, *(values[k] for k in operands)))
    return values


def substituted(formulas: Sequence[Any], leaf: Callable[..., Any]) -> list[Any]:
    """The same formulas, with what ``leaf`` gives in place of each leaf."""
    values = _replayed(record(dict(enumerate(formulas))), leaf)
    return values[len(values) - len(formulas) :]


def pulled_back(formulas: Mapping[int, Any], slope_of: Callable[[int], Any]) -> dict[Step, Any]:
    """The slope by each value that these formulas read, if ``slope_of`` gives that by each one's result."""
    steps = record(formulas)
    values = _replayed(steps, Symbol)
    slopes: dict[int, Any] = {}
    with np.errstate(all="ignore"):
        for number, (operation, *operands) in reversed(list(enumerate(steps))):
            if operation == "write":
                operands, shares = operands[-1:], [slope_of(operands[1])]
            elif number in slopes and (operation in _PARTIALS or operation in _CHOICES):
                shares = _shares(operation, slopes[number], values[number], [values[k] for k in operands])
            else:
                continue
            for operand, share in zip(reversed(operands), reversed(shares)):
                slopes[operand] = apply("add", slopes.get(operand, 0.0), share)
    return {steps[number]: slope for number, slope in slopes.items() if steps[number][0] == "read"}


def _shares(operation: str, slope: Any, result: Any, operands: Sequence[Any]) -> list[Any]:
    if operation in _CHOICES:
        condition = _CHOICES[operation](*operands)
        return [apply("where", condition, slope, 0.0), apply("where", condition, 0.0, slope)]
    return [_times(slope, partial) for partial in _PARTIALS[operation](result, *operands)]


def _times(slope: Any, partial: Any) -> Any:
    """A branch that was not taken, or a cell beyond the halo, has no slope, but may hold a NaN."""
    if is_number(partial, -1):
        return apply("negative", slope)
    product = apply("multiply", slope, partial)
    return apply("where", slope, product, 0.0) if isinstance(partial, Symbol) else product
