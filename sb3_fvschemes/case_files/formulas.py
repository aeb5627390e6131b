"""Arithmetic on arrays, from text. A formula is checked once, term by term, and simpleeval evaluates it."""

import ast
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from simpleeval import SimpleEval

# NumPy has each of these under the same name.
_UFUNCS = (
    "sin cos tan asin acos atan atan2 arcsin arccos arctan arctan2 sinh cosh tanh "
    "exp log log10 sqrt hypot abs sign floor ceil"
)
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _UFUNCS.split()},
    "min": np.minimum,
    "max": np.maximum,
    "where": np.where,
}
ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Mod: np.mod,
    # The operator squares faster than np.power.
    ast.Pow: lambda base, exponent: np.asarray(base) ** exponent,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
# A condition is 1.0 where it holds and 0.0 elsewhere, so that it can be a factor.
COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Lt: lambda a, b: np.less(a, b) * 1.0,
    ast.LtE: lambda a, b: np.less_equal(a, b) * 1.0,
    ast.Gt: lambda a, b: np.greater(a, b) * 1.0,
    ast.GtE: lambda a, b: np.greater_equal(a, b) * 1.0,
}
LOGIC: dict[type, Callable[..., Any]] = {
    ast.BitAnd: np.minimum,
    ast.BitOr: np.maximum,
    ast.Not: lambda a: 1 - a,
}
_OPERATORS = ARITHMETIC | COMPARISONS | LOGIC
_SEARCH_POINTS = 4097
_MOST_SWITCHES = 200


@dataclass(frozen=True, eq=False)
class Formula:
    """A checked formula. It has no loop and all its numbers are doubles, so its time goes by its terms.

    :param tests: its comparisons that depend on one variable alone
    :param stepwise: whether it changes only where one of those does
    """

    tree: ast.expr
    variables: frozenset[str] = frozenset()
    terms: int = 1
    depth: int = 1
    is_condition: bool = False
    tests: tuple["Formula", ...] = ()
    stepwise: bool = True

    @classmethod
    def number(cls, value: float, is_condition: bool = False) -> "Formula":
        return cls(ast.Constant(float(value)), is_condition=is_condition)

    @classmethod
    def variable(cls, name: str) -> "Formula":
        return cls(ast.Name(name), frozenset([name]), stepwise=False)

    @classmethod
    def joining(cls, tree: ast.expr, parts: list["Formula"], is_condition: bool = False) -> "Formula":
        """The formula whose top term is ``tree``, with ``parts`` under it. A constant one is worked out."""
        variables = frozenset().union(*(part.variables for part in parts))
        terms = 1 + sum(part.terms for part in parts)
        depth = 1 + max(part.depth for part in parts)
        tests = tuple(dict.fromkeys(test for part in parts for test in part.tests))
        stepwise = all(part.stepwise for part in parts)
        joined = cls(tree, variables, terms, depth, is_condition, tests, stepwise)
        if not variables:
            return cls.number(joined(), is_condition)
        if isinstance(tree, ast.Compare) and len(variables) == 1 and not tests:
            return cls(tree, variables, terms, depth, is_condition, (joined,))
        return joined

    def __call__(self, **variables: Any) -> Any:
        if isinstance(self.tree, ast.Constant):
            return self.tree.value
        with np.errstate(all="ignore"):
            return SimpleEval(_OPERATORS, FUNCTIONS, variables).eval("", self.tree)

    def __repr__(self) -> str:
        return ast.unparse(self.tree)


def switches(formulas: Iterable[Formula], axis: str, ends: tuple[float, float]) -> np.ndarray | None:
    """Where the comparisons in ``axis`` alone change, to the last digit; None if that is very often."""
    points = np.linspace(*ends, _SEARCH_POINTS)
    found = [np.empty(0)]
    tests = {repr(test): test for formula in formulas for test in formula.tests if axis in test.variables}
    for test in tests.values():
        holds = test(**{axis: points})
        before = np.flatnonzero(np.diff(holds))
        if sum(map(len, found)) + len(before) > _MOST_SWITCHES:
            return None
        low, high = points[before], points[before + 1]
        for _ in range(60 if len(before) else 0):
            middle = (low + high) / 2
            same = test(**{axis: middle}) == holds[before]
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        # Of two neighbouring doubles, the shorter to write is the one that was meant.
        found.append(
            np.array([min(pair, key=lambda x: len(repr(x))) for pair in zip(low.tolist(), high.tolist())])
        )
    return reduce(np.union1d, found)
