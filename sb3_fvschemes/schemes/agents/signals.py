"""What an agent can be told beyond its own wave's cells. Each signal is the same for both faces of a cell.

cell        -4   -3   -2   -1    0    1    2    3    4
rough                 [   z    a    b    c    ]
rough_near            [ r    r    r    r    r ]              each r from five cells of its own
one_way     [   z    a    b    c  ][  z    a    b    c   ]     and so for prominence
"""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ...compiling import TINY, multiply_add
from ...compiling.functions import named
from ...compiling.symbols import stepped

# The roughness from which a cell is rough.
ROUGH = 0.45
# A host with five cells cannot see the neighbours, so it takes them to be far rougher than the centre.
_UNSEEN_LEAST, _UNSEEN_GAIN = 0.35, 20.0
# Across a sweep a peak sees only its own roughness, and not its neighbours', so that must count for more.
_WEIGHT_ACROSS = 1.5
# A contact's share rises from the first purity to the second.
_IMPURE, _PURE = 0.1, 0.4
# Sound that changes the density by less than this share is no shock, in single precision too.
_ROUND_OFF = 1e-5
# The concentration of a smeared front counts for so much more.
_SMEARED_GAIN = 1.3
# The range of deformation over which a flow comes to count as stirred.
_STIRRED = (2e-4, 1e-3)
# How fast stray differences across the sweep discount an edge there.
AGAINST_STRAYS = 25.0
# Over this range of slant, a front ceases to be that of a 1-D flow.
# If it began at 0, noise on a plane front would grow.
_SLANTED = (0.01, 0.02)
# Chamarthi's ψc, and the ε that follows from it and from his ξ = 0.01. That is absolute, so units matter.
CONTACT_BELOW = 0.35
_EPSILON = 0.9 * CONTACT_BELOW / (1 - 0.9 * CONTACT_BELOW) * 1e-2


class Surroundings:
    """What a host knows round one cell of a wave. The wave is δx + weight·δy, with each cell's own weight.

    :param read: gives a field's value so many cells along the sweep, and then so many along each axis across
    :param fields: those that it has beyond "x". "carried" is the variable that the wave carries, and "along",
        "across" (one an axis) and "sound" are a gas's velocities and speed of sound
    :param axes_across: how many it can read along
    :param is_isolated: whether it has only the agent's own stencil, so that the signals are neutral
    """

    def __init__(
        self,
        read: Callable[..., Any],
        fields: set[str],
        is_entropy: bool = False,
        axes_across: int = 0,
        is_isolated: bool = False,
    ) -> None:
        self.read = read
        self.fields = fields
        self.is_entropy = is_entropy
        self.axes_across = axes_across
        self.is_isolated = is_isolated

    def x(self, cell: int, offset: int) -> Any:
        return self.read("x", cell + offset)

    def differences(self, cells: int = 5, cell: int = 0) -> list[Any]:
        """Across the stencil of the cell so far along the sweep, from left to right."""
        found = []
        for k in range(-(cells // 2), cells // 2):
            change = self.x(cell, k + 1) - self.x(cell, k)
            if "y" in self.fields:
                in_y = self.read("y", cell + k + 1) - self.read("y", cell + k)
                change = multiply_add(self.read("weight", cell), in_y, change)
            found.append(change)
        return found

    def noted(self, note: Callable[["Surroundings", int], Any], cell: int) -> Any:
        """A host may have worked a note out for every cell beforehand."""
        return note(self, cell)

    def sideways(self, field: str, along: int, axis: int, shift: int) -> Any:
        return self.read(field, along, *(shift * (k == axis) for k in range(self.axes_across)))


def stencil_of(differences: list[Any]) -> tuple[Any, ...]:
    """The cells' values, less the centre's."""
    half = len(differences) // 2
    u: list[Any] = [0.0]
    for behind, ahead in zip(reversed(differences[:half]), differences[half:]):
        u = [stepped(u[0], -behind), *u, stepped(u[-1], ahead)]
    return tuple(u)


def rising(value: Any, low: float, high: float) -> Any:
    return np.clip((value - low) * (1 / (high - low)), 0, 1)


def slanted(slant: Any) -> Any:
    return rising(slant, *_SLANTED)


@named
def variation(z: Any, a: Any, b: Any, c: Any) -> Any:
    """S, the sum of the differences' sizes. 4/S is finite."""
    return np.maximum((abs(z) + abs(c)) + (abs(a) + abs(b)), 4 * TINY)


@named
def _bends(z: Any, a: Any, b: Any, c: Any) -> Any:
    """The sizes of the two third differences, summed."""
    here = b - a
    return abs(here - (a - z)) + abs((c - b) - here)


@named
def roughness(z: Any, a: Any, b: Any, c: Any) -> Any:
    """From 0 to 1. On smooth monotone data it is O(h²)."""
    return np.minimum(_bends(z, a, b, c) / variation(z, a, b, c), 1)


def own_roughness(host: Surroundings, cell: int) -> Any:
    return roughness(*host.differences(5, cell))


def _differences_across(host: Surroundings, cell: int) -> list[Any]:
    """Those of five cells on each line that crosses the sweep there."""
    return [
        np.diff([host.sideways("carried", cell, axis, k) for k in range(-2, 3)], axis=0)
        for axis in range(host.axes_across)
    ]


def peak_roughness(host: Surroundings, cell: int) -> Any:
    """At a smooth peak: the roughness across the sweep, unless that is faint beside the peak."""
    along = _, a, b, _ = list(np.diff([host.read("carried", cell + k) for k in range(-2, 3)], axis=0))
    is_peak = (np.minimum(a, b) <= 0) & (np.maximum(a, b) >= 0) & (a != b)
    found = [
        _bends(*across) / np.maximum(variation(*across), variation(*along))
        for across in _differences_across(host, cell)
    ]
    return (is_peak & (own_roughness(host, cell) < ROUGH)) * (_WEIGHT_ACROSS * reduce(np.maximum, found))


def _near(host: Surroundings, note: Callable[[Surroundings, int], Any]) -> Any:
    far_behind, behind, own, ahead, far_ahead = (host.noted(note, cell) for cell in range(-2, 3))
    return np.maximum(np.maximum(np.maximum(far_behind, behind), np.maximum(ahead, far_ahead)), own)


def _rough(host: Surroundings) -> Any:
    return host.noted(own_roughness, 0)


def _rough_near(host: Surroundings) -> Any:
    return _UNSEEN_LEAST + _UNSEEN_GAIN * _rough(host) if host.is_isolated else _near(host, own_roughness)


def _rough_across(host: Surroundings) -> Any:
    return _near(host, peak_roughness) if host.axes_across else 0.0


def _edge_across(host: Surroundings) -> Any:
    lines = _differences_across(host, 0)
    return reduce(np.maximum, (roughness(*line) for line in lines)) if lines else 0.0


@named
def _stray_share(z: Any, a: Any, b: Any, c: Any) -> Any:
    """A lone front runs one way, and has a flat end. A kink in a slope, or a peak, does not."""
    return 1 - (abs((z + c) + (a + b)) - np.minimum(abs(z), abs(c))) / variation(z, a, b, c)


def _stray_across(host: Surroundings) -> Any:
    lines = _differences_across(host, 0)
    return reduce(np.minimum, (_stray_share(*line) for line in lines)) if lines else 0.0


@named
def _net_share(behind: Any, ahead: Any) -> Any:
    totals = [(z + c) + (a + b) for z, a, b, c in (behind, ahead)]
    return abs(totals[0] + totals[1]) / (variation(*behind) + variation(*ahead))


def _one_way(host: Surroundings) -> Any:
    return 1.0 if host.is_isolated else _net_share(host.differences(5, -2), host.differences(5, 2))


def _prominence(host: Surroundings) -> Any:
    if host.is_isolated:
        return 1.0
    behind, own, ahead = (variation(*host.differences(5, cell)) for cell in (-2, 0, 2))
    return np.minimum(own / (behind + ahead), 1)


@named
def _concentration(behind: Any, ahead: Any) -> Any:
    """Σd²/(Σ|d|)² over eight differences: 1/8 on a slope, 1/6 at a smooth peak, and 1 at a jump."""
    scale = 1 / (variation(*behind) + variation(*ahead))
    halves = [[np.square(step * scale) for step in half] for half in (behind, ahead)]
    behind, ahead = ((z + c) + (a + b) for z, a, b, c in halves)
    return behind + ahead


def _outside_shocks(host: Surroundings) -> Any:
    """Between equal neighbours, as at a symmetric peak, the purity is mere round-off."""
    if host.is_isolated or not host.is_entropy:
        return 1.0
    of_sound = host.read("weight", 0) * (host.read("y", 1) - host.read("y", -1))
    return 1.0 * ((_pure(host) > 0) | (abs(of_sound) < _ROUND_OFF * host.x(0, 0)))


def _lone(host: Surroundings) -> Any:
    """Stirring creases a smooth field, and roughness alone would take the creases for fronts.

    A flow that is only carried makes none. There every rough cell must count, or peaks would creep up.
    The entropy wave inside a shock is no front at all.
    """
    outside_shocks = _outside_shocks(host)
    if host.is_isolated or not host.axes_across:
        return outside_shocks
    concentration = _concentration(host.differences(5, -2), host.differences(5, 2))
    # A smeared front is less concentrated, but it stands out and runs one way.
    smeared = rising(_prominence(host), 0.5, 0.6) * rising(_one_way(host), 0.8, 0.95)
    stirring = _deformation(host) if "sound" in host.fields else abs(_closing(host)) * slanted(_slant(host))
    found = concentration * (1 + _SMEARED_GAIN * smeared)
    found = np.maximum(found, _edge_across(host) - AGAINST_STRAYS * _stray_across(host))
    return outside_shocks * np.minimum(found + (1 - rising(stirring, *_STIRRED)), 1)


@named
def _pure_share(in_density: Any, of_sound: Any) -> Any:
    purity = abs(in_density + of_sound) / np.maximum(abs(in_density) + abs(of_sound), TINY)
    return np.clip((purity - _IMPURE) * (1 / (_PURE - _IMPURE)), 0, 1)


def _pure(host: Surroundings) -> Any:
    if host.is_isolated or not host.is_entropy:
        return 1.0
    density, pressure = (host.read(field, 1) - host.read(field, -1) for field in "xy")
    return _pure_share(density, host.read("weight", 0) * pressure)


def own_smoothness(host: Surroundings, cell: int) -> Any:
    """Chamarthi's ψ: 1 where the entropy is as rough on one side as on the other, and near 0 at a jump."""
    z, a, b, c = np.diff([host.read("entropy", cell + k) for k in range(-2, 3)], axis=0)
    behind = 13 / 12 * abs(a - z) + 0.25 * abs(3 * a - z)
    ahead = 13 / 12 * abs(c - b) + 0.25 * abs(3 * b - c)
    return (2 * behind * ahead + _EPSILON) / (behind * behind + ahead * ahead + _EPSILON)


def _smooth_entropy(host: Surroundings) -> Any:
    if host.is_isolated:
        return 1.0
    return reduce(np.minimum, (host.noted(own_smoothness, cell) for cell in (-1, 0, 1)))


@named
def convergence(behind: Any, ahead: Any) -> Any:
    return (behind - ahead) / np.maximum(abs(behind) + abs(ahead), TINY)


def _closing(host: Surroundings) -> Any:
    if host.is_isolated or "speed" not in host.fields:
        return 0.0
    return convergence(host.read("speed", -1), host.read("speed", 1))


def _smoothed_change(host: Surroundings, field: str, axis: int) -> Any:
    """Youngs's: a central difference along an axis, weighted 1, 2, 1 along each other. 0 is the sweep's."""

    def at(*shifts: int) -> Any:
        if len(shifts) > host.axes_across:
            return host.read(field, *shifts)
        if len(shifts) == axis:
            return at(*shifts, 1) - at(*shifts, -1)
        return (at(*shifts, -1) + at(*shifts, 1)) + 2 * at(*shifts, 0)

    return at()


def _slant(host: Surroundings) -> Any:
    if not host.axes_across:
        return 0.0
    changes = [_smoothed_change(host, "carried", axis) for axis in range(1 + host.axes_across)]
    if "y" in host.fields:
        changes = [x + host.read("weight", 0) * _smoothed_change(host, "y", k) for k, x in enumerate(changes)]
    scale = 1 / np.maximum(sum(map(abs, changes)), 4 * TINY)  # Squares of a faint wave would underflow.
    along, *across = (np.square(change * scale) for change in changes)
    return np.sqrt(sum(across) / np.maximum(along + sum(across), TINY))


def _deformation(host: Surroundings) -> Any:
    if not host.axes_across or "sound" not in host.fields:
        return 0.0
    others = [f"across{axis}" for axis in range(host.axes_across)]
    changes = [host.read(field, 1) - host.read(field, -1) for field in others]
    for axis in range(host.axes_across):
        changes += [host.sideways(f, 0, axis, 1) - host.sideways(f, 0, axis, -1) for f in ("along", *others)]
    return np.sqrt(sum(map(np.square, changes))) / host.read("sound", 0)


def _gas_signal(formula: Callable[..., Any]) -> Callable[[Surroundings], Any]:
    """:param formula: of ``change(k, axis)``, a central difference in the k-th velocity; 0 is the sweep's"""

    def signal(host: Surroundings) -> Any:
        def change(k: int, axis: int) -> Any:
            field = f"across{k - 1}" if k else "along"
            ahead, behind = (
                host.sideways(field, 0, axis - 1, s) if axis else host.read(field, s) for s in (1, -1)
            )
            return ahead - behind

        if host.is_isolated or "sound" not in host.fields:
            return 0.0
        return formula(change, range(1 + host.axes_across)) / host.read("sound", 0)

    return signal


def _length(parts: list[Any]) -> Any:
    return np.sqrt(sum(map(np.square, parts))) if parts[1:] else sum(map(abs, parts))


_compression = _gas_signal(lambda change, axes: -sum(change(k, k) for k in axes))
_vorticity = _gas_signal(
    lambda change, axes: _length([change(j, k) - change(k, j) for k in axes for j in range(k)])
)
_sound_wave = _gas_signal(lambda change, axes: -change(0, 0))
_shear_wave = _gas_signal(lambda change, axes: _length([change(k, 0) for k in axes[1:]]))


def _entropy_wave(host: Surroundings) -> Any:
    if host.is_isolated or "sound" not in host.fields:
        return 0.0
    behind, ahead = (host.read("sound", shift) for shift in (-1, 1))
    return abs(ahead - behind) / (ahead + behind)


def _contrast(host: Surroundings) -> Any:
    """Only a gas's density has a scale to measure a contact by."""
    if host.is_isolated or not host.is_entropy:
        return 1.0
    return (variation(*host.differences(5, -2)) + variation(*host.differences(5, 2))) / host.x(0, 0)


def _own_concentration(host: Surroundings) -> Any:
    return 1.0 if host.is_isolated else _concentration(host.differences(5, -2), host.differences(5, 2))


class Signal(NamedTuple):
    """:param along: the cells that it reads on each side along the sweep, and ``across`` those across it
    :param span: the least and the greatest value that it usually has
    """

    of: Callable[[Surroundings], Any]
    along: int
    across: int
    span: tuple[float, float] = (0.0, 1.0)


SIGNALS = {
    "rough": Signal(_rough, 2, 0),
    "rough_near": Signal(_rough_near, 4, 0),
    "rough_across": Signal(_rough_across, 4, 2),
    "edge_across": Signal(_edge_across, 0, 2),
    "stray_across": Signal(_stray_across, 0, 2),
    "one_way": Signal(_one_way, 4, 0),
    "prominence": Signal(_prominence, 4, 0),
    "lone": Signal(_lone, 4, 2),
    "pure": Signal(_pure, 1, 0),
    "smooth_entropy": Signal(_smooth_entropy, 3, 0),
    "closing": Signal(_closing, 1, 0, (-1.0, 1.0)),
    "slant": Signal(_slant, 1, 1),
    "deformation": Signal(_deformation, 1, 1),
    "concentration": Signal(_own_concentration, 4, 0),
    "contrast": Signal(_contrast, 4, 0),
    "compression": Signal(_compression, 1, 1, (-1.0, 1.0)),
    "vorticity": Signal(_vorticity, 1, 1),
    "sound_wave": Signal(_sound_wave, 1, 0, (-1.0, 1.0)),
    "shear_wave": Signal(_shear_wave, 1, 1),
    "entropy_wave": Signal(_entropy_wave, 3, 0),
}
# Those that read a gas's velocities and its speed of sound.
OF_A_GAS = {"lone", "deformation", "compression", "vorticity", "sound_wave", "shear_wave", "entropy_wave"}
