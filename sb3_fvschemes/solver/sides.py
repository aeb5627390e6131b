"""What lies beyond the sides of a grid."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..equations.law import Law
from ..errors import InputError, unknown
from .kernels.ghosts import Rule

SIDES = ("left", "right", "bottom", "top")
KINDS = {
    "outflow": Rule.OUTFLOW,
    "periodic": Rule.PERIODIC,
    "wall": Rule.WALL,
    "non-reflecting": Rule.OPEN,
}


@dataclass(frozen=True)
class Prescribed:
    """A side whose state varies. Its functions take arrays x (and y) of ghost cells' centres, and t.

    :param state: gives ``u``, or (density, velocities, pressure)
    :param where: says on which part of the side the state holds; by default on all of it
    :param elsewhere: "wall" or "outflow", for the rest
    :param steady: whether neither function depends on t, so that each is called only once
    """

    state: Callable[..., Any]
    where: Callable[..., Any] | None = None
    elsewhere: str = "wall"
    steady: bool = False
    # Whether its functions are a case file's formulas.
    is_written: ClassVar[bool] = False


# A kind's name, the primitive state of a fixed inflow, or a state that varies.
Side = str | tuple[float, ...] | Prescribed


def resolve_sides(boundary: Any, law: Law, dimensions: int) -> tuple[Side, ...]:
    """One checked condition a side, from a mapping of each or from one name or function for all."""
    names = SIDES[: 2 * dimensions]
    if isinstance(boundary, str | Prescribed) or callable(boundary):
        boundary = dict.fromkeys(names, boundary)
    try:
        given: Mapping[str, Any] = dict(boundary)
    except (TypeError, ValueError):
        raise InputError(
            f"boundary is {boundary!r}; give one of {', '.join(KINDS)}, or a mapping that sets each side"
        ) from None
    for name in given:
        if name not in names:
            raise unknown("boundary side", name, names)
    if missing := [name for name in names if name not in given]:
        raise InputError(f"boundary leaves out {' and '.join(missing)}; set every side")
    sides = tuple(_resolve_side(name, given[name], law, dimensions) for name in names)
    for k in range(0, len(sides), 2):
        if (sides[k] == "periodic") != (sides[k + 1] == "periodic"):
            raise InputError(f"boundary: make both {names[k]} and {names[k + 1]} periodic, or neither")
    return sides


def _resolve_side(name: str, side: Any, law: Law, dimensions: int) -> Side:
    if isinstance(side, str):
        return _resolve_kind(side, law)
    if callable(side):
        return Prescribed(side)
    if isinstance(side, Prescribed):
        if side.where is not None and _resolve_kind(side.elsewhere, law) not in ("wall", "outflow"):
            raise InputError(f"boundary {name}: the rest of a side must be wall or outflow")
        return side
    fields = law.given_fields(dimensions)
    try:
        state = np.atleast_1d(np.array(side, dtype=float))
    except (TypeError, ValueError, OverflowError):
        state = np.empty(0)
    if state.shape != (len(fields),):
        raise InputError(f"boundary {name}: an inflow state must give {', '.join(fields)}")
    if fault := law.find_fault(state, dimensions):
        raise InputError(f"boundary {name}: {fault[0]}")
    return tuple(state.tolist())


def _resolve_kind(word: str, law: Law) -> str:
    kind = word.strip().lower().replace("_", "-").replace(" ", "-").replace("nonreflecting", "non-reflecting")
    if kind not in KINDS:
        raise unknown("boundary", word, KINDS, "give the state of a fixed inflow")
    name = "a scalar law" if law.is_scalar else type(law).__name__
    if kind == "wall" and not law.vectors:
        raise InputError(f"boundary: {name} has no velocity for a wall to reflect; use outflow or periodic")
    if kind == "non-reflecting" and not (law.has_far_field or law.is_scalar):
        raise InputError(f"boundary: {name} has no non-reflecting side; use outflow, further away")
    return kind


def rule_for(side: Side, law: Law) -> Rule:
    """How a side's ghosts are filled where it prescribes no state."""
    if isinstance(side, Prescribed) and side.where is not None:
        side = _resolve_kind(side.elsewhere, law)
    if not isinstance(side, str):
        return Rule.OUTFLOW
    if side == "outflow" and law.opens_outflows:
        return Rule.OPEN
    # A scalar law has one wave, so nothing can come back through an outflow.
    return Rule.OUTFLOW if KINDS[side] == Rule.OPEN and law.is_scalar else KINDS[side]
