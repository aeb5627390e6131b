"""What can be worked out from a scheme without solving anything."""

import math
from dataclasses import dataclass, field

import numpy as np

from .classic import CLASSIC
from .classic.limiters import GREATEST_RATIOS
from .knots import increments
from .scheme import Scheme

_ROUND_OFF = 1e-12


def limiter(scheme: Scheme, r: np.ndarray) -> np.ndarray:
    """ψ(r), with r = a/b and the right face at centre + ψ·b/2, on stencils with b > 0."""
    return 2 * scheme.increment(r, 1.0)


def modified_wavenumbers(scheme: Scheme, cells: int = 256) -> tuple[np.ndarray, np.ndarray]:
    """kΔx, and the k*Δx at which upwind advection treats a pure sine (after Pirozzoli 2006).

    The real part is dispersion and the imaginary part dissipation. Odd modes are used, because they
    meet the grid at every phase.
    """
    wavenumbers = 2 * np.pi * np.arange(1, cells // 2, 2) / cells
    phase = wavenumbers[:, None] * (np.arange(cells) + 0.25)
    u = np.sin(phase)
    radius = scheme.footprint // 2
    face = scheme.faces(*(np.roll(u, -shift, axis=1) for shift in range(-radius, radius + 1)))[1]
    mode = np.exp(-1j * phase)
    return wavenumbers, ((face - np.roll(face, 1, axis=1)) * mode).sum(axis=1) / (1j * (u * mode).sum(axis=1))


@dataclass(frozen=True)
class TVDBound:
    """:param cfl: the largest CFL number at which the proof holds; None if it holds at none
    :param failures: where it fails and by how much, or why it does not apply
    """

    cfl: float | None
    failures: list[str] = field(default_factory=list)


def tvd_bound(scheme: Scheme) -> TVDBound:
    """Harten's condition for upwind advection with forward Euler, which SSP Runge-Kutta inherits.

    With increments f, a cell changes by -ν·C·a, where C = 1 + f(a, b)/a - f(a', a)/a. The scheme
    is TVD if 0 ≤ C ≤ 1/ν for all a', a and b. On a sector f/a and f/b are ratios of linear
    functions, so their extremes lie at knots, or are unbounded where a or b vanishes and f does not.
    """
    for name, greatest in GREATEST_RATIOS.items():
        if scheme.reconstruction.design == CLASSIC[name].reconstruction.design:
            return TVDBound(1 / (1 + greatest))
    if scheme.knots is None:
        return TVDBound(None, ["it is not a limiter with knots, so the proof does not apply"])
    bounds = [_bound(scheme.knots, "")]
    if scheme.left_knots is not None:
        bounds.append(_bound(scheme.left_knots, "for flow to the left, "))
    failures = [failure for bound in bounds for failure in bound.failures]
    return TVDBound(None, failures) if failures else min(bounds, key=lambda bound: bound.cfl or 0.0)


def _bound(knots: np.ndarray, prefix: str) -> TVDBound:
    failures = []
    for flat, rays in [("a", [(0, 1), (0, -1)]), ("b", [(1, 0), (-1, 0)])]:
        leak, (a, b) = max((abs(float(increments(knots, *ray))), ray) for ray in rays)
        if leak > _ROUND_OFF:
            failures.append(
                f"{prefix}at (a, b) = ({a}, {b}) the increment has size {leak:.3g} where 0 is needed, "
                f"so increment/{flat} is unbounded"
            )
    if failures:
        return TVDBound(None, failures)

    # A sector that touches an axis has one ratio throughout, which its other knot carries.
    with_a, with_b = knots[knots[:, 0] != 0], knots[knots[:, 1] != 0]
    over_a = with_a[:, 2] / with_a[:, 0]
    over_b = with_b[:, 2] / with_b[:, 1]
    lowest = math.inf
    highest = 0.0
    worst = (0, 0)
    for sign in (1, -1):  # The two stencils share a difference, and so its sign.
        own, upwind = np.flatnonzero(sign * with_a[:, 0] > 0), np.flatnonzero(sign * with_b[:, 1] > 0)
        i = own[over_a[own].argmin()]
        j = upwind[over_b[upwind].argmax()]
        if 1 + over_a[i] - over_b[j] < lowest:
            lowest = 1 + over_a[i] - over_b[j]
            worst = (i, j)
        highest = max(highest, 1 + over_a[own].max() - over_b[upwind].min())
    if lowest >= -_ROUND_OFF:
        return TVDBound(float(1 / highest))
    i, j = worst
    reason = (
        f"{prefix}Harten's coefficient falls to {lowest:.3g} where at least 0 is needed: increment/a is "
        f"{over_a[i]:.3g} at (a, b) = ({with_a[i, 0]:.3g}, {with_a[i, 1]:.3g}), and increment/b is "
        f"{over_b[j]:.3g} at ({with_b[j, 0]:.3g}, {with_b[j, 1]:.3g}); "
        f"its upper bound holds to CFL {1 / highest:.3g}"
    )
    return TVDBound(None, [reason])
