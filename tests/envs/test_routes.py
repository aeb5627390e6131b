"""Every usual way from PettingZoo to SB3, for both envs. On each, actions must change the solution."""

import copy
import operator
import pickle

import numpy as np
import pytest
import supersuit
from pettingzoo.test import state_test
from pettingzoo.utils import parallel_to_aec
from stable_baselines3 import PPO, TD3
from stable_baselines3.common.vec_env import VecCheckNan, VecFrameStack, VecMonitor, VecNormalize

from sb3_fvschemes import CellEnv, InputError, StencilReplayBuffer, distil, make_vec_env
from sb3_fvschemes.training.config import resolve
from sb3_fvschemes.training.learner import Learner

# Noise, and fronts, at which a five-cell scheme's gate is open.
NOISE = np.random.default_rng(0).normal(size=(5, 300))
STENCILS = np.hstack([NOISE, np.cumsum(NOISE**2, axis=0)])
FIRST_INPUT = operator.itemgetter(np.s_[:, :1])  # A twin needs a policy, and this one can be pickled.


@pytest.fixture(params=["three-cell", "twin"])
def options(request):
    policy = {"policy": FIRST_INPUT} if request.param == "twin" else {}
    return {"family": request.param, "cells": 24, "random_states": False, **policy}


def observations_after(env, end, steps=5):
    """With every action at the ``end`` ("low" or "high") of its range."""
    env.reset()
    for _ in range(steps):
        observations = env.step(np.tile(getattr(env.action_space, end), (env.num_envs, 1)))[0]
    return observations.copy()


def concatenated(env, processes):
    flat = supersuit.pettingzoo_env_to_vec_env_v1(env)
    return supersuit.concat_vec_envs_v1(flat, 2, num_cpus=processes, base_class="stable_baselines3")


def faces(scheme):
    return np.array(scheme.faces(*STENCILS[: scheme.width]))


def small_td3(env, **arguments):
    return TD3("MlpPolicy", env, batch_size=16, policy_kwargs={"net_arch": [8]}, **arguments)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_as_the_original_and_apart_from_it(options, duplicate):
    def run(env, end):
        for _ in range(5):
            env.step(dict.fromkeys(env.agents, getattr(env.action_space(""), end)))
        return env.state()

    env = CellEnv(**options | {"random_states": True})
    env.reset(seed=3)
    run(env, "high")
    same, other = duplicate(env), duplicate(env)
    expected = run(env, "high")
    assert np.array_equal(run(same, "high"), expected)
    assert np.abs(run(other, "low") - expected).max() > 1e-3
    assert np.array_equal(env.state(), expected)
    env.reset(), same.reset()
    assert np.array_equal(same.state(), env.state())


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("processes", [0, 2])
def test_supersuits_own_concatenation(options, processes):
    env = concatenated(CellEnv(**options), processes)
    direct = make_vec_env(envs=2, **options)
    try:
        low, high = (observations_after(env, end) for end in ("low", "high"))
        model = small_td3(env, replay_buffer_class=StencilReplayBuffer).learn(6 * env.num_envs)
    finally:
        env.close()
    assert np.array_equal(low, observations_after(direct, "low"))
    assert np.array_equal(high, observations_after(direct, "high"))
    assert not np.allclose(low, high)
    assert 0 < model.replay_buffer.size() < 6 * env.num_envs
    assert distil(model).width == (3 if options["family"] == "three-cell" else 5)


def test_concatenated_copies_draw_their_own_episodes(options):
    first, second = np.split(concatenated(CellEnv(**options | {"random_states": True}), 0).reset(), 2)
    assert not np.allclose(first, second)


@pytest.mark.parametrize("wrap", [VecMonitor, VecCheckNan, VecNormalize, lambda env: VecFrameStack(env, 2)])
def test_actions_reach_the_solver_under_sb3s_wrappers(options, wrap):
    states = []
    for wrapper, end in [(wrap, "low"), (wrap, "high"), (lambda env: env, "high")]:
        env = wrapper(make_vec_env(**options))
        observations_after(env, end)
        states.append(env.env_method("state")[0])
    assert np.abs(states[0] - states[1]).max() > 1e-3
    assert np.array_equal(states[1], states[2])


def test_distil_honours_vec_normalize(options, tmp_path):
    env = VecMonitor(VecNormalize(make_vec_env(**options)))
    model = small_td3(env, seed=0).learn(10 * env.num_envs)

    def scheme_seeing(change):
        return distil(
            lambda seen: model.predict(change(seen), deterministic=True)[0], family=options["family"]
        )

    found = distil(model)
    trained = scheme_seeing(env.normalize_obs)
    blind = scheme_seeing(lambda seen: seen)
    assert np.abs(faces(found) - faces(trained)).mean() < 0.1 * np.abs(faces(blind) - faces(trained)).mean()

    model.save(tmp_path / "model.zip")
    for other in (None, make_vec_env(**options)):
        with pytest.raises(InputError, match="lost that wrapper"):
            distil(TD3.load(tmp_path / "model.zip", env=other))
    assert np.array_equal(faces(distil(TD3.load(tmp_path / "model.zip", env=env))), faces(found))


def test_distil_refuses_a_model_that_sees_something_else(options):
    for env in (
        VecFrameStack(make_vec_env(**options), 2),
        concatenated(supersuit.frame_stack_v1(CellEnv(**options), 2), 0),
    ):
        with pytest.raises(InputError, match="as no agent of"):
            distil(small_td3(env))


def test_distil_asks_the_env_for_its_symmetries():
    model = small_td3(make_vec_env(cells=8, sign_symmetry=False), seed=0)
    assert np.array_equal(faces(distil(model)), faces(distil(model, sign_symmetry=False)))
    assert not np.allclose(faces(distil(model)), faces(distil(model, sign_symmetry=True)))


@pytest.mark.filterwarnings("ignore:You have specified a mini-batch")
@pytest.mark.parametrize(("algo", "loader"), [("td3", TD3), ("ppo", PPO)])
def test_a_saved_model_learns_on_another_grid(options, algo, loader, tmp_path):
    settings = {name: value for name, value in options.items() if name != "policy"}
    config = resolve(algo=algo, warmup=0, train_every=4, gradient_steps=2, width=32, **settings)
    Learner(config).model.learn(1).save(tmp_path / "model.zip")
    env = make_vec_env(**options | {"cells": 40})
    model = loader.load(tmp_path / "model.zip", env=env)
    before = model.policy.parameters_to_vector()
    model.learn(4 * env.num_envs)
    assert not np.array_equal(model.policy.parameters_to_vector(), before)

    unsteered = make_vec_env(**options | {"cells": 40})
    observations_after(unsteered, "low", steps=4)
    assert np.abs(env.solvers[0].state() - unsteered.solvers[0].state()).max() > 1e-3


@pytest.mark.filterwarnings("ignore:The state contains negative numbers")
def test_pettingzoos_state_test(options):
    state_test(parallel_to_aec(CellEnv(**options)), CellEnv(**options))
