"""Each field of a Transition, against the same figure worked out here."""

from dataclasses import fields

import numpy as np
import pytest

from sb3_fvschemes import Advection, Agent, Case, Transition, load_case
from sb3_fvschemes.cases.profiles import blocks

U = np.array([0, 0, 0.2, 1, 1, 0.9, 0.3, 0.3, 0, 0, 0])
CFL = 0.4


class Unlimited(Agent):
    cells = 3

    def observe(self, u, cfl):
        return (cfl,)

    def face(self, u, cfl, action):
        return u[1] + (1 + action[0]) * (u[2] - u[0]) / 4


def nothing(seen):
    return np.zeros((len(seen), 1))


def variation(u):
    return np.abs(u - np.roll(u, 1)).sum()


@pytest.mark.parametrize("layout", ["rightward", "leftward", "along y"])
def test_a_users_agent_is_told_what_its_face_did(watched, layout):
    actions = np.random.default_rng(0).uniform(-1, 1, len(U))
    slope = (np.roll(U, -1) - np.roll(U, 1)) / 4
    increment = (1 + actions) * slope
    new = U - CFL * (U + increment - np.roll(U + increment, 1))
    near = np.array([np.roll(U, 1), U, np.roll(U, -1)])
    outside = np.maximum(np.maximum(new - near.max(axis=0), near.min(axis=0) - new), 0)
    given_back = CFL * increment[:, None] * (np.eye(len(U)) - np.roll(np.eye(len(U)), 1, axis=1))
    a, b = np.diff(near, axis=0)
    upwind_face = U - (a * b > 0) * np.sign(a) * np.minimum(np.minimum(abs(a), abs(b)), abs(a + b) / 4)

    order = -1 if layout == "leftward" else 1
    edges, lines = np.linspace(0, 1, len(U) + 1), 1
    case = Case("line", Advection(order), blocks([edges], [U[::order]]), 9, cells=len(U), boundary="periodic")
    if layout == "along y":  # The first step's last sweep runs that way.
        lines, start = 3, blocks([[0, 1], edges], [U[None]])
        case = Case("plane", Advection((0, 1)), start, 9, [(0, 1)] * 2, (3, len(U)), boundary="periodic")
    trial = watched(case, agent=Unlimited(), policy=nothing, random_states=False, cfl=CFL)
    trial.step(np.tile(actions[::order], lines))
    (step,) = trial.steps
    expected = {
        "before": near.T[:, ::order],
        "after": np.array([np.roll(new, 1), new, np.roll(new, -1)]).T[:, ::order],
        "footprints": near.T,
        "leftward": np.full(len(U), order < 0),
        "overshoot": outside + np.roll(outside, -1),
        "jump": order * (np.roll(upwind_face, -1) - (U + increment)),
        "domain_growth": np.full(len(U), lines * (variation(new) - variation(U))),
        "added_variation": [variation(new) - variation(new + each) for each in given_back],
        "reach": np.abs(slope),
        "steered": actions * slope,
        "movable": CFL * np.abs(slope),
    }
    for name, values in expected.items():
        assert getattr(step, name)[: len(U)][::order] == pytest.approx(np.array(values), abs=1e-12), name
    assert step.cfl == pytest.approx(CFL)
    assert step.overshoot.max() > 0.01


@pytest.mark.parametrize(
    "options",
    [
        *({"case": [name], "agent": Unlimited(), "cells": 40} for name in ("sod", "dye-tube", "dam-break")),
        {"case": [load_case("heavy-disc").updated(cells=16)], "agent": Unlimited()},
        {"family": "twin", "cells": 40},
        {"family": "slant", "cells": 24, "gas_share": 0},
    ],
    ids=["sod", "dye", "water", "disc", "twin", "slant"],
)
def test_no_field_is_left_empty_in_any_flow(watched, options):
    trial = watched(policy=nothing, **options)
    trial.step(0.5, times=2)
    step = trial.steps[-1]
    rows = len(trial.env.agents)
    never_0 = {each.name for each in fields(Transition)} - {"cfl", "in_gas", "failed", "leftward"}
    never_0 -= {"gap_slopes", "policy_actions"}  # Only the flow family has those.
    for name in never_0:
        values = getattr(step, name)
        assert len(values) == rows and np.isfinite(values).all(), name
        # Our own designs make no new extremum.
        assert values.any() or (name == "overshoot" and "agent" not in options), name
    assert step.twin_gap.shape == step.twin_gap_without_noise.shape == (rows, 2)
    if trial.cells.case.law.is_scalar:  # Then a face moves its value times the CFL number along the sweep.
        ratios = step.movable[step.reach > 1e-6] / step.reach[step.reach > 1e-6]
        assert ratios == pytest.approx(ratios[0], rel=1e-6)


def test_an_agent_whose_gate_is_shut_still_knows_its_face(watched):
    case = Case("back", Advection(-1), blocks([[0, 0.5, 1]], [[0, 1]]), 1, cells=200, boundary="periodic")
    trial = watched(case, family="twin", policy=nothing, random_states=False)
    trial.step()
    assert trial.steps[0].leftward.all()
