"""Linear advection: u_t + div(v·u) = 0, at one velocity or in a field of velocities.

In one step a field needs care. A sweep along x alone compresses what the sweep along y then lets out, so
even a flow with no divergence would disturb a uniform u. So the second sweep reconstructs u over the
density that the first left in a uniform fluid (Easter 1993, Monthly Weather Review 121, 297).

A field with no divergence draws a plateau out into a ridge, which a scheme may take for a smooth peak and
let rise. So there u is kept to its range, at each end that is no smooth peak to begin with.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..compiling import TINY
from ..support.quadrature import segment_means
from .kernels.layout import FLUX_X, LOWER, MEDIUM, PRIMITIVE_CELLS, UPPER
from .plan import Medium, Mesh
from .scalar import CELLS, SPEEDS, WAVE, Scalar
from .sweeps.ranges import ByFace, in_range
from .sweeps.sweep import DT_DX, LAG, PER_WIDTH, Setup, Sweep, Units, coefficient, unit_near
from .varying import Varying, checked

# Rows of the medium, each followed by the same for y: the velocity through a cell's lower face, and its
# derivative across the cell.
_THROUGH = 0
_STRETCH = 2
# Where a sweep keeps the density that the one before it has left in a uniform fluid.
_DENSITY = PRIMITIVE_CELLS, 1
# Means over a face by Gauss's rule leave a smooth field's divergence at next to nothing.
_NODES = (-(0.15**0.5), 0.0, 0.15**0.5)
_WEIGHTS = (5 / 18, 8 / 18, 5 / 18)
# A field whose means they miss by this share, at any of these shares of the run, takes slower ones.
_ROUGH = 1e-9
_TRIED_AT = (0.0, 0.381966, 0.707107, 1.0)
_HALVED_FACES = 100_000
# Differences under this share of their scale count as none, and those over this one as a jump.
_LEVEL = 1e-7
_JUMP = 0.25


@dataclass(frozen=True)
class Advection(Scalar):
    """Linear advection.

    :param speed: one speed for every axis, or a pair for x and y; or a function of arrays x (and y), and
        perhaps of t, that gives one value for each axis
    """

    code = 0
    linear = True
    speed: float | Sequence[float] | Callable[..., Any] = 1.0

    def __post_init__(self) -> None:
        checked("speed", self.speed)

    @property
    def is_plain(self) -> bool:
        return not callable(self.speed)

    @property
    def table(self) -> np.ndarray:
        """In a field, the range of u comes first."""
        return (
            np.full((1, 2), self.speed, dtype=float)
            if self.is_plain
            else np.array([[np.inf, -np.inf], [0, 0]])
        )

    def bounded(self, conserved: Any) -> list[Any]:
        return [] if self.is_plain else [conserved[0]]

    def relations(self, initial: np.ndarray, inflows: tuple[np.ndarray, np.ndarray], medium: Medium) -> Any:
        """Whether u keeps to its lowest value, and to its highest."""
        if not (isinstance(medium, _Velocities) and medium.only_stirs):
            return None
        return tuple(_is_sharp_top(sign * initial[0]) for sign in (-1, 1))

    def units(self, conserved: np.ndarray, width: float) -> Units:
        return Units((unit_near(np.abs(conserved).max()),))

    def flow(self, primitive: np.ndarray) -> np.ndarray:
        return np.full_like(primitive[0], self.table[0, 0])

    def drift(self, primitive: np.ndarray) -> np.ndarray | None:
        return self.table[0] if self.is_plain else None

    def slope_terms(self, state: np.ndarray, slope: np.ndarray, axis: int) -> list[np.ndarray] | None:
        return [self.table[0, axis] * slope] if self.is_plain else None

    def identity(self, mesh: Mesh) -> tuple[Any, ...] | None:
        if self.is_plain:
            return super().identity(mesh)
        text = self.field(mesh).text
        return (self.code, text) if text else None

    def field(self, mesh: Mesh) -> Varying:
        return Varying("speed", self.speed, len(mesh.edges), len(mesh.edges))

    def medium(self, mesh: Mesh) -> Medium:
        return Medium() if self.is_plain else _Velocities(self.field(mesh), mesh)

    @property
    def is_forced(self) -> bool:
        return not self.is_plain

    def wave_speed(self, u: Any, axis: int) -> Any:
        """In a field it is 0, and the medium knows the speeds."""
        return coefficient(axis) if self.is_plain else 0.0

    def face_flux(self, left: Any, right: Any, axis: int, one_step: bool) -> Any:
        return coefficient(axis) * np.where(coefficient(axis) > 0, left, right)

    def sweep(self, setup: Setup, axis: int) -> Sweep:
        return super().sweep(setup, axis) if self.is_plain else _sweep_in_field(setup, axis)


def _is_sharp_top(u: np.ndarray) -> bool:
    """Whether a highest cell lies on a plateau or at a jump."""
    beside = np.pad(u, 1, "edge")
    drop = u - np.min([beside[:-2, 1:-1], beside[2:, 1:-1], beside[1:-1, :-2], beside[1:-1, 2:]], axis=0)
    drop = drop[u >= u.max() - _LEVEL * np.ptp(u)]
    return bool(drop.min() <= _LEVEL * np.ptp(u) or drop.max() >= _JUMP * np.ptp(u))


def _keep_range(sweep: Sweep, one_step: bool, kept: Sequence[bool]) -> None:
    def leaving(axis: int) -> ByFace:
        lower = sweep.read(MEDIUM, _THROUGH + axis) * PER_WIDTH[axis]
        return {
            LOWER: np.maximum(-lower, 0),
            UPPER: np.maximum(lower + sweep.read(MEDIUM, _STRETCH + axis), 0),
        }

    own, other = leaving(sweep.axis), leaving(1 - sweep.axis)
    # A Runge-Kutta stage draws on a cell along both axes at once: each by its part in what leaves.
    total = sum(own.values())
    content = sweep.read(*_DENSITY) if one_step else total / np.maximum(total + sum(other.values()), TINY)
    u = sweep.read(PRIMITIVE_CELLS, 0)
    ends = [coefficient(k) / sweep.unit_of(0) if holds else None for k, holds in enumerate(kept)]
    outflows = {face: rate * (DT_DX / PER_WIDTH[sweep.axis]) for face, rate in own.items()}
    for face, step in in_range(u, ends, {f: sweep.read(f, 0) - u for f in own}, outflows, content).items():
        sweep.write(face, 0, u + step)


def _sweep_in_field(setup: Setup, axis: int) -> Sweep:
    sweep = Sweep(setup, axis, 1)
    one_step = setup.one_step
    density = 1 - LAG * sweep.read(MEDIUM, _STRETCH + 1 - axis) if one_step else 1.0
    sweep.loaded |= {CELLS: sweep.from_grid(0) / density, _DENSITY: density}
    velocity, upper = (sweep.read(MEDIUM, _THROUGH + axis, shift) for shift in (0, 1))
    if one_step:  # A cell is traced towards the face through which most leaves it.
        # Its bounds must heed all that leaves it, as a share of what it holds.
        leaving = (np.maximum(upper, 0) - np.minimum(velocity, 0)) / sweep.read(*_DENSITY)
        sweep.write(*SPEEDS, np.where(upper > -velocity, leaving, -leaving))
    else:
        sweep.write(*SPEEDS, 0.5 * (velocity + upper))
    sweep.call(WAVE)
    if setup.relations:
        _keep_range(sweep, one_step, setup.relations)
        sweep.next_loop()

    def at_mid_step(face: int, shift: int) -> Any:
        divergence = sum(sweep.read(MEDIUM, _STRETCH + k, shift) for k in (0, 1))
        thinning = 0.5 * DT_DX / PER_WIDTH[axis] * divergence if one_step else 0.0
        return sweep.read(face, 0, shift) * (1 - thinning)

    upwind = np.where(velocity > 0, at_mid_step(UPPER, -1), at_mid_step(LOWER, 0))
    sweep.write(FLUX_X + axis, 0, velocity * upwind)
    return sweep


def _crossing(faces: np.ndarray, axis: int) -> np.ndarray:
    """For each cell, the greater of the speeds at which it fills and empties along an axis."""
    lines = faces.swapaxes(0, axis)
    return np.maximum(np.maximum(np.abs(lines[:-1]), np.abs(lines[1:])), np.abs(lines[1:] - lines[:-1]))


class _Velocities(Medium):
    name = "speed"

    def __init__(self, field: Varying, mesh: Mesh) -> None:
        self._field = field
        self._mesh = mesh
        self._time: float | None = None
        self._per_width = [1 / (edges[1] - edges[0]) for edges in mesh.edges]
        self.moves = field.takes_time
        self.values = mesh.padded(np.zeros((4, *(len(edges) - 1 for edges in mesh.edges))))
        times = [mesh.start_time + share * (mesh.end_time - mesh.start_time) for share in _TRIED_AT]
        times = times if self.moves else times[:1]
        self._careful = any(map(self._is_rough, times))
        # Whether it varies in space, and has no divergence.
        self.only_stirs = len(mesh.edges) == 2 and self._only_stirs(times)
        self.move_to(mesh.start_time)

    def sample(self, times: Sequence[float]) -> np.ndarray:
        """The whole run takes the steps of its fastest moment, since splitting needs steps of one length."""
        values = self._field.over_time(self._mesh.edges, times)
        self._note_speeds(values.swapaxes(0, 1))
        return values.reshape(len(times), 1, -1)

    def _note_speeds(self, velocities: Any) -> None:
        rates = [float(np.abs(speed).max()) * per for speed, per in zip(velocities, self._per_width)]
        self.rate = max(self.rate, max(rates) if self._mesh.one_step else sum(rates))

    def _face_means(self, axis: int, time: float, careful: bool) -> np.ndarray:
        """:param careful: whether to halve each face on which the field has a jump, a kink or fine detail"""
        edges = self._mesh.edges
        if len(edges) == 1:
            return self._field.at(edges, time)[0]

        def sample(across: np.ndarray, along: np.ndarray) -> np.ndarray:
            return self._field.at([across, along][:: 1 - 2 * axis], time, slice(axis, axis + 1))[0]

        lines = np.expand_dims(edges[axis], 1 - axis)
        centres = self._mesh.centres[1 - axis]
        width = 1 / self._per_width[1 - axis]
        if careful:
            return segment_means(sample, lines, centres, width, _HALVED_FACES + 8 * lines.size * centres.size)
        return sum((w * sample(lines, centres + x * width) for x, w in zip(_NODES, _WEIGHTS)), np.zeros(1))

    def _is_rough(self, time: float) -> bool:
        """Whether the quick means would leave a divergence that the field does not have."""
        quick, careful = (
            np.hstack([self._face_means(axis, time, care).ravel() for axis in range(len(self._per_width))])
            for care in (False, True)
        )
        return bool(np.abs(quick - careful).max() > _ROUGH * np.abs(careful).max())

    def _only_stirs(self, times: Sequence[float]) -> bool:
        divergence = variation = size = 0.0
        for time in times:
            rates = [self._through_faces(axis, time) * self._per_width[axis] for axis in (0, 1)]
            divergence = max(divergence, np.abs(np.diff(rates[0], axis=0) + np.diff(rates[1], axis=1)).max())
            variation = max(variation, *map(np.ptp, rates))
            size = max(size, *(np.abs(rate).max() for rate in rates))
        return bool(divergence <= _LEVEL * size < variation)

    def _through_faces(self, axis: int, time: float) -> np.ndarray:
        means = self._face_means(axis, time, self._careful)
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
