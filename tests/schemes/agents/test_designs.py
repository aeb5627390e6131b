"""A design that a user writes runs as written, in every system, under any policy."""

import pickle
import re
import runpy

import numpy as np
import pytest
import torch
from stable_baselines3 import A2C, DDPG, PPO, SAC, TD3

from sb3_fvschemes import (
    Advection,
    Agent,
    Case,
    Euler,
    InputError,
    Scheme,
    check_agent,
    evaluate,
    export,
    load_case,
    load_scheme,
    make_vec_env,
    solve,
)
from sb3_fvschemes.compiling.networks import ACTIVATIONS
from sb3_fvschemes.schemes.agents.contact import Contact
from sb3_fvschemes.schemes.agents.fifth_order import differences, mp5
from sb3_fvschemes.schemes.agents.shock import Shock


def stencils(cells):
    return np.random.default_rng(0).normal(size=(cells, 300)).cumsum(axis=0)


@pytest.mark.parametrize("cells", [3, 5, 7, 9])
@pytest.mark.parametrize("cfl", [0, 0.6])
def test_the_compiled_face_is_the_python_one(wide, mlp, cells, cfl):
    agent, actor = wide(cells), mlp(cells, 20, 70, 2)

    def face(u):
        steps = np.diff(u, axis=0)
        seen = np.vstack([steps / np.linalg.norm(steps, axis=0), np.full(300, cfl)]).T
        return agent.face(u, cfl, actor(torch.tensor(seen)).detach().numpy().T, 1.0)

    u = stencils(cells)
    found = Scheme.from_agent(agent, actor).faces(*u, cfl=cfl)
    assert np.array(found) == pytest.approx(np.array([face(u[::-1]), face(u)]), abs=1e-12)


class Padded(Agent):
    """MP5, through an actor, inside a wider stencil."""

    def __init__(self, cells):
        self.cells = cells

    def observe(self, u, rough_near, closing, slant, deformation, edge_across):
        return 0 * u[0], np.sign(u[-1] - u[0]), rough_near, closing, slant, deformation, edge_across

    def face(self, u, cfl, action):
        k = self.cells // 2
        z, a, b, c = differences(u[k - 2 : k + 3])
        return u[k] + mp5(z, a, b, c, cfl, action[0] * a)


SYSTEMS = ["burgers", "sod", "dye-tube", "two-gas-tube", "dam-break", "swirl", "helium-bubble", "sedov"]


@pytest.mark.parametrize("integrator", ["one-step", "rk3"])
@pytest.mark.parametrize("name", SYSTEMS)
def test_every_system_shows_a_wide_agent_the_same_waves(name, integrator):
    case = load_case(name)
    small = {"cells": 21, "end_time": case.end_time / 10, "integrator": integrator}
    settings = small | {"flux": "hybrid", "variables": "characteristic"}
    found, expected = (
        solve(case, each, **settings).measured for each in (Scheme.from_agent(Padded(9)), "mp5")
    )
    assert found == pytest.approx(expected, rel=1e-10, abs=1e-12)


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_python_policy_gives_what_its_network_does(wide, mlp, name):
    actor = mlp(7, 8, 2)
    schemes = [
        Scheme.from_agent(wide(7), each)
        for each in (actor, lambda x: actor(torch.tensor(x)).detach().numpy())
    ]
    compiled, slow = (solve(name, each, cells=15, end_time=load_case(name).end_time / 20) for each in schemes)
    assert compiled.measured == pytest.approx(slow.measured, rel=1e-9, abs=1e-12)
    assert (
        compiled.measured != solve(name, Scheme.from_agent(wide(7)), cells=15, end_time=compiled.t).measured
    ).any()


def test_a_python_policy_is_asked_only_behind_the_gate_and_its_errors_come_through(tmp_path):
    asked = []

    def policy(seen):
        asked.append(len(seen))
        return np.full(len(seen), 0.5)

    scheme = Scheme.from_agent(Contact(), policy)
    result = solve("lax", scheme)
    assert result["density"] == pytest.approx(
        solve("lax", Scheme.from_agent(Contact(), 0.5))["density"], abs=1e-12
    )
    assert 0 < sum(asked) < 0.2 * 200 * result.steps
    assert evaluate(scheme, cases=["sod"])["schemes"]["Contact"]["score"] < 0.5
    for fails in (lambda: scheme.save(tmp_path / "a.json"), lambda: export(scheme, "c")):
        with pytest.raises(InputError, match="no plain MLP"):
            fails()
    with pytest.raises(ZeroDivisionError):
        solve("lax", Scheme.from_agent(Contact(), lambda seen: 1 // 0))
    with pytest.raises(InputError, match="must give 1 for each"):
        solve("lax", Scheme.from_agent(Contact(), lambda seen: seen))


@pytest.mark.parametrize("name", sorted(ACTIVATIONS))
def test_each_activation_is_pytorchs(mlp, name):
    (activation,) = [value for key, value in vars(torch.nn).items() if key.lower() == name]
    actor = mlp(4, 9, 9, 1, activation=activation)
    seen = 3 * np.random.default_rng(0).normal(size=(50, 4))
    scheme = Scheme.from_agent(Contact(), actor)
    expected = actor(torch.tensor(seen)).detach().numpy()
    assert scheme.actors["contact"](tuple(seen.T))[0] == pytest.approx(expected[:, 0], abs=1e-12)
    slow = Scheme.from_agent(Contact(), lambda x: actor(torch.tensor(x)).detach().numpy())
    u = np.abs(stencils(9)).cumsum(axis=0) ** 3
    assert scheme.faces(*u)[1] == pytest.approx(slow.faces(*u)[1], rel=1e-12)


@pytest.mark.parametrize("algorithm", [TD3, DDPG, SAC, PPO, A2C])
def test_sb3s_default_policies_are_compiled(algorithm):
    buffer = {} if algorithm in (PPO, A2C) else {"buffer_size": 100}
    model = algorithm("MlpPolicy", make_vec_env(agent=Contact(), cells=16), seed=0, **buffer)
    seen = np.random.default_rng(0).normal(size=(50, 4)).astype(np.float32)
    (found,) = Scheme.from_agent(Contact(), model).actors["contact"](tuple(seen.T))
    assert found == pytest.approx(model.predict(seen, deterministic=True)[0][:, 0], abs=1e-6)


def test_our_own_scheme_is_two_agents_side_by_side():
    twin = load_scheme("rls-twin")
    contact = Contact()
    contact.beside = Scheme.from_agent(Shock(), twin.actors["gas-sound"])
    rebuilt = pickle.loads(pickle.dumps(Scheme.from_agent(contact, twin.actors["contact"])))
    assert np.array_equal(solve("lax", rebuilt)["density"], solve("lax", twin)["density"])


def test_an_agent_may_lean_on_a_frozen_actor(tmp_path):
    frozen = load_scheme("rls-twin").actors["contact"]

    class Leaning(Contact):
        beside = load_scheme("rls-twin")

        def face(self, u, cfl, action, gate, rough_near, rough_across, lone, slant):
            leaning = (frozen(self.observe(u))[0] + action[0],)
            return super().face(u, cfl, leaning, gate, rough_near, rough_across, lone, slant)

    Scheme.from_agent(Leaning()).save(tmp_path / "leaning.json")
    assert solve("lax", tmp_path / "leaning.json")["density"] == pytest.approx(
        solve("lax", "rls-twin")["density"]
    )


def signals_in(case, wanted):
    """What the solver tells agents of a case's first state."""
    seen = []

    class Watcher(Padded):
        waves = ("contact",)

    solve(case, Scheme.from_agent(Watcher(5), lambda rows: seen.append(rows) or 0 * rows[:, 0]))
    return np.median(seen[0][:, {"slant": 4, "deformation": 5, "edge_across": 6}[wanted]])


def test_the_slant_and_the_deformation():
    ramp = Case("ramp", Advection((1, 1)), lambda x, y: 3 * x + 4 * y, 1e-6, [(0, 1)] * 2, 40)
    assert signals_in(ramp, "slant") == pytest.approx(0.8)
    shear = Case("shear", Euler(), lambda x, y: (1.4, 3 * y, 4 * x, 1), 1e-6, [(0, 1)] * 2, 40)
    assert signals_in(shear, "deformation") == pytest.approx(5 * 2 / 40, rel=1e-3)
    assert signals_in(load_case("sod"), "slant") == signals_in(load_case("sod"), "deformation") == 0


def test_only_the_line_across_the_sweep_counts_as_an_edge():
    def seen(field):
        case = Case("field", Advection((1, 1)), field, 1e-6, [(0, 1)] * 2, 40, boundary="periodic")
        return signals_in(case, "edge_across")

    # The first sweep is along x. A sine's third differences are 4·sin²(kh/2) of its first.
    smooth = seen(lambda x, y: np.floor(40 * x) % 2 + np.sin(2 * np.pi * y))
    assert smooth == pytest.approx(2 * np.sin(np.pi / 40) ** 2, rel=0.03)
    assert seen(lambda x, y: np.floor(40 * y) % 2 + np.sin(2 * np.pi * x)) == 1
    assert signals_in(load_case("sod"), "edge_across") == 0


@pytest.mark.parametrize(
    ("field", "expected"),
    [
        (lambda x, y: x + 2 * y, (0.5, 0.25)),
        # Each cell has one jump among its five cells, and two among its nine.
        (lambda x, y: np.floor(10 * x) + np.floor(10 * y), (0.5, 0)),
        (lambda x, y: np.floor(8 * x) + np.floor(40 * y) % 2, (0.5, 1.25)),
    ],
)
def test_prominence_and_strays_tell_a_front_from_a_slope(field, expected):
    seen = []

    class Watcher(Padded):
        def observe(self, prominence, stray_across):
            return prominence, stray_across

    case = Case("field", Advection((1, 1)), field, 1e-6, [(0, 1)] * 2, 40)
    solve(case, Scheme.from_agent(Watcher(5), lambda rows: seen.append(rows) or 0 * rows[:, 0]))
    along_x = np.concatenate(seen[: len(seen) // 2])
    assert np.median(along_x, axis=0) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("shear", "expected"), [(0, 1), (1, 1 / 8)])
def test_a_slope_is_no_lone_front_once_the_flow_is_stirred(shear, expected):
    seen = []

    class Watcher(Padded):
        waves = ("contact",)

        def observe(self, lone):
            return (lone,)

    case = Case("slope", Euler(), lambda x, y: (1 + x + y, 1 + shear * y, 0, 1), 1e-9, [(0, 1)] * 2, 40)
    solve(case, Scheme.from_agent(Watcher(5), lambda rows: seen.append(rows) or 0 * rows[:, 0]))
    assert np.median(np.concatenate(seen)) == pytest.approx(expected, abs=1e-3)


@pytest.fixture
def edited(manuals_agent, tmp_path):
    def write(old="", new=""):
        assert old in manuals_agent.read_text()
        (tmp_path / "mine.py").write_text(manuals_agent.read_text().replace(old, new, 1))
        return tmp_path / "mine.py"

    return write


def test_the_manuals_design_is_short_and_sound_and_an_edit_counts(edited):
    assert len(edited().read_text().splitlines()) < 40
    assert check_agent(runpy.run_path(edited())["Leaning"]()) is None
    before, after = (Scheme.from_agent(edited("/ 6", new)).faces(*range(5))[1] for new in ("/ 6", "/ 12"))
    assert (before, after) == pytest.approx((2.5, 2.25))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("return u[2] +", "return 1e-3 + u[2] +", "face does not keep a constant"),
        ("return u[2] +", "return 1.01 * u[2] +", "face does not keep a constant"),
        ("+ 1e-300", "+ 1e-6", "observe changes with the wave's scale"),
        ("lean = action[0]", "lean = ahead * action[0]", "face changes with the wave's scale"),
        ("4 * cfl - 2", "np.sign(u[2])", "observe changes with the wave's offset"),
        (" + 1e-300", "", r"observe is not finite at u = \[0"),
        ("range(4)", "range(5)", r"observe, line 22 of .*mine.py: .*u\[5\] lies outside the stencil"),
        ("action[0]", "action[1]", r"face, line 29 .*action\[1\] lies outside"),
        ("np.maximum(cfl, 0.3)", "max(cfl, 0.3)", "face, line 30 .*cannot branch"),
        ("np.minimum(y, 0)", "np.arcsin(y)", "gate, line 8 .*np.arcsin cannot be compiled"),
        ("u, cfl, action", "u, cfl, action, slnat", "unknown parameter 'slnat' .did you mean 'slant'"),
        ("cells = 5", "cells = 4", "cells is 4; give 3, 5, 7 or 9"),
        ('"contact",', '"contacts",', "did you mean 'contact'"),
        ("def observe", "def observes", "has no method observe"),
        ("return u[2] +", "return u[2], ", "face gives 2 numbers"),
        ("return *(scale", "print(*(scale", "SyntaxError"),
        ("steepens = True", "beside = 'mp5'", None),
    ],
)
def test_a_mistake_is_named(edited, old, new, message):
    with pytest.raises(InputError, match=message or "beside must be a Scheme"):
        (check_agent if message else Scheme.from_agent)(edited(old, new))


@pytest.mark.parametrize(
    ("policy", "message"), [((2,), "each from -1 to 1"), ((0, 0), "takes 1"), ("best", "is no policy")]
)
def test_a_wrong_policy_is_refused(policy, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Scheme.from_agent(Contact(), policy)
