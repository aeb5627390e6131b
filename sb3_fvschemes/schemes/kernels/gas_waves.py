"""A gas's waves, for the solver and the exports: δp - ρc·δu, δρ - δp/c², δp + ρc·δu, and shear.

In one step two things magnify an error at a heavy contact. Each is met by fading the cell's other increments:

- A face much denser than its cell carries off most of the cell's mass. Whatever its velocity has beyond
  the cell's is then taken from the little that is left.
- A stencil that spans very unlike densities turns the light gas's velocity into the heavy gas's pressure.
"""

from typing import Any

import numpy as np

from ...compiling import TINY, greater, lesser

# The contrasts in density at which the two cures for a heavy contact start. Each is whole at twice that.
HEAVY = 6.0
_VERY_HEAVY = 100.0
# One step would drain a cell whose two faces together hold over so many times its density.
DRAINING = 6.0


def sound_speed(density: Any, pressure: Any, gamma: Any) -> Any:
    return np.sqrt(gamma * pressure * (1.0 / density))


def acoustics(density: Any, pressure: Any, gamma: Any) -> tuple[Any, Any, Any, Any]:
    """The impedance ρc, the admittance 1/(ρc), the speed of sound c, and the softness 1/c²."""
    sound = sound_speed(density, pressure, gamma)  # γρp could leave a float's range.
    impedance = density * sound
    admittance = 1.0 / impedance
    slowness = density * admittance
    return impedance, admittance, sound, slowness * slowness


def joined(
    leftward: Any, entropy: Any, rightward: Any, admittance: Any, softness: Any
) -> tuple[Any, Any, Any]:
    """The changes in density, velocity and pressure that the three waves make."""
    in_pressure = 0.5 * (rightward + leftward)
    return entropy + softness * in_pressure, 0.5 * (rightward - leftward) * admittance, in_pressure


def _extremes(u: Any) -> tuple[Any, Any]:
    least = lesser(lesser(lesser(u[0], u[1]), lesser(u[3], u[4])), u[2])
    return least, greater(greater(greater(u[0], u[1]), greater(u[3], u[4])), u[2])


def calmed_shares(density: Any, pressure: Any, leaving: Any, cfl: Any) -> tuple[Any, Any]:
    """The shares of its increments in shear and in sound that the centre of five cells keeps in one step.

    :param leaving: the density of its downwind face
    """
    lightest, heaviest = _extremes(density)
    lowest, highest = _extremes(pressure)
    contrast = (heaviest * lowest) / (lightest * highest)  # In a shock or a fan it is under 1.
    # The mass that stays, over what would stay if the face were as dense as the cell.
    stays = (density[2] - cfl * leaving) / (density[2] * greater(1.0 - cfl, 1e-30) + TINY)
    of_shear = greater(0.0, lesser(1.0, greater(2.0 * stays - 1.0, 2.0 - contrast * (1.0 / HEAVY))))
    return of_shear, of_shear * greater(0.0, lesser(1.0, 2.0 - contrast * (1.0 / _VERY_HEAVY)))
