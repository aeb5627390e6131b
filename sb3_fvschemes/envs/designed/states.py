"""The random 1-D states that designed agents start from: boxes and waves, and shocks in a gas.

Each is a function of points ``x`` in [0, 1], the number of the agents' own cells, and a generator. It gives
conserved variables. The smooth parts teach what to leave alone. With fewer, the actor squares off waves.
"""

import numpy as np

from ...cases.case import Case
from ...cases.profiles import blocks
from ...equations.advection import Advection
from ...equations.euler import Euler

# These give the grid and the sides. A contact obeys linear advection, so that is where its agents learn.
BOXES = Case("boxes", Advection(), blocks([[0, 0.5, 1]], [[0, 1]]), 1.0, cells=512, boundary="periodic")
FRONTS = BOXES.updated(name="fronts", cells=256)
_AIR = Euler()
SHOCKS = Case("shocks", _AIR, blocks([[0, 1]], [[1], [0], [1]]), 1.0)
# The line is filled in patches of about this many cells.
_PATCH = 64
# Jumps are smeared alike in stretches of this many cells.
_STRETCH = 32
# A gas has a shock in every so many cells.
_SHOCK_PATCH = 48


def random_fronts(x: np.ndarray, cells: int, rng: np.random.Generator) -> np.ndarray:
    """A faint sine, four packets of waves of 4 to 40 cells on half the line, and three to six boxes."""
    u = rng.uniform(0, 0.1) * np.sin(2 * np.pi * rng.integers(1, 8) * x)
    for packet in range(4):
        waves = cells / (4 * 10 ** rng.uniform())
        u += rng.uniform(0.2, 1) * np.sin(2 * np.pi * (waves * x + rng.uniform())) * (8 * x // 1 == packet)
    for _ in range(rng.integers(3, 7)):
        u += rng.uniform(-2, 2) * ((x - rng.uniform()) % 1 < rng.uniform(0.05, 0.5))
    return u[None] / np.ptp(u)


def random_boxes(x: np.ndarray, cells: int, rng: np.random.Generator, smooth_share: float) -> np.ndarray:
    """:param smooth_share: the share of the patches that have a smooth ground"""
    patches = max(cells // _PATCH, 1)
    length = cells / patches
    u = np.zeros(len(x))
    for patch in range(patches):
        place = (x * cells - round(patch * length)) % cells
        for _ in range(rng.integers(1, 3)):
            u += _height(rng) * _box(place, length, cells, rng)
        if rng.uniform() < smooth_share:
            smooth = _sine if rng.uniform() < 0.5 else _hump
            u += _height(rng) * smooth(place, length, cells, rng)
    return u[None] / np.ptp(u)


def smeared(u: np.ndarray, share: float, rng: np.random.Generator) -> np.ndarray:
    """A periodic line, with about this share of its jumps spread over a few more cells. Its sum is kept."""
    differences = np.roll(u, -1) - u
    beside = np.maximum(np.abs(np.roll(differences, 2)), np.abs(np.roll(differences, -2)))
    jumps = np.where(np.abs(differences) > 2 * beside, differences, 0)
    stretches = len(u) // _STRETCH + 1
    diffusivity = rng.uniform(0.1, 0.3, stretches) * (rng.uniform(size=stretches) < share)
    for _ in range(2):
        moved = np.repeat(diffusivity, _STRETCH)[: len(u)] * jumps
        change = moved - np.roll(moved, 1)
        u = u + change
        jumps = jumps + np.roll(change, -1) - change
    return u


def _height(rng: np.random.Generator) -> float:
    return rng.choice([-1, 1]) * rng.uniform(0.2, 1)


def _box(place: np.ndarray, length: float, cells: int, rng: np.random.Generator) -> np.ndarray:
    start = rng.uniform(0, length)
    width = rng.uniform(1 / 8, 9 / 16) * min(length, _PATCH)
    if rng.uniform() < 0.5:  # As in a shock tube, the jumps lie on faces.
        start = round(start)
        width = max(round(width), 1)
    return (place - start) % cells < width


def _sine(place: np.ndarray, length: float, cells: int, rng: np.random.Generator) -> np.ndarray:
    """Whole waves of 8 cells or more."""
    waves = rng.integers(1, max(int(length) // 8, 1) + 1)
    return 0.5 * np.sin(2 * np.pi * waves * place / length) * (place < length)


def _hump(place: np.ndarray, length: float, cells: int, rng: np.random.Generator) -> np.ndarray:
    """A Gaussian, a triangle or a half-ellipse."""
    distance = np.abs((place - rng.uniform(0, length)) % cells - cells / 2)
    r = (cells / 2 - distance) / rng.uniform(3, 12)
    shapes = np.exp(-2 * r**2), np.maximum(1 - r, 0), np.sqrt(np.maximum(1 - r**2, 0))
    return shapes[rng.integers(len(shapes))]


def random_shocks(x: np.ndarray, cells: int, rng: np.random.Generator) -> np.ndarray:
    """Shocks that run to the right, with ramps between them."""
    patches = max(cells // _SHOCK_PATCH, 1)
    length = cells / patches
    places = []
    states = []
    for patch in range(patches):
        behind, ahead = _shock(_AIR.gamma, rng)
        front = round((patch + 0.4) * length) + rng.choice([0, rng.uniform()])
        places += [(patch + 0.15) * length, front, front + 1e-9, (patch + 1) * length]
        states += [behind, behind, ahead, ahead]
    return _AIR.to_conserved(np.array([np.interp(x * cells, places, each) for each in np.transpose(states)]))


def _shock(gamma: float, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The two sides of a shock of Mach 1.06 to 6, in a random frame. Its fastest signal has the speed 1."""
    mach = 1 + 10 ** rng.uniform(-1.2, 0.7)
    compression = (gamma + 1) * mach**2 / ((gamma - 1) * mach**2 + 2)
    rise = (2 * gamma * mach**2 - gamma + 1) / (gamma + 1)
    drift = rng.uniform(-0.4, 0.7) * mach
    sides = np.array(
        [[compression, drift + mach * (1 - 1 / compression), rise / gamma], [1, drift, 1 / gamma]]
    )
    density, velocity, pressure = sides.T
    fastest = np.max(np.abs(velocity) + np.sqrt(gamma * pressure / density))
    behind, ahead = sides / [1, fastest, fastest**2]
    return behind, ahead
