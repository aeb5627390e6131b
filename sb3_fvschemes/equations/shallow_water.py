"""Shallow water over a bed b: h_t + (hu)_x = 0, and (hu)_t + (hu² + gh²/2)_x + gh·b_x = -gn²u|u|/h^(1/3).

The bed is a row of the state that never changes. The scheme reconstructs the surface h + b, and a face's
flux takes only the water above the higher of its two beds. That keeps a lake at rest and the depth from
going negative (Audusse, Bouchut, Bristeau, Klein and Perthame 2004, doi:10.1137/S1064827503431090).

A *film* is thin beside the bed's fall in a cell, and its surface follows the bed. It would meet that bed as a
flight of stairs, and lose most of its push. So there the scheme reconstructs the depth, over a bed with no
steps.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, ClassVar

import numpy as np

from ..compiling import TINY, minmod
from ..errors import InputError
from ..support.limits import MAX_MAGNITUDE
from .kernels.water_sides import ALONG_X, ALONG_Y, BED, DEPTH, water_far_field
from .law import Averager, Similarity
from .plan import Medium, Mesh, OpenSide
from .sweeps.sweep import Setup, Sweep
from .sweeps.system_sweep import Values
from .system import System
from .varying import Varying
from .water.riemann import DamBreak
from .water.sweep import WaterSweep

# A cell is first order if its stencil's least depth is under this share of the greatest.
_SHORE = 1e-2
# Water is wholly a film if it is under so many times the bed's fall in a cell, and none from twice that.
_FILM = 16
# Over an uneven bed, increments shrink by so many times the bed's change in a cell over the depth.
_DAMPING = 1
# Still water beyond an outflow draws the edge back by so many times the same share: the bed's
# change at that side, and its mean change along the line of cells.
_PULL = 4
# A step in the bed adds at most this share of h·c to the flux over it, so that it drains no cell.
_MOST_ECHO = 0.1
# The cells by a side from which its bed and its water are judged.
_EDGE_CELLS = 4


@dataclass(frozen=True)
class ShallowWater(System):
    """The shallow water equations. A state gives depth and velocity, and a result also has ``bed``.

    :param bed: its height: a function of arrays x (and y), or one number
    :param dry: water no deeper than this does not move
    :param manning: Manning's n of the bed's friction, in s/m^(1/3) if lengths are metres; given as ``bed`` is
    """

    variables = ("depth", "velocity", "bed")
    amounts: ClassVar = {"velocity_x": "discharge_x", "velocity_y": "discharge_y", "bed": ""}
    vectors = ("velocity",)
    non_negative = ("depth",)
    fixed = ("bed",)
    waves = ("sound", "sound", "shear")
    needs_waves = True
    upwinds = True
    is_forced = True
    far_field = water_far_field
    opens_outflows = True
    gravity: float = 9.81
    bed: float | Callable[..., Any] = 0.0
    dry: float = 1e-9
    manning: float | Callable[..., Any] = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        for name in ("gravity", "dry"):
            value = getattr(self, name)
            if not isinstance(value, int | float | np.number) or not 0 < value <= MAX_MAGNITUDE:
                raise InputError(f"{name} is {value!r}; for shallow water, give one positive number")
        if not callable(self.manning):
            self._manning_at([np.zeros(1)])

    @property
    def has_friction(self) -> bool:
        return callable(self.manning) or self.manning > 0

    def _manning_at(self, position: Sequence[np.ndarray]) -> np.ndarray:
        manning = Varying("manning", self.manning, len(position), 1)
        if manning.takes_time:
            raise InputError("manning depends on t, but it may depend only on the position; leave t out")
        if (values := manning.at(position)).min() < 0:
            raise InputError(f"manning is {values.min():g}; it must be 0 or more (a river has about 0.03)")
        return values

    @property
    def constants(self) -> dict[str, float]:
        return {"gravity": self.gravity}

    def completed(self, given: np.ndarray, position: Sequence[np.ndarray]) -> np.ndarray:
        if len(given) != len(self.given_fields(len(position))):
            return given
        bed = Varying("bed", self.bed, len(position), 1)
        if bed.takes_time:
            raise InputError("bed depends on t, but a moving bed is not supported; leave t out")
        return np.concatenate([given, bed.at(position)])

    @property
    def fixed_is_field(self) -> bool:
        """Unless the bed is a function, the initial state may have brought its own."""
        return callable(self.bed)

    def cell_means(self, average: Averager) -> np.ndarray:
        """In a cell on a shore, mean depth and mean bed add up to more than the lake's level.

        So the bed there is lowered until they do not.
        """

        def with_surface(w: np.ndarray) -> np.ndarray:
            return np.concatenate([self.to_conserved(w), [w[0] * (w[0] + w[-1]), w[0] == 0]])

        *state, bed, weighted_surface, dry_share = average(with_surface)
        depth = state[0]
        shore = (depth > 0) & (dry_share > 0)
        level = weighted_surface / np.where(shore, depth, 1)
        return np.array([*state, np.where(shore, np.minimum(bed, level - depth), bed)])

    def conserved(self, w: Values) -> Values:
        depth, u, v, bed = w
        return depth, depth * u, depth * v, bed

    def primitive(self, q: Values) -> Values:
        depth, hu, hv, bed = q
        per_depth = np.where(depth > self.dry, 1 / depth, 0.0)
        return depth, hu * per_depth, hv * per_depth, bed

    def flux(self, w: Values) -> Values:
        depth, u, v, _ = w
        return depth * u, depth * u * u + self._thrust(depth), depth * u * v, 0.0

    def _thrust(self, depth: Any) -> Any:
        return 0.5 * self.gravity * depth * depth

    def nonconservative(self, w: Values, change: Values) -> Values:
        return 0.0, self.gravity * w[0] * change[3], 0.0, 0.0

    def _celerity(self, w: Values) -> Any:
        return np.sqrt(self.gravity * w[0])

    def speeds(self, w: Values) -> Values:
        return w[1] - self._celerity(w), w[1] + self._celerity(w), w[1]

    def fastest(self, w: Values) -> Any:
        return abs(w[1]) + self._celerity(w)

    def to_waves(self, w: Values, change: Values) -> Values:
        surface = change[0] + change[3]
        current = self._celerity(w) * (1 / self.gravity) * change[1]
        return surface - current, surface + current, change[2]

    def from_waves(self, w: Values, strengths: Values) -> Values:
        leftward, rightward, shear = strengths
        current = (rightward - leftward) * (0.5 * self.gravity / np.maximum(self._celerity(w), 1e-100))
        return 0.5 * (leftward + rightward), current, shear, 0.0

    def _film(self, stencil: Sequence[Values]) -> Any:
        """How far the centre of five cells is a film, from 0 to 1.

        It is 0 in a lake, whose surface is level on one side at least. On a dry bank it is too little to
        lower a face into the lake.
        """
        w = stencil[2]
        behind, ahead = w[BED] - stencil[1][BED], stencil[3][BED] - w[BED]
        rises = (w[DEPTH] - stencil[1][DEPTH]) + behind, (stencil[3][DEPTH] - w[DEPTH]) + ahead
        follows = np.clip(4 * np.minimum(rises[0] / behind, rises[1] / ahead) - 1, 0, 1)
        thin = np.clip(2 - w[DEPTH] / (0.5 * _FILM * abs(behind + ahead)), 0, 1)
        return np.where((behind * ahead > 0) & (w[DEPTH] < _FILM * abs(behind + ahead)), follows * thin, 0)

    def stencil_changes(self, stencil: Sequence[Values], seen: Sequence[Values]) -> Sequence[Values]:
        """The bed counts as far as the cell is no film. Velocities are those over the centre's bed."""
        level = 1 - self._film(stencil)
        per_depth = 1 / np.maximum(stencil[2][DEPTH], self.dry)
        return [
            (depth, u - cell[ALONG_X] * (level * bed * per_depth), v, level * bed)
            for cell, (depth, u, v, bed) in zip(seen, super().stencil_changes(stencil, seen))
        ]

    def adjusted(self, stencil: Sequence[Values], faces: Sequence[Values], dt_dx: Any) -> Sequence[Values]:
        """The scheme gave the surface, less the cell's bed; or in a film the depth."""
        w = depth, u, v, bed = stencil[2]
        behind, ahead = bed - stencil[1][BED], stencil[3][BED] - bed
        film = self._film(stencil)
        depths = [cell[DEPTH] for cell in stencil]
        least = reduce(np.minimum, depths)
        # Over an uneven bed, the scheme's own damping is too little to keep a lake still.
        uneven = (1 - film) * np.maximum(abs(behind), abs(ahead)) / np.maximum(least, self.dry)
        kept = np.maximum(1 - _DAMPING * uneven, 0)
        # The bed takes the MC limiter's slope, and the current quickens where that rises.
        rise = kept * (1 - film) * minmod(0.25 * (behind + ahead), minmod(behind, ahead))
        sloped = []
        for face, step in zip(faces, (-rise, rise)):
            surface, along, across = (cell + kept * (value - cell) for cell, value in zip(w[:BED], face))
            along = along + (along * step - dt_dx * u * u * rise) / np.maximum(depth - step, self.dry)
            sloped.append((surface - step, along, across, bed + step))
        wet = least > np.maximum(_SHORE * reduce(np.maximum, depths), self.dry)
        wet = wet & (np.minimum(sloped[0][DEPTH], sloped[1][DEPTH]) > 0)
        # Faces much deeper than their cell would drain it, and leave a great speed in what stays.
        wet = wet & (sloped[0][DEPTH] + sloped[1][DEPTH] < 3 * depth)
        # Water that does not move counts as bed.
        moving = np.where(depth > self.dry, depth, 0)
        flat = moving, u, v, bed + (depth - moving)
        chosen = [[np.where(wet, value, own) for value, own in zip(face, flat)] for face in sloped]
        # A film's bed meets its neighbours' half way, unless one of them lies over a cliff.
        steps = -film * minmod(0.5 * behind, ahead), film * minmod(0.5 * ahead, behind)
        slide = np.where(moving > 0, 0.5 * dt_dx * self.gravity * (steps[0] - steps[1]), 0)
        return [(h, u + slide, v, bed + step) for (h, u, v, bed), step in zip(chosen, steps)]

    def _above_the_step(self, left: Values, right: Values) -> list[Values]:
        step = right[BED] - left[BED]
        return [
            (np.maximum(w[DEPTH] - np.maximum(rise, 0), 0), *w[1:])
            for w, rise in ((left, step), (right, -step))
        ]

    def _calm(self, w: Values) -> Any:
        """1 in water far slower than its waves, and 0 from half their speed."""
        return np.clip(4 / 3 - (16 / 3) * w[ALONG_X] ** 2 / np.maximum(self.gravity * w[DEPTH], TINY), 0, 1)

    def at_face(self, left: Values, right: Values, smears: bool) -> Values:
        """The flux, and then the thrust that a step in the bed takes from the water on its left and right."""
        above = self._above_the_step(left, right)
        mass, momentum, shear, _ = self._hll(above[0], above[1], smears, smears)
        more, echoes = self._echoes(left, right, above)
        carried = (more * np.where(more > 0, left[row], right[row]) for row in (ALONG_X, ALONG_Y))
        thrusts = (
            (self._thrust(w[DEPTH]) - self._thrust(over[DEPTH])) + echo
            for w, over, echo in zip((left, right), above, echoes)
        )
        return [mass + more, *map(np.add, (momentum, shear), carried), 0.0, *thrusts]

    def _echoes(self, left: Values, right: Values, above: Sequence[Values]) -> tuple[Any, list[Any]]:
        """What a step in the bed adds to the flux of mass, and to the thrust on each side, in calm water.

        A wave keeps its surface and its discharge across a step, and the rest of it is sent back. With that,
        a sweep can only take energy from a lake. Without it, sweeps in turn stir one up.
        """
        shared = 0.5 * (above[0][DEPTH] + above[1][DEPTH])
        drop = above[0][DEPTH] - above[1][DEPTH]
        depths = [shared + (w[DEPTH] - over[DEPTH]) for w, over in zip((left, right), above)]
        c, c_left, c_right = (np.sqrt(self.gravity * depth) for depth in (shared, *depths))
        u_left, u_right = left[ALONG_X], right[ALONG_X]
        q_left, q_right = depths[0] * u_left, depths[1] * u_right
        plain = 0.5 * ((shared * u_left + shared * u_right) + c * drop)
        exact = ((c_right * q_left + c_left * q_right) + c_left * c_right * drop) / np.maximum(
            c_left + c_right, TINY
        )
        most = _MOST_ECHO * np.minimum(above[0][DEPTH], above[1][DEPTH]) * c
        calm = [np.where(left[BED] == right[BED], 0, self._calm(w)) for w in (left, right)]
        more = np.clip(exact - plain, -most, most)
        return np.minimum(*calm) * more, [
            calm[0] * (c_left * (q_left - (plain + more)) - c * (shared * u_left - plain)),
            calm[1] * (c_right * ((plain + more) - q_right) - c * (plain - shared * u_right)),
        ]

    def smeared_shear(self, left: Values, right: Values) -> Any:
        """HLL's flux of the momentum along a face."""
        above = self._above_the_step(left, right)
        return self._hll(above[0], above[1], False, True)[2]

    def riemann_flux(self, left: Values, right: Values) -> Values:
        return self._hll(left, right, False, False)

    def _hll(self, left: Values, right: Values, smears: bool, smears_shear: bool) -> Values:
        """Each side's mass goes one way only, so that not even rounding draws water from a dry cell."""
        slowest = np.minimum(np.minimum(self.speeds(left)[0], self.speeds(right)[0]), -TINY)
        fastest = np.maximum(np.maximum(self.speeds(left)[1], self.speeds(right)[1]), TINY)
        if smears:
            fastest = np.maximum(fastest, -slowest)
            slowest = -fastest
        of_left = fastest / (fastest - slowest)
        of_right = -slowest / (fastest - slowest)
        rightward = of_left * left[0] * (left[1] - slowest)
        leftward = of_right * right[0] * (right[1] - fastest)
        mass = rightward + leftward
        thrust = of_left * self._thrust(left[0]) + of_right * self._thrust(right[0])
        shear = (
            rightward * left[2] + leftward * right[2]
            if smears_shear
            else mass * np.where(mass > 0, left[2], right[2])
        )
        return mass, (rightward * left[1] + leftward * right[1]) + thrust, shear, 0.0

    def cell_terms(self, w: Values, faces: Sequence[Values], found: Sequence[Values], dt_dx: Any) -> Values:
        lower, upper = faces
        below, above = found
        at_mid_step = w[0] - 0.5 * dt_dx * (above[0] - below[0])
        # In calm water the mean depth of the two Riemann solutions does the same, and adds no energy.
        c = np.maximum(self._celerity(w), TINY)
        solved = (upper[DEPTH] + (upper[DEPTH] * upper[ALONG_X] - above[0]) / (c - w[ALONG_X])) + (
            lower[DEPTH] + (below[0] - lower[DEPTH] * lower[ALONG_X]) / (c + w[ALONG_X])
        )
        calm = np.where(w[DEPTH] > self.dry, self._calm(w), 0)
        solved = np.clip(0.5 * solved, 0, 2 * w[DEPTH])
        at_mid_step = np.where(calm > 0, at_mid_step + calm * (solved - at_mid_step), at_mid_step)
        weight = self.gravity * at_mid_step * (upper[BED] - lower[BED])
        return 0.0, (above[4] - below[5]) + weight, 0.0, 0.0

    def sweep(self, setup: Setup, axis: int) -> Sweep:
        return WaterSweep(self, setup, axis).record()

    @property
    def form(self) -> tuple[Any, ...]:
        return type(self), self.gravity, self.dry, self.has_friction

    def medium(self, mesh: Mesh) -> Medium:
        medium = Medium()
        if self.has_friction:
            medium.values = mesh.padded(self._manning_at(mesh.centres))
        return medium

    def beyond(self, lines: np.ndarray, side: OpenSide) -> np.ndarray:
        """The notes of :mod:`.kernels.water_sides`."""
        depth, bed = lines[DEPTH], lines[BED]
        per_depth = 1 / np.maximum(depth[0], self.dry)
        near = np.s_[:_EDGE_CELLS]
        wet = depth > self.dry
        # In a lake the surface is more even than the depth; in a river it is the other way round.
        surfaces, depths = (np.where(wet, x, x[0])[near] for x in (depth + bed, depth))
        lake = wet[0] & (np.ptp(surfaces, axis=0) <= np.ptp(depths, axis=0))
        slope = np.abs(np.diff(bed[near], axis=0)).max(axis=0, initial=0)
        relief = np.ptp(np.minimum(bed, depth[0] + bed[0]), axis=0)
        pull = _PULL * (slope + relief / len(bed)) * per_depth
        axis, sign = side.outward
        notes = (
            self.gravity,
            self.dry,
            depth[0],
            sign * lines[ALONG_X + axis, 0] * per_depth,
            np.where(lake, np.minimum(pull, 1), 0),
            np.maximum(bed[:2][-1] - bed[0], 0),
            self._manning_at(side.position)[0] ** 2 * side.width,
        )
        return np.array(np.broadcast_arrays(*notes))

    def drain(self, conserved: np.ndarray) -> None:
        conserved[:BED, conserved[DEPTH] < 0] = 0

    def remark(self, flux: str) -> str | None:
        return None

    def identity(self, mesh: Mesh) -> tuple[Any, ...] | None:
        own = super().identity(mesh) or ()
        text = Varying("manning", self.manning, len(mesh.edges), 1).text
        return (*own, text) if text else None

    def riemann(self, left: Sequence[float], right: Sequence[float]) -> Similarity | None:
        if callable(self.bed) or self.has_friction or list(left[2:]) != list(right[2:]):
            return None
        return DamBreak((left[0], left[1]), (right[0], right[1]), self.gravity)
