"""The reported 2-D benchmarks. No seed, checkpoint or setting is ever chosen on them."""

from functools import cache
from pathlib import Path

import numpy as np

from .drawn_flows import TURBULENCE, drawn_flows
from .shapes import Group, Shape, carried, disc, drawn_shapes, rotation, soft, swirl

GAS_FLOWS = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}
_SHEARED = ("richtmyer-meshkov", "triple-point", "shock-cloud", "smooth-billow")


def _slotted_disc(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Zalesak 1979, doi:10.1016/0021-9991(79)90051-2."""
    return disc(0.15, (0.5, 0.75))(x, y) & ~((np.abs(x - 0.5) < 0.025) & (y < 0.85))


def _patterned_disc(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return disc(0.3)(x, y) * (0.7 + 0.6 * (x - 0.5) + 0.15 * np.sin(8 * np.pi * y))


def _cone(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.maximum(1 - disc(0.15, (0.5, 0.25)).radius(x, y), 0)


def _hump(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return 0.25 + 0.25 * np.cos(np.pi * np.minimum(disc(0.15, (0.25, 0.5)).radius(x, y), 1))


EDGES = (
    carried("diagonal-disc", disc(0.25), (2, 2), 64),
    carried("oblique-disc", disc(0.25), (3, -1), 64),
    carried("turned-square", Shape((0.5, 0.5), (0.22, 0.22), np.arctan(0.5), np.inf), (2, 1), 64),
    carried("ring", lambda x, y: disc(0.3)(x, y) & ~disc(0.22)(x, y), (1, 2), 64),
    carried("zalesak-disc", _slotted_disc, rotation, 100),
    carried("swirled-drop", disc(0.15, (0.5, 0.75)), swirl(2.0), 64, 2.0),
)
_SMOOTH = (
    carried("cone", _cone, rotation, 100),
    carried("hump", _hump, rotation, 100),
    carried("edge of 1.2 cells", soft(disc(0.25), 1.2 / 64), (2, 1), 64),
    carried("edge of 2 cells", soft(disc(0.25), 2 / 64), (2, 1), 64),
    carried("patterned disc", _patterned_disc, (2, 1), 64),
)


@cache
def benchmarks() -> dict[str, Group]:
    from ...case_files.case_file import read_case

    gases = {name: read_case(path) for name, path in GAS_FLOWS.items()}
    return {
        "named edges": Group(EDGES, returns=True, is_binary=True),
        "drawn shapes": Group(drawn_shapes(seed=2026, each=2), is_binary=True),
        "smooth shapes": Group(_SMOOTH, returns=True),
        "sheared gas": Group(tuple(gases[name] for name in _SHEARED), halved=True),
        "rigid gas": Group(tuple(case for name, case in gases.items() if name not in _SHEARED)),
        "drawn gas": Group(drawn_flows(seed=2027, count=32)),
        "turbulence": Group(drawn_flows(seed=2028, count=8, shares={TURBULENCE: 1})),
    }
