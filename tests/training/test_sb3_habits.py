"""What a user of SB3 and Optuna expects of ``train`` and ``make_vec_env``."""

import json
import shutil

import numpy as np
import optuna
import pytest
import supersuit
import torch
from sb3_contrib import TQC, TRPO
from stable_baselines3 import SAC, TD3
from stable_baselines3.common.callbacks import BaseCallback
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from sb3_fvschemes import Case, CellEnv, InputError, distil, make_vec_env, solve, train

SMALL = {"verbose": False, "wandb": "off", "steps": 50, "gradient_steps": 5, "long_trials": False}


class StopAt(BaseCallback):
    def __init__(self, calls):
        super().__init__()
        self.calls = calls

    def _on_step(self):
        self.logger.record("own/calls", self.n_calls)
        self.logger.record("own/text", "no number")
        return self.n_calls < self.calls


def test_callbacks_tensorboard_and_episodes(tmp_path, read_wandb):
    seen = []
    callbacks = [StopAt(130), lambda *_: seen.append(1) or True]
    options = SMALL | {"steps": 300, "cells": 40, "wandb": "offline", "device": torch.device("cpu")}
    run = train(
        "smoke", out=tmp_path / "run", callback=callbacks, tensorboard_log=tmp_path / "board", **options
    )
    last = run.metrics["history"][-1]
    assert last["solver_step"] == last["own/calls"] == len(seen) == 130
    assert "validation/score" in last
    board = EventAccumulator(str(tmp_path / "board" / "TD3_1")).Reload()
    wanted = {"rollout/ep_rew_mean", "rollout/ep_len_mean", "train/critic_loss", "validation/objective"}
    assert wanted <= set(board.Tags()["scalars"])
    assert wanted <= read_wandb(run.folder).metrics


def test_an_episodes_return_is_the_sum_of_its_rewards():
    env = make_vec_env(cells=16)
    env.reset()
    rewards = []
    done = [False]
    while not done[0]:
        _, reward, done, infos = env.step(np.ones((env.num_envs, 2)))
        rewards.append(reward)
    assert [info["episode"]["r"] for info in infos] == pytest.approx(np.sum(rewards, axis=0), rel=1e-5)
    assert infos[0]["episode"]["l"] == len(rewards)


@pytest.mark.usefixtures("quick_runs")
@pytest.mark.parametrize("algorithm", [SAC, TQC, TRPO])
def test_an_algorithms_class_and_policy_kwargs(algorithm, tmp_path):
    run = train("smoke", out=tmp_path, algo=algorithm, policy_kwargs={"net_arch": [7]}, **SMALL)
    model = algorithm.load(tmp_path / "model.zip")
    assert (7,) in [tuple(weights.shape) for weights in model.policy.parameters()]
    assert "policy_kwargs={'net_arch': [7]}" in run.scheme.provenance["call"]
    assert ("algo=TQC" in run.scheme.provenance["call"]) == (algorithm is TQC)
    with pytest.raises(InputError, match="Python gave"):
        train("smoke", out=tmp_path, algo=algorithm, resume=True, **SMALL)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"device": "abacus"}, "device 'abacus' cannot be used"),
        ({"algo": dict}, "give an SB3 algorithm's class"),
        ({"policy_kwargs": {"depth": 3}}, "check algo, algo_kwargs and policy_kwargs"),
    ],
)
def test_a_bad_argument_leaves_nothing_in_the_way(arguments, message, tmp_path):
    with pytest.raises(InputError, match=message):
        train("smoke", out=tmp_path, **arguments, **SMALL)
    assert not (tmp_path / "config.json").exists()


@pytest.mark.usefixtures("quick_runs")
def test_nor_does_a_run_that_was_killed_at_its_start(samples, tmp_path):
    shutil.copy(samples / "run-v1" / "config.json", tmp_path)
    assert train("smoke", out=tmp_path, **SMALL).setup.options["steps"] == 50


def test_a_wrapped_env():
    def rewards(env):
        env = make_vec_env(env)
        env.seed(0)
        env.reset()
        return env.step(np.ones((env.num_envs, 2)))[1]

    plain = rewards(CellEnv("burgers"))
    assert plain.min() < -0.01
    assert rewards(supersuit.clip_reward_v0(CellEnv("burgers"), -0.01, 0)) == pytest.approx(
        plain.clip(-0.01, 0)
    )


def test_only_a_wrapper_that_changes_what_agents_meet_is_refused_by_distil():
    def trained(env):
        return TD3("MlpPolicy", make_vec_env(env), buffer_size=1000).learn(40)

    assert distil(trained(supersuit.clip_reward_v0(CellEnv(cells=16)))).width == 3
    with pytest.raises(InputError, match="changes observations"):
        distil(
            trained(
                supersuit.observation_lambda_v0(CellEnv(cells=16), lambda seen, _: -seen, lambda space: space)
            )
        )


@pytest.mark.usefixtures("quick_runs")
def test_a_users_own_study_minimises_validation_and_prunes(tmp_path):
    def objective(trial):
        options = SMALL | {"steps": 100, "eval_every": 20}
        run = train("smoke", out=tmp_path / str(trial.number), trial=trial, **options)
        assert run.validation["objective"] >= run.validation["score"] != run.metrics["score"]
        return run.validation["objective"]

    study = optuna.create_study()
    study.optimize(objective, n_trials=1)
    study.pruner = optuna.pruners.ThresholdPruner(upper=0.0)
    study.optimize(objective, n_trials=1)
    whole, pruned = study.trials
    assert list(whole.intermediate_values) == [20, 40, 60, 80]
    assert pruned.state == optuna.trial.TrialState.PRUNED


@pytest.mark.usefixtures("short_check_in_children")
def test_seeds_are_one_group_and_give_what_each_gives_alone(cli, refused, smoke_run, read_wandb, tmp_path):
    done = cli("train", "--preset", "smoke", "--seeds", 1, 2, "--out", "both")
    first, second = (
        json.loads((tmp_path / f"both/seed-{k}/metrics.json").read_text())["score"] for k in (1, 2)
    )
    assert first == smoke_run.metrics["score"]
    assert f"{(first + second) / 2:.3f} ({min(first, second):.3f} to {max(first, second):.3f})" in done.out
    assert read_wandb(tmp_path / "both/seed-2").run.run_group == "both"
    assert cli("report", "both", "--out", "page").code == 0
    assert "--resume" in refused("train", "--preset", "smoke", "--seeds", 2, "--out", "both")
    assert "only one" in refused("train", "--seeds", 1, "--seed", 2)


@pytest.mark.filterwarnings("default")
def test_a_scheme_that_missed_its_limits_says_so_everywhere(cli, tmp_path):
    run = train("smoke", out=tmp_path / "bad", max_excess=0, **SMALL)
    assert run.scheme.faults
    for words in (["solve", "sod", "--scheme"], ["inspect"], ["export", "--to", "c"]):
        done = cli(*words, "bad")
        assert run.scheme.faults[0] in done.out + done.err
    cli("report", "bad", "--out", "page")
    assert run.scheme.faults[0] in (tmp_path / "page" / "index.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("burgers", np.sin, 0.1), r"give one such as fv\.Burgers"),
        ((CellEnv().case.law, np.zeros(200), 0.1), "initial must be a function of position"),
        ((CellEnv().case.law, lambda x, y: x, 0.1), r"initial must be a function of \(x\)"),
        ((CellEnv().case.law, np.sin, "soon"), "end_time is 'soon'"),
    ],
)
def test_a_case_of_the_wrong_things(arguments, message):
    with pytest.raises(InputError, match=message):
        solve(Case("c", *arguments))
