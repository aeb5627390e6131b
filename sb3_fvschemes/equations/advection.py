"""Linear advection: u_t + div(v·u) = 0, at one velocity or in a field of velocities.

In one step a field needs care. A sweep along x alone compresses what the sweep along y then lets out, so
even a flow with no divergence would disturb a uniform u. So the second sweep reconstructs u over the
density that the first left in a uniform fluid (Easter 1993, Monthly Weather Review 121, 297).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .kernels import scalar_laws
from .kernels.method import FLUX_X, LOWER, MEDIUM, PRIMITIVE_CELLS, UPPER, WAVE_SPEEDS, Family, Loop
from .kernels.scalar_faces import scalar_rates
from .kernels.scalar_laws import STEADY_SPEEDS
from .plan import DT_DX, LAG, PER_WIDTH, Loops, Medium, Mesh, Plan, Setup
from .shared.scalar import Scalar
from .shared.varying import Varying, checked

# Rows of the medium, each followed by the same for y: the velocity through a cell's lower face, and its
# derivative across the cell.
_THROUGH = 0
_STRETCH = 2
# Where a sweep keeps the density that the one before it has left in a uniform fluid.
_DENSITY = PRIMITIVE_CELLS, 1
# Means over a face by Gauss's rule leave a smooth field's divergence at next to nothing.
_NODES = (0.5 - 0.15**0.5, 0.5, 0.5 + 0.15**0.5)
_WEIGHTS = (5 / 18, 8 / 18, 5 / 18)


@dataclass(frozen=True)
class Advection(Scalar):
    """Linear advection.

    :param speed: one speed for every axis, or a pair for x and y; or a function of arrays x (and y), and
        perhaps of t, that gives one value for each axis
    """

    code = 0
    linear = True
    speeds = scalar_laws.advection_speeds
    fluxes = scalar_laws.advection_fluxes
    speed: float | Sequence[float] | Callable[..., Any] = 1.0

    def __post_init__(self) -> None:
        checked("speed", self.speed)

    @property
    def is_plain(self) -> bool:
        return not callable(self.speed)

    @property
    def table(self) -> np.ndarray:
        return np.full((1, 2), self.speed if self.is_plain else 0.0, dtype=float)

    def flow(self, primitive: np.ndarray) -> np.ndarray:
        return np.full_like(primitive[0], self.table[STEADY_SPEEDS, 0])

    def drift(self, primitive: np.ndarray) -> np.ndarray | None:
        return self.table[STEADY_SPEEDS] if self.is_plain else None

    def slope_terms(self, state: np.ndarray, slope: np.ndarray, axis: int) -> list[np.ndarray] | None:
        return [self.table[STEADY_SPEEDS, axis] * slope] if self.is_plain else None

    def identity(self, mesh: Mesh) -> tuple[Any, ...] | None:
        if self.is_plain:
            return super().identity(mesh)
        text = self._field(mesh).text
        return (self.code, text) if text else None

    def _field(self, mesh: Mesh) -> Varying:
        return Varying("speed", self.speed, len(mesh.edges), len(mesh.edges))

    def medium(self, mesh: Mesh) -> Medium:
        return Medium() if self.is_plain else _Velocities(self._field(mesh), mesh)

    def plan(self, setup: Setup) -> Plan:
        if self.is_plain:
            return super().plan(setup)
        sweeps = [_sweep(axis, setup.one_step) for axis in range(setup.dimensions)]
        return Plan(dict.fromkeys(Family, setup.kind), scalar_rates, sweeps=sweeps, forced=True)


def _sweep(axis: int, one_step: bool) -> Loops:
    loops = Loops(axis, 1)
    carried = PRIMITIVE_CELLS, 0
    density = 1 - LAG * loops.read(MEDIUM, _STRETCH + 1 - axis) if one_step else 1.0
    loops.write(Loop.LOAD, *carried, loops.from_grid(0) / density)
    if one_step:
        loops.write(Loop.LOAD, *_DENSITY, density)
    velocity, upper = (loops.read(MEDIUM, _THROUGH + axis, shift) for shift in (0, 1))
    if one_step:  # A cell is traced towards the face through which most leaves it.
        # Its bounds must heed all that leaves it, as a share of what it holds.
        leaving = (np.maximum(upper, 0) - np.minimum(velocity, 0)) / loops.read(*_DENSITY)
        loops.write(Loop.WAVES, WAVE_SPEEDS, 0, np.where(upper > -velocity, leaving, -leaving))
    loops.list_wave(Family.CONTACT, 0, carried, (WAVE_SPEEDS, 0), carried, carried)

    def at_mid_step(face: int, shift: int) -> Any:
        divergence = sum(loops.read(MEDIUM, _STRETCH + k, shift) for k in (0, 1))
        thinning = 0.5 * DT_DX / PER_WIDTH[axis] * divergence if one_step else 0.0
        return loops.read(face, 0, shift) * (1 - thinning)

    upwind = np.where(velocity > 0, at_mid_step(UPPER, -1), at_mid_step(LOWER, 0))
    loops.write(Loop.FLUXES, FLUX_X + axis, 0, velocity * upwind)
    return loops


def _crossing(faces: np.ndarray, axis: int) -> np.ndarray:
    """For each cell, the greater of the speeds at which it fills and empties along an axis."""
    lower, upper = np.delete(faces, -1, axis), np.delete(faces, 0, axis)
    return 0.5 * (np.abs(lower) + np.abs(upper) + np.abs(upper - lower))


class _Velocities(Medium):
    name = "speed"

    def __init__(self, field: Varying, mesh: Mesh) -> None:
        self._field = field
        self._mesh = mesh
        self._time: float | None = None
        self._per_width = [1 / (edges[1] - edges[0]) for edges in mesh.edges]
        self.moves = field.takes_time
        self.values = mesh.padded(np.zeros((4, *(len(edges) - 1 for edges in mesh.edges)))).copy()
        self.move_to(mesh.start_time)

    def sample(self, times: np.ndarray) -> np.ndarray:
        """The whole run takes the steps of its fastest moment, since splitting needs steps of one length."""
        values = self._field.over_time(self._mesh.edges, times)
        self._note_speeds(values.swapaxes(0, 1))
        return values.reshape(len(times), 1, -1)

    def _note_speeds(self, velocities: Any) -> None:
        rates = [float(np.abs(speed).max()) * per for speed, per in zip(velocities, self._per_width)]
        self.rate = max(self.rate, max(rates) if self._mesh.one_step else sum(rates))

    def _through_faces(self, axis: int, time: float) -> np.ndarray:
        edges = self._mesh.edges
        if len(edges) == 1:
            means = self._field.at(edges, time)[0]
        else:
            along = edges[1 - axis]
            points = [[edges[axis], along[:-1] + node * np.diff(along)][:: 1 - 2 * axis] for node in _NODES]
            samples = (self._field.at(np.ix_(*position), time)[axis] for position in points)
            means = sum((weight * sample for weight, sample in zip(_WEIGHTS, samples)), np.zeros(1))
        if self._mesh.periodic[axis]:  # Its first face is its last.
            faces = means.swapaxes(0, axis)
            faces[0] = faces[-1] = (faces[0] + faces[-1]) / 2
        return means

    def move_to(self, time: float) -> None:
        if time == self._time or (self._time is not None and not self.moves):
            return
        self._time = time
        mesh = self._mesh
        velocities = [self._through_faces(axis, time) for axis in range(len(mesh.edges))]
        self._note_speeds([_crossing(faces, axis) for axis, faces in enumerate(velocities)])
        for axis, faces in enumerate(velocities):
            stretch = np.diff(faces, axis=axis) * self._per_width[axis]
            # Beyond a side that does not wrap, every face is like the last.
            lower = np.delete(faces, -1, axis) if mesh.periodic[axis] else faces
            self.values[_THROUGH + axis] = mesh.padded(lower[None])[
                0, : self.values.shape[1], : self.values.shape[2]
            ]
            self.values[_STRETCH + axis] = mesh.padded(stretch[None])[0]
        ghosts = np.s_[: mesh.layers], np.s_[-mesh.layers :]
        for side in np.flatnonzero(mesh.steady_inflow):  # No sweep compresses a fixed state.
            self.values[_STRETCH:].swapaxes(1, 2 - side // 2)[:, ghosts[side % 2]] = 0.0
