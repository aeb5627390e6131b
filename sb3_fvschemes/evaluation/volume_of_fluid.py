"""Two rivals from volume-of-fluid codes. They carry a fraction from 0 to 1 round a periodic box.

Both sweep one axis at a time, and keep the volume as Weymouth and Yue do (2010,
doi:10.1016/j.jcp.2009.12.018). Both take the interface's normal from Youngs's 3 × 3 stencil.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..cases.case import Case
from ..equations.advection import Advection
from ..equations.plan import Mesh

# From the fractions, the gradient along the flow and across it, and ν: the volume that leaves each cell.
Method = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray], np.ndarray]
_NEARLY_PURE = 1e-10
# A normal's part is never quite 0, so that one formula serves for every direction.
_LEAST_PART = 1e-7


def _area_under(level: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The part of the unit square where a·x + b·y is under the level, for positive a and b."""
    low, high = np.minimum(a, b), np.maximum(a, b)
    near = np.clip(np.minimum(level, a + b - level), 0, None)
    area = np.where(near < low, near**2 / (2 * low * high), (near - low / 2) / high)
    return np.where(2 * level < a + b, area, 1 - area)


def plic(fraction: np.ndarray, along: np.ndarray, across: np.ndarray, nu: np.ndarray) -> np.ndarray:
    """A straight interface in each cell (Youngs 1982, in Numerical Methods for Fluid Dynamics)."""
    size = np.abs(along) + np.abs(across) + 1e-300
    a, b = (np.maximum(np.abs(part) / size, _LEAST_PART) for part in (along, across))
    low, high = np.minimum(a, b), np.maximum(a, b)
    less = np.minimum(fraction, 1 - fraction)
    level = np.where(2 * high * less < low, np.sqrt(2 * low * high * less), less * high + low / 2)
    level = np.where(fraction < 0.5, level, a + b - level)
    # The fluid lies at x = 0, which is the downwind face if the fraction rises that way.
    return nu * _area_under(np.where(along > 0, level, level - a * (1 - nu)), a * np.maximum(nu, 1e-30), b)


def _thinc(
    beta: float, fraction: np.ndarray, along: np.ndarray, across: np.ndarray, nu: np.ndarray
) -> np.ndarray:
    steepness = beta * np.abs(along) / (np.hypot(along, across) + 1e-300) + 0.01
    sign = np.where(along > 0, 1, -1)
    growth = np.exp(steepness * sign * (2 * fraction - 1))
    at_face = (np.cosh(steepness) - 1 / growth) / np.sinh(steepness)  # The profile's tanh there.
    swept = steepness * nu
    return (nu - sign / steepness * np.log(np.cosh(swept) - at_face * np.sinh(swept))) / 2


def thinc_sw(beta: float) -> Method:
    """A tanh, flatter where the interface slants (Xiao, Ii and Chen 2011, doi:10.1016/j.jcp.2011.06.012)."""
    return partial(_thinc, beta)


def _swept(method: Method, fraction: np.ndarray, nu: np.ndarray, is_full: np.ndarray) -> np.ndarray:
    """One sweep along the first axis. ``nu`` is the CFL number at each face, from the first to the last."""
    padded = np.pad(fraction, 2, "wrap")
    along, across = padded[2:] - padded[:-2], padded[:, 2:] - padded[:, :-2]
    along = (along[:, :-2] + 2 * along[:, 1:-1] + along[:, 2:])[:, 1:-1]
    across = (across[:-2] + 2 * across[1:-1] + across[2:])[:, 1:-1]
    own, along, across = (
        np.where(nu > 0, each[:-1], each[1:]) for each in (padded[1:-1, 2:-2], along, across)
    )
    flux = np.abs(nu) * own
    mixed = np.abs(own - 0.5) < 0.5 - _NEARLY_PURE
    flux[mixed] = method(own[mixed], (np.sign(nu) * along)[mixed], across[mixed], np.abs(nu[mixed]))
    return fraction - np.diff(np.sign(nu) * flux, axis=0) + is_full * np.diff(nu, axis=0)


def carry(case: Case, method: Method) -> np.ndarray:
    """The fractions at the case's end time, after steps at its CFL number."""
    law, grid = case.law, case.grid
    assert isinstance(law, Advection)
    field = law.field(Mesh(grid.edges, case.end_time))

    def rates(axis: int, time: float) -> np.ndarray:
        lines = [(grid.edges if k == axis else grid.centres)[k] for k in (0, 1)]
        return field.at(np.meshgrid(*lines, indexing="ij"), time)[axis] / grid.spacing[axis]

    steps = math.ceil(case.duration * max(np.abs(rates(axis, 0.0)).max() for axis in (0, 1)) / case.cfl)
    dt = case.duration / steps
    fraction = case.initial_state()[0]
    for step in range(steps):
        is_full = fraction > 0.5
        for axis in (step % 2, 1 - step % 2):
            arrays = fraction, dt * rates(axis, (step + 0.5) * dt), is_full
            fraction = _swept(method, *(each.swapaxes(0, axis) for each in arrays)).swapaxes(0, axis)
    return fraction


# ``scripts/study_slant.py`` finds the tuned β on the validation cases.
METHODS: dict[str, Method] = {"plic": plic, "thinc-sw": thinc_sw(2.3), "thinc-sw:2.7": thinc_sw(2.7)}
