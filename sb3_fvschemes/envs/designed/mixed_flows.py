"""What the flow family trains on by default: drawn gas flows, with the kinds that a scheme must not spoil."""

from functools import partial
from typing import Any

import numpy as np

from ...cases.case import Case
from ...catalogue.planes.drawn_flows import Sampled, drawn_flow
from ...catalogue.planes.random_flows import RandomPlanes
from ...catalogue.planes.shapes import KINDS, drawn_shape

# They come in turn, so that any few hold each.
_KINDS = (
    *("struck", "shape", "stirred", "sheared", "shape", "struck", "stirred", "line"),
    *("struck", "shape", "stirred", "sheared", "shape", "struck", "turbulence", "layers", "vortex"),
)
# Where shapes overlap, their slivers hide the slow creep of a plain edge. So most come alone.
_SIZES = (0.1, 0.32)
_TRAVEL = 4.0
_LINE = 192


def mixed_flow(rng: np.random.Generator, number: int = 0) -> Case:
    kind = _KINDS[number % len(_KINDS)]
    if kind in ("shape", "layers"):
        case = RandomPlanes(0)(rng)
        field = case.profile.function if kind == "layers" else drawn_shape(rng.choice(KINDS), rng, _SIZES)
        return case.updated(initial=Sampled(field), end_time=_TRAVEL)
    if kind == "vortex":
        start = Sampled(
            partial(_vortex, rng.uniform(0.05, 0.13), rng.uniform(0.1, 0.5), rng.normal(0, 0.4, 2))
        )
        return drawn_flow("carried", rng, fastest_drift=0.5).updated(name=kind, initial=start)
    if kind == "line":
        case = drawn_flow("struck", rng, fastest_drift=1.0)
        start = Sampled(partial(_along, case.profile.function), points=32 * _LINE)
        return case.updated(name=kind, initial=start, domain=(0, 1), cells=_LINE, end_time=case.end_time / 2)
    return drawn_flow(kind, rng)


def _vortex(radius: float, speed: float, wind: np.ndarray, x: np.ndarray, y: np.ndarray) -> tuple[Any, ...]:
    """It is steady but for the wind, so it teaches what to leave alone."""
    x, y = (x - 0.5) / radius, (y - 0.5) / radius
    turning = speed * np.exp((1 - x * x - y * y) / 2)
    return 1, wind[0] - turning * y, wind[1] + turning * x, 0.7 - turning * turning / 2


def _along(gas: Any, x: np.ndarray) -> tuple[Any, ...]:
    """A line that winds through the box, and so meets all that is in it."""
    density, u, _, pressure = gas(x, 3 * x)
    return density, u, pressure
