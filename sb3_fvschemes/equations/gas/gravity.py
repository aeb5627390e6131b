"""Gravity on a gas. Each sweep takes the part along its own axis, so that it meets the pressure's at once."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..kernels.gas_rows import ALONG_X, DENSITY, ENERGY, PRESSURE
from ..kernels.layout import (
    DEMOTED,
    FLUX_X,
    LAST_RESORT,
    LOWER,
    MARKS,
    MEDIUM,
    PRIMITIVE_CELLS,
    TERMS_X,
    UPPER,
)
from ..plan import Medium, Mesh
from ..sweeps.sweep import DEMOTES, DT_DX, PER_WIDTH, Sweep
from ..varying import Varying

# A gas is cold from this fall in potential across a cell, over p/ρ. It is spent if p/ρ is under this
# share of that fall.
_COLD = 0.5
_SPENT = 1e-5
# A run is warned if this share of its mass starts with a scale height of under half a cell.
_UNRESOLVED_MASS = 0.1


class Gravity(Medium):
    """The acceleration along each axis, at the cells' centres."""

    name = "gravity"

    def __init__(self, field: Varying, mesh: Mesh) -> None:
        self._field = field
        self._mesh = mesh
        self.moves = field.takes_time
        self._time = mesh.start_time
        self.values = self._at(mesh.start_time)

    def _at(self, time: float) -> np.ndarray:
        return self._mesh.padded(self._field.at(self._mesh.centres, time))

    def sample(self, times: Sequence[float]) -> np.ndarray:
        return self._field.over_time(self._mesh.edges, times).reshape(len(times), 1, -1)

    def move_to(self, time: float) -> None:
        if self.moves and time != self._time:
            self.values[...], self._time = self._at(time), time


def warn_if_unresolved(field: Varying, mesh: Mesh, density: np.ndarray, pressure: np.ndarray) -> None:
    gravity = field.at(mesh.centres, mesh.start_time)
    fall = np.max([np.abs(part) * (edges[1] - edges[0]) for part, edges in zip(gravity, mesh.edges)], axis=0)
    if density[pressure < 0.5 * density * fall].sum() > _UNRESOLVED_MASS * density.sum():
        warnings.warn(
            "gravity is too strong for this grid: the gas's scale height, p/(ρg), is under half a cell, so "
            "it cannot settle as it should, and its energy may drift; use more cells",
            stacklevel=1,
        )


def accelerate_faces(sweep: Sweep) -> None:
    """In one step the faces must be those of mid-step."""
    normal = ALONG_X + sweep.axis
    gain = 0.5 * DT_DX * (sweep.read(MEDIUM, sweep.axis) / PER_WIDTH[sweep.axis])
    for face in (LOWER, UPPER):
        sweep.write(face, normal, sweep.read(face, normal) + gain)


def add_weight(sweep: Sweep) -> None:
    """The work is done on the mass that crosses the faces. In a uniform field that conserves energy."""
    axis = sweep.axis
    normal = ALONG_X + axis
    potential_drop = sweep.read(MEDIUM, axis) / PER_WIDTH[axis]
    below, above = (sweep.read(FLUX_X + axis, DENSITY, shift) for shift in (0, 1))
    density = sweep.read(PRIMITIVE_CELLS, DENSITY)
    if sweep.setup.one_step:  # That of mid-step.
        density = density - 0.5 * DT_DX * (above - below)
    sweep.write(TERMS_X + axis, normal, -potential_drop * density)
    work = potential_drop * (0.5 * (below + above))

    # That work differs a little from the kinetic energy that the cell gains, and its heat pays the
    # difference. Where a cell's heat is less than the fall across it, the cell that mass leaves takes all
    # of a face's work, which is close to what it gains.
    def cell(row: int, shift: int = 0) -> Any:
        return sweep.read(PRIMITIVE_CELLS, row, shift)

    def handed_back(shift: int, mass_flux: Any) -> Any:
        drop = 0.5 * (sweep.read(MEDIUM, axis, shift - 1) + sweep.read(MEDIUM, axis, shift)) / PER_WIDTH[axis]
        coldest = np.maximum(*(cell(DENSITY, k) / cell(PRESSURE, k) for k in (shift - 1, shift)))
        return np.clip(abs(drop) * coldest * (1 / _COLD) - 1, 0, 1) * (0.5 * drop * abs(mass_flux))

    work = work + (handed_back(1, above) - handed_back(0, below))
    # A cell whose heat has all but run out is let off the rest, so there alone energy is not conserved.
    spent = (DEMOTES > 0) & (sweep.read(MARKS, DEMOTED) == LAST_RESORT)
    spent = spent | (cell(PRESSURE) < _SPENT * cell(DENSITY) * abs(potential_drop))
    kinetic = potential_drop * density * (cell(normal) + 0.5 * DT_DX * potential_drop)
    sweep.write(TERMS_X + axis, ENERGY, -np.where(spent, np.maximum(work, kinetic), work))
