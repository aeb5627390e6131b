import numpy as np
import pytest
from stable_baselines3 import TD3
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

from sb3_fvschemes import StencilReplayBuffer, distil, make_vec_env, solve
from sb3_fvschemes.envs.presets import PRESETS
from sb3_fvschemes.training.config import resolve


def third_order(env):
    return np.tile([1, 1 / 3], (env.num_envs, 1))


def test_a_users_own_five_lines():
    def learn(seed):
        env = make_vec_env(cells=20)
        return distil(TD3("MlpPolicy", env, seed=seed).learn(20 * env.num_envs))

    first = learn(0)
    assert np.array_equal(first.knots, learn(0).knots)
    assert not np.array_equal(first.knots, learn(1).knots)
    assert solve("burgers", first)["u"].mean() == pytest.approx(1, abs=1e-3)


def test_the_end_time_is_a_truncation_with_its_own_last_observation():
    env = VecNormalize(VecMonitor(make_vec_env(cells=10)), norm_obs=False)
    env.reset()
    dones = np.zeros(1, dtype=bool)
    while not dones.any():
        observations, _, dones, infos = env.step(third_order(env))
    assert dones.dtype == bool
    assert dones.all()
    assert all(info["TimeLimit.truncated"] and "episode" in info for info in infos)
    last = np.array([info["terminal_observation"] for info in infos])
    assert not np.array_equal(last, observations)
    kept = last.copy()
    assert not any(env.step(third_order(env))[3])
    assert np.array_equal([info["terminal_observation"] for info in infos], kept)


def test_several_solvers_are_seeded_apart_and_stay_reachable():
    env = make_vec_env(cells=10, envs=3)
    env.seed(4)
    first = env.reset()
    assert first.shape == (30, 3)
    assert not np.array_equal(first[:10], first[10:20])
    assert not np.array_equal(env.reset(), first)
    env.seed(4)
    assert np.array_equal(env.reset(), first)
    env.set_attr("note", 7, indices=[12])
    assert env.get_attr("note", [10, 19]) == [7, 7]
    assert not hasattr(env.solvers[0], "note")
    assert np.array_equal(env.env_method("state")[25], env.solvers[2].state())


def test_constant_stencils_stay_out_of_the_buffer_and_timeouts_bootstrap():
    env = make_vec_env(cells=30, random_states=False)
    model = TD3("MlpPolicy", env, replay_buffer_class=StencilReplayBuffer, learning_starts=10**6, seed=0)
    buffer = model.learn(60 * env.num_envs).replay_buffer
    assert 0 < buffer.size() < 60 * env.num_envs
    for column in (buffer.observations, buffer.next_observations):
        assert (column[: buffer.size()].min(axis=-1) == 0).all()
    assert buffer.dones.any()
    assert not buffer.sample(5000).dones.any()


def test_the_buffer_wraps_round():
    env = make_vec_env(cells=4)
    buffer = StencilReplayBuffer(6, env.observation_space, env.action_space, n_envs=4)
    seen = np.tile([0, 0.5, 1], (4, 1))
    for start in (0, 4):
        buffer.add(seen, seen, np.zeros((4, 2)), start + np.arange(4), np.zeros(4), [{}] * 4)
    assert buffer.full
    assert buffer.rewards[:, 0].tolist() == [6, 7, 2, 3, 4, 5]


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("case", [None, "sod"])
def test_every_preset_makes_an_env_with_a_case_and_without(preset, case):
    env = make_vec_env(case, preset=preset, envs=1)
    usual = resolve(preset)
    assert env.solvers[0].settings.case == (case or usual.case)
    assert env.solvers[0].settings.family == usual.family
    env.close()
