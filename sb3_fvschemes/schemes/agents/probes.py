"""Arguments on which to try a design's methods."""

from typing import Any

import numpy as np

from .signals import SIGNALS

COUNT = 600
# These have no flat parts, whose ties rounding could tip.
ROUGH_ONES = np.arange(COUNT // 3, COUNT, 2)


def probes_for(cells: int, actions: int, candidates: int) -> dict[str, Any]:
    """Flat, stepped and rough stencils, with each other argument at its ends and between them.

    Each is an array with one value a probe, or a tuple of those.
    """
    rng = np.random.default_rng(0)

    def spanning(low: float, high: float) -> np.ndarray:
        return np.clip(rng.uniform(1.25 * low - 0.25 * high, 1.25 * high - 0.25 * low, COUNT), low, high)

    # In few bits, so that scaling and shifting the stencils rounds nothing.
    steps = np.round(rng.normal(0, 2**10, (cells, COUNT))) / 2**10
    steps[:, : COUNT // 3] = rng.choice([0, 0, 1, -1], (cells, COUNT // 3))
    steps[:, : COUNT // 20] = 0
    steps[:, -COUNT // 3 :] = np.abs(steps[:, -COUNT // 3 :])
    values = steps.cumsum(axis=0)
    return {name: spanning(*signal.span) for name, signal in SIGNALS.items()} | {
        "action": tuple(spanning(-1, 1) for _ in range(actions)),
        "cfl": spanning(0, 1),
        "jumps": tuple(spanning(0, 1) for _ in range(candidates)),
        "u": tuple(values - values[cells // 2]),
        "cell_values": tuple(values),
        "side": np.resize([1.0, 1.0, -1.0], COUNT),
        "gate": np.ones(COUNT),
    }
