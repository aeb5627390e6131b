"""One source for one gas and for two. Each part takes, as its last argument, a formula that finds γ.

A part is compiled for one formula or the other, so one gas pays nothing for what two need.
"""

from functools import cache
from typing import Any

import numpy as np

from ....compiling import Floats3, Kernel, formula, named_after
from ..method import Method, Sweep, Tile, Work


@formula
def one_gamma(method: Method, states: np.ndarray, index: Any) -> float:
    return method.gamma


@formula
def own_gamma(method: Method, states: np.ndarray, index: Any) -> float:
    """:param index: of the state's 1/(γ - 1)"""
    return 1.0 + 1.0 / states[index]


@cache
def tile_routine(part: Kernel, gamma_in: Kernel) -> Kernel:
    def routine(method: Method, q: Floats3, tile: Tile, work: Work) -> None:
        part(method, q, tile, work, gamma_in)

    return named_after(routine, part, gamma_in)


@cache
def sweep_routine(part: Kernel, gamma_in: Kernel) -> Kernel:
    def routine(method: Method, sweep: Sweep, work: Work) -> None:
        part(method, sweep, work, gamma_in)

    return named_after(routine, part, gamma_in)


@cache
def limiter_routine(part: Kernel, gamma_in: Kernel) -> Kernel:
    def routine(method: Method, sweep: Sweep, work: Work) -> int:
        return part(method, sweep, work, gamma_in)

    return named_after(routine, part, gamma_in)
