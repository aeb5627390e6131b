"""Pictures of a scheme itself."""

from typing import Any

import numpy as np

from ..schemes.analysis import limiter, modified_wavenumbers
from ..schemes.classic import CLASSIC
from ..schemes.scheme import Scheme
from ..support.canvas import PALETTE, add_axes, blank, colour, label, panels, save
from ..support.files import PathLike
from .steering_figure import draw_steering, shown_cases

RATIOS = np.linspace(-2, 4, 1201)
# The classic schemes that are drawn beside one of each width.
_BESIDE = {
    3: ("van-albada", "koren", "wide-koren", "minmod", "superbee"),
    5: ("mp5", "weno5-z", "teno5", "koren"),
}


def _with_classics(scheme: Scheme) -> list[tuple[Scheme, dict[str, Any]]]:
    others = [CLASSIC[name] for name in _BESIDE[min(scheme.width, 5)] if name != scheme.name]
    styled = [
        (other, {"color": colour(other.name, 0), "linewidth": 1, "label": other.name}) for other in others
    ]
    return [(scheme, {"color": PALETTE[0], "linewidth": 2.4, "label": label(scheme.name)}), *styled]


def draw_sweby(ax: Any, scheme: Scheme) -> None:
    r = RATIOS[RATIOS >= 0]
    low, high = limiter(CLASSIC["minmod"], r), limiter(CLASSIC["superbee"], r)
    ax.fill_between(r, low, high, color="0.93", label="second-order TVD, CFL ≤ 0.5")
    ax.plot(RATIOS, (RATIOS + 2) / 3, ":", color="black", linewidth=1, label="third order", zorder=5)
    for each, style in _with_classics(scheme):
        ax.plot(RATIOS, limiter(each, RATIOS), **style)
    ax.set(title="Sweby diagram", xlabel="r = upwind / downwind difference", ylabel="ψ(r)", ylim=(-0.7, 2.6))
    ax.legend(frameon=False, fontsize="small", loc="upper left")


def _draw_actions(ax: Any, actions: np.ndarray) -> None:
    a, b, phi, kappa = actions.T
    degrees = (np.degrees(np.arctan2(b, a)) + 45) % 360 - 45
    order = np.argsort(degrees)
    for values, name, third_order, shade in [(phi, "φ", 1, PALETTE[0]), (kappa, "κ", 1 / 3, PALETTE[2])]:
        ax.plot(degrees[order], values[order], color=shade, label=name)
        ax.axhline(third_order, color=shade, linestyle=":", linewidth=1)
    ax.axvspan(0, 90, color="0.93", label="monotone", zorder=0)
    ax.axvspan(180, 270, color="0.93", zorder=0)
    ax.set(title="What the agents chose (dotted: third order)", xlabel="direction of (a, b), degrees")
    ax.legend(fontsize="small", loc="lower left")


def _draw_spectra(dissipation: Any, dispersion: Any, scheme: Scheme) -> None:
    for each, style in _with_classics(scheme):
        wavenumbers, modified = modified_wavenumbers(each)
        dissipation.plot(wavenumbers, modified.imag, **style)
        dispersion.plot(wavenumbers, modified.real, **style)
    dissipation.plot([0, np.pi], [0, 0], ":", color="black", linewidth=1, label="exact")
    dispersion.plot([0, 2], [0, 2], ":", color="black", linewidth=1)
    dissipation.set(title="Dissipation", xlabel="kΔx", ylabel="Im k*Δx")
    dispersion.set(title="Dispersion", xlabel="kΔx", ylabel="Re k*Δx")
    dissipation.legend(frameon=False, fontsize="small")


def _network_figure(scheme: Scheme) -> Any:
    figure = blank(3 + 3.5 * len(shown_cases(scheme)), 9.5)
    above, below = figure.subfigures(2, 1, height_ratios=[5, 3])
    draw_steering(above, scheme)
    dissipation, dispersion = add_axes(below, 1, 2)
    _draw_spectra(dissipation, dispersion, scheme)
    return figure


def plot_scheme(scheme: Scheme, path: PathLike) -> None:
    """The limiter and the agents' actions, where the scheme has them, and its spectra."""
    save(_network_figure(scheme) if scheme.agents else _formula_figure(scheme), path)


def _formula_figure(scheme: Scheme) -> Any:
    count = 2 + (scheme.width == 3) + (scheme.actions is not None)
    figure, axes = panels(*((2, 2) if count == 4 else (1, count)), 5.6, 4.2)
    if scheme.width == 3:
        draw_sweby(axes[0], scheme)
    if scheme.actions is not None:
        _draw_actions(axes[1], scheme.actions)
    _draw_spectra(axes[-2], axes[-1], scheme)
    return figure
