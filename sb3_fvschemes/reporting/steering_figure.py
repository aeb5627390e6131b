"""A picture of what agents do to a front, a smooth wave, an extremum and a shock.

The solver itself says what.
"""

import math
from itertools import zip_longest
from typing import Any

import numpy as np

from ..cases.case import Case
from ..cases.profiles import two_states
from ..catalogue.planes.shapes import BOX, Shape, carried, disc
from ..equations.advection import Advection
from ..equations.euler import Euler
from ..equations.kernels.gas_rows import PRESSURE
from ..evaluation.references import reference
from ..schemes.agents.reconstruction import Reconstruction
from ..schemes.classic import CLASSIC
from ..schemes.per_cell import Exchange, per_cell_actions
from ..schemes.scheme import STEEPENED_LIMIT, Scheme
from ..solver.assembly import ghost_layers
from ..solver.settings import SolverSettings
from ..support.canvas import PALETTE, add_axes, colour, label

_CELLS = 60
_TRAVEL = 5 * _CELLS
# These are neutral in 1-D.
_PLANAR_SIGNALS = {"edge_across", "stray_across", "slant", "deformation", "vorticity", "shear_wave"}
_SHAPES = {
    "A front": lambda x: (x > _CELLS / 2) * 1.0,
    "A smooth wave": lambda x: np.sin(2 * np.pi * x / 12),
    "An extremum": lambda x: np.exp(-(((x - _CELLS / 2) / 3) ** 2)),
}
# A Mach 2 shock in air, which ends half-way through the cell at the middle of what is shown.
_SHOCK = Case(
    "A Mach 2 shock, running to the right",
    Euler(),
    two_states((8 / 3, 1.25, 4.5 / 1.4), (1, 0, 1 / 1.4), 5),
    12.75,
    (0, _CELLS),
    _CELLS,
)


def _sheared_disc(x: np.ndarray, y: np.ndarray) -> tuple[Any, ...]:
    return 1 + 2 * disc(0.22)(x, y), 0.6 + 0.15 * np.sin(2 * np.pi * y), 0.3, 1


_PLANES = [
    carried("A disc, by (2, 1)", disc(0.3), (2, 1), 32),
    carried("A turned square, by (1, 2)", Shape((0.5, 0.5), (0.25, 0.25), 0.4, np.inf), (1, 2), 32),
    Case("A dense disc in sheared gas", Euler(), _sheared_disc, 1.67, BOX, 32, boundary="periodic"),
]


def shown_cases(scheme: Scheme) -> list[Case]:
    if _PLANAR_SIGNALS & set(scheme.agents[0].design.signals):
        return _PLANES
    ring: Any = {"end_time": _TRAVEL, "domain": (0, _CELLS), "cells": _CELLS, "boundary": "periodic"}
    shapes = [Case(f"{title}, {_TRAVEL} cells on", Advection(), u, **ring) for title, u in _SHAPES.items()]
    return shapes + [_SHOCK] * any(each.design.acts_on("sound", True) for each in scheme.agents)


def _actions(
    agent: Reconstruction, case: Case, state: np.ndarray, settings: SolverSettings
) -> tuple[np.ndarray, np.ndarray]:
    """What it does in each cell of this state, indexed ``[action, cell]``, and where its gate is open."""
    ghosts, axes = ghost_layers(agent, case.law), case.grid.dimensions
    padded = [n + 2 * ghosts for n in case.grid.cells]
    columns = np.arange(np.prod(padded)).reshape(padded[::-1]).T[(slice(ghosts, -ghosts),) * axes].ravel()
    stepper = case.stepper(
        per_cell_actions(Reconstruction(agent.design), case.law.rows, axes * math.prod(padded)), settings
    )
    stepper.restart(state)
    stepper.tried(stepper.stable_step(case.cfl), 1)
    table = Exchange(stepper.scheme)
    wave = PRESSURE if axes == 1 and not case.law.is_scalar else 0
    # On flat data the action does nothing, and what the actor sees is round-off.
    is_open = (table.gates[wave, 0, columns] != 0) & (np.abs(np.gradient(state[0], axis=0)).ravel() > 1e-4)
    return agent.actions_for(
        np.where(is_open[:, None], table.observations[wave, 0, :, columns], 0)
    ).T, is_open


def _solved(case: Case, scheme: Scheme, settings: SolverSettings) -> np.ndarray:
    stepper = case.stepper(scheme, settings)
    stepper.advance(case.end_time, case.cfl, 10 * _TRAVEL)
    return stepper.conserved


def _draw_plane(above: Any, below: Any, scheme: Scheme, case: Case, settings: SolverSettings) -> None:
    state = _solved(case, scheme, settings)
    style = {"origin": "lower", "interpolation": "nearest"}
    image = above.imshow(state[0].T, cmap="YlGnBu_r", **style)
    above.figure.colorbar(image, ax=above, label="u" if case.law.is_scalar else "density")
    above.set(title=case.name, xticks=[], yticks=[])
    if below and scheme.agents[0].design.actions:
        actions, is_open = _actions(scheme.agents[0], case, state, settings)
        number = 0 if case.law.is_scalar else len(actions) - 1  # rls-flow has its last one for a stirred gas.
        shown = np.where(is_open, actions[number], np.nan).reshape(case.grid.cells)
        name = f"action {number}" if len(actions) > 1 else "the action"
        image = below.imshow(shown.T, cmap="RdBu_r", vmin=-1, vmax=1, **style)
        below.figure.colorbar(image, ax=below, label=f"{name}, in a sweep along x")
        below.set(xticks=[], yticks=[], facecolor="0.85", xlabel="grey: gate shut, or flat")
    elif below:
        below.remove()


def _draw_line(above: Any, below: Any, scheme: Scheme, case: Case, settings: SolverSettings) -> None:
    shown = slice(20, 40) if case.law.is_scalar else slice(24, 37)
    x = case.grid.centres[0][shown]
    ours, mp5 = (_solved(case, each, settings) for each in (scheme, CLASSIC["mp5"]))
    above.step(x, reference(case)[0, shown], where="mid", color="black", linewidth=0.8, label="exact")
    above.plot(x, mp5[0, shown], ".-", color=colour("mp5", 0), linewidth=1, label="mp5")
    above.plot(x, ours[0, shown], ".-", color=PALETTE[0], linewidth=1.8, label=label(scheme.name))
    above.set(title=case.name, ylabel="u" if case.law.is_scalar else "density", xlabel="cell")
    above.locator_params(axis="x", integer=True)
    agent = scheme.agents[0].on("contact" if case.law.is_scalar else "sound", True)
    if agent.design.actions:
        actions, is_open = (each[..., shown] for each in _actions(agent, case, ours, settings))
        for k, values in enumerate(actions):
            name = f"action {k}" if len(actions) > 1 else "the action"
            below.plot(x[is_open], values[is_open], "o", color=PALETTE[2 * k % len(PALETTE)], label=name)
        below.plot(x[~is_open], 0 * x[~is_open], "o", color="0.6", mfc="none", label="gate shut, or flat")
        below.axhline(0, color="black", linewidth=0.8)
        below.sharex(above)
        below.set_ylim(-1.4, 1.4)
    elif below:
        below.remove()


def draw_steering(figure: Any, scheme: Scheme) -> None:
    """Above, each shape after a long way. Below, the action there, if the scheme has one."""
    integrator, cfl = ("one-step", 0.8) if scheme.has_one_step else ("rk3", STEEPENED_LIMIT)
    settings = SolverSettings.parse({"flux": "hllc", "variables": "characteristic", "integrator": integrator})
    cases = shown_cases(scheme)
    dimensions = cases[0].grid.dimensions
    heights = [3, 1 + dimensions] if any(each.design.actions for each in scheme.agents) else [3]
    axes = add_axes(figure, len(heights), len(cases), height_ratios=heights)
    for case, above, below in zip_longest(cases, axes[: len(cases)], axes[len(cases) :]):
        (_draw_line if dimensions == 1 else _draw_plane)(
            above, below, scheme, case.updated(cfl=cfl), settings
        )
    if dimensions == 1:
        axes[0].legend(
            frameon=False, fontsize="small", title=f"{integrator}, CFL {cfl}", title_fontsize="small"
        )
        for ax in [each for each in axes[len(cases) :] if each.lines][:1]:
            ax.legend(frameon=False, fontsize="small", loc="lower left")
