"""Cases for choosing checkpoints, seeds and settings, and shock tubes that are kept from every choice."""

import numpy as np

from ..solver.laws import Advection, Burgers, Euler
from .case import Case
from .profiles import Profile, blocks, two_states
from .riemann import RiemannSolution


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


def unseen_tubes(count: int = 40, seed: int = 2024) -> list[Case]:
    """Random shock tubes: density ratios to 100, pressure ratios to 1e5, each side moving at up to Mach 2."""
    rng = np.random.default_rng(seed)
    tubes = []
    for k in range(count):
        density, pressure = 10 ** rng.uniform(-1, 1, 2), 10 ** rng.uniform(-2.5, 2.5, 2)
        velocity = rng.uniform(-2, 2, 2) * np.sqrt(1.4 * pressure / density)
        left, right = np.transpose([density, velocity, pressure]).tolist()
        speeds = RiemannSolution(tuple(left), tuple(right)).wave_speeds
        slowest, fastest = min(speeds[0], 0), max(speeds[-1], 0)
        end_time = 0.8 / (fastest - slowest)  # The waves end up spanning x = 0.1 to 0.9.
        origin = round(0.1 - slowest * end_time, 2)
        tubes.append(Case(f"tube-{k}", _AIR, two_states(left, right, origin), end_time))
    return tubes
