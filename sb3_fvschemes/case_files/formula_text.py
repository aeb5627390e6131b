"""Reading a formula. Whatever is not arithmetic is refused here, with its place in the text."""

import ast
import keyword
import math
import re
import warnings
from collections.abc import Mapping
from functools import reduce
from itertools import pairwise
from typing import Any

from ..errors import InputError, unknown, within
from ..support.limits import MAX_EXPONENT, MAX_FORMULA_DEPTH, MAX_FORMULA_LENGTH, MAX_FORMULA_TERMS
from .formulas import ARITHMETIC, COMPARISONS, FUNCTIONS, Formula

Names = Mapping[str, Formula]

CONSTANTS = {"pi": Formula.number(math.pi), "e": Formula.number(math.e)}
_SPELLINGS = {
    "^": "**",
    "²": "**2",
    "³": "**3",
    "π": "pi",
    "−": "-",
    "–": "-",
    "×": "*",
    "·": "*",
    "≤": "<=",
    "≥": ">=",
}
_LOGIC: dict[type, type[ast.operator]] = {
    ast.And: ast.BitAnd,
    ast.Or: ast.BitOr,
    ast.BitAnd: ast.BitAnd,
    ast.BitOr: ast.BitOr,
}
_HINTS: dict[type, str] = {
    ast.Attribute: "a formula has no attributes; write sin(x) and pi with nothing before them",
    ast.Tuple: "a comma stands only between a function's arguments; write numbers with a decimal point",
    ast.Compare: "compare with <, <=, > or >=",
    ast.Call: "only a function's name can stand before a bracket; write * to multiply",
}


def read_formula(given: Any, names: Names = CONSTANTS) -> Formula:
    """A number, or the text of a formula in ``names``."""
    if isinstance(given, bool) or not isinstance(given, str | int | float):
        raise InputError(
            f'{repr(given)[:60]} is neither a number nor a formula; give one, as in 0.5 or "sin(x)"'
        )
    if not isinstance(given, str):
        return Formula.number(given)
    if len(given) > MAX_FORMULA_LENGTH:
        raise InputError(f"the formula is over the limit of {MAX_FORMULA_LENGTH:,} characters; shorten it")
    return _Reader(given, names).read()


def with_definitions(names: Names, definitions: Mapping[str, Any]) -> dict[str, Formula]:
    """``names`` and a user's own, each of which may use those before it."""
    known = dict(names)
    for name, given in definitions.items():
        with within(f"define {name[:60]}"):
            if (
                not re.fullmatch(r"[a-z][a-z0-9_]*", name)
                or keyword.iskeyword(name)
                or name in known | FUNCTIONS
            ):
                raise InputError("that name is taken, or is not letters, digits and _; choose another")
            known[name] = read_formula(given, known)
    return known


class _Reader:
    def __init__(self, text: str, names: Names) -> None:
        self.text = text
        self.names = names
        spelt = [" " if letter.isspace() else _SPELLINGS.get(letter, letter.lower()) for letter in text]
        self.source = "".join(spelt).lstrip()
        # For each character of the source, the one of the text that it came from.
        origins = [k for k, letters in enumerate(spelt) for _ in letters]
        self.origins = [*origins[len(origins) - len(self.source) :], len(text)]

    def read(self) -> Formula:
        if stray := re.search(r"[^ -~]|#", self.source):
            raise self._fault(stray.start(), "that character has no meaning in a formula; remove it")
        try:
            with warnings.catch_warnings(action="ignore"):
                return self._term(ast.parse(self.source, mode="eval").body, 1)
        except SyntaxError as error:
            cause = error.msg.partition(".")[0]
            column = (error.offset or len(self.source) + 1) - 1
            raise self._fault(column, f"{cause}; write arithmetic such as 2*sin(pi*x)**2") from None
        except (RecursionError, MemoryError):  # The parser's own limits on nesting.
            raise self._too_deep(0) from None

    def _fault(self, column: int, cause: object) -> InputError:
        at = self.origins[min(column, len(self.source))]
        start = max(at - 30, 0)
        end = at + 30
        shown = "..." * (start > 0) + self.text[start:end] + "..." * (end < len(self.text))
        return InputError(f"{shown!r}, character {at + 1}: {cause}")

    def _too_deep(self, column: int) -> InputError:
        return self._fault(column, f"it nests over the limit of {MAX_FORMULA_DEPTH} operations; simplify it")

    def _term(self, node: ast.expr, depth: int) -> Formula:
        if depth > MAX_FORMULA_DEPTH:
            raise self._too_deep(node.col_offset)
        term = self._translated(node, depth + 1)
        if term.depth > MAX_FORMULA_DEPTH:  # Through a definition or a long chain.
            raise self._too_deep(node.col_offset)
        if term.terms > MAX_FORMULA_TERMS:
            raise self._fault(
                node.col_offset, f"it is over the limit of {MAX_FORMULA_TERMS:,} terms; simplify it"
            )
        if not term.variables and not math.isfinite(term()):
            raise self._fault(node.col_offset, f"this part comes to {term():g}; it must be finite")
        return term

    def _translated(self, node: ast.expr, depth: int) -> Formula:
        """``node`` in terms that work on arrays, as Python's and, or, if and a < b < c do not."""

        def terms(*nodes: ast.expr) -> list[Formula]:
            return [self._term(part, depth) for part in nodes]

        def conditions(*nodes: ast.expr) -> list[Formula]:
            found = terms(*nodes)
            for part, term in zip(nodes, found):
                if not term.is_condition:
                    raise self._fault(part.col_offset, "a condition must stand here, as in x > 0 and x < 1")
            return found

        match node:
            case ast.Constant(value) if isinstance(value, int | float) and not isinstance(value, bool):
                return Formula.number(float(str(value)))  # By way of text, a huge whole number is infinite.
            case ast.Name(name) if name in self.names:
                return self.names[name]
            case ast.Name(name):
                raise self._fault(node.col_offset, unknown("name", name, self.names))
            case ast.UnaryOp(ast.Not() | ast.Invert(), operand):
                (inner,) = conditions(operand)
                return Formula.joining(ast.UnaryOp(ast.Not(), inner.tree), [inner], is_condition=True)
            case ast.UnaryOp(sign, operand):
                (inner,) = terms(operand)
                return Formula.joining(ast.UnaryOp(sign, inner.tree), [inner])
            case ast.BinOp(left, operator, right) if type(operator) in ARITHMETIC:
                a, b = terms(left, right)
                if isinstance(operator, ast.Pow) and not b.variables and abs(b()) > MAX_EXPONENT:
                    raise self._fault(
                        right.col_offset, f"this power is over the limit of {MAX_EXPONENT:,}; lower it"
                    )
                return Formula.joining(ast.BinOp(a.tree, operator, b.tree), [a, b])
            case ast.BinOp(left, operator, right) if type(operator) in _LOGIC:
                return _combined(type(operator), conditions(left, right))
            case ast.BoolOp(word, operands):
                return _combined(type(word), conditions(*operands))
            case ast.Compare(left, signs, others) if all(type(sign) in COMPARISONS for sign in signs):
                links = [
                    Formula.joining(ast.Compare(a.tree, [sign], [b.tree]), [a, b], is_condition=True)
                    for sign, (a, b) in zip(signs, pairwise(terms(left, *others)))
                ]
                return _combined(ast.And, links)
            case ast.IfExp(test, body, otherwise):
                return _call("where", conditions(test) + terms(body, otherwise))
            case ast.Call(ast.Name(name), arguments, keywords):
                if name not in FUNCTIONS:
                    raise self._fault(node.col_offset, unknown("function", name, FUNCTIONS))
                count = getattr(FUNCTIONS[name], "nin", 3)  # Only where is no ufunc.
                if keywords or len(arguments) != count:
                    raise self._fault(
                        node.col_offset, f"give {name} {count} plain argument{'s' * (count > 1)}"
                    )
                return _call(name, terms(*arguments))
            case ast.Call(ast.Attribute() as attribute):
                node = attribute
        raise self._fault(
            node.col_offset, _HINTS.get(type(node), "a formula can do arithmetic and nothing else")
        )


def _combined(word: type, conditions: list[Formula]) -> Formula:
    return reduce(
        lambda a, b: Formula.joining(ast.BinOp(a.tree, _LOGIC[word](), b.tree), [a, b], is_condition=True),
        conditions,
    )


def _call(name: str, arguments: list[Formula]) -> Formula:
    return Formula.joining(ast.Call(ast.Name(name), [argument.tree for argument in arguments], []), arguments)
