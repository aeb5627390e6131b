"""What the flow family trains on by default: drawn gas flows, with the kinds that a scheme must not spoil."""

from functools import partial
from typing import Any

import numpy as np

from ...cases.case import Case
from ...catalogue.planes.drawn_flows import Sampled, drawn_flow
from ...catalogue.planes.random_flows import RandomPlanes

# They come in turn, so that any few hold each.
_KINDS = (
    "struck",
    "shapes",
    "stirred",
    "sheared",
    "struck",
    "shapes",
    "stirred",
    "turbulence",
    "line",
    "struck",
    "shapes",
    "sheared",
    "struck",
)
_TRAVEL = 4.0
_LINE = 192


def mixed_flow(rng: np.random.Generator, number: int = 0) -> Case:
    kind = _KINDS[number % len(_KINDS)]
    if kind == "shapes":
        case = RandomPlanes(0)(rng)
        return case.updated(initial=Sampled(case.profile.function), end_time=_TRAVEL)
    if kind == "line":
        case = drawn_flow("struck", rng, fastest_drift=1.0)
        start = Sampled(partial(_along, case.profile.function), points=32 * _LINE)
        return case.updated(name=kind, initial=start, domain=(0, 1), cells=_LINE, end_time=case.end_time / 2)
    return drawn_flow(kind, rng)


def _along(gas: Any, x: np.ndarray) -> tuple[Any, ...]:
    """A line that winds through the box, and so meets all that is in it."""
    density, u, _, pressure = gas(x, 3 * x)
    return density, u, pressure
