import copy

import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test
from stable_baselines3 import TD3

from sb3_fvschemes import Case, CellEnv, InputError, Scheme, distil, make_vec_env, solve
from sb3_fvschemes.cases.profiles import blocks
from sb3_fvschemes.envs.twin.gas_line import AIR, GAS_STEPS, SETTINGS
from sb3_fvschemes.envs.twin.line import EPISODE_STEPS, next_cfl
from sb3_fvschemes.envs.twin.states import random_shocks
from sb3_fvschemes.schemes.agents.shock import Shock
from sb3_fvschemes.training.config import command_for, resolve

CELLS = 96


@pytest.fixture
def scheme(random_network):
    return random_network(4, own_for_shocks=True, max_steepness=0.8, shock_share=0.6, lone_fronts=True)


def policy_of(scheme):
    def policy(seen):
        contact, shock = np.hsplit(seen.astype(float), 2)
        picks = scheme.shock_weights.steer(shock, 0.8), scheme.weights.steer(contact, 0.8)
        return np.where(shock.any(axis=1), *picks)[:, None]

    return policy


def act(env, observations, noise=0.0):
    actions = env.policy(np.array(list(observations.values()))) + np.reshape(noise, (-1, 1))
    observations, rewards, *_ = env.step(dict(zip(env.agents, actions)))
    return observations, np.array(list(rewards.values()))


def in_gas(scheme, **options):
    """An env at the start of its second leg, what it shows, and the list in which its transitions gather."""
    seen = []
    env = CellEnv(family="twin-shock", cells=CELLS, policy=policy_of(scheme), **options)
    built_in = env.family.reward_terms
    env._reward = lambda step: seen.append(step) or sum(built_in(step).values())
    observations = env.reset(seed=1)[0]
    for _ in range(EPISODE_STEPS):
        observations = act(env, observations)[0]
    return env, observations, seen


def test_pettingzoo_api_and_seeding(scheme):
    def make():
        return CellEnv(family="twin-shock", cells=12, policy=policy_of(scheme))

    parallel_api_test(make(), num_cycles=220)
    parallel_seed_test(make)


def test_an_episode_shows_contacts_and_then_shocks(scheme):
    env, observations, seen = in_gas(scheme)
    while env.agents:
        shown = np.array(list(observations.values()))
        assert not shown[:, :4].any()
        assert env.state().shape == env.state_space.shape
        observations = act(env, observations)[0]
    assert [step.in_gas for step in seen] == [False] * EPISODE_STEPS + [True] * GAS_STEPS
    assert len({step.cfl for step in seen}) == len(seen)
    assert not np.array(list(env.reset()[0].values()))[:, 4:].any()


def test_the_random_shocks_obey_rankine_and_hugoniot():
    x = (np.arange(4800) + 0.5) / 4800
    state = random_shocks(x, 480, 1.4, np.random.default_rng(0))
    behind, ahead = state[:, 100::480], state[:, 400::480]

    def flux(w):
        q = AIR.to_conserved(w)
        return q * w[1] + [0 * w[2], w[2], 0 * w[2], w[2] * w[1]]

    rows = [0, 1, 3]
    speeds = (flux(behind) - flux(ahead))[rows] / (AIR.to_conserved(behind) - AIR.to_conserved(ahead))[rows]
    assert speeds == pytest.approx(np.tile(speeds[0], (3, 1)))
    assert ((speeds > 0) & (speeds < 1) & (behind[2] > ahead[2])).all()


def test_the_agents_and_their_twin_step_a_shock_as_the_scheme_does(scheme):
    env, _, seen = in_gas(scheme, cfl_each_step=False)
    sides = np.array([[8 / 3, 1.25, 4.5 / 1.4], [1, 0, 1 / 1.4]]).T
    shock = Case("shock", AIR, blocks([[0, 0.3, 1]], sides), 1, cells=CELLS)
    start = {"conserved": shock.initial_state(), "twin": shock.updated(cells=4 * CELLS).initial_state()}
    env.restore(env.snapshot() | {"gas": start | {"steps": 0, "cfl": 0.6}})
    observations = dict(zip(env.agents, env._line.observations))

    alone = Scheme.from_agent(Shock(scheme.gain.in_shocks), scheme.actors["gas-sound"])
    steppers = [shock.updated(cells=n).stepper(alone, SETTINGS) for n in (CELLS, 4 * CELLS)]
    for _ in range(10):
        dt = steppers[0].stable_step(0.6)
        for stepper, parts in zip(steppers, (1, 4)):
            for _ in range(parts):
                stepper.step(dt / parts, np.inf)
        before = env.state()[0]
        observations = act(env, observations)[0]
    coarse, fine = (stepper.conserved[0] for stepper in steppers)
    assert env.state()[0] == pytest.approx(coarse, abs=1e-6)
    assert seen[-1].twin_gap[:, 0] * before == pytest.approx(
        coarse - fine.reshape(-1, 4).mean(axis=1), abs=1e-5
    )
    plain = solve(shock.updated(end_time=steppers[0].time, cfl=0.6), "mp5", **SETTINGS.model_dump())
    assert np.abs(plain.measured - coarse).max() > 0.02


def test_an_agent_is_credited_with_what_its_own_noise_did_whatever_the_others_do(scheme):
    env, observations, seen = in_gas(scheme, shock_cost=0)
    for _ in range(5):
        observations = act(env, observations)[0]
    start = env.snapshot()
    assert not act(env, observations)[1].any()
    quiet = seen[-1]
    agent = quiet.reach.argmax()
    own = np.where(np.arange(CELLS) == agent, -0.5 * np.sign(quiet.actions[agent]), 0)
    others = np.random.default_rng(0).normal(0, 0.4, CELLS) * (own == 0)

    gaps = []
    for noise in (others, others + own):
        env.restore(start)
        rewards = act(env, observations, noise)[1]
        gaps.append(seen[-1].twin_gap[agent])
    gain = np.abs(gaps[0]).sum() - np.abs(gaps[1]).sum()
    assert seen[-1].twin_gap_without_noise[agent] == pytest.approx(gaps[0], abs=1e-12)
    assert np.abs(gaps[1] - gaps[0]).min() > 1e-4
    assert rewards[agent] == pytest.approx(3.5 * gain / np.sqrt(quiet.cfl * quiet.reach[agent]), abs=1e-10)


def test_a_reward_sees_the_wave_before_and_after_over_the_density_that_the_step_began_with(scheme):
    env, observations, steps = in_gas(scheme)
    gas = env.snapshot()["gas"]["conserved"]
    act(env, observations)
    for shown, conserved in ((steps[-1].before, gas), (steps[-1].after, env.snapshot()["gas"]["conserved"])):
        density, velocity, pressure = AIR.to_primitive(conserved, 1)
        wave = pressure + np.sqrt(AIR.gamma * pressure * density) * velocity
        assert shown[:, 2] == pytest.approx(wave / gas[0])


def test_a_copy_goes_on_as_the_env_does(scheme):
    env, observations, _ = in_gas(scheme)
    for _ in range(4):
        observations = act(env, observations)[0]
    env._reward = None
    other = copy.deepcopy(env)
    rewards = act(env, observations, 0.1)[1]
    assert rewards.any()
    assert np.array_equal(rewards, act(other, observations, 0.1)[1])


def test_a_rounds_cfl_numbers_cover_their_range():
    numbers = [0.3]
    for _ in range(11):
        numbers.append(next_cfl(numbers[-1], 0.05, 0.85))
    assert np.diff([0.05, *sorted(numbers), 0.85]).min() > 0
    assert np.diff([0.05, *sorted(numbers), 0.85]).max() < 0.15
    assert next_cfl(0.04, 0.04, 0.04) == 0.04


def test_the_one_actor_becomes_two_networks():
    model = TD3("MlpPolicy", make_vec_env(family="twin-shock", cells=8), policy_kwargs={"net_arch": [7]})
    scheme = distil(model)
    differences = np.random.default_rng(0).dirichlet(np.ones(4), 100)
    for weights, seen in [(scheme.weights, [4, 0]), (scheme.shock_weights, [0, 4])]:
        actions = model.predict(np.kron(seen, differences), deterministic=True)[0][:, 0]
        assert weights.steer(differences, 0.8) == pytest.approx(actions, abs=1e-6)
    assert scheme.gain.shock_share == 0.6


def test_a_function_is_fitted_on_both_kinds_of_wave():
    scheme = distil(lambda seen: np.where(seen[:, 4:].any(axis=1), -0.2, 0.5)[:, None], family="twin-shock")
    front = np.array([0.1, 1, 1, 0.1])
    assert [each.steer(front, 0.8) for each in (scheme.weights, scheme.shock_weights)] == pytest.approx(
        [0.5, -0.2], abs=0.01
    )


def test_the_preset_can_leave_shocks_out():
    config = resolve("twin", family="twin")
    assert config.shock_share == 0
    assert command_for("twin", config) == "fvschemes train --preset twin --family twin --seed 0"
    with pytest.raises(InputError, match="at a shock_share of 0 no action moves a shock"):
        CellEnv(family="twin-shock", shock_share=0)
    with pytest.raises(InputError, match="shock_cost is an option of twin-shock agents"):
        resolve("twin", family="twin", shock_cost=1)
