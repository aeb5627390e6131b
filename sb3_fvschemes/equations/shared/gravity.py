"""Gravity on a gas. Each sweep takes the part along its own axis, so that it meets the pressure's at once."""

import numpy as np

from ..kernels.gas.states import ALONG_X, DENSITY, ENERGY
from ..kernels.method import FLUX_X, LOWER, MEDIUM, PRIMITIVE_CELLS, TERMS_X, UPPER, Loop
from ..plan import DT_DX, PER_WIDTH, Loops, Medium, Mesh
from .varying import Varying


class Gravity(Medium):
    """The acceleration along each axis, at the cells' centres."""

    def __init__(self, field: Varying, mesh: Mesh) -> None:
        self._field = field
        self._mesh = mesh
        self.moves = field.takes_time
        self.values = self._at(mesh.start_time).copy()

    def _at(self, time: float) -> np.ndarray:
        centres = np.ix_(*((edges[:-1] + edges[1:]) / 2 for edges in self._mesh.edges))
        return self._mesh.padded(self._field.at(centres, time))

    def move_to(self, time: float) -> None:
        if self.moves:
            self.values[...] = self._at(time)


def accelerate(loops: Loops, one_step: bool) -> None:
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
    loops.add(Loop.CELLS, TERMS_X + axis, ENERGY, -potential_drop * (0.5 * (below + above)))
