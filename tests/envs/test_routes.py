"""Every usual way from PettingZoo to SB3, for every family. On each, actions must change the solution."""

import copy
import operator
import pickle

import numpy as np
import pytest
import supersuit
from pettingzoo.test import state_test
from pettingzoo.utils import parallel_to_aec
from stable_baselines3 import PPO, TD3
from stable_baselines3.common.vec_env import (
    VecCheckNan,
    VecEnvWrapper,
    VecFrameStack,
    VecMonitor,
    VecNormalize,
)

from sb3_fvschemes import CellEnv, InputError, Scheme, StencilReplayBuffer, distil, make_vec_env, solve
from sb3_fvschemes.envs.families import FAMILIES
from sb3_fvschemes.schemes.agents.contact import Contact
from sb3_fvschemes.schemes.slant import Slant
from sb3_fvschemes.training.config import resolve
from sb3_fvschemes.training.learner import Learner

# Noise, and fronts, at which a five-cell scheme's gate is open.
NOISE = np.random.default_rng(0).normal(size=(5, 300))
STENCILS = np.hstack([NOISE, np.cumsum(NOISE**2, axis=0)])
AGENTS = {"agent": Contact, "slant": Slant}


@pytest.fixture(params=FAMILIES)
def options(request):
    # A twin needs a policy. This one can be pickled, and takes an input for its action.
    policy = {"policy": operator.itemgetter(np.s_[:, :1])} if "cell" not in request.param else {}
    long_enough = {"episode_steps": 40, "stirred_steps": 40} if request.param == "slant" else {}
    return {"family": request.param, "cells": 24, "random_states": False, **policy, **long_enough}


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
    if scheme.players and "slant" in scheme.players[0].design.signals:  # On a line it ignores its actor.
        return solve("oblique-disc", scheme, cells=16, end_time=0.1)["u"]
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
    scheme = Scheme.from_agent(agent(), model) if (agent := AGENTS.get(options["family"])) else distil(model)
    assert scheme.width == (3 if options["family"] == "three-cell" else 5)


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
        if agent := AGENTS.get(options["family"]):
            return Scheme.from_agent(agent(), lambda seen: model.predict(change(seen), deterministic=True)[0])
        # A function's layer is fitted, and needs units to spare to serve as a yardstick.
        fit = {} if options["family"] == "three-cell" else {"units": 48}
        return distil(
            lambda seen: model.predict(change(seen), deterministic=True)[0], family=options["family"], **fit
        )

    found = distil(model)
    trained = scheme_seeing(env.normalize_obs)
    blind = scheme_seeing(lambda seen: seen)
    assert np.abs(faces(found) - faces(trained)).mean() < 0.1 * np.abs(faces(blind) - faces(trained)).mean()

    model.save(tmp_path / "model.zip")
    with pytest.raises(InputError, match="lost that wrapper"):
        distil(TD3.load(tmp_path / "model.zip"))
    assert np.array_equal(faces(distil(TD3.load(tmp_path / "model.zip", env=env))), faces(found))


@pytest.mark.filterwarnings("ignore:You have specified a mini-batch")
@pytest.mark.parametrize(("algorithm", "arguments"), [(TD3, {}), (PPO, {"n_steps": 4})])
def test_a_loaded_model_is_refused_only_if_it_has_lost_its_normaliser(algorithm, arguments, tmp_path):
    for name, wrap in {"plain": VecMonitor, "normalised": VecNormalize}.items():
        env = wrap(make_vec_env(family="agent", cells=24, policy=operator.itemgetter(np.s_[:, :1])))
        model = algorithm("MlpPolicy", env, seed=0, policy_kwargs={"net_arch": [8]}, **arguments)
        model.learn(4 * env.num_envs).save(tmp_path / name)
    assert Scheme.from_agent(Contact(), algorithm.load(tmp_path / "plain")).actors
    with pytest.raises(InputError, match="lost that wrapper"):
        Scheme.from_agent(Contact(), algorithm.load(tmp_path / "normalised"))


class Scaled(VecEnvWrapper):
    def __init__(self, env, observations=1.0, actions=1.0):
        super().__init__(env)
        self.of_observations = observations
        self.of_actions = actions

    def reset(self):
        return self.venv.reset() * self.of_observations

    def step_async(self, actions):
        self.venv.step_async(actions * self.of_actions)

    def step_wait(self):
        observations, rewards, *rest = self.venv.step_wait()
        return observations * self.of_observations, 2 * rewards, *rest


def test_distil_refuses_by_name_a_wrapper_that_it_cannot_honour(options):
    env = make_vec_env(**options)
    for wrapped in (Scaled(env, observations=0.5), Scaled(env, actions=0.5), VecFrameStack(env, 2)):
        with pytest.raises(InputError, match=f"{type(wrapped).__name__} changes"):
            distil(small_td3(VecMonitor(wrapped)))
    with pytest.raises(InputError, match="as no agent of CellEnv does"):
        distil(small_td3(concatenated(supersuit.frame_stack_v1(CellEnv(**options), 2), 0)))
    bare = faces(distil(small_td3(env, seed=0)))
    assert np.array_equal(faces(distil(small_td3(VecCheckNan(Scaled(env)), seed=0))), bare)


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
