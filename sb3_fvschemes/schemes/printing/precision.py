"""Whether a design's formulas hold in single precision, found by rounding each of their operations."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...compiling import fit_for_single
from ...compiling.functions import Function
from ..agents.design import Design

# Powers of two from about 1e-30 to 1e30, which cover the usual units of any flow.
ANY_SCALE = tuple(2.0**power for power in range(-100, 101, 25))
_TOLERANCE = 1e-3


def _rounded(value: Any) -> Any:
    value = fit_for_single(value) if np.ndim(value) == 0 else value
    return np.asarray(value, np.float32).astype(float)


@np.errstate(all="ignore")
def fits_single(design: Design, scales: Sequence[float]) -> bool:
    """It tries the face alone, with any action, and with the gate open."""
    assert isinstance(design.face, Function)
    scale = np.array(scales)[:, None]
    given = design.probes()
    given |= {name: [scale * row for row in given[name]] for name in ("u", "cell_values", "jumps")}
    values = design.face.flattened(map(given.get, design.face.parameters))
    (double,), (single,) = design.face.written_out(values), design.face.written_out(values, _rounded)
    is_lost = np.isfinite(double) & ~np.isfinite(single)
    is_off = np.abs(single - double) > _TOLERANCE * scale
    # Rounding may tip a few ties.
    return bool(not is_lost.any() and is_off.mean(axis=1).max() < 0.02)
