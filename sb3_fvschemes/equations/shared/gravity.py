"""Gravity on a gas. Each sweep takes the part along its own axis, so that it meets the pressure's at once."""

from typing import Any

import numpy as np

from ...compiling import TINY
from ..kernels.gas.states import ALONG_X, DENSITY, ENERGY, GAS_ROWS, HEAT, PRESSURE
from ..kernels.method import FLUX_X, LOWER, MEDIUM, PRIMITIVE_CELLS, TERMS_X, UPPER, Loop
from ..plan import DT_DX, PER_WIDTH, Loops, Medium, Mesh
from .varying import Varying

# The share of a cell's heat that gravity's work may take in one pass.
_MOST_COOLING = 0.05


class Gravity(Medium):
    """The acceleration along each axis, at the cells' centres."""

    name = "gravity"

    def __init__(self, field: Varying, mesh: Mesh) -> None:
        self._field = field
        self._mesh = mesh
        self.moves = field.takes_time
        self.values = self._at(mesh.start_time).copy()

    def _at(self, time: float) -> np.ndarray:
        return self._mesh.padded(self._field.at(self._mesh.centres, time))

    def sample(self, times: np.ndarray) -> np.ndarray:
        return self._field.over_time(self._mesh.edges, times).reshape(len(times), 1, -1)

    def move_to(self, time: float) -> None:
        if self.moves:
            self.values[...] = self._at(time)


def accelerate(loops: Loops, gas: Any, one_step: bool) -> None:
    """The work is done on the mass that crosses the faces. In a uniform field that conserves energy."""
    axis = loops.axis
    normal = ALONG_X + axis
    potential_drop = loops.read(MEDIUM, axis) / PER_WIDTH[axis]
    below, above = (loops.read(FLUX_X + axis, DENSITY, shift) for shift in (0, 1))
    density = loops.read(PRIMITIVE_CELLS, DENSITY)
    if one_step:  # The faces and the density must be those of mid-step.
        density = density - 0.5 * DT_DX * (above - below)
        for face in (LOWER, UPPER):
            loops.add(Loop.FACES, face, normal, 0.5 * DT_DX * potential_drop, loops.read(face, normal))
    loops.add(Loop.CELLS, TERMS_X + axis, normal, -potential_drop * density)
    work = potential_drop * (0.5 * (below + above))
    # That work differs a little from the kinetic energy that the cell gains, and its heat pays the
    # difference. A gas that has thinned to almost no heat pays only as much as it can.
    w = [loops.read(PRIMITIVE_CELLS, row) for row in range(GAS_ROWS + gas.gamma_varies)]
    heat = w[PRESSURE] * (w[HEAT] if gas.gamma_varies else 1 / (gas.gamma - 1))
    kinetic = potential_drop * density * (w[normal] + 0.5 * DT_DX * potential_drop)
    least = kinetic - _MOST_COOLING * heat / np.maximum(DT_DX, TINY)
    loops.add(Loop.CELLS, TERMS_X + axis, ENERGY, -np.maximum(work, least))
