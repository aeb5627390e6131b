"""The random states that twin agents start from: boxes, mostly on a smooth ground.

The smooth parts teach what to leave alone. With fewer of them, the actor squares off waves.
"""

import numpy as np

# The line is filled in patches of about this many cells.
_PATCH = 64
_SMOOTH_SHARE = 0.9


def random_state(x: np.ndarray, cells: int, rng: np.random.Generator) -> np.ndarray:
    """:param x: points in [0, 1], which the agents' grid divides into ``cells``"""
    patches = max(cells // _PATCH, 1)
    length = cells / patches
    u = np.zeros(len(x))
    for patch in range(patches):
        place = (x * cells - round(patch * length)) % cells
        for _ in range(rng.integers(1, 3)):
            u += _height(rng) * _box(place, length, cells, rng)
        if rng.uniform() < _SMOOTH_SHARE:
            smooth = _sine if rng.uniform() < 0.5 else _hump
            u += _height(rng) * smooth(place, length, cells, rng)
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
