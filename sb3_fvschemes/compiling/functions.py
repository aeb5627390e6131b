"""Recorded functions, which keep their names, their variables' names and their calls to one another.

One such record is run on arrays, written out on symbols for a compiled loop, stored as data, and printed in
other languages.
"""

import hashlib
import inspect
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial, wraps
from types import FrameType, FunctionType
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..errors import InputError
from .symbols import Symbol, alias, apply, in_order, node_of, watcher

_F = TypeVar("_F", bound=Callable[..., Any])
# A number; or a parameter or an earlier line by its name, as "a" or "u[2]".
Operand = str | float
NAME = re.compile("[a-z][a-z0-9_]{0,39}")
# The name of a line that had none in the source.
UNNAMED = re.compile(r"t\d+")
_LIBRARIES = {*sys.stdlib_module_names, "numpy"}
_PRIMITIVES = __name__, f"{__package__}.primitives", f"{__package__}.symbols"


def parts_of(name: str, length: int) -> list[str]:
    """:param length: of an array; 0 for one number"""
    return [f"{name}[{k}]" for k in range(length)] or [name]


class Callee:
    """What a record can call. Two are equal if they compute the same, under the same names."""

    name: str
    # Each one's length.
    parameters: Mapping[str, int]
    outputs: int
    # Its operations, with every call written out.
    size: int
    digest: str

    def written_out(self, values: Sequence[Any]) -> Sequence[Any]:
        raise NotImplementedError

    def flattened(self, arguments: Iterable[Any]) -> list[Any]:
        pairs = list(zip(arguments, self.parameters.values(), strict=True))
        if any(length and len(value) != length for value, length in pairs):
            raise InputError(f"{self.name} takes {max(self.parameters.values())} values; give it so many")
        return [part for value, length in pairs for part in (value if length else [value])]

    def __call__(self, *arguments: Any) -> tuple[Any, ...]:
        """Its results, from symbols, numbers or arrays. An array parameter takes a tuple of those."""
        values = self.flattened(arguments)
        nodes = [node_of(value) for value in values]
        if not (watcher.get() and _has_symbols(nodes)):
            return tuple(self.written_out(values))
        call = Symbol(self, *nodes)
        return (call,) if self.outputs == 1 else tuple(Symbol(k, call) for k in range(self.outputs))

    def given(self, value_of: Callable[[str], Any]) -> tuple[Any, ...]:
        return self(*map(value_of, self.parameters))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Callee) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)


class Assignment(NamedTuple):
    name: str
    operation: str | Callee
    operands: tuple[Operand, ...]

    @property
    def length(self) -> int:
        return (
            self.operation.outputs if isinstance(self.operation, Callee) and self.operation.outputs > 1 else 0
        )


class Function(Callee):
    def __init__(
        self,
        name: str,
        parameters: Mapping[str, int],
        lines: Sequence[Assignment],
        results: Sequence[Operand],
    ) -> None:
        self.name = name
        self.parameters = parameters
        self.lines = lines
        self.results = results
        self.outputs = len(results)
        self.size = sum(1 + getattr(line.operation, "size", 0) for line in lines)

    @cached_property
    def digest(self) -> str:  # type: ignore[override]
        lines = [
            (name, getattr(operation, "digest", operation), taken) for name, operation, taken in self.lines
        ]
        return hashlib.sha256(
            repr((self.name, self.parameters, lines, list(self.results))).encode()
        ).hexdigest()

    def written_out(
        self, values: Sequence[Any], rounded: Callable[[Any], Any] | None = None
    ) -> Sequence[Any]:
        """:param rounded: is applied to each operand, to try another precision"""
        known = dict(zip((part for pair in self.parameters.items() for part in parts_of(*pair)), values))

        def found(parts: Sequence[Operand]) -> list[Any]:
            operands = [known[part] if isinstance(part, str) else part for part in parts]
            return list(map(rounded, operands)) if rounded else operands

        for line in self.lines:
            operands = found(line.operands)
            if isinstance(line.operation, Function):
                results = line.operation.written_out(operands, rounded)
            elif isinstance(line.operation, Callee):
                results = line.operation.written_out(operands)
            else:
                results = [apply(line.operation, *operands)]
            known.update(zip(parts_of(line.name, line.length), results))
        return found(self.results)


def with_callees(functions: Iterable[Callee], taken: Iterable[str] = ()) -> dict[Callee, str]:
    """These and all that they call, each after its callees, and with a name of its own."""
    names: dict[Callee, str] = {}
    used = set(taken)

    def visit(callee: Callee) -> None:
        for line in getattr(callee, "lines", ()):
            if isinstance(line.operation, Callee) and line.operation not in names:
                visit(line.operation)
        if callee not in names:
            names[callee] = _unused(callee.name, used)

    for function in functions:
        visit(function)
    return names


def _unused(wanted: str, used: set[str]) -> str:
    """A name that every language takes. It is added to ``used``."""
    stem = re.sub("^[^a-z]+|[^a-z0-9_]", "", wanted.lower())[:34].rstrip("_") or "x"
    name = next(
        name for k in range(1, len(used) + 2) if (name := f"{stem}_{k}" if k > 1 else stem) not in used
    )
    used.add(name)
    return name


class Unknown(NamedTuple):
    """Stands for an argument that a recorded function takes as a parameter."""

    length: int = 0
    # Of each value, if they are not floats.
    dtypes: tuple[np.dtype, ...] = ()


class _Array(tuple[Any, ...]):
    """A tuple that refuses what would mean something else for an array."""

    name = "a slice"

    def __add__(self, other: Any) -> Any:
        return self * other if isinstance(other, _Array) else super().__add__(other)

    def __mul__(self, other: Any) -> Any:
        raise InputError(f"{self.name} is a tuple, which + joins and * repeats; work on each of its values")

    __rmul__ = __mul__

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, int) and not -len(self) <= index < len(self):
            what = "the stencil" if self.name == "u" else self.name
            raise IndexError(f"{self.name}[{index}] lies outside {what}, which has {len(self)} values")
        found = super().__getitem__(index)
        return _Array(found) if isinstance(index, slice) else found


def _has_symbols(values: Iterable[Any]) -> bool:
    return any(isinstance(value, Symbol) for value in values)


def _is_number(value: Any) -> bool:
    return isinstance(value, Symbol) or (np.isscalar(value) and not isinstance(value, str | complex))


def _is_row(value: Any) -> bool:
    several = isinstance(value, tuple | list) or (isinstance(value, np.ndarray) and value.ndim == 1)
    return several and len(value) > 0 and all(map(_is_number, value))


class Recording(NamedTuple):
    """:param taken: the arguments that became its parameters
    :param container: the type in which the source gave its results, unless it gave one number
    :param dtypes: of its results
    :param shares_values: whether the source changed an argument, gave one back, or gave a value twice
    """

    function: Function
    taken: list[str]
    container: type | None
    dtypes: tuple[np.dtype, ...]
    shares_values: bool


def record_function(
    function: Callable[..., Any], name: str, arguments: Mapping[str, Any], keeps_unused: bool = False
) -> Recording:
    """:param arguments: by name. Any that is not :class:`Unknown` is passed on as it is
    :param keeps_unused: whether a parameter stays if nothing depends on it
    """
    used: set[str] = set()
    names: dict[int, str] = {}
    parameters = {}
    given = dict(arguments)
    symbols: list[Symbol] = []
    for key, unknown in arguments.items():
        if isinstance(unknown, Unknown):
            parameters[key] = own = _unused(key, used), unknown.length
            values = _Array(Symbol("parameter") for _ in parts_of(*own))
            values.name = key
            symbols += values
            for value, dtype in zip(values, unknown.dtypes):
                value.dtype = dtype
            names |= dict(zip(map(id, values), parts_of(*own)))
            given[key] = values if unknown.length else values[0]
    result, variables = _with_variables(function, given)
    if not (_is_number(result) or _is_row(result)):
        raise InputError(
            f"{name} gives {type(result).__name__}; it must give a number, or a tuple of numbers"
        )
    lines: dict[Any, Assignment] = {}

    def operand(value: Any) -> Operand:
        if not isinstance(value, Symbol) and np.isnan(value):
            raise InputError(f"{name} holds a NaN; use only numbers")
        return names[id(value)] if isinstance(value, Symbol) else float(value)

    given_back = list(result) if _is_row(result) else [result]
    nodes = [node_of(value) for value in given_back]
    for symbol in (symbol for node in nodes for symbol in in_order(node, names)):
        if symbol.operation == "parameter":
            raise InputError(f"{name} uses a value that it was not given; keep no state between calls")
        operation, operands = symbol.operation, tuple(map(operand, symbol.operands))
        if isinstance(operation, int):  # One of a call's results.
            operation, operands = "positive", (f"{operands[0]}[{operation}]",)
            if id(symbol) not in variables:
                names[id(symbol)] = str(operands[0])
                continue
        if (step := (operation, operands)) not in lines:
            lines[step] = Assignment(
                _unused(variables.get(id(symbol), f"t{len(lines)}"), used), operation, operands
            )
        names[id(symbol)] = lines[step].name
    results = [operand(node) for node in nodes]
    read = {str(part).partition("[")[0] for part in (*results, *(p for _, parts in lines for p in parts))}
    kept = {key: own for key, own in parameters.items() if keeps_unused or own[0] in read}
    recorded = Function(_unused(name, set()), dict(kept.values()), tuple(lines.values()), results)
    is_changed = any(symbol.meaning is not None for symbol in symbols)
    symbols += [value for value in given_back if isinstance(value, Symbol)]
    is_shared = is_changed or len(set(map(id, symbols))) < len(symbols)
    container = type(result) if _is_row(result) else None
    return Recording(recorded, list(kept), container, _dtypes(given_back), is_shared)


def _dtypes(values: Iterable[Any]) -> tuple[np.dtype, ...]:
    return tuple(value.dtype if isinstance(value, Symbol) else np.asarray(value).dtype for value in values)


def _with_variables(function: Any, arguments: Mapping[str, Any]) -> tuple[Any, dict[int, str]]:
    """Call it with its helpers named. Gives its result, and the name of each symbol that had one."""
    plain = getattr(function, "__func__", function)
    frames: list[FrameType] = []

    def catch_frame() -> None:
        frame: FrameType | None = None if frames else sys._getframe()
        while frame and frame.f_code is not getattr(plain, "__code__", None):
            frame = frame.f_back
        frames.extend([frame] if frame else [])

    signature = inspect.signature(function)
    bound = inspect.BoundArguments(
        signature, {k: arguments[k] for k in signature.parameters if k in arguments}
    )  # type: ignore[arg-type]
    others = {key: value for key, value in arguments.items() if key not in signature.parameters}
    call = _with_named_helpers(plain)
    token = watcher.set(catch_frame)
    try:
        result = (call if plain is function else partial(call, function.__self__))(
            *bound.args, **bound.kwargs, **others
        )
    finally:
        watcher.reset(token)
    variables = frames[0].f_locals if frames else {}
    symbols = [pair for pair in reversed(list(variables.items())) if isinstance(pair[1], Symbol)]
    return result, {id(value if value.meaning is None else value.meaning): name for name, value in symbols}


def _with_named_helpers(function: Any) -> Any:
    """A copy of a function, for which each plain function in its module is :func:`named`."""
    if not isinstance(function, FunctionType):
        return function

    def is_helper(value: Any) -> bool:
        if not isinstance(value, FunctionType) or hasattr(value, "__wrapped__") or value is function:
            return False
        return value.__module__ not in _PRIMITIVES and str(value.__module__).split(".")[0] not in _LIBRARIES

    scope = {
        name: named(value) if is_helper(value) else value for name, value in function.__globals__.items()
    }
    copy = FunctionType(
        function.__code__, scope, function.__name__, function.__defaults__, function.__closure__
    )
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy


def _called_by_name(function: Callable[..., Any], given: Mapping[str, Any]) -> Any:
    """Its results; or None if the caller could tell a call of its record from a call of itself."""
    rows = {
        key: list(value) if _is_row(value) else [value]
        for key, value in given.items()
        if isinstance(value, Symbol | float) or (_is_row(value) and _has_symbols(value))
    }
    # A list or an array could be changed, or used, as no tuple can.
    is_plain = all(type(given[key]) in (tuple, _Array) for key in rows if _is_row(given[key]))
    if not is_plain or not any(map(_has_symbols, rows.values())):
        return None
    unknown = {key: Unknown(len(row) * _is_row(given[key]), _dtypes(row)) for key, row in rows.items()}
    recording = record_function(function, function.__name__, {**given, **unknown})
    if recording.shares_values or recording.container not in (None, tuple, list):
        return None
    results = recording.function(*(given[key] for key in recording.taken))
    typed = tuple(alias(result, dtype) for result, dtype in zip(results, recording.dtypes))
    return recording.container(typed) if recording.container else typed[0]


def named(function: _F) -> _F:
    """Mark a helper. A record calls it by name where it can, and otherwise writes it out."""

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        if not watcher.get():
            return function(*arguments, **keywords)
        with suppress(InputError, TypeError, ValueError, IndexError):  # A real mistake comes up again below.
            given = inspect.signature(function).bind(*arguments, **keywords).arguments
            if (results := _called_by_name(function, given)) is not None:
                return results
        return _with_named_helpers(function)(*arguments, **keywords)

    return call  # type: ignore[return-value]
