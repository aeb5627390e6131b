"""A sweep through a gas. It is any system's, with a cheaper split into waves and the cures that a gas needs.

Each wave borrows one row of the faces for its increments, until they are put together again:

    row of the faces     density     normal velocity    other velocity    pressure
    wave                 entropy     leftward sound     shear             rightward sound
"""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from ...errors import InputError
from ...schemes.kernels import gas_waves
from ..kernels.gas_rows import ALONG_X, ALONG_Y, DENSITY, ENTROPY, GAS_ROWS, PRESSURE, SOUND_SPEED
from ..kernels.layout import (
    AT_FACES,
    CONSERVED_CELLS,
    FLUX_X,
    IN_SHOCK,
    LIMITED,
    MARKS,
    PRIMITIVE_CELLS,
    WEIGHTS,
)
from ..sweeps.shocks import FLATTENING, blended, slow_share
from ..sweeps.sweep import Family, ListedWave, Setup
from ..sweeps.system_sweep import FACES, SystemSweep, Values
from .carrying import Carrying
from .fluxes import FLUXES, rusanov
from .gravity import accelerate_faces, add_weight
from .limiting import mixed_densities, zhang_shu

_FAMILIES = Family.CONTACT, Family.SOUND, Family.SHEAR, Family.SOUND
# Rows of the weights; see :func:`.gas_waves.wave_weights`.
_OF_LEFTWARD, _OF_RIGHTWARD, _OF_ENTROPY, _WAVE_SOUND = range(4)
# The pressure ratios, across a cell, between which a slow shock comes to count.
_SLOW_RATIOS = (1.1, 2.0)
# That of a shock whose front can decouple.
_STRONG = 3.0


class GasSweep(SystemSweep):
    def __init__(self, system: Any, setup: Setup, axis: int) -> None:
        super().__init__(system, setup, axis)
        self.normal = ALONG_X + axis
        sound = (WEIGHTS, _WAVE_SOUND) if self.in_waves else SOUND_SPEED
        self.flow = sound, (PRIMITIVE_CELLS, ALONG_Y - axis)
        self.carrying = Carrying(self) if system.rows > GAS_ROWS else None

    def check_settings(self) -> None:
        if self.count > GAS_ROWS and self.setup.variables == "conserved":
            raise InputError(
                f"{type(self.system).__name__} cannot reconstruct conserved variables, which would disturb "
                "the pressure at an interface; choose primitive or characteristic"
            )

    def load(self) -> list[Any]:
        w = super().load()
        self.loaded |= {(CONSERVED_CELLS, row): self.from_grid(row) for row in range(GAS_ROWS)}
        self.loaded[SOUND_SPEED] = self.system.sound_speed(w)
        del self.loaded[ENTROPY]
        cell = self.state(PRIMITIVE_CELLS)
        largest = 2.0 ** (60 if self.setup.units else 500)  # HY-THINC's sensor squares it.
        self.write(
            *ENTROPY, np.minimum(cell[PRESSURE] * cell[DENSITY] ** -self.system.gamma_in(cell), largest)
        )
        self.next_loop()
        return w

    def _five_cells(self) -> list[Values]:
        """Rows of density, the two velocities, pressure and the speed of sound."""
        sound = [self.read(*SOUND_SPEED, shift) for shift in range(-2, 3)]
        return [*list(zip(*self.stencil()))[:GAS_ROWS], sound]

    def find_faces(self) -> None:
        carried = self.carrying.waves() if self.carrying else []
        if self.in_waves:
            self._find_weights()
        for wave in carried + [self._wave(k) for k in range(GAS_ROWS) if self.order[k] not in self.absent]:
            self.call(wave)
        if self.in_waves:
            self._join_waves()
        elif self.setup.variables == "conserved":
            self.set_faces([self.system.primitive(face) for face in self.faces()])

    def _find_weights(self) -> None:
        density, u, v, pressure, sound = self._five_cells()

        def write(cold: Any) -> None:
            for row, weight in enumerate(gas_waves.wave_weights(density[2], u[2], sound[2], cold)):
                self.write(WEIGHTS, row, weight)

        write(False)
        steps = gas_waves.velocity_steps(u, v, [0.0] * 5)
        self.only_where(
            (steps[0] > gas_waves.COLD * sound[2]) | (abs(u[2]) > gas_waves.HYPERSONIC * sound[2])
        )
        write(gas_waves.is_cold(u[2], steps, pressure, sound))
        self.next_loop()

    def _wave(self, k: int) -> ListedWave:
        """The wave that borrows the k-th row of a turned state."""
        row = self.order[k]
        values = CONSERVED_CELLS if self.setup.variables == "conserved" else PRIMITIVE_CELLS, row
        velocity, pressure = (PRIMITIVE_CELLS, self.normal), (PRIMITIVE_CELLS, PRESSURE)
        wave = ListedWave(_FAMILIES[k], row, values, velocity, values, ENTROPY)
        if not self.in_waves or wave.family == Family.SHEAR:
            return wave
        if wave.family == Family.CONTACT:
            return wave._replace(coupled=pressure, weight=(WEIGHTS, _OF_ENTROPY), sign=-1)
        sign, weight = (1, _OF_RIGHTWARD) if row == PRESSURE else (-1, _OF_LEFTWARD)
        wave = wave._replace(values=pressure, carried=pressure, coupled=velocity)
        return wave._replace(weight=(WEIGHTS, weight), sign=sign, direction=sign)

    def _join_waves(self) -> None:
        density, u, v, pressure, sound = self._five_cells()
        weights = [self.read(WEIGHTS, row) for row in range(3)]
        waves = [(face[ALONG_X], face[DENSITY], face[PRESSURE]) for face in self.faces()]
        shears = [face[ALONG_Y] for face in self.faces()]
        for face, own, shear in zip(FACES, waves, shears):
            in_density, in_u, in_pressure = gas_waves.joined(own, weights)
            self.set_state(face, [density[2] + in_density, u[2] + in_u, shear, pressure[2] + in_pressure])

        needs_care = np.maximum(abs(waves[0][1]), abs(waves[1][1])) > gas_waves.CONTACT * density[2]
        if self.setup.one_step:
            is_heavy = reduce(np.maximum, density) > gas_waves.VERY_HEAVY * reduce(np.minimum, density)
            needs_care = needs_care | is_heavy
        self.only_where(needs_care | (weights[_OF_ENTROPY] == 0))
        steps = gas_waves.velocity_steps(u, v, [0.0] * 5)
        for face, outward, own, shear in zip(FACES, (-1, 1), waves, shears):
            changes = gas_waves.face_changes(
                own, weights, density, u, steps, pressure, sound, self.dt_dx, outward
            )
            in_density, in_u, in_pressure, of_shear = changes
            shear = shear - (1 - of_shear) * (shear - v[2])
            self.set_state(face, [density[2] + in_density, u[2] + in_u, shear, pressure[2] + in_pressure])
        self.next_loop()

    def adjust_faces(self) -> None:
        if self.setup.one_step and not self.upwinds:
            densities = mixed_densities(
                self.stencil()[1:4], self._five_cells()[-1][1:4], self.faces(), self.dt_dx
            )
            self.set_faces([[density] for density in densities])
        if self.system.gravity is not None and self.setup.one_step:
            accelerate_faces(self)
        if self.carrying:
            self.carrying.set_faces()

    def is_faulty(self) -> Any:
        faulty = super().is_faulty()
        if not self.setup.one_step or self.setup.positivity == "off":
            return faulty
        # One long step through denser faces can all but empty a cell, whose sound speed then stalls the run.
        held = sum(self.read(face, DENSITY) for face in FACES)
        return faulty | (held > gas_waves.DRAINING * self.read(PRIMITIVE_CELLS, DENSITY))

    def keep_usable(self) -> None:
        shrunk = self._shrink_parabolas() if self.setup.positivity == "zhang-shu" else False
        faulty = self.is_faulty()
        self.write(MARKS, LIMITED, faulty | shrunk)
        if self.setup.flux != "hybrid":
            self.only_where(faulty)
            self.fall_back(faulty)
            return
        steep = [self._compresses(_SLOW_RATIOS[0], (k - 1, 0), (k + 1, 0)) for k in (-1, 0, 1)]
        in_front = self.setup.dimensions == 2 and self._compresses(_STRONG, (0, -1), (0, 1))
        self.write(MARKS, IN_SHOCK, in_front)
        self.only_where(reduce(np.logical_or, steep, faulty))
        self.fall_back(faulty)
        self._flatten_slow_shocks(steep, in_front)

    def _shrink_parabolas(self) -> Any:
        """Gives whether the cell's was."""
        faces = self.faces()
        share, shrunk = zhang_shu(self.system, self.state(PRIMITIVE_CELLS), faces)
        self.set_faces([[np.where(share < 1, *pair) for pair in zip(*both)] for both in zip(shrunk, faces)])
        self._flatten(range(GAS_ROWS, self.system.rows), 1 - share)
        return share < 1

    def _flatten(self, rows: range, share: Any) -> None:
        for row in set(rows).difference(self.absent):
            for face in FACES:
                self.write(
                    face, row, *blended([self.read(face, row)], [self.read(PRIMITIVE_CELLS, row)], share)
                )

    def _compresses(self, ratio: float, behind: tuple[int, int], ahead: tuple[int, int]) -> Any:
        """Whether a shock lies between two cells, each given by its shifts along the sweep and across it."""
        row = self.normal if behind[0] != ahead[0] else ALONG_Y - self.axis
        pressures = [self.read(PRIMITIVE_CELLS, PRESSURE, *cell) for cell in (behind, ahead)]
        closes = self.read(PRIMITIVE_CELLS, row, *behind) > self.read(PRIMITIVE_CELLS, row, *ahead)
        return (np.maximum(*pressures) > ratio * np.minimum(*pressures)) & closes

    def _flatten_slow_shocks(self, steep: Sequence[Any], in_front: Any) -> None:
        def share_at(shift: int) -> Any:
            places = (PRIMITIVE_CELLS, PRESSURE), (PRIMITIVE_CELLS, self.normal), SOUND_SPEED
            pressures, speeds, sounds = ([self.read(*place, shift + k) for k in (-1, 1)] for place in places)
            return np.where(steep[shift + 1], slow_share(pressures, speeds, sounds, _SLOW_RATIOS), 0)

        share = reduce(np.maximum, map(share_at, (-1, 0, 1)))
        self._flatten(range(self.system.rows), FLATTENING * share)
        self.write(MARKS, IN_SHOCK, np.maximum(share, in_front))

    def find_fluxes(self) -> None:
        """`hybrid` takes the greater of a face's two cells' shares of Rusanov's flux."""
        sides = self.sides_of_face()
        found = FLUXES[self.setup.flux](self.system, *sides)
        self._set_fluxes(found)
        if self.setup.flux == "hybrid":
            share = np.maximum(self.read(MARKS, IN_SHOCK, -1), self.read(MARKS, IN_SHOCK))
            self.only_where(share > 0)
            self._set_fluxes(blended(found, rusanov(self.system, *sides), share))

    def _set_fluxes(self, found: Values) -> None:
        self.set_state(FLUX_X + self.axis, found[:GAS_ROWS])
        for row, volume in enumerate(found[GAS_ROWS:]):
            self.write(AT_FACES, row, volume)

    def find_terms(self) -> None:
        if self.system.gravity is not None:
            add_weight(self)
        if self.carrying:
            self.carrying.move()
