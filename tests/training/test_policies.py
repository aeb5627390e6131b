"""From a policy to its scheme: the result is what the policy computes, or it is refused by name."""

import copy
import operator

import numpy as np
import pytest
import supersuit
import torch
from gymnasium.spaces import Box
from sb3_contrib import TQC, CrossQ, RecurrentPPO
from stable_baselines3 import PPO, SAC, TD3
from stable_baselines3.common.vec_env import VecCheckNan, VecEnvWrapper, VecMonitor, VecNormalize
from torch import nn
from torch.nn import functional

from sb3_fvschemes import CellEnv, InputError, Scheme, distil, make_vec_env
from sb3_fvschemes.compiling.networks import Network
from sb3_fvschemes.schemes.agents.contact import Contact
from sb3_fvschemes.schemes.agents.design import design_of
from sb3_fvschemes.schemes.agents.policies import network_of, policy_for
from sb3_fvschemes.schemes.agents.sb3_models import Actor

pytestmark = pytest.mark.filterwarnings("ignore:You have specified a mini-batch")

DESIGN = design_of(Contact())
SEEN = np.random.default_rng(1).normal(size=(300, 4)) * np.geomspace(0.01, 300, 300)[:, None]
SEEN = SEEN.astype(np.float32)


def actions(policy):
    if isinstance(policy, Network):
        return policy(tuple(SEEN.T.astype(float)))[0]
    return np.clip(policy.policy(SEEN), -1, 1).ravel()


class Written(nn.Module):
    """Its forward pass is any function of itself and the observations."""

    def __init__(self, forward):
        super().__init__()
        self.first, self.second, self.last = nn.Linear(4, 6), nn.Linear(6, 6), nn.Linear(6, 1)
        self.written = forward

    def forward(self, x):
        return self.written(self, x)


def around(*middle):
    """A module that wraps a Sequential."""
    module = Written(lambda self, x: self.body(x))
    module.body = nn.Sequential(nn.Linear(4, 6), *middle, nn.Linear(6, 1), nn.Tanh())
    return module


def keeps_its_result(self, x):
    self.kept = self.first(x).relu()
    return self.last(self.kept)


PERCEPTRONS = {
    "wrapped": lambda: around(nn.ReLU(inplace=True)),
    "dropout": lambda: around(nn.Dropout(0.5), nn.ELU(), nn.AlphaDropout(0.3)),
    "batch norm": lambda: around(nn.BatchNorm1d(6), nn.ReLU(), nn.BatchNorm1d(6)),
    "weight norm": lambda: around(nn.GELU(), nn.utils.parametrizations.weight_norm(nn.Linear(6, 6))),
    "other bounds": lambda: around(nn.Hardtanh(-0.3, 2), nn.Linear(6, 6), nn.ReLU6()),
    "out of order": lambda: Written(lambda m, x: m.last(m.second(m.second(m.first(x).tanh()).relu()))),
    "scaled": lambda: Written(lambda m, x: 0.4 * m.last(functional.silu(m.first(x / 3 - 1))).tanh() - 0.1),
    "indexed": lambda: Written(lambda m, x: m.last(m.first(x.flip(1)).clamp(min=0)).squeeze(1).sigmoid()),
    "clamped far out": lambda: Written(lambda m, x: m.last(m.first(x.clamp(-50, 50)) / 100)),
    "keeps its result": lambda: Written(keeps_its_result),
}
OTHERS = {
    "layer norm": lambda: around(nn.LayerNorm(6), nn.Dropout(0.5)),
    "another slope": lambda: around(nn.LeakyReLU(0.0101)),
    "another gelu": lambda: around(nn.GELU(approximate="tanh")),
    "residual": lambda: Written(lambda m, x: m.last((h := m.first(x).relu()) + 1e-5 * m.second(h).relu())),
    "branch far out": lambda: Written(lambda m, x: m.last(m.first(torch.where(x > 60, 0, x)) / 100)),
}


@pytest.mark.parametrize("name", PERCEPTRONS | OTHERS)
def test_a_module_acts_as_in_evaluation_mode_and_is_left_as_it_was(name):
    torch.manual_seed(0)
    module = (PERCEPTRONS | OTHERS)[name]()
    module(torch.tensor(SEEN[:200]))  # Batch normalisation now has statistics.
    state = copy.deepcopy(module.state_dict())
    with torch.no_grad():
        policy = policy_for(DESIGN, module)
    assert all(part.training for part in module.modules())
    assert all(torch.equal(value, state[key]) for key, value in module.state_dict().items())

    with torch.no_grad():
        expected = module.eval()(torch.tensor(SEEN)).clamp(-1, 1).numpy().ravel()
        for parameter in module.parameters():
            parameter.add_(1)
    assert isinstance(policy, Network) == (name in PERCEPTRONS)
    assert actions(policy) == pytest.approx(expected, abs=2e-5)


@pytest.mark.parametrize(
    ("module", "named"),
    [
        (Written(lambda m, x: m.last(functional.dropout(m.first(x)))), "is random"),
        (around(nn.BatchNorm1d(6, track_running_stats=False)), "depends on the other rows"),
        (nn.Linear(5, 1), "fails on rows of 4 observations"),
        (nn.Linear(4, 2), "must give 1 for each"),
    ],
)
def test_a_module_that_is_no_policy_for_the_agent_is_refused(module, named):
    with pytest.raises(InputError, match=named):
        Scheme.from_agent(Contact(), module)


def plain_env():
    return make_vec_env(agent=Contact(), cells=24, policy=operator.itemgetter(np.s_[:, :1]))


def trained(algorithm, env, policy="MlpPolicy", network=(), **options):
    options |= {"n_steps": 4, "n_epochs": 1} if "PPO" in algorithm.__name__ else {"buffer_size": 1000}
    model = algorithm(policy, env, seed=0, policy_kwargs={"net_arch": [8], **dict(network)}, **options)
    return model.learn(6 * env.num_envs)


@pytest.mark.parametrize(
    ("algorithm", "options"),
    [
        (TD3, {}),
        (SAC, {}),
        (SAC, {"use_sde": True}),
        (PPO, {}),
        (PPO, {"use_sde": True, "network": {"squash_output": True}}),
        (TQC, {}),
        (CrossQ, {}),
    ],
)
def test_a_model_is_compiled_with_its_normaliser(algorithm, options):
    env = VecNormalize(plain_env(), clip_obs=3)
    model = trained(algorithm, env, **options)
    network = policy_for(DESIGN, model)
    assert network.digest == policy_for(DESIGN, model.predict).digest
    expected = model.predict(env.normalize_obs(SEEN), deterministic=True)[0]
    assert actions(network) == pytest.approx(expected[:, 0], abs=1e-5)


@pytest.mark.parametrize("algorithm", [TD3, PPO])
def test_actions_with_other_bounds(algorithm):
    env = plain_env()
    env.action_space = Box(-0.8, 0.8, (1,))
    model = trained(algorithm, env)
    expected = model.predict(SEEN, deterministic=True)[0][:, 0]
    assert actions(policy_for(DESIGN, model)) == pytest.approx(expected, abs=1e-4)
    shares = network_of(Actor(model))
    assert len(shares.layers) == 2
    assert 0.8 * actions(shares) == pytest.approx(expected, abs=1e-4)


def test_a_model_that_runs_in_python_is_kept_as_it_was():
    env = VecNormalize(plain_env())
    model = trained(TD3, env, network={"activation_fn": nn.Softsign})
    policy = policy_for(DESIGN, model)
    expected = model.predict(env.normalize_obs(SEEN), deterministic=True)[0]
    model.learn(6 * env.num_envs)
    assert np.array_equal(actions(policy), expected[:, 0])


@pytest.mark.parametrize("algorithm", [TD3, PPO])
def test_a_lost_normaliser_is_refused_however_it_was_lost(algorithm, tmp_path):
    plain = plain_env()
    env = VecCheckNan(VecNormalize(plain))
    model = trained(algorithm, env)
    model.save(path := tmp_path / "model.zip")
    env.save(tmp_path / "normaliser")
    model.policy.save(tmp_path / "policy")
    anew = VecNormalize(plain_env())
    anew.reset()
    for lost in (
        algorithm.load(path),
        algorithm.load(path, env=plain),
        algorithm.load(path, env=anew),
        algorithm.load(path).policy,
        model.policy,
        getattr(model, "actor", model.policy),
        type(model.policy).load(tmp_path / "policy"),
    ):
        for convert in (distil, lambda given: Scheme.from_agent(Contact(), given)):
            with pytest.raises(InputError, match="lost that wrapper"):
                convert(lost)
    whole = algorithm.load(path, env=VecNormalize.load(tmp_path / "normaliser", plain_env()))
    assert np.array_equal(actions(policy_for(DESIGN, whole)), actions(policy_for(DESIGN, model)))

    other = trained(algorithm, plain)
    assert isinstance(policy_for(DESIGN, other.policy), Network)
    other.save(path)
    with pytest.raises(InputError, match="not trained under this VecNormalize"):
        distil(algorithm.load(path, env=env))


@pytest.mark.filterwarnings("ignore:The `render_mode`")
def test_so_is_one_round_supersuits_own_wrapper():
    flat = supersuit.pettingzoo_env_to_vec_env_v1(CellEnv(cells=24))
    env = supersuit.concat_vec_envs_v1(flat, 1, base_class="stable_baselines3")
    model = PPO("MlpPolicy", VecNormalize(VecMonitor(env)), n_steps=4, n_epochs=1).learn(1)
    with pytest.raises(InputError, match="lost that wrapper"):
        distil(model.policy)


class Scaled(VecEnvWrapper):
    def __init__(self, env, observations=1, actions=1):
        super().__init__(env)
        self.of_observations, self.of_actions = observations, actions

    def reset(self):
        return self.venv.reset() * self.of_observations

    def step_async(self, actions):
        self.venv.step_async(actions * self.of_actions)

    def step_wait(self):
        observations, rewards, *rest = self.venv.step_wait()
        return observations * self.of_observations, 2 * rewards, *rest


@pytest.mark.parametrize("algorithm", [TD3, PPO])
def test_wrappers_that_change_only_rewards_may_be_lost(algorithm, tmp_path):
    model = trained(algorithm, VecNormalize(Scaled(VecMonitor(plain_env())), norm_obs=False))
    model.save(tmp_path / "model.zip")
    network = policy_for(DESIGN, algorithm.load(tmp_path / "model.zip"))
    assert actions(network) == pytest.approx(model.predict(SEEN, deterministic=True)[0][:, 0], abs=1e-4)


@pytest.mark.parametrize("change", ["observations", "actions"])
def test_any_other_wrapper_is_refused_by_name_even_once_it_is_lost(change, tmp_path):
    model = trained(TD3, VecNormalize(Scaled(plain_env(), **{change: 0.5})))
    model.save(tmp_path / "model.zip")
    for given in (model, TD3.load(tmp_path / "model.zip")):
        with pytest.raises(InputError, match="Scaled changes observations or actions"):
            Scheme.from_agent(Contact(), given)


def test_a_recurrent_model_is_refused():
    with pytest.raises(InputError, match="recurrent"):
        Scheme.from_agent(Contact(), trained(RecurrentPPO, plain_env(), "MlpLstmPolicy"))
