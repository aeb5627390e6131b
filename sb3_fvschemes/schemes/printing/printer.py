"""Printing recorded functions. A language says how it spells a number, an operation and a function."""

import textwrap
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from ...compiling.function_data import check_finite
from ...compiling.functions import UNNAMED, Assignment, Callee, Function, Operand, parts_of, with_callees
from ...compiling.look_up import LookUp
from ...compiling.networks import Network, activation
from ...compiling.symbols import CONDITIONS

# How tightly an operator binds. A name or a call binds tightest.
_LEVELS = {"less": 1, "less_equal": 1, "equal": 1, "add": 2, "subtract": 2, "multiply": 3, "divide": 3}
_SIGNS = dict(zip(_LEVELS, ("<", "<=", "==", "+", "-", "*", "/")))
_WHOLE = 4
_LONGEST_PART = 60


class Text(NamedTuple):
    code: str
    level: int = _WHOLE
    is_condition: bool = False

    def within(self, level: int) -> str:
        return self.code if self.level >= level else f"({self.code})"


class Statement(NamedTuple):
    """It defines a number, a condition, an array of ``values``, or the array that a call gives."""

    name: str
    code: str = ""
    is_condition: bool = False
    length: int = 0
    values: Sequence[str] = ()


class Body(NamedTuple):
    """:param unused: the parameters that nothing reads, of which a compiler would warn"""

    statements: list[Statement]
    results: list[str]
    unused: Sequence[str] = ()


class Printer:
    # A template for each operation that is no operator, and for the casts between conditions and numbers.
    spellings: ClassVar[Mapping[str, str]]
    item: ClassVar[str] = "{}[{}]"
    # How an array is written in a call. If it cannot be, it is given a name first.
    array: ClassVar[str | None]
    continuation: ClassVar[str] = ""

    def number(self, value: float) -> str:
        return repr(value)

    def argument(self, operand: Operand, text: str) -> str:
        return text

    def function(self, name: str, parameters: Mapping[str, int], body: Body) -> str:
        raise NotImplementedError

    def network(self, name: str, network: Network, activations: list[str]) -> str:
        """:param activations: the name of each layer's function"""
        raise NotImplementedError

    def look_up(self, name: str, rows: list[list[float]]) -> str:
        """:param rows: each one's start, and then its results"""
        raise NotImplementedError

    def wrapped(self, line: str) -> str:
        indent = " " * (len(line) - len(line.lstrip()) + 4)
        parts = textwrap.wrap(
            line, 116, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
        )
        return f"{self.continuation}\n".join(parts)

    def printed(self, entries: Sequence[Callee], taken: Sequence[str]) -> str:
        """The entries, by their names after ``fv_``, and all that they call.

        :param taken: the other names after ``fv_`` that the file has
        """
        networks = [each for each in with_callees(entries) if isinstance(each, Network)]
        activations = [activation(layer.activation) for network in networks for layer in network.layers]
        found = with_callees([*activations, *entries], [*taken, *(entry.name for entry in entries)])
        self._names = {each: f"fv_{each.name if each in entries else name}" for each, name in found.items()}
        parts = []
        for each, name in self._names.items():
            if isinstance(each, Function):
                parts.append(self._function(name, each))
            elif isinstance(each, Network):
                parts.append(self.network(name, each, [self._names[activation(f)] for *_, f in each.layers]))
            elif isinstance(each, LookUp):
                parts.append(self.look_up(name, np.column_stack([each.starts, each.rows]).tolist()))
        return "".join(parts)

    def _function(self, name: str, function: Function) -> str:
        check_finite(function, "exported")
        operands = [*function.results, *(part for line in function.lines for part in line.operands)]
        uses = Counter(str(part).partition("[")[0] for part in operands)
        self._known: dict[str, Text] = {}
        self._arrays: dict[tuple[Operand, ...], str] = {}
        self._body: list[Statement] = []

        def defined(variable: str, length: int, is_condition: bool = False) -> str:
            own = _local_name(variable)
            for k, part in enumerate(parts_of(variable, length)):
                self._known[part] = Text(self.item.format(own, k) if length else own, _WHOLE, is_condition)
            self._arrays[tuple(parts_of(variable, length))] = own if length else ""
            return own

        parameters = {defined(*pair): pair[1] for pair in function.parameters.items()}
        for line in function.lines:
            text = self._call(line) if isinstance(line.operation, Callee) else self._expression(line)
            is_short = uses[line.name] == 1 and (
                len(text.code) <= _LONGEST_PART or line.name in function.results
            )
            if UNNAMED.fullmatch(line.name) and not line.length and is_short:
                self._known[line.name] = text
            else:
                own = defined(line.name, line.length, text.is_condition)
                self._body.append(Statement(own, text.code, text.is_condition, line.length))
        unused = [own for own, variable in zip(parameters, function.parameters) if not uses[variable]]
        results = [self._as_number(result).code for result in function.results]
        return self.function(name, parameters, Body(self._body, results, unused))

    def _as_number(self, operand: Operand) -> Text:
        if not isinstance(operand, str):
            return Text(self.number(operand), 0 if operand < 0 else _WHOLE)
        text = self._known[operand]
        return Text(self.spellings["as_number"].format(text.code)) if text.is_condition else text

    def _as_condition(self, operand: Operand) -> str:
        if isinstance(operand, str) and self._known[operand].is_condition:
            return self._known[operand].code
        return self.spellings["as_condition"].format(self._as_number(operand).within(_LEVELS["add"]))

    def _expression(self, line: Assignment) -> Text:
        operation = str(line.operation)
        numbers = [self._as_number(operand) for operand in line.operands]
        if operation in self.spellings:
            count = 1 if operation == "where" else 2 * operation.startswith("logical")
            codes = [
                *map(self._as_condition, line.operands[:count]),
                *(text.code for text in numbers[count:]),
            ]
            level = 0 if count == 2 else _WHOLE
            return Text(self.spellings[operation].format(*codes), level, operation in CONDITIONS)
        if operation in ("positive", "negative"):
            return numbers[0] if operation == "positive" else Text(f"-{numbers[0].within(_WHOLE)}", 0)
        if operation == "multiply_add":
            return _infix("add", _infix("multiply", *numbers[:2]), numbers[2])
        return _infix(operation, *numbers)

    def _call(self, line: Assignment) -> Text:
        assert isinstance(line.operation, Callee)
        arguments = []
        waiting = line.operands
        for length in line.operation.parameters.values():
            operands, waiting = waiting[: length or 1], waiting[length or 1 :]
            values = [self.argument(operand, self._as_number(operand).code) for operand in operands]
            if length and not self._arrays.get(operands) and self.array is None:
                self._arrays[operands] = f"row{len(self._body)}"
                self._body.append(Statement(self._arrays[operands], length=length, values=values))
            whole = self._arrays.get(operands) or (self.array or "").format(", ".join(values))
            arguments.append(whole if length else values[0])
        return Text(f"{self._names[line.operation]}({', '.join(arguments)})")


def _local_name(variable: str) -> str:
    """No language has a word, a macro or a function that ends in an underscore. Nor has an export."""
    if len(variable) == 1 or UNNAMED.fullmatch(variable):
        return variable
    return f"{variable}_"


def _infix(operation: str, left: Text, right: Text) -> Text:
    """Brackets keep the order of the record, and so its rounding."""
    if operation == "add" and right.level == 0 and right.code.startswith("-"):
        operation, right = "subtract", Text(right.code[1:])
    level = _LEVELS[operation]
    code = f"{left.within(level)} {_SIGNS[operation]} {right.within(level + 1)}"
    return Text(code, level, operation in CONDITIONS)


def rows_of(network: Network) -> list[list[list[float]]]:
    """For each unit of each layer: its bias, and then its weights."""
    return [[[bias, *row] for bias, row in zip(b.tolist(), w.tolist())] for w, b, _ in network.layers]
