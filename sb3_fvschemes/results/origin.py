"""What a result keeps of its problem, so that a case that goes on from it equals an unbroken run."""

import inspect
import json
import zlib
from dataclasses import dataclass, field
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np

from ..equations.law import Law

IN_PYTHON = "given in Python"
CHECKSUM = "law_checksum"
_RECORDED = ("equation", "parameters", "boundary", "steps", "has_source", "has_far_field")
_signature: Any = lru_cache(inspect.signature)


@dataclass(frozen=True, eq=False)
class Origin:
    """:param equation: the name of the law's class
    :param parameters: the law's arguments, as :func:`parameters_of` gives them
    :param boundary: each side's word, or None if it gives a state
    :param steps: of earlier runs. Sweeps swap their order at each step, and the first few are short
    :param has_far_field: whether a side opens on the flow that lay there at the first start
    :param needs_time: whether a side, a field or a source may depend on the time
    :param columns: what a table can hold of the parameters
    :param first_state: the primitive variables at the first start, if they still matter
    """

    equation: str
    parameters: dict[str, Any]
    boundary: dict[str, str | None]
    steps: int
    has_source: bool
    has_far_field: bool
    needs_time: bool = False
    columns: dict[str, float] = field(default_factory=dict)
    first_state: np.ndarray | None = None

    def as_json(self, more_steps: int) -> str:
        record = {name: getattr(self, name) for name in _RECORDED}
        return json.dumps(record | {"steps": self.steps + int(more_steps)})

    def changes(self, now: "Origin") -> list[tuple[str, Any, Any]]:
        """Each name, its value here and its value now, where the equations are known to differ."""
        before, after = ({"equation": each.equation, **each.parameters} for each in (self, now))
        pairs = ((name, before.get(name), after.get(name)) for name in before | after)
        return [(name, old, new) for name, old, new in pairs if old not in (new, IN_PYTHON)]

    def table_columns(self, time: float) -> dict[str, float]:
        """None, if a case with the usual parameters can go on from the fields alone."""
        return self.columns | ({"time": time} if self.needs_time or self.has_far_field else {})


def parameters_of(law: Law, dimensions: int, unusual: bool = False) -> dict[str, Any]:
    """A law's arguments, as a case file would give them. Of those at their default, only real numbers count.

    :param unusual: leave out even those
    """
    found = {}
    for name, argument in _signature(type(law)).parameters.items():
        value = _written(getattr(law, name, None), name, dimensions)
        is_usual = value == _written(argument.default, name, dimensions) and (
            value != IN_PYTHON or getattr(law, name) is argument.default
        )
        if not is_usual or (isinstance(argument.default, float) and not unusual):
            found[name] = value
    return found


def _written(value: Any, name: str, dimensions: int) -> Any:
    if formulas := getattr(getattr(value, "function", None), "parts", None):
        value = list(map(repr, formulas))
    if isinstance(value, tuple | list | np.ndarray):
        parts = [_written(part, name, dimensions) for part in value]
        if name == "speed":  # One number stands for every axis.
            parts = parts[: 1 if parts[0] == parts[-1] and isinstance(parts[0], float) else dimensions]
        return parts[0] if len(parts) == 1 and name != "tracers" else parts
    if isinstance(value, Real):
        return float(value)
    return value if value is None or isinstance(value, str) else IN_PYTHON


def law_columns(law: Law, dimensions: int) -> dict[str, float]:
    """For a table: an unusual γ, and a checksum of any other unusual parameter that is not a column."""
    unusual = parameters_of(law, dimensions, unusual=True)
    columns = {"gamma": unusual.pop("gamma")} if "gamma" in unusual and "gamma" in law.constants else {}
    rest = {name: value for name, value in unusual.items() if name not in ("tracers", *law.fixed)}
    return columns | ({CHECKSUM: zlib.crc32(json.dumps(rest).encode())} if rest else {})
