import copy

import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test

from sb3_fvschemes import Advection, Case, CellEnv, InputError, solve
from sb3_fvschemes.cases.profiles import blocks
from sb3_fvschemes.envs.twin.line import EPISODE_STEPS
from sb3_fvschemes.envs.twin.states import smeared

STAIRS = blocks([[0, 0.21, 0.5, 0.77, 1]], [[0, 1, 0.4, 0]])


def stairs(speed=1.0, boundary="periodic"):
    return Case("stairs", Advection(speed), STAIRS, 1.0, cells=32, cfl=0.57, boundary=boundary)


def policy_of(scheme):
    return lambda seen: scheme.weights.steer(seen.astype(float), 0.8)[:, None]


def twin_env(scheme, case=None, **options):
    """An env, and the list in which its transitions gather."""
    seen = []
    env = CellEnv(case, family="twin", **options)
    built_in = env.family.reward_terms
    env._reward = lambda step: seen.append(step) or sum(built_in(step).values())
    env.policy = policy_of(scheme)
    return env, seen


def act(env, observations, noise=0.0):
    actions = env.policy(np.array(list(observations.values()))) + np.reshape(noise, (-1, 1))
    observations, rewards, *_ = env.step(dict(zip(env.agents, actions)))
    return observations, np.array(list(rewards.values()))


@pytest.fixture
def scheme(random_network):
    return random_network(4, max_steepness=0.8)


def test_pettingzoo_api_and_seeding(scheme):
    parallel_api_test(twin_env(scheme, cells=12)[0], num_cycles=100)
    parallel_seed_test(lambda: twin_env(scheme, cells=12)[0])


@pytest.mark.parametrize(("speed", "boundary"), [(1, "periodic"), (-2, "periodic"), (1, "outflow")])
@pytest.mark.parametrize("lone", [False, True])
def test_the_twin_is_the_policys_scheme_on_four_times_the_cells(random_network, speed, boundary, lone):
    scheme = random_network(4, max_steepness=0.8, lone_fronts=lone)
    case = stairs(speed, boundary)
    env, seen = twin_env(scheme, case, random_states=False, lone_fronts=lone)
    observations = env.reset(seed=3)[0]
    for _ in range(10):
        observations = act(env, observations)[0]
    cfl = seen[-1].cfl
    run = case.updated(end_time=10 * cfl / 32 / abs(speed), cfl=cfl)
    coarse = solve(run, scheme)["u"]
    fine = solve(run, scheme, cells=128)["u"].reshape(32, 4).mean(axis=1)
    inside = np.s_[:] if boundary == "periodic" else np.s_[1:-1]
    assert env.state()[0] == pytest.approx(coarse, abs=1e-6)
    assert seen[-1].twin_gap[inside, 0] == pytest.approx(coarse - fine, abs=1e-6)
    assert np.abs(coarse - fine).max() > 0.01


@pytest.mark.parametrize("speed", [1, -1])
@pytest.mark.parametrize("lone", [False, True])
def test_an_agent_is_credited_with_what_its_own_noise_did(scheme, speed, lone):
    env, seen = twin_env(scheme, stairs(speed), random_states=False, action_cost=0, lone_fronts=lone)
    observations = act(env, env.reset(seed=0)[0])[0]
    start = env.snapshot()
    assert not act(env, observations)[1].any()
    quiet = seen[-1]
    agent = quiet.reach.argmax()

    env.restore(start)
    rewards = act(
        env, observations, np.where(np.arange(32) == agent, -0.5 * np.sign(quiet.actions[agent]), 0)
    )[1]
    noisy = seen[-1]
    gain = np.abs(quiet.twin_gap[agent]).sum() - np.abs(noisy.twin_gap[agent]).sum()
    assert noisy.twin_gap_without_noise[agent] == pytest.approx(quiet.twin_gap[agent], abs=1e-12)
    assert abs(gain) > 1e-4
    assert rewards[agent] == pytest.approx(3.5 * gain / np.sqrt(noisy.cfl * noisy.reach[agent]))
    assert np.count_nonzero(rewards) == 1


def test_episodes_draw_their_cfl_number_and_conserve(scheme):
    env, seen = twin_env(scheme, cells=64)
    rng = np.random.default_rng(0)
    for seed in range(4):
        observations = env.reset(seed=seed)[0]
        mass = env.state().sum()
        while env.agents:
            observations = act(env, observations, rng.normal(0, 0.3, 64))[0]
        assert env.state().sum() == pytest.approx(mass, rel=1e-13)
        assert seen[-1].twin_gap[:, 0].sum() == pytest.approx(0, abs=1e-12)
    numbers = {step.cfl for step in seen}
    assert len(seen) == 4 * EPISODE_STEPS
    assert len(numbers) == 4
    assert 0.05 < min(numbers) < max(numbers) < 0.85


def test_smearing_spreads_its_share_of_jumps_within_their_range_and_spares_waves():
    rng = np.random.default_rng(0)
    cells = np.arange(6400)
    boxes = 1.0 * ((cells + 16) % 64 < 32)
    spread = smeared(boxes, 0.3, rng)
    assert spread.sum() == pytest.approx(boxes.sum(), rel=1e-13)
    assert (spread.min(), spread.max()) == (0, 1)
    assert np.abs(spread - np.roll(spread, 1)).sum() == pytest.approx(200)
    assert np.count_nonzero(spread != boxes) / 4 == pytest.approx(0.3 * 200, rel=0.25)
    wave = np.sin(2 * np.pi * cells / 32)
    assert np.array_equal(smeared(wave, 1, rng), wave)


def test_only_the_line_starts_smeared(scheme):
    starts = []
    for smearing in (0, 1):
        env = twin_env(scheme, cells=256, smearing=smearing)[0]
        env.reset(seed=0)
        starts.append(env.snapshot())
    sharp, spread = starts
    assert np.array_equal(sharp["twin"], spread["twin"])
    assert np.abs(np.diff(spread["conserved"])).max() < 0.8 * np.abs(np.diff(sharp["conserved"])).max()


def test_a_copy_goes_on_as_the_env_does(scheme):
    env = CellEnv(family="twin", cells=64)
    env.policy = policy_of(scheme)
    observations = act(env, env.reset(seed=0)[0])[0]
    other = copy.deepcopy(env)
    assert np.array_equal(act(env, observations, 0.1)[1], act(other, observations, 0.1)[1])


def test_without_a_policy_there_is_no_twin():
    env = CellEnv(family="twin", cells=16)
    env.reset()
    with pytest.raises(InputError, match="set the env's policy"):
        env.step(dict.fromkeys(env.agents, (0.0,)))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"case": "burgers"}, "false shock agrees with its twin"),
        ({"case": "sod"}, "sod is not advection"),
        ({"alpha0": 4}, "alpha0 is an option of three-cell agents, and means nothing to twin ones"),
        ({"lean": 1}, "lean is an option of five-cell agents"),
        ({"family": "five-cell", "action_cost": 0.1}, "action_cost is an option of twin agents"),
    ],
)
def test_what_means_nothing_to_a_twin_is_refused_by_name(options, cause):
    with pytest.raises(InputError, match=cause):
        CellEnv(**{"family": "twin"} | options)
