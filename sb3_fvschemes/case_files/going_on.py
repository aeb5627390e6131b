"""A case that goes on from a result. What it leaves out is the result's, and what it changes is refused.

With ``start_time`` as a number it is a new run from that state, which may change anything.
"""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..cases.case import Case, Earlier
from ..errors import InputError
from ..results.origin import CHECKSUM, IN_PYTHON, Origin
from ..results.result_files import read_origin
from .cell_data import cell_data
from .column_names import Columns
from .equation_keys import inherited_keys
from .formula_text import read_formula

_NEW_RUN = "or give start_time as a number, for a new run from that state"


class GoingOn:
    """:param start_time: as the case file gives it"""

    def __init__(self, path: Path, start_time: Any) -> None:
        self.path = path
        self.origin = read_origin(path)
        self._keeps_clock = str(start_time).strip().lower() == "result"
        self._start_time = None if self._keeps_clock else start_time

    def completed(self, keys: Mapping[str, Any]) -> dict[str, Any]:
        """A case file's keys, with the result's values for those that it leaves out."""
        if self.origin is None:
            return dict(keys)
        stored = self.origin.parameters
        filled = inherited_keys(
            keys, self.origin.equation, {k: v for k, v in stored.items() if v != IN_PYTHON}
        )
        if "boundary" not in keys and all(self.origin.boundary.values()):
            filled["boundary"] = dict(self.origin.boundary)
        given = {*keys, *(keys.get("parameters") or ()), "bed"}  # A result has its bed as a field.
        unknown = [name for name, value in stored.items() if value == IN_PYTHON and name not in given]
        for name in unknown + ["boundary"] * ("boundary" not in filled):
            self._object(f"cannot hold the {name} that it was solved with; give {name} again")
        return filled

    def continued(self, case: Case, cells: Columns) -> Case:
        """The case with its clock, and with what it needs of the earlier run."""
        before, now = self.origin, case.origin(case.initial_state())
        self._check_law(now, cells)
        first = None if before is None else before.first_state
        if first is None or first.shape != (len(case.law.fields(case.grid.dimensions)), *case.grid.cells):
            first = None
            if now.has_far_field and cells.time and (before is None or before.has_far_field):
                self._object(
                    f"is at t = {cells.time:g}, and lacks the flow that lay beyond the open sides at the "
                    "start; go on from a .nc or .npz result as this release writes it"
                )
        earlier = None
        if before:
            opens_only_now = now.has_far_field and not before.has_far_field
            profile = (
                None
                if first is None or opens_only_now
                else cell_data(first, case.law, case.grid, case.periodic)
            )
            earlier = Earlier(profile, before.steps, before.has_source and self._start_time is None)
        needs_time = now.needs_time or bool(before and before.has_source)
        return replace(case, start_time=self._clock(cells.time, needs_time), earlier=earlier)

    def _check_law(self, now: Origin, cells: Columns) -> None:
        if self.origin:
            for name, old, new in self.origin.changes(now)[:1]:
                self._object(f"was solved with {name} = {old}, and this case has {new}; make them agree")
        elif CHECKSUM in cells.values and cells.values[CHECKSUM][0] != now.columns.get(CHECKSUM):
            self._object(
                "was solved with other parameters of the equation than this case gives, and a table cannot "
                "say which; give them all again, or go on from a .nc or .npz result"
            )

    def _clock(self, time: float | None, needs_time: bool) -> float:
        if self._start_time is not None:
            return read_formula(self._start_time)()
        if self._keeps_clock and time is None:
            raise InputError(
                f"{self.path} holds no time; give start_time as a number, or start from a result's "
                ".npz or .nc"
            )
        if time and not self._keeps_clock and needs_time:
            raise InputError(
                f"{self.path} is at t = {time:g}, and this case depends on the time; give start_time = "
                '"result" to go on from there, or start_time = 0 to set the clock back'
            )
        return time if time and self._keeps_clock else 0.0

    def _object(self, difference: str) -> None:
        if self._start_time is None:
            raise InputError(f"{self.path} {difference}, {_NEW_RUN}")
        warnings.warn(f"{self.path} {difference.rpartition(';')[0]}", stacklevel=1)
