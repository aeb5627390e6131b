"""A picture of what a five-cell agent does to a front, a smooth wave, an extremum and a shock."""

from typing import Any

import numpy as np

from ..cases.case import Case
from ..cases.profiles import two_states
from ..equations.advection import Advection
from ..equations.euler import Euler
from ..evaluation.references import reference
from ..schemes.classic import CLASSIC
from ..schemes.kernels.gate import ROUGH, rough_and_unit
from ..schemes.kernels.shocks import FAINT
from ..schemes.scheme import Scheme
from ..solver.settings import SolverSettings
from ..solving.solve import integrate
from ..support.canvas import PALETTE, colour, label

_CELLS = 60
_SHOWN = slice(20, 40)
_TRAVEL = 5 * _CELLS
_SHAPES = {
    "A front": lambda x: (x > _CELLS / 2) * 1.0,
    "A smooth wave": lambda x: np.sin(2 * np.pi * x / 12),
    "An extremum": lambda x: np.exp(-(((x - _CELLS / 2) / 3) ** 2)),
}
# A Mach 2 shock in air, which ends half-way through the cell at the middle of what is shown.
_SHOCK = Case(
    "shock", Euler(), two_states((8 / 3, 1.25, 4.5 / 1.4), (1, 0, 1 / 1.4), 5), 12.75, (0, _CELLS), _CELLS
)
_NEAR_SHOCK = slice(24, 37)


def columns_of(scheme: Scheme) -> int:
    return len(_SHAPES) + (scheme.gain.shock_share > 0)


def _carried(scheme: Scheme, case: Case) -> np.ndarray:
    return integrate(case, scheme, SolverSettings(integrator="one-step")).measured


def _draw_profiles(ax: Any, case: Case, shown: slice, ours: np.ndarray, mp5: np.ndarray, name: str) -> None:
    x = case.grid.centres[0][shown]
    ax.step(x, reference(case)[0, shown], where="mid", color="black", linewidth=0.8, label="exact")
    ax.plot(x, mp5[shown], ".-", color=colour("mp5", 0), linewidth=1, label="mp5")
    ax.plot(x, ours[shown], ".-", color=PALETTE[0], linewidth=1.8, label=label(name))


def _draw_shock(above: Any, below: Any, scheme: Scheme) -> None:
    weights = scheme.shock_weights or scheme.weights
    assert weights is not None
    settings = SolverSettings(flux="hllc", variables="characteristic", integrator="one-step")
    ours, mp5 = (integrate(_SHOCK.updated(cfl=0.8), each, settings) for each in (scheme, CLASSIC["mp5"]))
    _draw_profiles(above, _SHOCK, _NEAR_SHOCK, ours.measured, mp5.measured, scheme.name)
    above.set(title="A Mach 2 shock, running to the right", ylabel="density")

    density, velocity, pressure = ours.fields.values()
    impedance = np.sqrt(1.4 * density * pressure)
    shifted = (np.roll(pressure, -k) + impedance * np.roll(velocity, -k) for k in range(-2, 3))
    differences = np.diff(list(shifted), axis=0).T[_NEAR_SHOCK]
    chosen = weights.steer(differences, scheme.gain.in_shocks)
    in_shock = np.array([rough_and_unit(tuple(row), ROUGH)[1] != 0 for row in differences.tolist()])
    speed = velocity + impedance / density
    behind, ahead = np.roll(speed, 1), np.roll(speed, -1)
    in_shock &= ((behind - ahead) > FAINT * (behind + ahead))[_NEAR_SHOCK]
    x = _SHOCK.grid.centres[0][_NEAR_SHOCK]
    below.plot(x[in_shock], chosen[in_shock], "o", color=PALETTE[0])


def draw_steering(profile_axes: list[Any], action_axes: list[Any], scheme: Scheme) -> None:
    """Above, each shape after a long way beside MP5's. Below, the agent's action there."""
    assert scheme.weights is not None
    mp5 = CLASSIC["mp5"]
    largest = scheme.gain.max_steepness
    for (title, shape), above, below in zip(_SHAPES.items(), profile_axes, action_axes):
        case = Case(title, Advection(), shape, _TRAVEL, (0, _CELLS), _CELLS, 0.8, "periodic")
        x = case.grid.centres[0][_SHOWN]
        u = _carried(scheme, case)
        _draw_profiles(above, case, _SHOWN, u, _carried(mp5, case), scheme.name)
        above.set(title=f"{title}, {_TRAVEL} cells on", ylabel="u")

        stencils = np.array([np.roll(u, -shift)[_SHOWN] for shift in range(-4, 5)])
        differences = np.diff(stencils[2:-2], axis=0).T
        # On flat data the action does nothing, and what the actor sees is round-off.
        chosen = scheme.weights.steer(differences, largest)
        chosen[np.abs(differences).sum(axis=1) < 1e-3] = np.nan
        is_open = np.array(
            [rough_and_unit(tuple(row), scheme.gain.gate_opening)[1] != 0 for row in differences.tolist()]
        )
        below.plot(x[is_open], chosen[is_open], "o", color=PALETTE[0], label="the action s")
        below.plot(
            x[~is_open], chosen[~is_open], "o", color="0.6", mfc="none", label="where the gate is shut"
        )
    if scheme.gain.shock_share:
        _draw_shock(profile_axes[-1], action_axes[-1], scheme)
    for above, below in zip(profile_axes, action_axes):
        below.axhline(0, color="black", linewidth=0.8)
        below.set(xlabel="cell", xlim=above.get_xlim(), ylim=(-1.5 * largest, 1.5 * largest))
        for ax in (above, below):
            ax.locator_params(axis="x", integer=True)
    profile_axes[0].legend(frameon=False, fontsize="small", title="one step, CFL 0.8", title_fontsize="small")
    action_axes[0].legend(frameon=False, fontsize="small", loc="lower left")
