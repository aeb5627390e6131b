"""Recording a system's formulas as the loops of a sweep.

    LOAD     grid → primitive variables
    WAVES    the cells  → each wave's stencil, in the centre cell's own waves; and their speeds
             the scheme then fills one row of the faces for each wave
    FACES    those → primitive variables at both faces, and whether they are usable
    FLUXES   two faces → the flux between them
    CELLS    the fluxes at both faces → non-conservative terms

A sweep along y sees each vector with its components swapped. In 1-D the second component is the number 0.
"""

import hashlib
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import reduce
from typing import Any

import numpy as np

from ...compiling.symbols import Symbol, is_number, record
from ...errors import FVSchemesError, InputError, unknown
from ...schemes.agents.player import plain_player
from ...support.limits import MAX_VARIABLES
from ..kernels.method import (
    AT_FACES,
    BROKEN,
    CENTRES,
    FIRST_SPARE,
    FLUX_X,
    LOWER,
    PRIMITIVE_CELLS,
    SPARE,
    TERMS_X,
    THIRD_SPARE,
    UPPER,
    WAVE_SPEEDS,
    Family,
    Loop,
)
from ..kernels.systems import FAULTY, fail_at_faults, fall_back_to_cells
from ..plan import DT_DX, PER_WIDTH, Loops, Plan, Setup

FAMILIES = {family.name.lower(): family for family in Family}
_LIMITERS = {"fallback": fall_back_to_cells, "off": fail_at_faults}
_FORMULAS = ("conserved", "primitive", "flux", "speeds", "to_waves", "from_waves")
_SENSOR = SPARE, THIRD_SPARE
_MISUSES = (ValueError, TypeError, IndexError, NameError, AttributeError)


@contextmanager
def explained(system: Any, passed_on: tuple[type[Exception], ...] = ()) -> Iterator[None]:
    """Turn whatever a user's method raises into an error that names the method and the line."""
    try:
        yield
    except Exception as error:
        if isinstance(error, (FVSchemesError, MemoryError, *passed_on)):
            raise
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if callable(getattr(system, frame.name, None))] or frames
        raise InputError(
            f"{type(system).__name__}.{own[-1].name} fails with {type(error).__name__}: {error}; "
            f"mend line {own[-1].lineno} of {own[-1].filename}"
        ) from error


def check_form(system: Any) -> None:
    """Refuse a system that lacks a part, or whose formulas cannot be recorded."""
    name = type(system).__name__
    for part in ("variables", "waves", "vectors", "positive", "non_negative"):
        words = getattr(system, part, None)
        if not isinstance(words, tuple | list) or not all(
            isinstance(w, str) and w.isidentifier() for w in words
        ):
            raise InputError(f"{name}.{part} is {words!r}; give a tuple of names")
    for word in (*system.vectors, *system.positive, *system.non_negative):
        if word not in system.variables:
            raise unknown(f"variable of {name}", word, system.variables)
    for word in system.waves:
        if word not in FAMILIES:
            raise unknown(f"family in {name}.waves", word, FAMILIES)
    rows = system.rows - len(system.tracers)
    if not 1 <= len(system.waves) <= rows <= MAX_VARIABLES:
        raise InputError(
            f"{name} has {len(system.waves)} waves and {rows} rows; give a wave a row, up to {MAX_VARIABLES}"
        )
    state = [Symbol("read", 0, row, 0) for row in range(rows)]
    for formula in _FORMULAS:
        extra = {"to_waves": [state], "from_waves": [state[: len(system.waves)]]}.get(formula, [])
        count = len(system.waves) if formula in ("speeds", "to_waves") else rows
        try:
            with explained(system, (NotImplementedError, *_MISUSES)):
                values = getattr(system, formula)(state, *extra)
        except NotImplementedError:
            raise InputError(f"{name} has no method {formula}; write it") from None
        except _MISUSES as error:
            if isinstance(error, InputError) and error.__cause__:  # It is explained already.
                raise
            raise InputError(
                f"{name}.{formula}, given {rows} values with two for a vector: {error}"
            ) from None
        if not isinstance(values, tuple | list | np.ndarray) or len(values) != count:
            raise InputError(f"{name}.{formula} must give a tuple of {count} values")


def plan(system: Any, setup: Setup, sweep: "type[Sweep] | None" = None) -> Plan:
    check_form(system)
    name = type(system).__name__
    if setup.variables == "conserved":
        raise InputError(f"{name} cannot reconstruct conserved variables; choose primitive or characteristic")
    if setup.positivity not in _LIMITERS:
        raise InputError(f"{name} has no {setup.positivity} limiter; choose the positivity fallback")
    with explained(system):
        sweeps = [(sweep or Sweep)(system, setup, axis).recorded() for axis in range(setup.dimensions)]
    return Plan(
        families=tuple({Family(wave[0]) for loops in sweeps for wave in loops.waves}),
        limit=_LIMITERS[setup.positivity],
        sweeps=sweeps,
        eases=True,
        upwinds=system.upwinds and setup.flux != "rusanov",
    )


def digest(system: Any, dimensions: int) -> str:
    """It changes with any edit that changes what the system computes."""
    check_form(system)
    setups = [
        Setup(plain_player(), dimensions, 1, 1, True, flux, "characteristic", "off")
        for flux in ("hllc", "rusanov")
    ]
    with explained(system):
        sweeps = [Sweep(system, setup, axis).recorded() for setup in setups for axis in range(dimensions)]
    steps = [(loops.waves, [record(writes) for writes in loops.writes.values()]) for loops in sweeps]
    return hashlib.sha256(repr(steps).encode()).hexdigest()


class Sweep:
    """The loops of one axis."""

    def __init__(self, system: Any, setup: Setup, axis: int) -> None:
        self.system = system
        self.setup = setup
        self.loops = Loops(axis, system.rows)
        self.dt_dx = DT_DX if setup.one_step else 0.0
        self.count = system.rows - len(system.tracers)
        across = system.rows_of([f"{name}_y" for name in system.vectors])
        self.absent = across if setup.dimensions == 1 else []
        self.turned = [row - (row in across) + (row + 1 in across) for row in range(self.count)]
        self.order = self.turned if axis else range(self.count)
        self.in_waves = setup.variables == "characteristic" or system.needs_waves

    def read(self, plane: int, shift: int = 0) -> list[Any]:
        return [0.0 if row in self.absent else self.loops.read(plane, row, shift) for row in self.order]

    def write(self, loop: Loop, plane: int, values: Sequence[Any]) -> None:
        for row, value in zip(self.order, values):
            self.loops.write(loop, plane, row, value)

    def is_usable(self, w: Sequence[Any]) -> Any:
        system = self.system
        tests = [w[row] > 0 for row in system.rows_of(system.positive)]
        tests += [w[row] >= 0 for row in system.rows_of(system.non_negative)]
        return reduce(np.logical_and, tests, True)

    def sides_of_face(self) -> tuple[list[Any], list[Any]]:
        return self.read(UPPER, -1), self.read(LOWER)

    def adjusted(self, stencil: Sequence[Any], faces: Sequence[Any]) -> Sequence[Any]:
        return self.system.adjusted(stencil, faces, self.dt_dx)

    def cell_terms(self, w: Sequence[Any], faces: Sequence[Any], found: Sequence[Any]) -> Sequence[Any]:
        return self.system.cell_terms(w, faces, found, self.dt_dx)

    def recorded(self) -> Loops:
        self._cells()
        self._faces()
        self._fluxes()
        return self.loops

    def _cells(self) -> None:
        system = self.system
        loops = self.loops
        w = system.primitive(
            [0.0 if row in self.absent else loops.from_grid(row) for row in range(self.count)]
        )
        for row, value in enumerate(w):
            loops.write(Loop.LOAD, PRIMITIVE_CELLS, row, value)
        if self.setup.kind.senses_entropy:
            loops.write(Loop.LOAD, *_SENSOR, system.entropy(w))
        views = [w, [w[row] for row in self.turned]][: self.setup.dimensions]
        rates = [system.fastest(view) * per_width for view, per_width in zip(views, PER_WIDTH)]
        rate = reduce(np.maximum if self.setup.one_step else np.add, rates)
        # A NaN fails this test too.
        finite = sum(map(abs, w)) + sum(rates) < BROKEN
        loops.write(Loop.RATES, SPARE, FIRST_SPARE, np.where(self.is_usable(w) & finite, rate, BROKEN))

    def _faces(self) -> None:
        system = self.system
        loops = self.loops
        stencil = [self.read(PRIMITIVE_CELLS, shift) for shift in range(-2, 3)]
        w = stencil[2]
        seen = [self.read(PRIMITIVE_CELLS, shift) for shift in self.setup.shifts]
        changes = list(system.stencil_changes(stencil, seen))
        changes[len(seen) // 2] = [0.0] * self.count
        strengths = [system.to_waves(w, change) if self.in_waves else change for change in changes]
        found = [self._wave(k, column, changes[0], w) for k, column in enumerate(zip(*strengths))]
        faces: Any = []
        for increments in zip(*found):
            change = system.from_waves(w, increments) if self.in_waves else increments
            faces.append([value + step for value, step in zip(w, change)])
        faces = self.adjusted(stencil, faces)
        for plane, face in zip((LOWER, UPPER), faces):
            self.write(Loop.FACES, plane, face)
        usable = np.logical_and(*map(self.is_usable, faces))
        loops.write(Loop.FACES, SPARE, FAULTY, np.logical_not(usable))

    def _wave(self, k: int, stencil: Sequence[Any], changes: Sequence[Any], w: Sequence[Any]) -> list[Any]:
        """List wave k for the scheme, and give its increments at the two faces."""
        loops = self.loops
        system = self.system
        if is_number(stencil[0], 0):
            return [0.0, 0.0]
        # Primitive variables take the families and speeds of the waves, in order.
        wave = min(k, len(system.waves) - 1)
        family = FAMILIES[system.waves[wave]]
        if self.setup.one_step or self.setup.kind.senses_speeds:
            loops.write(Loop.WAVES, WAVE_SPEEDS, k, system.speeds(w)[wave])
        # A wave that is one variable's change needs no stencil of its own.
        own = [j for j, change in enumerate(changes) if change is stencil[0]]
        if not own:
            for plane, strength in enumerate(stencil, start=CENTRES + self.setup.shifts.start):
                loops.write(Loop.WAVES, plane, k, strength)
        values = (PRIMITIVE_CELLS, self.order[own[0]]) if own else (CENTRES, k)
        alone = [float(j == k) for j in range(len(system.waves))]
        changed = own or [j for j, step in enumerate(system.from_waves(w, alone)) if not is_number(step, 0)]
        carried = PRIMITIVE_CELLS, self.order[min(changed, default=0)]
        loops.list_wave(family, k, values, (WAVE_SPEEDS, k), _SENSOR, carried)
        return [loops.read(face, k) - (w[own[0]] if own else 0.0) for face in (LOWER, UPPER)]

    def _fluxes(self) -> None:
        loops = self.loops
        plane = FLUX_X + loops.axis
        found = self.system.at_face(*self.sides_of_face(), self.setup.flux == "rusanov")
        self.write(Loop.FLUXES, plane, found[: self.count])
        extras = {row: value for row, value in enumerate(found[self.count :]) if not is_number(value, 0)}
        for row, value in extras.items():
            loops.write(Loop.FLUXES, AT_FACES, row, value)

        def at(shift: int) -> list[Any]:
            rows = range(len(found) - self.count)
            return self.read(plane, shift) + [
                loops.read(AT_FACES, k, shift) if k in extras else 0.0 for k in rows
            ]

        faces = self.read(LOWER), self.read(UPPER)
        terms = self.cell_terms(self.read(PRIMITIVE_CELLS), faces, (at(0), at(1)))
        for row, term in zip(self.order, terms):
            if not is_number(term, 0):
                loops.write(Loop.CELLS, TERMS_X + loops.axis, row, term)
