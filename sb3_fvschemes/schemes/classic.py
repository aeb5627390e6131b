"""The hand-made schemes. A test checks each ``safe_cfl`` against the measured one."""

import numpy as np

from . import kinds
from .knots import with_negatives
from .scheme import Scheme


def _minmod_family(
    name: str, behind: float, ahead: float, blend: tuple[float, float], safe_cfl: float, source: str
) -> Scheme:
    """The increment minmod(behind·a, ahead·b, blend·(a, b)), whose kinks lie where two terms meet."""
    of_a, of_b = blend
    rays = dict.fromkeys([(1.0, 0.0), (ahead - of_b, of_a), (of_b, behind - of_a), (0.0, 1.0)])
    half = [(a, b, min(behind * a, ahead * b)) for a, b in rays]
    table = np.array([[behind, ahead, of_a, of_b]], dtype=float)
    return Scheme(name, kinds.MINMOD, table, with_negatives(half), None, safe_cfl, {"source": source})


def _piecewise(name: str, half: list[tuple[float, float, float]], safe_cfl: float, source: str) -> Scheme:
    return Scheme.from_knots(name, with_negatives(half), safe_cfl=safe_cfl, provenance={"source": source})


def _formula(name: str, kind: int, safe_cfl: float, source: str) -> Scheme:
    return Scheme(name, kind, safe_cfl=safe_cfl, provenance={"source": source})


_THIRD_ORDER = (1 / 6, 1 / 3)
_SUPERBEE: list[tuple[float, float, float]] = [(1, 0, 0), (2, 1, 1), (1, 1, 0.5), (1, 2, 1), (0, 1, 0)]

CLASSIC = {
    scheme.name: scheme
    for scheme in [
        _formula("van-albada", kinds.VAN_ALBADA, 0.75, "van Albada, van Leer and Roberts 1982, with κ = 1/3"),
        _minmod_family("minmod", 0.5, 0.5, (0.25, 0.25), 0.8, "Roe 1986"),
        _formula("van-leer", kinds.VAN_LEER, 0.7, "van Leer 1974"),
        _minmod_family("mc", 1, 1, (0.25, 0.25), 0.6, "van Leer 1977"),
        _minmod_family("koren", 1, 1, _THIRD_ORDER, 0.6, "Koren 1993"),
        _minmod_family("wide-koren", 4, 1, _THIRD_ORDER, 0.3, "Koren 1993, widened to the bound at CFL 0.2"),
        _piecewise("superbee", _SUPERBEE, 0.6, "Roe 1986"),
        _piecewise("unlimited", [(1, 0, 1 / 6), (0, 1, 1 / 3)], 0.0, "van Leer 1979, with κ = 1/3"),
        _piecewise("first-order", [(1, 0, 0), (0, 1, 0)], 1.0, "Godunov 1959"),
        _formula("weno3-z", kinds.WENO3_Z, 0.7, "Don and Borges 2013"),
        _formula("weno5-z", kinds.WENO5_Z, 0.45, "Borges, Carmona, Costa and Don 2008"),
        _formula("mp5", kinds.MP5, 0.3, "Suresh and Huynh 1997"),
    ]
}
