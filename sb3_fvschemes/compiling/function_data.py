"""Recorded functions as plain data. What is read is untrusted: only known operations on known values pass."""

import math
from collections.abc import Sequence
from typing import Any

from ..errors import InputError, unknown
from ..support.limits import MAX_FUNCTIONS, MAX_OPERATIONS
from .functions import NAME, Assignment, Callee, Function, Operand, parts_of, with_callees
from .networks import Network
from .symbols import OPERATIONS

_MOST_VALUES = 256  # in a function's parameters, and in its results


def functions_as_data(functions: Sequence[Callee]) -> tuple[dict[str, Any], list[str]]:
    """These and all that they call, by name; and the names of these."""
    names = with_callees(functions, OPERATIONS)

    def as_data(callee: Any) -> dict[str, Any]:
        if isinstance(callee, Network):
            layers = [
                {"activation": f, "biases": b.tolist(), "weights": w.tolist()} for w, b, f in callee.layers
            ]
            return {"layers": layers}
        check_finite(callee, "saved")
        lines = [[name, names.get(operation, operation), *taken] for name, operation, taken in callee.lines]
        parameters = [list(pair) for pair in callee.parameters.items()]
        return {"parameters": parameters, "lines": lines, "results": list(callee.results)}

    return {name: as_data(callee) for callee, name in names.items()}, [names[each] for each in functions]


def functions_from_data(data: dict[str, Any]) -> dict[str, Callee]:
    """A function may call only those before it."""
    if len(data) > MAX_FUNCTIONS:
        raise InputError(f"the formula has {len(data):,} functions; the limit is {MAX_FUNCTIONS}")
    found: dict[str, Callee] = {}
    for name, entry in data.items():
        try:
            _check_name(name, OPERATIONS)
            if "layers" in entry:
                layers = [
                    (layer["weights"], layer["biases"], layer["activation"]) for layer in entry["layers"]
                ]
                found[name] = Network(layers, name)
            else:
                found[name] = _function(name, entry, found)
        except InputError as error:
            raise InputError(f"function {name[:40]!r}: {error}") from None
        except (KeyError, TypeError, ValueError, OverflowError):
            raise InputError(f"function {name[:40]!r} is damaged; save the scheme again") from None
    return found


def check_finite(function: Function, verb: str) -> None:
    operands = (*function.results, *(operand for line in function.lines for operand in line.operands))
    if any(operand in (math.inf, -math.inf) for operand in operands):
        raise InputError(f"{function.name} holds an infinity, so it can be run but not {verb}; use 1e30")


def check_size(function: Callee) -> None:
    if function.size > MAX_OPERATIONS:
        raise InputError(
            f"{function.name} takes {function.size:,} operations; shorten it to at most {MAX_OPERATIONS:,}"
        )


def _check_name(name: Any, taken: Any) -> None:
    if not isinstance(name, str) or not NAME.fullmatch(name) or name in taken:
        raise InputError(f"{repr(name)[:50]} is no new name of letters, digits and _; save the scheme again")


def _function(name: str, entry: dict[str, Any], callees: dict[str, Callee]) -> Function:
    names: set[str] = set()
    values: set[str] = set()

    def define(variable: str, length: int) -> None:
        _check_name(variable, names)
        names.add(variable)
        values.update(parts_of(variable, length))

    def operand(value: Any) -> Operand:
        if (value not in values) if isinstance(value, str) else not math.isfinite(value):
            raise InputError(
                f"it reads {repr(value)[:50]}, which is outside its stencil and its earlier lines, or not "
                "finite; save the scheme again"
            )
        return value if isinstance(value, str) else float(value)

    parameters = dict(entry["parameters"])
    lengths = [length if type(length) is int and length >= 0 else math.inf for length in parameters.values()]
    if sum(lengths) + len(lengths) > _MOST_VALUES or not 0 < len(entry["results"]) <= _MOST_VALUES:
        raise ValueError
    if len(entry["lines"]) > MAX_OPERATIONS:
        raise InputError(f"it has {len(entry['lines']):,} operations; the limit is {MAX_OPERATIONS:,}")
    for pair in parameters.items():
        define(*pair)
    lines = []
    for variable, operation, *operands in entry["lines"]:
        if operation not in OPERATIONS and operation not in callees:
            raise unknown("operation", operation, OPERATIONS, "call an earlier function")
        count = OPERATIONS.get(operation) or sum(n or 1 for n in callees[operation].parameters.values())
        if len(operands) != count:
            raise InputError(f"{operation} takes {count} values, not {len(operands)}; save the scheme again")
        lines.append(Assignment(variable, callees.get(operation, operation), tuple(map(operand, operands))))
        define(variable, lines[-1].length)
    function = Function(name, parameters, lines, [operand(result) for result in entry["results"]])
    check_size(function)
    return function
