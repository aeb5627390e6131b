"""The reported benchmarks. No seed, checkpoint or setting is ever chosen on them."""

import numpy as np

from ..cases.case import Case, UsualCFL
from ..cases.profiles import Profile, blocks, two_states
from ..equations.advection import Advection
from ..equations.burgers import Burgers
from ..equations.euler import Euler


def _burgers(x: np.ndarray) -> np.ndarray:
    return 1 + np.where(np.abs(x - 0.5) < 1 / 6, np.sin(6 * np.pi * (x - 1 / 3)) / 2, 0)


def _shu_osher(x: np.ndarray) -> np.ndarray:
    ahead = np.broadcast_arrays(1 + 0.2 * np.sin(16 * np.pi * x), 0.0, 1.0)
    return np.where(x < 0.125, [[3.857143], [2.629369], [10.3333]], ahead)


def _shapes(x: np.ndarray) -> np.ndarray:
    bell = np.exp(-(((x - 0.15) / 0.03) ** 2))
    square = (x > 0.3) & (x < 0.4)
    triangle = np.maximum(1 - np.abs(x - 0.55) / 0.05, 0)
    ellipse = np.sqrt(np.maximum(1 - ((x - 0.75) / 0.05) ** 2, 0))
    return bell + square + triangle + ellipse


def _quadrants(ne: list[float], nw: list[float], sw: list[float], se: list[float]) -> Profile:
    """Four states (ρ, u, v, p), anticlockwise from the top right."""
    return blocks([[0, 0.5, 1]] * 2, np.moveaxis(np.array([[sw, nw], [se, ne]]), -1, 0))


_AIR = Euler()
_CAREFUL = UsualCFL(0.1)
_SQUARE = ((0, 1), (0, 1))
_BLAST = blocks([[0, 0.1, 0.9, 1]], [[1, 1, 1], [0, 0, 0], [1000, 0.01, 100]])
# Leblanc is stated in internal energy e, 0.1 and 1e-7; the pressure is (γ - 1)·ρ·e.
_LEBLANC = two_states((1, 0, 2 / 3 * 0.1), (1e-3, 0, 2 / 3 * 1e-10), at=3)
_SHAPES = Profile(_shapes, [[0.3, 0.4, 0.5, 0.55, 0.6, 0.7, 0.8]])
_SHOCKS_2D = _quadrants([0.5313, 0, 0, 0.4], [1, 0.7276, 0, 1], [0.8, 0, 0, 1], [1, 0, 0.7276, 1])
_SHEAR_2D = _quadrants([1, 0.75, -0.5, 1], [2, 0.75, 0.5, 1], [1, -0.75, 0.5, 1], [3, -0.75, -0.5, 1])

BENCHMARKS_1D = (
    Case("burgers", Burgers(), Profile(_burgers, [[1 / 3, 2 / 3]]), 0.2),
    Case("sod", _AIR, two_states((1, 0, 1), (0.125, 0, 0.1)), 0.2),
    Case("shu-osher", _AIR, Profile(_shu_osher, [[0.125]]), 0.178, cells=400, cfl=_CAREFUL),
    Case("lax", _AIR, two_states((0.445, 0.698, 3.528), (0.5, 0, 0.571)), 0.14),
    Case("blast", _AIR, _BLAST, 0.038, cells=400, boundary="wall"),
    Case("leblanc", Euler(5 / 3), _LEBLANC, 6.0, domain=(0, 9), cells=600, cfl=_CAREFUL),
    Case("shapes", Advection(), _SHAPES, 1.0, boundary="periodic"),
    Case("sine", Advection(), lambda x: np.sin(2 * np.pi * x), 1.0, cells=100, boundary="periodic"),
)
BENCHMARKS_2D = (
    Case("riemann-2d-1", _AIR, _SHOCKS_2D, 0.25, domain=_SQUARE, cfl=_CAREFUL),
    Case("riemann-2d-2", _AIR, _SHEAR_2D, 0.3, domain=_SQUARE, cfl=_CAREFUL),
)
BENCHMARKS = {case.name: case for case in (*BENCHMARKS_1D, *BENCHMARKS_2D)}

# Any unlimited scheme has a ratio near zero on the sine, which would swamp a geometric mean.
UNSCORED = BENCHMARKS["sine"]
