"""THINC's tanh profile.

In a monotone cell THINC fits m + d·tanh(β·(ξ - ξ₀)) to the cell's mean, where m ± d are the two
neighbours and ξ runs from 0 to 1 across the cell (Xiao, Ii and Chen 2011, doi:10.1016/j.jcp.2011.06.012).
"""

from typing import Any

import numpy as np

from ...compiling import TINY, rational_tanh


def thinc(a: Any, b: Any, cfl: Any, beta: Any) -> Any:
    """The profile's mean increment over what crosses the face. A cell that is not monotone stays flat."""
    at_half = np.tanh(0.5 * beta)
    lean = abs(a) - abs(b)
    # The tanh is taken of the size, so that a cell's two faces share it.
    offset = rational_tanh(0.5 * beta * abs(lean) / np.maximum(abs(a) + abs(b), TINY))
    offset = np.where(lean < 0, -offset, offset)
    at_face = (at_half + offset * (1 / at_half)) / (1 + offset)
    crossed = np.maximum(beta * cfl, 1e-12)
    half = np.sinh(0.5 * crossed)
    mean = -np.log1p(2 * half * (half - at_face * np.sqrt(1 + half * half))) / crossed
    is_monotone = np.maximum(np.minimum(a, b), -np.maximum(a, b)) > 0
    return np.where(is_monotone, 0.5 * ((b - a) + (a + b) * np.where(cfl > 0, mean, at_face)), 0)
