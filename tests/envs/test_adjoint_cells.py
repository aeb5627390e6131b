"""The flow family's env: its reward, its twins, and variations of a user's own flows."""

import pickle

import numpy as np
import pytest
from pettingzoo.test import parallel_api_test

import sb3_fvschemes as fv
from sb3_fvschemes.adjoint.gap import Gap
from sb3_fvschemes.catalogue.planes.drawn_flows import SHARES, TURBULENCE, drawn_flow
from sb3_fvschemes.envs.designed.courses import course_of
from sb3_fvschemes.envs.designed.variations import Variations
from sb3_fvschemes.errors import InputError
from sb3_fvschemes.evaluation.references import coarsened, reference

BOX = ((0, 1), (0, 1))
DISC = fv.Case(
    "disc",
    fv.Advection((1, 0.4)),
    lambda x, y: np.hypot(x - 0.5, y - 0.5) < 0.3,
    1.0,
    BOX,
    16,
    boundary="periodic",
)
SMALL = {"family": "flow", "own_share": 1, "twins": 2, "stage_share": 0, "credit_steps": 2}


def resting(observations):
    return np.zeros((len(observations), 2))


@pytest.mark.parametrize("law", [fv.Euler(tracers=("dye",)), fv.ShallowWater(), fv.Burgers()])
def test_the_gaps_slope_is_that_of_its_logarithms(law, monkeypatch):
    monkeypatch.setattr("sb3_fvschemes.adjoint.gap._SOFTENING", 0.0)
    rng = np.random.default_rng(0)
    own, twin, direction = (law.to_conserved(rng.uniform(0.5, 1, (law.rows, 5, 4))) for _ in range(3))
    gap = Gap(law, 20)
    value, slope = gap.of(own, twin)
    ahead, behind = (gap.of(own + nudge * direction, twin)[0] for nudge in (1e-7, -1e-7))
    assert np.vdot(slope, direction) == pytest.approx((ahead - behind) / 2e-7, rel=1e-5)
    if law.is_scalar:
        assert value == pytest.approx(np.log(np.abs(own - twin).mean()), abs=1e-3)


def test_it_is_a_pettingzoo_env_that_can_be_pickled():
    env = pickle.loads(pickle.dumps(fv.CellEnv(family="flow", cells=12, twins=2, policy=resting)))
    parallel_api_test(env, num_cycles=4)
    assert len(env.possible_agents) == 144


def test_steepening_a_smeared_edge_is_rewarded_and_blunting_it_is_not():
    def earned(action):
        env, total = fv.CellEnv([DISC], policy=resting, **SMALL, action_cost=0), 0.0
        for seed in range(3):
            env.reset(seed=seed)
            while env.agents:
                _, rewards, _, _, infos = env.step(dict.fromkeys(env.agents, np.array([action, 0.0])))
                total += sum(reward for agent, reward in rewards.items() if not infos[agent])
        return total

    assert earned(-0.2) < earned(0) == 0 < earned(0.2)


def test_the_agents_own_actions_move_the_flow():
    def after(action):
        env = fv.CellEnv([DISC], policy=resting, **SMALL)
        env.reset(seed=1)
        env.step(dict.fromkeys(env.agents, np.array([action, 0.0])))
        return env.state()

    assert np.abs(after(1) - after(-1)).max() > 1e-3
    assert after(1).sum() == pytest.approx(after(-1).sum(), rel=1e-13)


@pytest.mark.parametrize(("twin", "heeds_policy"), [("resting", False), ("following", True)])
def test_only_a_following_twin_takes_the_policys_actions(twin, heeds_policy):
    def course(action):
        flows = fv.CellEnv([DISC], **SMALL, twin=twin).flows
        return flows.course(0, flows.team.steered(lambda seen: resting(seen) + action)).states[-1]

    assert (np.abs(course(0.0) - course(0.8)).max() > 1e-3) == heeds_policy


def test_a_twin_is_far_nearer_to_the_truth_than_the_agents_are():
    case = fv.load_case("sod").updated(cells=50)
    course, exact = course_of(case, fv.load_scheme("mp5"), "resting"), reference(case)[0]
    assert course.times[-1] == case.end_time
    assert (
        np.abs(course.states[-1, 0] - exact).mean()
        < 0.15 * np.abs(fv.solve(case, "mp5")["density"] - exact).mean()
    )


def test_a_step_needs_the_policy():
    env = fv.CellEnv([DISC], **SMALL)
    env.reset(seed=0)
    with pytest.raises(InputError, match="none is set"):
        env.step(dict.fromkeys(env.agents, np.zeros(2)))


@pytest.mark.parametrize(
    "name", ["sod", "dam-break", "two-gas-tube", "rayleigh-taylor", "swirl", "double-mach"]
)
def test_variations_differ_and_keep_near_to_their_case(name):
    case = fv.load_case(name)
    varied = [Variations([case])(np.random.default_rng(seed)) for seed in (0, 1)]
    first, second = (each.initial_state()[0] for each in varied)
    original = case.updated(cells=varied[0].grid.cells).initial_state()[0]
    assert np.abs(first - second).max() > 0.01 * np.ptp(original)
    assert first.mean() == pytest.approx(original.mean(), rel=0.25)
    assert first.size <= 3700


def test_training_validating_and_testing_take_different_variations():
    flows = fv.CellEnv([DISC], **SMALL).flows
    cases = [flows.numbered(0), flows.numbered(1), *flows.validated, *flows.tested]
    assert len({case.fingerprint() for case in cases}) == len(cases) == 14


@pytest.mark.parametrize(
    ("case", "design"),
    [("sod", "fronts"), ("dam-break", "smooth"), (lambda rng: drawn_flow(TURBULENCE, rng), "smooth")],
)
def test_the_design_suits_the_flows(case, design):
    assert fv.CellEnv(case, **SMALL).settings.design == design


@pytest.mark.parametrize("kind", [*SHARES, TURBULENCE])
def test_a_drawn_flow_starts_from_one_state_on_every_grid(kind):
    case = drawn_flow(kind, np.random.default_rng(3))
    fine = case.updated(cells=96).initial_state()
    np.testing.assert_allclose(coarsened(fine, (48, 48)), case.initial_state(), 1e-12, 1e-13)
