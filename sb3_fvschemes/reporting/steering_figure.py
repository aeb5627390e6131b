"""A picture of what a five-cell agent does to a front, a smooth wave and an extremum."""

from typing import Any

import numpy as np

from ..cases.case import Case
from ..equations.advection import Advection
from ..evaluation.references import reference
from ..schemes.classic import CLASSIC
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


def _carried(scheme: Scheme, case: Case) -> np.ndarray:
    return integrate(case, scheme, SolverSettings(integrator="one-step")).measured


def draw_steering(profile_axes: list[Any], action_axes: list[Any], scheme: Scheme) -> None:
    """Above, each shape after a long way beside MP5's. Below, the agent's action there and its effect."""
    assert scheme.weights is not None
    mp5 = CLASSIC["mp5"]
    largest = scheme.gain.max_steepness
    for (title, shape), above, below in zip(_SHAPES.items(), profile_axes, action_axes):
        case = Case(title, Advection(), shape, _TRAVEL, (0, _CELLS), _CELLS, 0.8, "periodic")
        x = case.grid.centres[0][_SHOWN]
        u = _carried(scheme, case)
        above.step(x, reference(case)[0, _SHOWN], where="mid", color="black", linewidth=0.8, label="exact")
        above.plot(x, _carried(mp5, case)[_SHOWN], ".-", color=colour("mp5", 0), linewidth=1, label="mp5")
        above.plot(x, u[_SHOWN], ".-", color=PALETTE[0], linewidth=1.8, label=label(scheme.name))
        above.set(title=f"{title}, carried {_TRAVEL} cells to the right", ylabel="u")

        stencils = np.array([np.roll(u, -shift)[_SHOWN] for shift in range(-4, 5)])
        differences = np.diff(stencils[2:-2], axis=0).T
        # On flat data the action does nothing, and what the actor sees is round-off.
        chosen = scheme.weights.steer(differences, largest)
        chosen[np.abs(differences).sum(axis=1) < 1e-3] = np.nan
        below.plot(x, chosen, "o", color=PALETTE[0], markerfacecolor="none", label="the action s")
        moved = scheme.faces(*stencils)[1] - mp5.faces(*stencils[2:-2])[1]
        below.bar(x, 3 * moved, color="0.7", label="3 × its change to\nthe right face")
        below.axhline(0, color="black", linewidth=0.8)
        below.set(xlabel="cell", xlim=above.get_xlim(), ylim=(-1.5 * largest, 1.5 * largest))
        for ax in (above, below):
            ax.locator_params(axis="x", integer=True)
    profile_axes[0].legend(frameon=False, fontsize="small", title="one step, CFL 0.8", title_fontsize="small")
    action_axes[0].legend(frameon=False, fontsize="small", loc="upper left")
