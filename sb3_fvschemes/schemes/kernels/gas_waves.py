"""A gas's waves, for the solver and the exports: δp - ρc·δu, δρ - δp/c², δp + ρc·δu, and shear.

That split is linear about the centre cell, and a cell's velocity is a mean over its mass. Neither matters in
a smooth, warm gas. Elsewhere each leaves an error at every cell that the flow crosses, so in a fast frame the
errors add up, however fine the grid. :func:`face_changes` meets them:

- **At a contact** the light gas is far stiffer than the heavy. Seen with the heavy cell's 1/c², a slope in
  pressure would let a face take too much, and dig a hole. So density keeps to each neighbour's isentrope.
- **A face that is denser than its cell** carries off more than its share of the mass. An increment of
  velocity that took no account of that would turn heat into jets.
- **Across very unlike densities,** one step turns the light gas's velocity into the heavy gas's pressure.
- **In a cold flow** the velocity changes by about the speed of sound from cell to cell. Pressure is then mere
  truncation error, which the split would magnify into density. So there each variable is a wave of its own.

A row of cells, such as ``density``, is centred on the cell whose face is wanted.
"""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from ...compiling import minmod

# An increment of the entropy wave marks a contact from this share of the cell's density.
CONTACT = 0.01
# Over this contrast in density, a small undershoot would be a hole in the light gas, so none is allowed.
_HEAVY = 2.0
# Sound fades from this contrast, and is gone at twice that.
VERY_HEAVY = 100.0
# One step would drain a cell whose two faces together hold over so many times its density.
DRAINING = 6.0
# A flow is cold if its velocity changes by this share of c in a cell. So it is over this Mach number, if its
# pressure varies by the given ratio.
COLD, HYPERSONIC, _NOISY = 0.5, 10.0, 1.05
# As c² falls under this share of the square of that change, velocity loses up to this share of its slope.
_FREEZING, _HEATING = 0.02, 0.05
# There the sound waves' weights are so many times too low and too high: one is left with p, and one with u.
_APART = 2.0**16


def sound_speed(density: Any, pressure: Any, gamma: Any) -> Any:
    return np.sqrt(gamma * pressure * (1.0 / density))  # γρp could leave a float's range.


def _contrast(row: Sequence[Any]) -> Any:
    return reduce(np.maximum, row) / reduce(np.minimum, row)


def velocity_steps(u: Sequence[Any], v: Sequence[Any], w: Sequence[Any]) -> list[Any]:
    """The greatest change in any velocity, between each two of five cells."""
    return [reduce(np.maximum, (abs(row[k + 1] - row[k]) for row in (u, v, w))) for k in range(4)]


def is_cold(u: Any, steps: Sequence[Any], pressure: Sequence[Any], sound: Sequence[Any]) -> Any:
    """Only the outer steps count, since those of a shock are small."""
    fastest = reduce(np.maximum, sound)
    is_noisy = (abs(u) > HYPERSONIC * fastest) & (_contrast(pressure) > _NOISY)
    return is_noisy | (np.minimum(steps[0], steps[3]) > COLD * fastest)


def wave_weights(density: Any, u: Any, sound: Any, cold: Any) -> tuple[Any, Any, Any, Any]:
    """The weights of δu in the leftward and rightward waves and of δp in the entropy wave, and their c."""
    leftward, rightward = (
        density * sound * np.where(cold, np.where(sign * u > 0, 1 / _APART, _APART), 1.0) for sign in (-1, 1)
    )
    return (
        leftward,
        rightward,
        np.where(cold, 0.0, 1 / (sound * sound)),
        np.where(cold, 1 / _APART, 1.0) * sound,
    )


def joined(waves: Sequence[Any], weights: Sequence[Any]) -> tuple[Any, Any, Any]:
    """The changes in density, velocity and pressure that the leftward, entropy and rightward waves make."""
    leftward, entropy, rightward = waves
    per_weight = 1 / (weights[0] + weights[1])
    in_pressure = (weights[0] * per_weight) * rightward + (weights[1] * per_weight) * leftward
    return entropy + weights[2] * in_pressure, (rightward - leftward) * per_weight, in_pressure


def _share_by_mass(extra: Any, cfl: Any) -> Any:
    """What is left of an increment of velocity, if cells are measured by their mass and not their length.

    :param extra: how much denser the face is, as a share of the cell
    """
    return np.maximum(1 - extra * cfl / np.maximum(1 - cfl, 1e-30), 0) / (1 + extra)


def _beyond_isentropes(
    density: Sequence[Any],
    pressure: Sequence[Any],
    sound: Sequence[Any],
    entropy: Any,
    in_pressure: Any,
    cfl: Any,
    weight: Any,
) -> Any:
    """How much of an entropy increment would take the face, or what stays, past the neighbours' densities.

    It takes three cells. Only what the split hid from the scheme counts, so a smooth peak may still rise.

    :param weight: that of δp in the entropy wave
    """
    softness = [1 / (c * c) for c in sound]
    seen = [(density[k] - density[1]) - weight * (pressure[k] - pressure[1]) for k in (0, 2)]
    is_heavy = _contrast(density) > _HEAVY

    def within(value: Any, ends: Sequence[Any], own: Any = 0.0) -> Any:
        return np.clip(value, np.minimum(np.minimum(*ends), own), np.maximum(np.maximum(*ends), own))

    def surplus(share: Any) -> Any:
        there = [share * in_pressure - (pressure[k] - pressure[1]) for k in (0, 2)]
        true = [own + (softness[k] - weight) * change for own, k, change in zip(seen, (0, 2), there)]
        wanted = share * entropy
        allowed = np.where(is_heavy, np.minimum(wanted, within(wanted, seen)), within(wanted, seen))
        return (allowed - within(allowed, true, (softness[1] - weight) * share * in_pressure)) / share

    # What stays moves the other way. Like MP5, this takes a Runge-Kutta stage to draw a fifth of the cell.
    of_face, of_rest = surplus(1.0), surplus(-np.maximum(cfl / np.maximum(1 - cfl, 1e-30), 0.25))
    of_sound = softness[1] * (abs(pressure[0] - pressure[1]) + abs(pressure[2] - pressure[1]))
    is_contact = abs(seen[0]) + abs(seen[1]) > of_sound  # A shock follows no isentrope.
    return np.where(
        is_contact, np.where(entropy > 0, np.maximum(of_face, of_rest), np.minimum(of_face, of_rest)), 0
    )


def _half_slope(row: Sequence[Any]) -> Any:
    behind, ahead = row[2] - row[1], row[3] - row[2]
    return minmod(minmod(behind, ahead), 0.25 * (behind + ahead))


def face_changes(
    waves: Sequence[Any],
    weights: Sequence[Any],
    density: Sequence[Any],
    u: Sequence[Any],
    steps: Sequence[Any],
    pressure: Sequence[Any],
    sound: Sequence[Any],
    dt_dx: Any,
    outward: float,
) -> tuple[Any, Any, Any, Any]:
    """As :func:`joined`, with the cures; and then the share of its increments that shear keeps.

    It takes five cells. In a smooth, warm gas it gives the very bits of that function, and 1.

    :param dt_dx: 0 in a Runge-Kutta stage
    :param outward: 1 for the upper face, and -1 for the lower
    """
    leftward, entropy, rightward = waves
    cold = weights[2] == 0
    cfl = np.clip(outward * u[2] * dt_dx, 0, 1)
    denser = np.where(outward * u[2] > 0, entropy / density[2], 0.0)
    # In a cold flow the error in kinetic energy must heat the gas, or its pressure would fall to 0.
    freezing = np.maximum(1 - (sound[2] / reduce(np.maximum, steps, sound[2])) ** 2 * (1 / _FREEZING), 0)
    of_shear = _share_by_mass(np.where(cold, abs(denser), np.maximum(denser - CONTACT, 0)), cfl)
    of_shear = of_shear * np.where(cold, 1 - _HEATING * freezing, 1.0)
    heavy = _contrast(density) / _contrast(pressure)  # In a shock or a fan it is under 1.
    of_sound = of_shear * np.where(dt_dx > 0, np.clip(2 - heavy * (1 / VERY_HEAVY), 0, 1), 1.0)
    in_density, in_u, in_pressure = joined((of_sound * leftward, entropy, of_sound * rightward), weights)
    surplus = _beyond_isentropes(
        density[1:4], pressure[1:4], sound[1:4], entropy, in_pressure, cfl, weights[2]
    )
    in_density = in_density - np.where(abs(entropy) <= CONTACT * density[2], 0.0, surplus)
    # In a cold flow the waves only carry their variables, so half a step of sound is added to them.
    half_step = np.where(cold, dt_dx, 0.0)
    swelling = half_step * _half_slope(u)
    return (
        in_density - swelling * (density[2] + in_density),
        in_u - half_step * _half_slope(pressure) / density[2],
        in_pressure - swelling * (density[2] * sound[2] * sound[2]),
        of_shear,
    )
