"""Cases for choosing checkpoints, seeds and settings, and shock tubes that are kept from every choice."""

from typing import Any

import numpy as np

from ..cases.case import Case
from ..cases.profiles import Profile, blocks, two_states
from ..equations.advection import Advection
from ..equations.burgers import Burgers
from ..equations.euler import Euler
from ..equations.gas.riemann import RiemannSolution


def _waves(x: np.ndarray) -> np.ndarray:
    return 0.8 + 0.4 * np.sin(2 * np.pi * x) + 0.25 * np.cos(6 * np.pi * x)


def _pulses(x: np.ndarray) -> np.ndarray:
    hump = np.where(np.abs(x - 0.2) < 0.08, np.cos(np.pi * (x - 0.2) / 0.16) ** 2, 0)
    ramp = np.where((x > 0.4) & (x < 0.55), (x - 0.4) / 0.15, 0)
    return hump + ramp + 0.6 * ((x > 0.7) & (x < 0.85))


def _entropy_waves(x: np.ndarray) -> np.ndarray:
    """A Mach 2 shock that runs into ripples of density."""
    ahead = np.broadcast_arrays(1 + 0.15 * np.sin(14 * np.pi * x), 0.0, 1.0)
    return np.where(x < 0.15, [[8 / 3], [1.479020], [4.5]], ahead)


_AIR = Euler()
_CHAMBER = blocks([[0, 0.2, 0.85, 1]], [[1, 0.6, 1.5], [0, 0, 0], [60, 0.5, 20]])

VALIDATION = (
    Case("steepening-waves", Burgers(), _waves, 0.35, cells=160, boundary="periodic"),
    Case(
        "pulses",
        Advection(-1.0),
        Profile(_pulses, [[0.4, 0.55, 0.7, 0.85]]),
        0.8,
        cells=160,
        boundary="periodic",
    ),
    Case("weak-tube", _AIR, two_states((3, 0, 3), (1, 0, 1)), 0.25, cells=160),
    Case("sonic-tube", _AIR, two_states((1, 0.75, 1), (0.2, 0, 0.12), at=0.3), 0.2, cells=160),
    Case("strong-tube", _AIR, two_states((0.8, 0, 0.2), (1, -0.5, 12), at=0.6), 0.09, cells=160),
    Case("steep-tube", Euler(5 / 3), two_states((2, 0, 2), (0.05, 0, 0.002), at=0.35), 0.2, cells=320),
    Case("entropy-waves", _AIR, Profile(_entropy_waves, [[0.15]]), 0.28, cells=320),
    Case("chamber", _AIR, _CHAMBER, 0.11, cells=320, boundary="wall"),
)


def _curves(x: np.ndarray) -> np.ndarray:
    cap = np.maximum(1 - ((x - 0.2) / 0.07) ** 2, 0)
    return cap + 0.8 / np.cosh((x - 0.5) / 0.015) + 0.7 * np.maximum(1 - np.abs(x - 0.8) / 0.08, 0)


def _ripples(x: np.ndarray) -> np.ndarray:
    """A Mach 2.5 shock that runs into ripples, and leaves them about eleven cells long."""
    ahead = np.broadcast_arrays(1 + 0.1 * np.sin(18 * np.pi * x), 0.0, 1.0)
    return np.where(x < 0.1, [[10 / 3], [2.070628], [7.125]], ahead)


def _advected(name: str, initial: Any, end_time: float, cells: int) -> Case:
    return Case(name, Advection(), initial, end_time, cells=cells, boundary="periodic")


_PLATEAUS = blocks([[0, 0.13, 0.3, 0.52, 0.66, 1]], [[0, 1, 0.3, 0.8, 0]])
_BLASTS = blocks([[0, 0.15, 0.8, 1]], [[1, 0.8, 1.2], [0, 0, 0], [400, 0.05, 150]])

# A five-cell scheme can go wrong in more ways: contacts that spread, squared waves, frozen fans.
WIDE_VALIDATION = (
    *VALIDATION,
    _advected("plateaus", _PLATEAUS, 1.7, cells=120),
    _advected("curves", Profile(_curves, [[0.13, 0.27, 0.72, 0.8, 0.88]]), 0.9, cells=160),
    Case("fans", Burgers(), blocks([[0, 0.25, 0.55, 1]], [[-0.4, 0.8, 0.95]]), 0.3, cells=160),
    Case("dense-slug", _AIR, two_states((0.6, 1, 4), (0.9, 0, 0.5), at=0.35), 0.2, cells=160),
    Case("thin-shell", _AIR, two_states((1, 0, 300), (1.5, 0, 0.02), at=0.45), 0.02, cells=240),
    Case("ripples", _AIR, Profile(_ripples, [[0.1]]), 0.26, cells=320),
    Case("blasts", _AIR, _BLASTS, 0.05, cells=320, boundary="wall"),
)
# One sine each, of so many cells, carried eight periods.
SHORT_WAVES = tuple(
    _advected(f"wave-{cells}", lambda x: np.sin(2 * np.pi * x + 1), 8.0, cells)
    for cells in (8, 9, 11, 14, 19, 27, 45)
)
# Waves of 4.4 to 7.6 cells, carried 61 cells. That count is prime, so every phase meets the grid.
GRID_WAVES = tuple(
    _advected(f"{waves} waves", lambda x, waves=waves: np.sin(2 * np.pi * waves * x), 1.0, 61)
    for waves in range(8, 15)
)
# Two jumps between 0 and 1, carried 400 cells.
CONTACTS = _advected("contacts", blocks([[0, 0.5, 1]], [[0, 1]]), 8.0, cells=50)
# Weak fans, which spread slowly, to about 30 cells. Steepening freezes such a fan first.
FANS = (
    Case("scalar-fan", Burgers(), two_states([0.8], [1.0], at=0.1), 0.75, cells=200),
    Case("gas-fans", _AIR, two_states((1, -0.25, 1), (1, 0.25, 1)), 0.3, cells=320),
)


def unseen_tubes(count: int = 40, seed: int = 2024) -> list[Case]:
    """Random shock tubes: density ratios to 100, pressure ratios to 1e5, each side moving at up to Mach 2."""
    rng = np.random.default_rng(seed)
    tubes = []
    for k in range(count):
        density = 10 ** rng.uniform(-1, 1, 2)
        pressure = 10 ** rng.uniform(-2.5, 2.5, 2)
        velocity = rng.uniform(-2, 2, 2) * np.sqrt(1.4 * pressure / density)
        left, right = np.transpose([density, velocity, pressure]).tolist()
        speeds = RiemannSolution(tuple(left), tuple(right)).wave_speeds
        slowest = min(speeds[0], 0)
        fastest = max(speeds[-1], 0)
        end_time = 0.8 / (fastest - slowest)  # The waves end up spanning x = 0.1 to 0.9.
        origin = round(0.1 - slowest * end_time, 2)
        tubes.append(Case(f"tube-{k}", _AIR, two_states(left, right, origin), end_time))
    return tubes
