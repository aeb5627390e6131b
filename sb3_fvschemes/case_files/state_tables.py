"""The tables of a case file that give a state: a region, a side and the exact solution."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import BeforeValidator

from ..cases.case import WrittenSide
from ..cases.profiles import side_lattice
from ..equations.law import Law
from ..errors import InputError, unknown, within
from ..solver.grid import Grid
from ..solver.sides import Side
from ..support.limits import MAX_FORMULA_TERMS
from ..support.options import Options
from .formula_text import CONSTANTS, Names, read_formula, with_definitions
from .formulas import Formula
from .regions import Condition, Formulas, Region


def worked_out(value: Any) -> Any:
    """``value`` with each text such as "5/3" or "2*pi" as its number."""
    if isinstance(value, list):
        return [worked_out(item) for item in value]
    return read_formula(value)() if isinstance(value, str) else value


Number = Annotated[float, BeforeValidator(worked_out)]


class _Region(Options):
    x: tuple[Number, Number] | None = None
    y: tuple[Number, Number] | None = None
    where: str | None = None


class _Side(Options):
    type: Literal["inflow"] = "inflow"
    where: str | None = None
    elsewhere: Literal["wall", "outflow"] = "wall"


_Table = TypeVar("_Table", bound=Options)


def names_in_time(dimensions: int, constants: Mapping[str, float]) -> dict[str, Formula]:
    """What a formula may use without defining it."""
    variables = {letter: Formula.variable(letter) for letter in "xy"[:dimensions] + "t"}
    return variables | CONSTANTS | {name: Formula.number(value) for name, value in constants.items()}


class StateTables:
    """Reads them for one law and grid.

    :param definitions: the file's own names for formulas
    :param defaults: the value of each variable that a state may leave out
    """

    def __init__(self, law: Law, grid: Grid, definitions: dict[str, Any], defaults: dict[str, float]) -> None:
        self.law = law
        self.grid = grid
        self.axes = "xy"[: grid.dimensions]
        self._keys = [name for name in (*law.variables, *law.tracers) if name not in law.fixed]
        self._defaults = defaults
        names = names_in_time(grid.dimensions, law.constants | defaults)
        self._in_time = with_definitions(names, definitions)
        # A region may use a definition that depends on time, which is then 0.
        with within("at t = 0"):
            self._at_start = with_definitions(names | {"t": Formula.number(0)}, definitions)
        del self._at_start["t"]

    def regions(self, tables: list[dict[str, Any]]) -> list[Region]:
        regions = []
        terms = 0
        for number, table in enumerate(tables, start=1):
            with within(f"region {number}"):
                spec = self._parse(_Region, table)
                where = _condition(spec.where, self._at_start)
                state = self._state(table, self.axes, self._at_start)
                regions.append(Region(self._box(spec), where, state))
                terms += sum(formula.terms for formula in regions[-1].formulas if formula.variables)
                if terms > MAX_FORMULA_TERMS:
                    raise InputError(
                        f"the regions pass the limit of {MAX_FORMULA_TERMS:,} terms in all; simplify them"
                    )
        return regions

    def exact(self, table: dict[str, Any]) -> Formulas:
        self._parse(Options, table)
        return self._state(table, self.axes + "t", self._in_time)

    def start_of(self, table: dict[str, Any]) -> Region:
        """The exact solution at t = 0, all over the domain."""
        names = self._at_start | {"t": Formula.number(0)}
        return Region(self._box(_Region()), None, self._state(table, self.axes, names))

    def side(self, given: Any, number: int, end_time: float) -> Side:
        if isinstance(given, str):
            return given
        if not isinstance(given, dict):
            raise InputError(
                f'{repr(given)[:60]} is no side; give a word such as "outflow", or a table with a state'
            )
        spec = self._parse(_Side, given)
        arguments = self.axes + "t"
        where = _condition(spec.where, self._in_time)
        state = self._state(given, arguments, self._in_time)
        if where is None and "elsewhere" in given:
            raise InputError("elsewhere needs where, which says on which part of the side the state holds")
        if where is None and not state.variables:
            return tuple(map(float, state()))
        if sum(part.terms for part in state.parts) > MAX_FORMULA_TERMS:
            raise InputError(f"its formulas pass the limit of {MAX_FORMULA_TERMS:,} terms; simplify them")
        holds = where and Condition(where, arguments)
        points = side_lattice(self.grid, number, end_time)
        state.check(self.law, points, holds(*points) if holds else True)
        steady = "t" not in state.variables and not (where and "t" in where.variables)
        return WrittenSide(state, holds, spec.elsewhere, steady)

    def _parse(self, model: type[_Table], table: dict[str, Any]) -> _Table:
        """The keys of a table that are no part of its state."""
        for key in table:
            if key not in self._keys and key not in model.model_fields:
                raise unknown("key", key, [*self._keys, *model.model_fields])
        return model.parse({key: value for key, value in table.items() if key not in self._keys})

    def _state(self, table: dict[str, Any], arguments: str, names: Names) -> Formulas:
        given: dict[str, Any] = self._defaults | table
        for key in self._defaults:  # In a state's other formulas, gamma is the state's own.
            with within(key):
                given[key] = read_formula(given[key], names)
            names = {**names, key: given[key]}
        parts = []
        for key in self._keys:
            if key not in given:
                raise InputError(f"{key} is missing; give {', '.join(self._keys)}")
            values = given[key]
            if key in self._defaults:
                parts.append(values)
                continue
            if key not in self.law.vectors or not isinstance(values, list):
                values = [values]
            if key in self.law.vectors and len(values) != self.grid.dimensions:
                raise InputError(
                    f"{key} must be {'one number in 1-D' if self.axes == 'x' else 'a pair [u, v] in 2-D'}"
                )
            for k, value in enumerate(values, start=1):
                with within(key if len(values) == 1 else f"{key} {k}"):
                    parts.append(read_formula(value, names))
        state = Formulas(tuple(parts), arguments)
        if not state.variables and (fault := self.law.find_fault(np.array(state()), self.grid.dimensions)):
            raise InputError(fault[0])
        return state

    def _box(self, region: _Region) -> list[np.ndarray]:
        if region.y is not None and self.grid.dimensions == 1:
            raise InputError("y is given, but the domain is 1-D; remove it")
        box = []
        for name, given, ends in zip("xy", (region.x, region.y), self.grid.domain):
            box.append(np.clip(given or ends, *ends))
            if box[-1][0] >= box[-1][1]:
                raise InputError(
                    f"{name} = {list(given or ends)} is empty; give [low, high] within {list(ends)}"
                )
        return box


def _condition(text: str | None, names: Names) -> Formula | None:
    if text is None:
        return None
    with within("where"):
        if not (formula := read_formula(text, names)).is_condition:
            raise InputError(f'{text[:60]!r} is no condition; give one such as "x < 0.5"')
    return formula
