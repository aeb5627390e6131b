"""What a gas carries: tracers, and Γ = 1/(γ - 1) if there are two gases.

Both move in the volumes that the flux moves (:mod:`.fluxes`), and keep to their :mod:`..sweeps.ranges`.

- **A tracer** is reconstructed as ρⱼ(Yⱼ - Yᵢ) round cell i. In a mixture at one temperature that is a
  multiple of the entropy wave, so the two keep step. It is limited once the fluxes are known. If a stage
  takes more than a cell holds and the fraction leaves its range, the cell is redone at first order.
- **Γ** sets the energy of a face, so it is limited before the flux, with an estimate of what will leave.
- **Fractions with a constant sum** keep it: of those that rise towards a face and those that fall, the side
  that changes more is scaled back (Plewa and Müller 1999, Astronomy and Astrophysics 342, 179). The same
  keeps those that leave a part of the mixture unnamed from adding up to over 1.
- **Where the mixture alone explains the density,** a face keeps them in step. Its density follows Γ, and
  tracers follow its density, so a dye never changes the gas. Only among three gases or more can that take
  a fraction far out of range. There the density gives way too.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from ...compiling import TINY, minmod
from ..kernels.gas_rows import ALONG_X, DENSITY, GAS_ROWS, HEAT, LEFTWARD, PRESSURE, RIGHTWARD, SOUND_SPEED
from ..kernels.layout import (
    AT_FACES,
    CENTRES,
    FLUX_X,
    FRACTIONS,
    LOWER,
    PRIMITIVE_CELLS,
    TERMS_X,
    UPPER,
)
from ..sweeps.ranges import ByFace, in_range, share_within
from ..sweeps.sweep import DT_DX, PER_WIDTH, Chore, Family, ListedWave, Setup, coefficient
from ..sweeps.system_sweep import SystemSweep
from .mixtures import STEADY_SUM, Relations

_FACES = {LOWER: -1, UPPER: 1}
_SHIFTS = (-2, -1, 1, 2)
# Density and mixture are wholly in step if that leaves under the first of these shares of its changes
# unexplained, and not at all from the second.
_IN_STEP, _APART = 0.02, 0.05
# A face may be this much faster than the cells round it.
_SPEED_MARGIN = 1.05
# So it may have no less than this share of their least density.
_LIGHTEST_FACE = 0.96
_BALANCING_ROUNDS = 3
# A difference under this share of a tracer's size counts as none.
_FAINT = 1e-14

# A value for each row.
ByRow = Mapping[int, Any]


def _range_of(row: int) -> list[Any]:
    """The law's table holds each row's."""
    return [coefficient(2 * (row - GAS_ROWS) + end) for end in (0, 1)]


def _round_off(setup: Setup) -> float:
    """A few hundred roundings."""
    return 2e-5 if setup.units else 1e-13


def strays(gas: Any, conserved: Sequence[Any], setup: Setup) -> Any:
    """Whether any tracer has left its range."""
    found = False
    for row in range(gas.rows - len(gas.tracers), gas.rows):
        low, high = _range_of(row)
        beyond = np.maximum(
            conserved[row] - high * conserved[DENSITY], low * conserved[DENSITY] - conserved[row]
        )
        found = found | (beyond > _round_off(setup) * np.maximum(abs(low), abs(high)) * conserved[DENSITY])
    return found


class Carrying:
    """Adds them to one sweep of a :class:`.gas.Gas`."""

    def __init__(self, sweep: SystemSweep) -> None:
        self.sweep = sweep
        self.gas = sweep.system
        self.setup = sweep.setup
        self.relations = sweep.setup.relations or Relations()
        self.round_off = _round_off(sweep.setup)
        self.normal = ALONG_X + sweep.axis
        self.tracers = range(sweep.count, self.gas.rows)
        self.density = self.cell(DENSITY)
        self.share = self._share_of_cell()

    def cell(self, row: int, shift: int = 0) -> Any:
        """A primitive variable, or a tracer's fraction."""
        return self.sweep.read(FRACTIONS if row in self.tracers else PRIMITIVE_CELLS, row, shift)

    def change(self, row: int, shift: int) -> Any:
        """What the scheme is given of a neighbour."""
        step = self.cell(row, shift) - self.cell(row)
        return self.cell(DENSITY, shift) * step if row in self.tracers else step

    def _sound_speed(self, shift: int = 0) -> Any:
        return self.sweep.read(*SOUND_SPEED, shift)

    def _share_of_cell(self) -> Any:
        """A Runge-Kutta stage draws on a cell along both axes at once: each by its part in the CFL number."""
        if self.setup.one_step or self.setup.dimensions == 1:
            return 1.0
        rates = [(abs(self.cell(ALONG_X + axis)) + self._sound_speed()) * PER_WIDTH[axis] for axis in (0, 1)]
        return rates[self.sweep.axis] / (rates[0] + rates[1])

    def waves(self) -> list[ListedWave]:
        """It writes their stencils."""
        sweep = self.sweep
        waves = []
        for row in range(GAS_ROWS, self.gas.rows):
            own = values = PRIMITIVE_CELLS, row
            sweep.loaded[own] = sweep.from_grid(row)
            if row in self.tracers:
                own, values = (FRACTIONS, row), (CENTRES, row)
                sweep.loaded[own] = sweep.from_grid(row) / sweep.from_grid(DENSITY)
                # A front's tail, and the rounding on a plateau, would keep the scheme busy far from it.
                faint = _FAINT * np.maximum(*map(abs, _range_of(row)))
                for shift in self.setup.shifts:
                    counts = abs(self.cell(row, shift) - self.cell(row)) > faint
                    sweep.write(CENTRES + shift, row, shift and np.where(counts, self.change(row, shift), 0))
            speed = PRIMITIVE_CELLS, self.normal
            waves.append(ListedWave(Family.CONTACT, row, values, speed, own, own, is_often_flat=True))
        return waves

    # Before the flux.

    def _expected_volumes(self) -> ByFace:
        """The share of the cell that will leave by each face."""
        u = self.cell(self.normal)
        if self.sweep.upwinds:
            return {face: DT_DX * np.maximum(outward * u, 0) for face, outward in _FACES.items()}
        speeds = [abs(self.cell(self.normal, shift)) + self._sound_speed(shift) for shift in range(-2, 3)]
        fastest = _SPEED_MARGIN * reduce(np.maximum, speeds)
        return {face: 0.5 * DT_DX * (fastest + outward * u) for face, outward in _FACES.items()}

    def set_faces(self) -> None:
        """Leave in the faces the density, Γ, and each tracer's mass in unit volume."""
        sweep = self.sweep
        if self.gas.gamma_varies:
            self._set_heats()
        changes: ByFace = {face: {row: sweep.read(face, row) for row in self.tracers} for face in _FACES}
        if constants := self.relations.gas_constants:
            per_constant = -self.density / self.cell(PRESSURE)
            weights = {row: per_constant * value for row, value in zip(self.tracers, constants)}
            changes = self._following_density(weights, changes)
            if self.relations.has_three_gases:
                changes = self._limited_together(weights, changes)
        for face in _FACES:
            for row in self.tracers:
                sweep.write(face, row, self.cell(row) * sweep.read(face, DENSITY) + changes[face][row])

    def _set_heats(self) -> None:
        sweep = self.sweep
        steps = {face: {HEAT: sweep.read(face, HEAT) - self.cell(HEAT)} for face in _FACES}
        heats = self._in_range(steps, self._expected_volumes(), self.share)
        for face in _FACES:
            sweep.write(face, HEAT, self.cell(HEAT) + heats[face][HEAT])
        if per_heat := self.relations.density_per_heat:
            self._set_densities({HEAT: per_heat * self.cell(PRESSURE)}, heats)

    def _set_densities(self, weights: ByRow, changes: ByFace) -> None:
        for face, gap in self._gaps(weights, changes).items():
            self.sweep.write(face, DENSITY, self.sweep.read(face, DENSITY) - self._in_step(weights) * gap)

    def _unexplained(self, weights: ByRow, shift: int) -> tuple[Any, Any]:
        """What the mixture makes of the entropy wave's change to a neighbour, and the rest of it."""
        explained = sum(weight * self.change(row, shift) for row, weight in weights.items())
        sound = self.change(PRESSURE, shift) * (1 / self._sound_speed() ** 2)
        return explained, (self.change(DENSITY, shift) - sound) - explained

    def _in_step(self, weights: ByRow) -> Any:
        """From 0 to 1. ``weights`` give the change in density that a change in each row makes."""
        explained, rest = (
            (abs(far_behind) + abs(far_ahead)) + (abs(behind) + abs(ahead))
            for far_behind, behind, ahead, far_ahead in zip(*(self._unexplained(weights, k) for k in _SHIFTS))
        )
        return np.clip((_APART - rest / np.maximum(explained, TINY)) * (1 / (_APART - _IN_STEP)), 0, 1)

    def _gaps(self, weights: ByRow, changes: ByFace) -> ByFace:
        """How much denser each face is than these changes make it.

        What the mixture leaves unexplained takes minmod's slope.
        """
        slope = minmod(-self._unexplained(weights, -1)[1], self._unexplained(weights, 1)[1])
        travel = self.cell(self.normal) * self.sweep.dt_dx
        found = {}
        for face, outward in _FACES.items():
            sound = (self.sweep.read(face, PRESSURE) - self.cell(PRESSURE)) * (1 / self._sound_speed() ** 2)
            explained = sum(weight * changes[face][row] for row, weight in weights.items())
            follows = self.density + (explained + (sound + 0.5 * (outward - travel) * slope))
            found[face] = self.sweep.read(face, DENSITY) - follows
        return found

    def _following_density(self, weights: ByRow, changes: ByFace) -> ByFace:
        """The tracers' changes, moved as little as makes them explain the faces' densities.

        They move along their differences to the neighbours, which keeps any sum that is constant.
        """
        explained = {shift: self._unexplained(weights, shift)[0] for shift in (-1, 1)}
        per_size = self._in_step(weights) / np.maximum(abs(explained[-1]) + abs(explained[1]), TINY)
        directions = {
            row: per_size * sum(np.sign(each) * self.change(row, shift) for shift, each in explained.items())
            for row in self.tracers
        }
        varies = (explained[-1] != 0) | (explained[1] != 0)
        return {
            face: {
                row: np.where(varies, own + gap * directions[row], own) for row, own in changes[face].items()
            }
            for face, gap in self._gaps(weights, changes).items()
        }

    def _limited_together(self, weights: ByRow, changes: ByFace) -> ByFace:
        """Limit the tracers before the flux, and have the densities follow them."""
        volumes = self._expected_volumes()
        densities = {face: self.sweep.read(face, DENSITY) for face in _FACES}
        # A face that the scheme has all but emptied is no measure of its fractions.
        usable = {face: np.maximum(density, 0.1 * self.density) for face, density in densities.items()}
        steps = self._limited_fractions(changes, usable, volumes)
        limited = {face: {row: step * usable[face] for row, step in steps[face].items()} for face in _FACES}
        following = {face: densities[face] - gap for face, gap in self._gaps(weights, limited).items()}
        kept = self._common_share(limited, following, volumes)
        limited = {face: {row: kept * change for row, change in limited[face].items()} for face in _FACES}
        self._set_densities(weights, limited)
        in_step = self._in_step(weights)
        return {
            face: {row: own + in_step * (limited[face][row] - own) for row, own in changes[face].items()}
            for face in _FACES
        }

    def _common_share(self, changes: ByFace, densities: ByFace, volumes: ByFace) -> Any:
        """The share of all its increments with which a cell keeps each tracer in range.

        ρ(Y - low) and ρ(high - Y) are masses, and neither a face nor what stays may hold less than none.
        """
        stays = np.maximum(self.share - (volumes[LOWER] + volumes[UPPER]), 0)
        shares = [1.0]
        if not self.sweep.upwinds:  # Or more would leave by it than ``volumes`` foresee.
            least = _LIGHTEST_FACE * reduce(np.minimum, (self.cell(DENSITY, shift) for shift in (-1, 0, 1)))
            shares.append(share_within(self.density - least, self.density - np.minimum(*densities.values())))
        # Each gap to an end, the size of what it is a gap in, and its change in mass at each face.
        ends = []
        for row in self.tracers:
            low, high = _range_of(row)
            for sign, gap in ((1, self.cell(row) - low), (-1, high - self.cell(row))):
                ends.append(
                    (gap, np.maximum(abs(low), abs(high)), {f: sign * changes[f][row] for f in _FACES})
                )
        if self.relations.leaves_rest:
            ends.append((self._rest(), 1.0, {face: -sum(changes[face].values()) for face in _FACES}))
        for gap, size, change in ends:
            mass = (np.maximum(gap, 0) + 0.1 * self.round_off * size) * self.density
            more = {face: gap * (densities[face] - self.density) + change[face] for face in _FACES}
            taken = np.maximum(volumes[LOWER] * more[LOWER], 0) + np.maximum(volumes[UPPER] * more[UPPER], 0)
            shares += [share_within(mass, -np.minimum(*more.values())), share_within(stays * mass, taken)]
        return reduce(np.minimum, shares)

    # Limiting.

    def _in_range(self, steps: ByFace, outflows: ByFace, content: Any) -> ByFace:
        found = {
            row: in_range(
                self.cell(row), _range_of(row), {f: steps[f][row] for f in _FACES}, outflows, content
            )
            for row in steps[LOWER]
        }
        return {face: {row: own[face] for row, own in found.items()} for face in _FACES}

    def _limited_fractions(self, changes: ByFace, densities: ByFace, volumes: ByFace) -> ByFace:
        """The increments of the tracers' fractions, in range and with their sums kept."""
        steps: ByFace = {
            f: {row: change * (1 / densities[f]) for row, change in changes[f].items()} for f in _FACES
        }
        outflows = {face: volumes[face] * densities[face] for face in _FACES}
        steps = self._in_range(steps, outflows, self.share * self.density)
        steps = {face: self._balanced(steps[face]) for face in _FACES}
        return self._leaving_rest(steps, outflows) if self.relations.leaves_rest else steps

    def _rest(self) -> Any:
        return 1 - sum(self.cell(row) for row in self.tracers)

    def _leaving_rest(self, steps: ByFace, outflows: ByFace) -> ByFace:
        """Scale back the rises or the falls, so that the fractions never add up to over 1."""
        wanted = {face: -sum(steps[face].values()) for face in _FACES}
        allowed = in_range(self._rest(), (0.0, None), wanted, outflows, self.share * self.density)
        found = {}
        for face, own in steps.items():
            rise, fall = (sum(np.maximum(sign * step, 0) for step in own.values()) for sign in (1, -1))
            sides = (fall - allowed[face], rise), (rise + allowed[face], fall)
            # Only a source can have taken them far over 1.
            shares = [
                np.where(self._rest() > -STEADY_SUM, share_within(np.maximum(room, 0), size), 1)
                for room, size in sides
            ]
            found[face] = {row: step * np.where(step > 0, *shares) for row, step in own.items()}
        return found

    def _sum_is_steady(self, group: tuple[int, ...]) -> Any:
        behind, ahead = ([self.cell(row, shift) - self.cell(row) for row in group] for shift in (-1, 1))
        variation = sum(map(abs, behind)) + sum(map(abs, ahead))
        rounding = 100 * self.round_off * self._size(group)
        return abs(sum(behind)) + abs(sum(ahead)) <= STEADY_SUM * variation + rounding

    def _balanced(self, steps: ByRow) -> ByRow:
        steady = {group: self._sum_is_steady(group) for group in self.relations.groups}
        members = [row for group in steady for row in group]
        overlap = len(members) > len(set(members))
        for _ in range(_BALANCING_ROUNDS if overlap else 1):
            shares: dict[int, list[Any]] = {row: [1.0] for row in steps}
            for group, holds in steady.items():
                rise, fall = (sum(np.maximum(sign * steps[row], 0) for row in group) for sign in (1, -1))
                for row in group:
                    share = np.where(steps[row] > 0, share_within(fall, rise), share_within(rise, fall))
                    shares[row].append(np.where(holds, share, 1))
            steps = {row: step * reduce(np.minimum, shares[row]) for row, step in steps.items()}
        if not overlap:
            return steps
        # Sets that share a tracer may go on undoing each other's balance. Flat faces suit them all.
        off = [
            holds & (abs(sum(steps[row] for row in group)) > 1e-2 * self.round_off * self._size(group))
            for group, holds in steady.items()
        ]
        flat = reduce(np.logical_or, off)
        return {row: np.where(flat, 0, step) if row in members else step for row, step in steps.items()}

    def _size(self, group: tuple[int, ...]) -> Any:
        return sum(abs(self.cell(row)) for row in group)

    # After the flux.

    def _volume(self, direction: int, shift: int = 0) -> Any:
        return self.sweep.read(AT_FACES, direction, shift)

    def move(self) -> None:
        if self.gas.gamma_varies:
            self._move_heat()
        if self.tracers:
            self._move_tracers()

    def _move_heat(self) -> None:
        """Γ changes by what each volume has beyond the cell's own Γ, so a uniform one stays exact."""
        sweep = self.sweep
        heat = self.cell(HEAT)
        below, above = (
            self._volume(RIGHTWARD, k) * (sweep.read(UPPER, HEAT, k - 1) - heat)
            + self._volume(LEFTWARD, k) * (sweep.read(LOWER, HEAT, k) - heat)
            for k in (0, 1)
        )
        loss = above - below
        if self.setup.one_step:  # The cell's own Γ must be that of mid-step.
            through = [self._volume(RIGHTWARD, k) + self._volume(LEFTWARD, k) for k in (0, 1)]
            loss = loss * (1 + 0.5 * DT_DX * (through[1] - through[0]))
        # The estimate of what leaves may fall short in a shock. Γ is not conserved, so it can be clipped.
        low, high = _range_of(HEAT)
        most = self.share / np.maximum(DT_DX, 1e-150)
        loss = np.clip(loss, np.minimum(heat - high, 0) * most, np.maximum(heat - low, 0) * most)
        sweep.write(TERMS_X + sweep.axis, HEAT, loss)

    def _move_tracers(self) -> None:
        """Larrouturou 1991, doi:10.1016/0021-9991(91)90253-H. From here on the faces hold fractions."""
        sweep = self.sweep
        densities = {face: sweep.read(face, DENSITY) for face in _FACES}
        changes = {
            face: {row: sweep.read(face, row) - self.cell(row) * densities[face] for row in self.tracers}
            for face in _FACES
        }
        volumes = {LOWER: -DT_DX * self._volume(LEFTWARD), UPPER: DT_DX * self._volume(RIGHTWARD, 1)}
        steps = self._limited_fractions(changes, densities, volumes)
        varies = reduce(np.logical_or, (change != 0 for own in changes.values() for change in own.values()))
        for row in self.tracers:
            for face in _FACES:
                sweep.write(face, row, self.cell(row) + np.where(varies, steps[face][row], 0))
        sweep.call(Chore.SEAL_WALLS)
        net = sweep.read(FLUX_X + sweep.axis, DENSITY)
        # The mass that crosses a face each way, beyond the net flux.
        swapped = np.minimum(
            self._volume(RIGHTWARD) * sweep.read(UPPER, DENSITY, -1),
            -self._volume(LEFTWARD) * densities[LOWER],
        )
        for row in self.tracers:
            left, right = sweep.read(UPPER, row, -1), sweep.read(LOWER, row)
            sweep.write(
                FLUX_X + sweep.axis, row, net * np.where(net > 0, left, right) + swapped * (left - right)
            )
