"""The classic three-cell limiters. A formula gives the right face's increment, from a and b."""

from typing import Any

import numpy as np

from ...compiling import TINY, minmod
from ..agents.limiter import Limiter
from ..knots import knots_agent, with_negatives
from .entry import Classic

_THIRD_ORDER = (1 / 6, 1 / 3)


def van_albada(a: Any, b: Any) -> Any:
    """s/4·[(1 - s/3)a + (1 + s/3)b], with s = max(0, 2ab/(a² + b²))."""
    s = np.maximum(2 * (a * b), 0) / (a * a + b * b + TINY)
    return (s * s) * (b - a) * (1 / 12) + 0.25 * s * (a + b)


def van_leer(a: Any, b: Any) -> Any:
    """Half the harmonic mean of a and b."""
    size = np.maximum(a * b, 0) / (abs(a) + abs(b) + TINY)
    return np.where(a > 0, size, -size)


def _minmod_family(
    behind: float, ahead: float, blend: tuple[float, float], safe_cfl: float, source: str
) -> Classic:
    """The increment minmod(behind·a, ahead·b, blend·(a, b)), whose kinks lie where two terms meet."""
    of_a, of_b = blend

    def least_of_three(a: Any, b: Any) -> Any:
        return minmod(minmod(behind * a, ahead * b), of_a * a + of_b * b)

    rays = dict.fromkeys([(1.0, 0.0), (ahead - of_b, of_a), (of_b, behind - of_a), (0.0, 1.0)])
    knots = with_negatives([(a, b, min(behind * a, ahead * b)) for a, b in rays])
    return Classic(Limiter(least_of_three), safe_cfl, source, knots=knots)


def _piecewise(half: list[tuple[float, float, float]], safe_cfl: float, source: str) -> Classic:
    knots = with_negatives(half)
    return Classic(knots_agent(knots), safe_cfl, source, knots=knots)


SCHEMES = {
    "van-albada": Classic(Limiter(van_albada), 0.75, "van Albada, van Leer and Roberts 1982, with κ = 1/3"),
    "minmod": _minmod_family(0.5, 0.5, (0.25, 0.25), 0.8, "Roe 1986"),
    "van-leer": Classic(Limiter(van_leer), 0.7, "van Leer 1974"),
    "mc": _minmod_family(1, 1, (0.25, 0.25), 0.6, "van Leer 1977"),
    "koren": _minmod_family(1, 1, _THIRD_ORDER, 0.6, "Koren 1993"),
    "wide-koren": _minmod_family(4, 1, _THIRD_ORDER, 0.3, "Koren 1993, widened to the bound at CFL 0.2"),
    "superbee": _piecewise([(1, 0, 0), (2, 1, 1), (1, 1, 0.5), (1, 2, 1), (0, 1, 0)], 0.6, "Roe 1986"),
    "unlimited": _piecewise([(1, 0, 1 / 6), (0, 1, 1 / 3)], 0.0, "van Leer 1979, with κ = 1/3"),
    "first-order": _piecewise([(1, 0, 0), (0, 1, 0)], 1.0, "Godunov 1959"),
}
# The greatest increment/a and increment/b of those with no knots. Van Albada's has no closed form, and is
# rounded up.
GREATEST_RATIOS = {"van-albada": 0.6630, "van-leer": 1.0}
