"""A sweep through any system, from its formulas. :meth:`SystemSweep.record` gives the method, in order.

A sweep along y sees each vector with its components swapped. In 1-D the second component is the number 0.
"""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from ...compiling.symbols import is_number
from ...errors import InputError
from ..kernels.layout import (
    AT_FACES,
    CENTRES,
    DEMOTED,
    DERIVED,
    FLUX_X,
    LIMITED,
    LOWER,
    MARKS,
    PRIMITIVE_CELLS,
    TERMS_X,
    UPPER,
    WAVE_SPEEDS,
)
from .sweep import DEMOTES, DT_DX, Chore, Family, ListedWave, Setup, Sweep

# One value for each row. A value is a number, an array, or a symbol while the formula is being recorded.
Values = Sequence[Any]
FACES = LOWER, UPPER
SENSOR = DERIVED, 0
# NumPy's, so that a formula treats it as it treats any other value.
_ZERO = np.float64(0)


class SystemSweep(Sweep):
    def __init__(self, system: Any, setup: Setup, axis: int) -> None:
        super().__init__(setup, axis, system.rows)
        self.system = system
        self.upwinds = system.upwinds and setup.flux != "rusanov"
        self.dt_dx = DT_DX if setup.one_step else 0.0
        self.count = system.rows - len(system.tracers)
        self.absent = system.rows_across if setup.dimensions == 1 else []
        self.order = system.turned if axis else range(system.rows)
        self.in_waves = setup.variables == "characteristic" or system.needs_waves

    def record(self) -> Self:
        self.check_settings()
        self.load()
        self.find_faces()
        self.adjust_faces()
        self.keep_usable()
        self.call(Chore.COUNT_LIMITED)
        self.call(Chore.SEAL_WALLS)
        self.find_fluxes()
        self.next_loop()
        self.find_terms()
        return self

    def state(self, plane: int, shift: int = 0) -> list[Any]:
        """A plane's values, with vectors turned along the sweep, and without any tracers."""
        return [
            _ZERO if row in self.absent else self.read(plane, row, shift) for row in self.order[: self.count]
        ]

    def set_state(self, plane: int, values: Values) -> None:
        for row, value in zip(self.order, values):
            self.write(plane, row, _ZERO if row in self.absent else value)

    def faces(self) -> list[list[Any]]:
        return [self.state(face) for face in FACES]

    def set_faces(self, faces: Sequence[Values]) -> None:
        for plane, face in zip(FACES, faces):
            self.set_state(plane, face)

    def stencil(self) -> list[list[Any]]:
        return [self.state(PRIMITIVE_CELLS, shift) for shift in range(-2, 3)]

    def sides_of_face(self) -> tuple[list[Any], list[Any]]:
        return self.state(UPPER, -1), self.state(LOWER)

    def check_settings(self) -> None:
        name = type(self.system).__name__
        if self.setup.variables == "conserved":
            raise InputError(
                f"{name} cannot reconstruct conserved variables; choose primitive or characteristic"
            )
        if self.setup.positivity == "zhang-shu":
            raise InputError(f"{name} has no zhang-shu limiter; choose the positivity fallback")

    def load(self) -> list[Any]:
        """Gives the primitive variables."""
        w = self.system.primitive(
            [_ZERO if row in self.absent else self.from_grid(row) for row in range(self.count)]
        )
        self.loaded |= {(PRIMITIVE_CELLS, row): value for row, value in enumerate(w)}
        self.loaded[SENSOR] = self.system.entropy(w)
        return list(w)

    def find_faces(self) -> None:
        """The two faces, from each wave's stencil in the centre cell's own waves."""
        system = self.system
        w = self.state(PRIMITIVE_CELLS)
        seen = [self.state(PRIMITIVE_CELLS, shift) for shift in self.setup.shifts]
        changes = list(system.stencil_changes(self.stencil(), seen))
        changes[len(seen) // 2] = [0.0] * self.count
        strengths = [system.to_waves(w, change) if self.in_waves else change for change in changes]
        waves = [self._listed(k, column, changes[0], w) for k, column in enumerate(zip(*strengths))]
        for wave in filter(None, waves):
            self.call(wave)
        for face in FACES:
            increments = [self._increment(wave, face) if wave else 0.0 for wave in waves]
            change = system.from_waves(w, increments) if self.in_waves else increments
            self.set_state(face, [value + step for value, step in zip(w, change)])

    def _listed(self, k: int, stencil: Values, changes: Values, w: Values) -> ListedWave | None:
        system = self.system
        if is_number(stencil[0], 0):
            return None
        # Primitive variables take the families and speeds of the waves, in order.
        wave = min(k, len(system.waves) - 1)
        self.write(WAVE_SPEEDS, k, system.speeds(w)[wave])
        # A wave that is one variable's change needs no stencil of its own.
        own = [j for j, change in enumerate(changes) if change is stencil[0]]
        for shift, strength in zip(self.setup.shifts, stencil):
            self.write(CENTRES + shift, k, strength)
        values = (PRIMITIVE_CELLS, self.order[own[0]]) if own else (CENTRES, k)
        alone = [float(j == k) for j in range(len(system.waves))]
        changed = own or [j for j, step in enumerate(system.from_waves(w, alone)) if not is_number(step, 0)]
        carried = PRIMITIVE_CELLS, self.order[min(changed, default=0)]
        return ListedWave(Family[system.waves[wave].upper()], k, values, (WAVE_SPEEDS, k), carried, SENSOR)

    def _increment(self, wave: ListedWave, face: int) -> Any:
        return self.read(face, wave.face) - (0.0 if wave.is_projected else self.read(*wave.values))

    def adjust_faces(self) -> None:
        self.set_faces(self.system.adjusted(self.stencil(), self.faces(), self.dt_dx))

    def is_faulty(self) -> Any:
        """Whether a cell's faces are no usable states, or it must be first order anyway."""
        demoted = (DEMOTES > 0) & (self.read(MARKS, DEMOTED) != 0)
        return demoted | np.logical_not(np.logical_and(*map(self.system.is_usable, self.faces())))

    def keep_usable(self) -> None:
        faulty = self.is_faulty()
        self.write(MARKS, LIMITED, faulty)
        self.only_where(faulty)
        self.fall_back(faulty)

    def fall_back(self, faulty: Any) -> None:
        """Give those cells first-order faces. With positivity off, the step must fail there instead."""
        for row in set(range(self.system.rows)).difference(self.absent):
            own = np.nan if self.setup.positivity == "off" else self.read(PRIMITIVE_CELLS, row)
            for face in FACES:
                self.write(face, row, np.where(faulty, own, self.read(face, row)))

    def find_fluxes(self) -> None:
        found = self.system.at_face(*self.sides_of_face(), self.setup.flux == "rusanov")
        self.set_state(FLUX_X + self.axis, found[: self.count])
        self._handed = len(found) - self.count
        for row, value in enumerate(found[self.count :]):
            self.write(AT_FACES, row, value)

    def find_terms(self) -> None:
        found = [
            self.state(FLUX_X + self.axis, shift)
            + [self.read(AT_FACES, k, shift) for k in range(self._handed)]
            for shift in (0, 1)
        ]
        self.set_state(TERMS_X + self.axis, self.cell_terms(self.state(PRIMITIVE_CELLS), self.faces(), found))

    def cell_terms(self, w: Values, faces: Sequence[Values], found: Sequence[Values]) -> Values:
        return self.system.cell_terms(w, faces, found, self.dt_dx)
