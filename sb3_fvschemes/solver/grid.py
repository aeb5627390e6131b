"""A uniform grid in one or two dimensions, and what lies beyond its sides."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError, unknown
from ..limits import MAX_CELLS, MAX_MAGNITUDE
from .kernels import method
from .laws import Euler, Law

SIDES = ("left", "right", "bottom", "top")
KINDS = {"outflow": method.OUTFLOW, "periodic": method.PERIODIC, "wall": method.WALL}

# A kind's name, or the primitive state of a fixed inflow.
Side = str | tuple[float, ...]


@dataclass(frozen=True)
class Grid:
    """:param domain: the ends of each axis
    :param cells: the number of cells along each axis
    """

    domain: tuple[tuple[float, float], ...]
    cells: tuple[int, ...]

    @classmethod
    def of(cls, domain: Any, cells: Any) -> "Grid":
        """A checked grid. In 1-D the domain may be a bare pair; one cell count serves every axis."""
        try:
            ends = np.atleast_2d(np.array(domain, dtype=float))
        except (TypeError, ValueError, OverflowError):
            ends = np.empty(0)
        if ends.shape not in [(1, 2), (2, 2)] or not (np.abs(ends) <= MAX_MAGNITUDE).all():
            raise InputError(f"domain is {domain!r}; give [low, high], or [[low, high], [low, high]] in 2-D")
        counts = tuple(cells) if isinstance(cells, Sequence) else (cells,) * len(ends)
        whole = all(isinstance(n, int | np.integer) and not isinstance(n, bool) and n >= 1 for n in counts)
        if len(counts) != len(ends) or not whole:
            raise InputError(
                f"cells is {cells!r}; give a whole number from 1, or one for each axis of the domain"
            )
        if math.prod(map(int, counts)) > MAX_CELLS:
            raise InputError(f"cells is {cells!r}, over the limit of {MAX_CELLS:,} in all; use fewer cells")
        widths = (ends[:, 1] - ends[:, 0]) / counts
        if not (widths > np.maximum(1e-12 * np.abs(ends).max(axis=1), 1 / MAX_MAGNITUDE)).all():
            raise InputError(
                f"domain is {domain!r}; each axis must run from low to high, with room for its cells"
            )
        return cls(tuple((low, high) for low, high in ends.tolist()), tuple(map(int, counts)))

    @property
    def dimensions(self) -> int:
        return len(self.cells)

    @property
    def spacing(self) -> tuple[float, ...]:
        return tuple((high - low) / n for (low, high), n in zip(self.domain, self.cells))

    @property
    def edges(self) -> list[np.ndarray]:
        return [np.linspace(low, high, n + 1) for (low, high), n in zip(self.domain, self.cells)]

    @property
    def centres(self) -> list[np.ndarray]:
        return [0.5 * (edges[:-1] + edges[1:]) for edges in self.edges]


def resolve_sides(boundary: str | Mapping[str, Any], law: Law, dimensions: int) -> tuple[Side, ...]:
    """One checked condition a side, from one name for all sides or a mapping of each."""
    names = SIDES[: 2 * dimensions]
    given = dict.fromkeys(names, boundary) if isinstance(boundary, str) else dict(boundary)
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
        kind = side.strip().lower()
        if kind not in KINDS:
            raise unknown("boundary", side, KINDS, "give the state of a fixed inflow")
        if kind == "wall" and not isinstance(law, Euler):
            raise InputError(
                "boundary: a scalar law has no velocity for a wall to reflect; use outflow or periodic"
            )
        return kind
    state, fields = np.atleast_1d(np.array(side, dtype=float)), law.fields(dimensions)
    if state.shape != (len(fields),):
        raise InputError(f"boundary {name}: an inflow state must give {', '.join(fields)}")
    if fault := law.find_fault(state):
        raise InputError(f"boundary {name}: {fault[0]}")
    return tuple(state.tolist())
