"""Runs of our own designs: five-cell, twin and slant."""

import json

import numpy as np
import pytest
import torch
from stable_baselines3 import PPO, SAC, TD3

from sb3_fvschemes import InputError, distil, load_scheme, make_vec_env, train
from sb3_fvschemes.studies.definition import load_definition
from sb3_fvschemes.training.config import command_for, resolve
from sb3_fvschemes.training.learner import Learner
from sb3_fvschemes.training.selection import as_row, misses, objective
from sb3_fvschemes.training.validation import validate

FRONTS = 4 * np.random.default_rng(0).dirichlet(np.ones(4), 100)
SHORT = {"cells": 32, "steps": 100, "gradient_steps": 30, "batch_size": 64}


def actions_of(scheme, agent=0):
    return scheme.agents[agent].actions_for(FRONTS)


def test_the_command_trains_and_explains_itself(cli, tmp_path):
    flags = [word for name, value in SHORT.items() for word in (f"--{name.replace('_', '-')}", value)]
    result = cli("train", "--preset", "five-cell", "--out", "my run", "--wandb", "off", "--units", 5, *flags)
    folder = tmp_path / "my run"
    screen = " ".join(result.out.split())
    scheme = load_scheme(folder)
    metrics = json.loads((folder / "metrics.json").read_text())
    assert result.code == 0
    assert scheme.agents[0].policy.layers[0].weights.shape == (5, 4)
    model = TD3.load(folder / "model.zip")
    assert actions_of(scheme) == pytest.approx(model.predict(FRONTS, deterministic=True)[0], abs=1e-5)
    assert metrics["benchmarks"]["solver"]["integrator"] == scheme.solver["integrator"] == "one-step"
    assert {"validation/wave_gain", "validation/rk3/score"} <= set(metrics["validation"])
    assert "knots" not in json.loads((folder / "config.json").read_text())["options"]

    assert f"{metrics['score'] / metrics['benchmarks']['schemes']['mp5']['score']:.0%} of mp5's" in screen
    assert f"step 100 of 100, with score {metrics['validation']['validation/score']:.3f}" in screen
    assert ("MISSED" in screen) == bool(misses(resolve("five-cell"), metrics["validation"]))
    assert "did not help" not in screen
    assert all(name in screen and (folder / name).exists() for name in ("profiles.png", "agent.png"))
    assert screen.endswith("fvschemes solve sod --scheme 'my run' --plot sod.png")
    assert "lean was 1.5" in cli("train", "--resume", "--out", "my run", "--lean", 1).err


@pytest.mark.usefixtures("quick_runs")
def test_the_twin_reward_teaches_sharper_contacts_in_a_few_steps():
    learner = Learner(resolve("twin", cells=256, steps=24, select="last"))
    learner.learn(lambda row: None)
    assert learner.best["validation/contact_width"] < 0.5 * learner.history[0]["validation/contact_width"]


@pytest.mark.parametrize("option", ["--knots=7", "--no-zoom"])
def test_a_three_cell_option_is_refused_by_name(refused, option, tmp_path):
    name = option.partition("=")[0].removeprefix("--").removeprefix("no-")
    assert f"{name} is an option of the three-cell family" in refused("train", "--preset", "twin", option)
    assert not list(tmp_path.iterdir())


def test_the_recorded_command_names_only_what_differs():
    assert command_for("twin", resolve("twin")) == "fvschemes train --preset twin --seed 0"
    mixed = command_for("smoke", resolve("smoke", family="five-cell", cells=None))
    assert mixed == "fvschemes train --preset smoke --cells 256 --family five-cell --seed 0"


@pytest.mark.filterwarnings("ignore:You have specified a mini-batch")
@pytest.mark.parametrize(
    ("algorithm", "network"),
    [
        (TD3, {"net_arch": [7]}),
        (SAC, {"net_arch": [5, 5]}),
        (PPO, {"net_arch": [6], "activation_fn": torch.nn.Tanh}),
    ],
)
def test_the_one_actor_becomes_a_network_for_contacts_and_one_for_shocks(algorithm, network):
    model = algorithm(
        "MlpPolicy", make_vec_env(preset="twin", cells=8, envs=1), policy_kwargs=network, seed=0
    )
    scheme = distil(model)
    assert list(scheme.actors) == ["contact", "gas-sound"]
    for agent, place in enumerate(np.eye(2)):
        steepness = model.predict(np.kron(place, FRONTS), deterministic=True)[0]
        assert 0.8 * actions_of(scheme, agent) == pytest.approx(steepness, abs=1e-5)


def test_shocks_that_are_not_learned_take_the_contacts_actor_or_none():
    model = TD3("MlpPolicy", make_vec_env(family="twin", cells=8), policy_kwargs={"net_arch": [4]})
    assert list(distil(model).actors) == ["contact"]
    shared = distil(model, shock_share=0.2)
    assert np.array_equal(actions_of(shared, 0), actions_of(shared, 1))
    assert make_vec_env(preset="twin", cells=8, shock_share=0).observation_space.shape == (4,)


def test_a_function_is_taken_as_it_is():
    def policy(seen):
        return np.where(seen[:, 4:].any(axis=1), -0.2, 0.6)

    scheme = distil(policy, family="twin", shock_share=0.6, shock_cost=1)
    assert [actions_of(scheme, agent).mean() for agent in (0, 1)] == pytest.approx([0.75, -0.25])


def test_distil_refuses_what_it_cannot_use():
    model = TD3("MlpPolicy", make_vec_env(family="five-cell", cells=8), policy_kwargs={"net_arch": [4]})
    with pytest.raises(InputError, match="knots is an option of the three-cell"):
        distil(model, knots=7)
    with pytest.raises(InputError, match="is of the five-cell family"):
        distil(model, family="three-cell")
    # As the first release saved it: with no env, and no note of its options.
    model.env = None
    del model.observation_space.fvschemes
    with pytest.raises(InputError, match="give distil the family"):
        distil(model)
    assert distil(model, family="five-cell").actors


def test_validation_tells_a_sharp_contact_and_squared_waves():
    config = resolve("twin")
    names = "mp5", "rls-twin", "mp5-thinc:4"
    plain, learned, squaring = (as_row(validate(load_scheme(name), config.traits)) for name in names)
    assert plain["validation/contact_width"] > 3.5
    assert learned["validation/contact_width"] < 1.6
    assert plain["validation/wave_error"] == plain["validation/worst_case"] == 1
    assert not misses(config, plain)
    missed = " ".join(misses(config, squaring))
    assert all(
        words in missed for words in ("eight cells grows", "a smooth wave has", "a validation case has")
    )
    assert objective(config, learned) < objective(config, plain) < objective(config, squaring)


@pytest.mark.parametrize("preset", ["default", "five-cell", "twin", "slant", "flow"])
def test_the_study_file_searches_what_the_preset_would(root, preset):
    written = load_definition(root / "tuning" / f"{preset}.toml")
    assert written.search == written.space == load_definition(None, preset=preset).space
    assert all(
        span.low <= getattr(written.base_config, name) <= span.high for name, span in written.space.items()
    )


@pytest.mark.usefixtures("quick_runs")
def test_a_twin_run_resumes_bit_for_bit_with_a_users_own_reward(tmp_path, stop_after):
    kinds = set()

    def agreement(step):
        return -np.abs(step.twin_gap).sum(axis=1)

    def note(names, _):
        kinds.update(names["new_obs"][:, 4:].any(axis=1)[names["new_obs"].any(axis=1)])
        return True

    options = {"cells": 64, "steps": 48, "gradient_steps": 5, "checkpoint_every": 12, "select": "last"}
    options |= {"reward": agreement, "verbose": False, "wandb": "off", "long_trials": False}
    whole = train("twin", out=tmp_path / "whole", callback=note, **options)
    with pytest.raises(KeyboardInterrupt):
        train("twin", out=tmp_path / "parts", callback=stop_after(15), **options)
    resumed = train("twin", out=tmp_path / "parts", resume=True, **options)
    assert np.array_equal(resumed.scheme.table, whole.scheme.table)
    assert resumed.metrics["history"] == whole.metrics["history"]
    assert kinds == {False, True}  # It met contacts and shocks.
    assert "agreement" in whole.scheme.provenance["call"]


def test_a_slant_run_resumes_bit_for_bit_and_is_measured_in_2d(small_suites, cli, tmp_path, stop_after):
    options = {"steps": 24, "envs": 1, "cells": 20, "gradient_steps": 6, "critic_lead": 8, "gas_share": 0.5}
    options |= {"select": "last", "checkpoint_every": 8, "wandb": "off"}
    unbroken = Learner(resolve("slant", **options))
    unbroken.learn(lambda row: None)
    with pytest.raises(KeyboardInterrupt):
        train("slant", out="parts", callback=stop_after(18), **options)
    result = cli("train", "--resume", "--out", "parts")
    scheme = load_scheme("parts")
    assert np.array_equal(scheme.table, unbroken.scheme().table)
    assert scheme.provenance["frozen"]["scheme"] == "rls-twin"
    assert "sheared gas, half time" in result.out

    assert ["train/actor_loss" in row for row in unbroken.history] == [False, False, True, True]
    assert cli("report", "parts", "rls-twin", "--2d", "--out", "page").code == 0
    page = (tmp_path / "page" / "index.html").read_text()
    assert all(text in page for text in ("trained in 2-D", "<th>plic</th>", "data:image/png;base64"))
