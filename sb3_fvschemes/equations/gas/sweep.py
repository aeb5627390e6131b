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
from ..kernels.entropy import GAMMA, find_entropy
from ..kernels.gas_rows import (
    ADMITTANCE,
    ALONG_X,
    ALONG_Y,
    DENSITY,
    GAS_ROWS,
    IMPEDANCE,
    PRESSURE,
    SOFTNESS,
    SOUND_SPEED,
)
from ..kernels.layout import (
    ACOUSTICS,
    AT_FACES,
    CONSERVED_CELLS,
    FLUX_X,
    IN_SHOCK,
    LIMITED,
    MARKS,
    PRIMITIVE_CELLS,
)
from ..sweeps.shocks import FLATTENING, blended, slow_share
from ..sweeps.sweep import Family, ListedWave, Routine, Setup, from_grid
from ..sweeps.system_sweep import FACES, SENSOR, SystemSweep, Values
from .carrying import Carrying
from .fluxes import FLUXES, rusanov
from .gravity import accelerate_faces, add_weight
from .limiting import mixed_densities, zhang_shu

_FAMILIES = Family.CONTACT, Family.SOUND, Family.SHEAR, Family.SOUND
# The pressure ratios, across a cell, between which a slow shock comes to count.
_SLOW_RATIOS = (1.1, 2.0)
# That of a shock whose front can decouple.
_STRONG = 3.0


class GasSweep(SystemSweep):
    def __init__(self, system: Any, setup: Setup, axis: int) -> None:
        super().__init__(system, setup, axis)
        self.normal = ALONG_X + axis
        self.flow = (ACOUSTICS, SOUND_SPEED), (PRIMITIVE_CELLS, ALONG_Y - axis)
        self.carrying = Carrying(self) if system.rows > GAS_ROWS else None

    def check_settings(self) -> None:
        if self.count > GAS_ROWS and self.setup.variables == "conserved":
            raise InputError(
                f"{type(self.system).__name__} cannot reconstruct conserved variables, which would disturb "
                "the pressure at an interface; choose primitive or characteristic"
            )

    def load(self) -> list[Any]:
        w = super().load()
        gamma = self.system.gamma_in(w)
        acoustics = gas_waves.acoustics(w[DENSITY], w[PRESSURE], gamma)
        self.loaded |= {(ACOUSTICS, row): value for row, value in enumerate(acoustics)}
        self.loaded |= {(CONSERVED_CELLS, row): from_grid(row) for row in range(GAS_ROWS)}
        del self.loaded[SENSOR]
        self.loaded[GAMMA] = gamma
        rows = (PRIMITIVE_CELLS, DENSITY), (PRIMITIVE_CELLS, PRESSURE), GAMMA
        self.call(Routine(find_entropy, dict.fromkeys(rows, (0,)), [SENSOR]))
        return w

    def _wave(self, k: int) -> ListedWave:
        """The wave that borrows the k-th row of a turned state."""
        row = self.order[k]
        values = CONSERVED_CELLS if self.setup.variables == "conserved" else PRIMITIVE_CELLS, row
        velocity, pressure = (PRIMITIVE_CELLS, self.normal), (PRIMITIVE_CELLS, PRESSURE)
        wave = ListedWave(_FAMILIES[k], row, values, velocity, values, SENSOR)
        if not self.in_waves or wave.family == Family.SHEAR:
            return wave
        if wave.family == Family.CONTACT:
            return wave._replace(coupled=pressure, weight=(ACOUSTICS, SOFTNESS), sign=-1)
        sign = 1 if row == PRESSURE else -1
        wave = wave._replace(values=pressure, carried=pressure, coupled=velocity)
        return wave._replace(weight=(ACOUSTICS, IMPEDANCE), sign=sign, direction=sign)

    def reconstructed(self) -> Sequence[Values]:
        if self.carrying:
            self.carrying.reconstruct()
        for k in range(GAS_ROWS):
            if self.order[k] not in self.absent:
                self.call(self._wave(k))
        if self.setup.variables == "conserved":
            return [self.system.primitive(face) for face in self.faces()]
        return [self._joined(face) for face in self.faces()] if self.in_waves else self.faces()

    def _joined(self, face: Values) -> list[Any]:
        entropy, leftward, shear, rightward = face[:GAS_ROWS]
        density, u, _, pressure = self.state(PRIMITIVE_CELLS)[:GAS_ROWS]
        weights = self.read(ACOUSTICS, ADMITTANCE), self.read(ACOUSTICS, SOFTNESS)
        in_density, in_u, in_pressure = gas_waves.joined(leftward, entropy, rightward, *weights)
        return [density + in_density, u + in_u, shear, pressure + in_pressure]

    def adjust_faces(self) -> None:
        stencil = self.stencil()
        if self.setup.one_step and not self.upwinds:
            densities = mixed_densities(self.system, stencil[1:4], self.faces(), self.dt_dx)
            self.set_faces([[density] for density in densities])
        if self.setup.one_step:
            self._calm_heavy_contacts(stencil)
            self.next_loop()
        if self.system.gravity is not None and self.setup.one_step:
            accelerate_faces(self)
        if self.carrying:
            self.carrying.set_faces()

    def _calm_heavy_contacts(self, stencil: Sequence[Values]) -> None:
        density, u, _, pressure = zip(*(cell[:GAS_ROWS] for cell in stencil))
        self.only_where(reduce(np.maximum, density) > gas_waves.HEAVY * reduce(np.minimum, density))
        faces = self.faces()
        leaving = np.where(u[2] > 0, faces[1][DENSITY], faces[0][DENSITY])
        of_shear, of_sound = gas_waves.calmed_shares(density, pressure, leaving, abs(u[2]) * self.dt_dx)
        for face in faces:
            lost = (1 - of_sound) * (face[PRESSURE] - pressure[2])
            face[DENSITY] = face[DENSITY] - lost * self.read(ACOUSTICS, SOFTNESS)
            face[PRESSURE] = face[PRESSURE] - lost
            for row, share in ((ALONG_X, of_sound), (ALONG_Y, of_shear)):
                face[row] = face[row] - (1 - share) * (face[row] - stencil[2][row])
        self.set_faces([face[:GAS_ROWS] for face in faces])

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
            places = (PRIMITIVE_CELLS, PRESSURE), (PRIMITIVE_CELLS, self.normal), (ACOUSTICS, SOUND_SPEED)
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
