"""The 2-D cases on which rounds, seeds, designs and the rivals' settings are chosen."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ...cases.case import Case
from ...equations.euler import Euler
from .drawn_flows import TURBULENCE, drawn_flows
from .shapes import BOX, Group, Remembered, Shape, carried, disc, drawn_shapes, soft, swirl

_CHANNEL = {"left": "non-reflecting", "right": "non-reflecting", "bottom": "wall", "top": "wall"}
_LOOP = _CHANNEL | dict.fromkeys(("left", "right"), "periodic")
_EGG = Shape((0.55, 0.5), (0.26, 0.17), 0.6)
_GREAT_EGG = Shape((0.5, 0.5), (0.38, 0.3), 0.6)


def _painted(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return _GREAT_EGG(x, y) * (0.35 + 0.5 * y + 0.2 * np.sin(6 * np.pi * x))


def _gas(
    name: str, state: Callable[..., Any], end_time: float, domain: Any, cells: Any, sides: Any, **law: Any
) -> Case:
    return Case(name, Euler(**law), Remembered(state, centred=False), end_time, domain, cells, boundary=sides)


def _shocked(mach: float, at: float, frame: float, density: Callable[..., Any]) -> Callable[..., Any]:
    """A shock runs to the right into gas of this density, as seen from a moving frame."""
    compression = 6 * mach**2 / (mach**2 + 5)
    behind = compression, mach * np.sqrt(1.4) * (1 - 1 / compression) - frame, 0, (7 * mach**2 - 1) / 6
    return lambda x, y: [np.where(x < at, *pair) for pair in zip(behind, (density(x, y), -frame, 0, 1))]


def _blast(x: np.ndarray, y: np.ndarray) -> tuple[Any, ...]:
    return 1 + 5 * _EGG(x, y), 0, 0, 1 + 7 * (np.hypot(x, y) < 0.25)


def _stirred(x: np.ndarray, y: np.ndarray) -> tuple[Any, ...]:
    a, b = 2 * np.pi * x, 2 * np.pi * y
    pressure = 6 + (np.cos(2 * a) + np.cos(2 * b)) / 4
    return 1 + 2 * _EGG(x, y), np.sin(a) * np.cos(b) + 0.3, -np.cos(a) * np.sin(b), pressure


def _soft_layer(x: np.ndarray, y: np.ndarray) -> tuple[Any, ...]:
    side = np.tanh((y - 0.5) / 0.06)
    return 1.8 - 0.8 * side, 0.3 + 0.9 * side, 0.03 * np.cos(2 * np.pi * x) * np.sin(np.pi * y) ** 4, 6


def _rolled_edge(x: np.ndarray, y: np.ndarray) -> tuple[Any, ...]:
    along = 0.25 + 0.5 * np.tanh((y - 0.5) / 0.07)
    return np.where(y > 0.5, 1, 2.5), along, 0.05 * np.sin(2 * np.pi * x) * np.sin(np.pi * y) ** 4, 2.5


def _ripple(y: np.ndarray, *heights: float) -> Any:
    return sum(height * np.cos(2 * np.pi * k * y) for k, height in enumerate(heights, start=1))


def _falling(x: np.ndarray, y: np.ndarray) -> tuple[Any, ...]:
    density = np.where(x > _ripple(y, 0.04), 2.5, 1)
    return density, 0, 0, 5 - density * x


def _shell(x: np.ndarray, y: np.ndarray) -> tuple[Any, ...]:
    r, angle = np.hypot(x, y), np.arctan2(y, x)
    return np.where(r > 0.45 + 0.025 * np.cos(8 * angle), 0.3, 1.5), 0, 0, np.where(r < 0.25, 6, 1)


def _eddy(x: np.ndarray, y: np.ndarray) -> tuple[Any, ...]:
    """A steady vortex with a light middle."""
    radii = np.linspace(0, 0.75, 6001)
    density, spin = np.where(radii < 0.17, 0.3, 1), 4 * np.clip(2.25 - 5 * radii, 0, 1)
    pressure = 8 + np.cumsum(density * spin**2 * radii) * radii[1]
    r = np.hypot(x - 0.5, y - 0.5)
    turning = np.interp(r, radii, spin)
    return np.where(r < 0.17, 0.3, 1), turning * (0.5 - y), turning * (x - 0.5), np.interp(r, radii, pressure)


_BUBBLE = _shocked(1.3, -1.25, 0.55, lambda x, y: np.where(np.hypot(x, y) < 1, 0.25, 1))
_TILTED = _shocked(1.35, -0.25, 0.41, lambda x, y: np.where(x > 0.35 * y, 4, 1))
_INVERTED = _shocked(1.5, -0.3, 0.98, lambda x, y: np.where(x > _ripple(y, 0.06), 0.33, 1))
_TWO_MODES = _shocked(1.4, -0.2, 0.46, lambda x, y: np.where(x > _ripple(y, 0.025, 0.015), 4, 1))
_CURTAIN = _shocked(1.25, -0.45, 0.36, lambda x, y: np.where(abs(x - _ripple(y, 0.04)) < 0.15, 3, 1))
_BLOCK = _shocked(2.5, -1.4, 1.2, lambda x, y: np.where((abs(x) < 0.8) & (y < 0.8), 5, 1))
_LAYER = _shocked(1.8, -2.2, 0, lambda x, y: np.where((x > -2) & (y < 0.7), 0.3, 1))
# Some interfaces are torn at once, and some grow slowly. They want unlike steepness.
_SHEARED = (
    _gas("light-bubble", _BUBBLE, 4.5, ((-3, 3), (0, 2)), (96, 32), _CHANNEL),
    _gas("tilted-front", _TILTED, 6.0, ((-1.5, 1.5), (0, 1)), (96, 32), _CHANNEL),
    _gas("blasted-egg", _blast, 0.4, BOX, 56, "wall"),
    _gas("stirred-egg", _stirred, 0.6, BOX, 56, "periodic"),
    _gas("soft-layer", _soft_layer, 1.8, BOX, 52, _LOOP),
    _gas("inverted-ripple", _INVERTED, 2.5, ((-1.2, 1.2), (0, 0.5)), (115, 24), _CHANNEL),
    _gas("two-ripples", _TWO_MODES, 5, ((-1, 1), (0, 0.5)), (96, 24), _CHANNEL),
    _gas("falling-layer", _falling, 2.2, ((-0.8, 0.6), (0, 0.5)), (67, 24), "wall", gravity=(-1, 0)),
    _gas("shocked-block", _BLOCK, 2.6, ((-3, 3), (0, 2.5)), (84, 35), _CHANNEL),
    _gas("shocked-layer", _LAYER, 1.7, ((-2.5, 2.5), (0, 1.6)), (100, 32), _CHANNEL),
    _gas("rolled-edge", _rolled_edge, 2.0, BOX, 48, _LOOP),
    _gas("burst-shell", _shell, 0.5, ((0, 1.2), (0, 1.2)), 60, "wall"),
    _gas("heavy-curtain", _CURTAIN, 5, ((-1, 1), (0, 0.5)), (96, 24), _CHANNEL),
)
_RIGID = (
    _gas("drifting-egg", lambda x, y: (1 - 0.8 * _EGG(x, y), -1, 2, 1), 1.0, BOX, 40, "periodic"),
    _gas("eddy", _eddy, 1.5, BOX, 40, "periodic"),
)
_TRAVELLERS = (
    carried("far disc", disc(0.2), (-3, 2), 48),
    carried("plank", Shape((0.5, 0.5), (0.3, 0.07), 1.0, np.inf), (1, -1), 48),
    carried("swirled egg", Shape((0.4, 0.7), (0.18, 0.12), 0.4), swirl(1.2), 48, 1.2),
)
# Each crosses 7,680 cells. A slight creep of its edge, which no short run shows, has then changed its shape.
_VOYAGERS = (
    carried("voyaging disc", disc(0.34), (5, 2), 32, 48, cfl=0.5),
    carried("steep disc", disc(0.36), (-1, 5), 32, 48, cfl=0.7),
    carried("voyaging egg", Shape((0.5, 0.5), (0.37, 0.28), 2.0), (5, 5), 32, 48, cfl=0.65),
    carried("swift egg", Shape((0.5, 0.5), (0.37, 0.25), 0.6), (-3, 5), 32, 48, cfl=0.85),
)
_SMOOTH = (
    carried("soft egg", soft(_EGG, 1.1 / 48), (-1, 2), 48),
    carried("softer egg", soft(_EGG, 1.7 / 48), (2, 2), 48),
    carried("tent", lambda x, y: np.maximum(1 - _EGG.radius(x, y), 0), (1, -1), 48),
    # An edge seeds ripples in the slopes beside it, which a scheme may take for fronts.
    carried("painted egg", _painted, (-1, 2), 48),
    carried(
        "egg on a swell", lambda x, y: _GREAT_EGG(x, y) + 0.2 * np.sin(2 * np.pi * (x + 2 * y)), (3, 1), 48
    ),
)
_RIPPLES = carried("ripples", lambda x, y: np.sin(2 * np.pi * (7 * x + 3 * y)), (1, 0), 48)

VALIDATION = {
    "named edges": Group(_TRAVELLERS, returns=True, is_binary=True),
    "drawn shapes": Group(drawn_shapes(seed=7, each=1), is_binary=True),
    "long travel": Group(_VOYAGERS, returns=True),
    "smooth shapes": Group(_SMOOTH, returns=True),
    "sheared gas": Group(_SHEARED, halved=True),
    "rigid gas": Group(_RIGID, returns=True),
    "short waves": Group((_RIPPLES,), returns=True),
}


@cache
def flow_validation() -> dict[str, Group]:
    return VALIDATION | {
        "drawn gas": Group(drawn_flows(seed=11, count=20)),
        "turbulence": Group(drawn_flows(seed=12, count=4, shares={TURBULENCE: 1})),
    }
