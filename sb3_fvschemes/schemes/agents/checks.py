"""Finding what is wrong with a design, before any training."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...compiling.functions import Callee
from ...errors import InputError
from .design import Design, as_agent, design_of
from .probes import COUNT

_TOLERANCE = 1e-6
# Powers of two, so that scaling and shifting the stencils rounds nothing.
_SCALES = (2.0**-20, 2.0**20)
_OFFSET = 64.0
_UNSHOWN = ("gate", "side", "cell_values")
_EXTREMES = (1e-300, 1e-100, 1e50)


def check_agent(agent: Any) -> None:
    """Raise an :class:`InputError` that names the first fault in an :class:`Agent`'s design, if it has one.

    It looks for Python that cannot be recorded, a record that differs from NumPy on random stencils, a read
    outside the stencil, a value that is not finite, a constant state that is not kept, and a result that
    changes with the wave's scale or offset.

    :param agent: an instance, or the file that defines its class
    """
    check_design(design_of(as_agent(agent)))


def check_design(design: Design) -> None:
    if fault := next(_faults(design), None):
        raise InputError(f"{design.name}.{fault}")


def is_scale_free(design: Design) -> bool:
    """Whether its faces only scale and shift with the wave. The sensor of HY-THINC has units."""
    return not design.takes("smooth_entropy") and not any(_faults(design))


def _faults(design: Design) -> Iterator[str]:
    probes = design.probes()
    u = np.array(probes["u"])

    def results(method: Callee, cells: np.ndarray, scale: float = 1.0) -> np.ndarray:
        given = probes | {"u": list(cells), "cell_values": list(cells)}
        given["jumps"] = [scale * jump for jump in probes["jumps"]]
        given["gate"] = design.gate.given(given.get)[0] if design.gate else 1.0
        return np.array([np.broadcast_to(value, COUNT) for value in method.given(given.get)])

    def first(method: Callee, wrong: np.ndarray, cells: np.ndarray) -> str:
        k = wrong.any(axis=0).argmax()
        shown = {
            name: (probes | {"u": cells})[name] for name in ("u", *method.parameters) if name not in _UNSHOWN
        }
        return ", ".join(
            f"{name} = {np.array2string(np.array(values)[..., k], precision=3, separator=', ')}"
            for name, values in shown.items()
        )

    for name, method in design.methods.items():
        for cells in (u, *(scale * u for scale in _EXTREMES)):
            if (wrong := ~np.isfinite(results(method, cells))).any():
                yield f"{name} is not finite at {first(method, wrong, cells)}; guard its divisions and roots"
        usual = results(method, u)
        power = int(name in ("face", "candidates"))
        for level in (0.0, _OFFSET) if power else ():
            if (wrong := np.abs(results(method, 0 * u + level) - level) > 1e-12 * level).any():
                yield f"{name} does not keep a constant, as at {first(method, wrong, 0 * u + level)}"
        changed = {"offset": results(method, u + _OFFSET) - power * _OFFSET}
        changed |= {
            f"scale, by {scale:.0e}": results(method, scale * u, scale) / scale**power for scale in _SCALES
        }
        for change, found in changed.items():
            wrong = np.abs(found - usual) > _TOLERANCE * (1 + np.abs(usual))
            if wrong.mean() > 0.02:  # Rounding may tip a few ties.
                remedy = (
                    "use differences of u"
                    if change == "offset"
                    else "use ratios of differences, and guards of 1e-300"
                )
                yield f"{name} changes with the wave's {change}, as at {first(method, wrong, u)}; {remedy}"
