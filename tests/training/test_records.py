"""What a run says of itself is what ran, under any of SB3's, Optuna's and W&B's habits."""

import json
import shutil

import numpy as np
import optuna
import pytest
import torch
from sb3_contrib import TQC
from stable_baselines3 import TD3
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from sb3_fvschemes import InputError, distil, load_scheme, train
from sb3_fvschemes.cli import main
from sb3_fvschemes.reporting.wandb_client import session_settings

TINY = {"steps": 40, "cells": 20, "gradient_steps": 2, "eval_every": 20, "checkpoint_every": 20}
QUIET = {"verbose": False, "long_trials": False, "wandb": "off"}


@pytest.fixture
def run(tmp_path, quick_runs):
    return lambda name, preset="smoke", **options: train(
        preset, out=tmp_path / name, **TINY | QUIET | options
    )


def weighted(weight):
    return lambda step: -weight * step.overshoot


def test_closures_of_one_function_are_neither_merged_nor_resumed(run, cli, tmp_path, stop_after):
    for name, weight, seed in [("a", 1, 0), ("b", 1, 1), ("c", 2, 2)]:
        run(name, reward=weighted(weight), seed=seed)
    assert cli("report", "a", "b", "c", "--out", "page").code == 0
    assert "<th>c</th><td>c</td>" in (page := (tmp_path / "page" / "index.html").read_text())
    assert "<th>a</th><td>a</td>" not in page

    with pytest.raises(KeyboardInterrupt):
        run("parts", reward=weighted(1), callback=stop_after(30))
    with pytest.raises(InputError, match="reward has the same name, but other code or values"):
        run("parts", reward=weighted(2), resume=True)
    shutil.copytree(tmp_path / "parts", tmp_path / "released")
    assert np.array_equal(run("parts", reward=weighted(1), resume=True).scheme.knots, load_scheme("a").knots)

    path = tmp_path / "released" / "config.json"
    path.write_text(
        json.dumps(
            {k: v for k, v in json.loads(path.read_text()).items() if k != "identities"} | {"version": 2}
        )
    )
    with pytest.warns(match="kept only the name of its reward"):
        run("released", reward=weighted(1), resume=True)


def test_wandb_is_told_what_ran_and_the_group_argument_wins(run, read_wandb, monkeypatch):
    monkeypatch.setattr(session_settings(), "run_group", "from the variable")
    own = {
        "algo": TQC,
        "policy_kwargs": {"net_arch": [8]},
        "algo_kwargs": {"tau": 0.5},
        "reward": weighted(1),
    }
    logged = read_wandb(run("own", wandb="offline", group="mine", **own).folder).run
    config = {item.key: json.loads(item.value_json) for item in logged.config.update}
    assert (config["algo"], config["tau"], config["layers"]["actor"][0]) == ("TQC", 0.5, 8)
    assert "weighted" in config["reward"]
    assert not config.keys() & {"alpha0", "width", "policy_delay"}
    assert logged.run_group == "mine"


def test_a_run_that_a_callback_stopped_claims_no_command(run, cli):
    stopped = run(
        "stopped", callback=lambda names, _: names["self"].num_timesteps < 25 * names["self"].n_envs
    )
    assert "command" not in stopped.scheme.provenance
    assert "stopped it at step 25 of 40; no command gives this scheme" in stopped.scheme.provenance["call"]


@pytest.mark.parametrize(
    ("preset", "options"),
    [
        ("smoke", {"mirror_symmetry": False, "knots": 9}),
        ("smoke", {"family": "twin", "lone_fronts": True, "shock_share": 0.2}),
        ("twin", {"cases": ["shapes"], "envs": 1, "steps": 12}),
    ],
)
def test_a_saved_model_distils_to_its_runs_scheme(run, preset, options):
    trained = run("it", preset, **options)
    assert distil(TD3.load(trained.folder / "model.zip")).record["digest"] == trained.scheme.record["digest"]


def test_trials_on_two_threads_reproduce_and_may_have_two_objectives(run):
    def objective(trial):
        found = run(f"trial-{trial.number}", trial=trial).validation
        return found["score"], found["variation_excess"]

    study = optuna.create_study(directions=["minimize"] * 2)
    with pytest.warns(match="take turns"):
        study.optimize(objective, n_trials=2, n_jobs=2)
    alone = run("alone").validation
    assert [trial.values for trial in study.trials] == [[alone["score"], alone["variation_excess"]]] * 2


def test_another_optimizer_trains_and_a_resumed_run_is_one_curve(run, tmp_path, stop_after):
    options = {
        "policy_kwargs": {"optimizer_class": torch.optim.RMSprop},
        "tensorboard_log": tmp_path / "logs",
    }
    with pytest.raises(KeyboardInterrupt):
        run("it", callback=stop_after(30), **options)
    (tmp_path / "logs" / "TD3_2").mkdir()
    run("it", resume=True, **options)
    assert sorted(path.name for path in (tmp_path / "logs").iterdir()) == ["TD3_1", "TD3_2"]
    assert len(EventAccumulator(str(tmp_path / "logs" / "TD3_1")).Reload().Scalars("validation/score")) == 3
    with pytest.raises(InputError, match="give train its own argument, train_every"):
        run("other", algo_kwargs={"train_freq": 3})


def test_help_is_short_and_with_a_preset_lists_all_that_it_takes(capsys):
    def shown(*words):
        with pytest.raises(SystemExit):
            main(["train", *words, "--help"])
        return capsys.readouterr().out

    assert len(shown().splitlines()) < 35
    assert [flag in shown() for flag in ("--agent", "--seed", "--tau")] == [True, True, False]
    twin = shown("--preset", "twin")
    assert [flag in twin for flag in ("--alpha0", "--shock-cost", "--agent")] == [False, True, True]
    assert "[-1, 1] (default: 0.382)" in " ".join(twin.split())


def test_a_missed_limit_says_what_it_measures_and_what_to_try(run, capsys):
    run("it", steps=20, alpha0=0, max_excess=0, verbose=True)
    assert "Try a higher --alpha0" in " ".join(capsys.readouterr().out.split())
