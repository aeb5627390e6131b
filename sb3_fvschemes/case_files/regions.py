"""An initial state painted from regions, each later one over the earlier."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..cases.profiles import Profile, blocks, lattice
from ..compiling.symbols import Symbol
from ..equations.law import Law
from ..errors import InputError, within
from ..solver.grid import Grid
from ..support.limits import MAX_FORMULA_REGIONS
from .formulas import Formula, switches

# Halving cells may take this many evaluations of a term for each point of the quadrature rules.
_REFINEMENT_WORK = 2_000_000


@dataclass(frozen=True)
class Formulas:
    """Formulas as one function of position, and perhaps time.

    :param arguments: the letters that its arguments stand for, such as "xyt"
    """

    parts: tuple[Formula, ...]
    arguments: str

    def __call__(self, *values: Any) -> tuple[np.ndarray, ...]:
        variables = dict(zip(self.arguments, values))
        found = tuple(part(**variables) for part in self.parts)
        is_recorded = any(isinstance(value, Symbol) for value in values)
        return found if is_recorded else np.broadcast_arrays(*found, *values)[: len(found)]

    @property
    def variables(self) -> frozenset[str]:
        return frozenset().union(*(part.variables for part in self.parts))

    def check(self, law: Law, points: Sequence[np.ndarray], applies: Any = True) -> None:
        """Refuse a state that is unusable at any of ``points`` where it applies."""
        *chosen, applies = np.broadcast_arrays(*points, applies)
        chosen = [coordinate[applies] for coordinate in chosen]
        if fault := law.find_fault(np.array(self(*chosen)), len(self.arguments.removesuffix("t"))):
            raise InputError(f"at {place(self.arguments, chosen, fault[1])}, {fault[0]}")


@dataclass(frozen=True)
class Condition:
    """A condition as a function of position, and perhaps time."""

    formula: Formula
    arguments: str

    def __call__(self, *values: Any) -> np.ndarray:
        return Formulas((self.formula,), self.arguments)(*values)[0] != 0


def place(letters: str, points: Sequence[np.ndarray], index: tuple[int, ...]) -> str:
    return ", ".join(f"{name} = {x[index]:.6g}" for name, x in zip(letters, np.broadcast_arrays(*points)))


def refinements(terms: int) -> int:
    """How many boxes halving may add, so that costly formulas take no longer over it than cheap ones."""
    return _REFINEMENT_WORK // max(terms, 20)


@dataclass(frozen=True, eq=False)
class Region:
    """:param box: its ends along each axis"""

    box: list[np.ndarray]
    where: Formula | None
    state: Formulas

    @property
    def formulas(self) -> tuple[Formula, ...]:
        return self.state.parts if self.where is None else (self.where, *self.state.parts)

    def covers(self, *position: np.ndarray) -> np.ndarray:
        inside = True if self.where is None else self.where(**dict(zip("xy", position))) != 0
        for x, (low, high) in zip(position, self.box):
            inside = inside & (x >= low) & (x <= high)
        return np.asarray(inside)


@dataclass(frozen=True, eq=False)
class _Painted:
    regions: Sequence[Region]

    def __call__(self, *position: np.ndarray) -> Sequence[np.ndarray]:
        # The first region also fills any line of no width between two others.
        state: Sequence[np.ndarray] = self.regions[0].state(*position)
        for region in self.regions[1:]:
            if (inside := region.covers(*position)).any():
                state = [np.where(inside, new, old) for new, old in zip(region.state(*position), state)]
        return state


def paint(regions: Sequence[Region], law: Law, grid: Grid) -> Profile:
    edges = [
        np.union1d([region.box[axis] for region in regions], ends) for axis, ends in enumerate(grid.domain)
    ]
    if not any(region.where or region.state.variables for region in regions):
        return _paint_boxes(regions, edges)
    if len(regions) > MAX_FORMULA_REGIONS:
        raise InputError(
            f"a file with formulas can have {MAX_FORMULA_REGIONS} regions; join some, or give initial"
        )
    formulas = [formula for region in regions for formula in region.formulas]
    found = [switches(formulas, name, ends) for name, ends in zip("xy", grid.domain)]
    edges = [axis if more is None else np.union1d(axis, more) for axis, more in zip(edges, found)]
    _check(regions, law, lattice(grid.domain, edges))
    profile = Profile(_Painted(regions), edges, refinements(sum(formula.terms for formula in formulas)))
    if all(formula.stepwise for formula in formulas) and all(more is not None for more in found):
        return blocks(edges, profile(*np.ix_(*((axis[:-1] + axis[1:]) / 2 for axis in edges))))
    return profile


def _paint_boxes(regions: Sequence[Region], edges: list[np.ndarray]) -> Profile:
    owner = np.full([len(axis) - 1 for axis in edges], -1, np.int16)
    for k, region in enumerate(regions):
        owner[tuple(slice(*np.searchsorted(axis, ends)) for axis, ends in zip(edges, region.box))] = k
    if (owner < 0).any():
        gap = np.argwhere(owner < 0)[0]
        raise _uncovered(
            "in "
            + ", ".join(
                f"{name} = [{axis[i]:.12g}, {axis[i + 1]:.12g}]" for name, axis, i in zip("xy", edges, gap)
            )
        )
    return blocks(edges, np.transpose([region.state() for region in regions])[:, owner])


def _check(regions: Sequence[Region], law: Law, points: Sequence[np.ndarray]) -> None:
    """Try each region where it shows, so that a mistake is found while its key is known."""
    bare = np.ones(np.broadcast(*points).shape, bool)
    for number, region in reversed(list(enumerate(regions, start=1))):
        inside = region.covers(*points)
        if not inside.any():
            warnings.warn(
                f"region {number}: where = {region.where!r} holds at none of the points tried; "
                "if the region is very small, give it a range of x (and y) that fits it closely",
                stacklevel=1,
            )
        with within(f"region {number}"):
            region.state.check(law, points, inside & bare)
        bare &= ~inside
    if bare.any():
        raise _uncovered(f"at {place('xy', points, tuple(np.argwhere(bare)[0]))}")


def _uncovered(where: str) -> InputError:
    return InputError(
        f"no region covers the cells {where}; add one, or start with a region that has no range"
    )
