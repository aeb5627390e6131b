"""Shallow water over a bed b: h_t + (hu)_x = 0, and (hu)_t + (hu² + gh²/2)_x + gh·b_x = 0.

The bed is a row of the state that never changes. The scheme reconstructs the surface h + b, and a face's
flux takes only the water above the higher of its two beds. That keeps a lake at rest and the depth from
going negative (Audusse, Bouchut, Bristeau, Klein and Perthame 2004, doi:10.1137/S1064827503431090).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from ..compiling import TINY
from ..errors import InputError
from ..support.limits import MAX_MAGNITUDE
from .law import Averager, Similarity
from .shared.varying import Varying
from .shared.water_riemann import DamBreak
from .system import System, Values

# A cell is first order if its stencil's least depth is under this share of the greatest.
_SHORE = 1e-2


@dataclass(frozen=True)
class ShallowWater(System):
    """The shallow water equations. A state gives depth and velocity, and a result also has ``bed``.

    :param bed: its height: a function of arrays x (and y), or one number
    :param dry: water no deeper than this does not move
    """

    variables = ("depth", "velocity", "bed")
    vectors = ("velocity",)
    non_negative = ("depth",)
    fixed = ("bed",)
    waves = ("sound", "sound", "shear")
    needs_waves = True
    upwinds = True
    gravity: float = 9.81
    bed: float | Callable[..., Any] = 0.0
    dry: float = 1e-9

    def __post_init__(self) -> None:
        for name in ("gravity", "dry"):
            value = getattr(self, name)
            if not isinstance(value, int | float | np.number) or not 0 < value <= MAX_MAGNITUDE:
                raise InputError(f"{name} is {value!r}; for shallow water, give one positive number")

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

    def _slope(self, change: Any) -> Any:
        """A flat bed drops out of the compiled formulas."""
        return change if callable(self.bed) else 0.0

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
        surface = change[0] + self._slope(change[3])
        current = self._celerity(w) * (1 / self.gravity) * change[1]
        return surface - current, surface + current, change[2]

    def from_waves(self, w: Values, strengths: Values) -> Values:
        leftward, rightward, shear = strengths
        current = (rightward - leftward) * (0.5 * self.gravity / np.maximum(self._celerity(w), 1e-100))
        return 0.5 * (leftward + rightward), current, shear, 0.0

    def adjusted(self, stencil: Sequence[Values], faces: Sequence[Values], dt_dx: Any) -> Sequence[Values]:
        """The scheme gave the surface, less the cell's bed. The bed itself takes the MC limiter's slope."""
        depth, u, v, bed = stencil[2]
        behind = self._slope(bed - stencil[1][3])
        ahead = self._slope(stencil[3][3] - bed)
        least = np.clip(behind, np.minimum(ahead, 0), np.maximum(ahead, 0))
        rise = np.clip(0.25 * (behind + ahead), np.minimum(least, 0), np.maximum(least, 0))
        # A current up the bed lifts the surface during the step.
        lift = dt_dx * u * rise
        sloped = [
            (face[0] + lift - step, face[1], face[2], bed + step) for face, step in zip(faces, (-rise, rise))
        ]
        depths = [cell[0] for cell in stencil]
        wet = reduce(np.minimum, depths) > np.maximum(_SHORE * reduce(np.maximum, depths), self.dry)
        wet = wet & (np.minimum(sloped[0][0], sloped[1][0]) > 0)
        # Faces much deeper than their cell would drain it, and leave a great speed in what stays.
        wet = wet & (sloped[0][0] + sloped[1][0] < 3 * depth)
        flat = np.where(depth > self.dry, depth, 0), u, v, bed
        return [[np.where(wet, value, own) for value, own in zip(face, flat)] for face in sloped]

    def at_face(self, left: Values, right: Values, smears: bool) -> Values:
        """The flux, and then the thrust that a step in the bed takes from the water on its left and right."""
        step = self._slope(right[3] - left[3])
        above = [
            (np.maximum(w[0] - np.maximum(rise, 0), 0) if callable(self.bed) else w[0], *w[1:])
            for w, rise in ((left, step), (right, -step))
        ]
        flux = self._hll(above[0], above[1], smears)
        return [
            *flux,
            *(
                self._slope(self._thrust(w[0]) - self._thrust(over[0]))
                for w, over in zip((left, right), above)
            ),
        ]

    def riemann_flux(self, left: Values, right: Values) -> Values:
        return self._hll(left, right, False)

    def _hll(self, left: Values, right: Values, smears: bool) -> Values:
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
            if smears
            else mass * np.where(mass > 0, left[2], right[2])
        )
        return mass, (rightward * left[1] + leftward * right[1]) + thrust, shear, 0.0

    def cell_terms(self, w: Values, faces: Sequence[Values], found: Sequence[Values], dt_dx: Any) -> Values:
        lower, upper = faces
        below, above = found
        at_mid_step = w[0] - 0.5 * dt_dx * (above[0] - below[0])
        weight = self.gravity * at_mid_step * self._slope(upper[3] - lower[3])
        return 0.0, (above[4] - below[5]) + weight, 0.0, 0.0

    def riemann(self, left: Sequence[float], right: Sequence[float]) -> Similarity | None:
        return (
            None if callable(self.bed) else DamBreak((left[0], left[1]), (right[0], right[1]), self.gravity)
        )
