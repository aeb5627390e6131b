import json

import numpy as np
import pytest
import torch
from stable_baselines3 import SAC, TD3

from sb3_fvschemes import InputError, Scheme, distil, load_scheme, make_vec_env, train
from sb3_fvschemes.envs.five_cell.network import observe
from sb3_fvschemes.envs.five_cell.validation import defects, validate
from sb3_fvschemes.errors import DivergedError
from sb3_fvschemes.studies.definition import load_definition
from sb3_fvschemes.training.config import command_for, resolve
from sb3_fvschemes.training.learner import Learner
from sb3_fvschemes.training.selection import as_row, merit, misses

DIFFERENCES = np.random.default_rng(0).lognormal(size=(500, 4)) * np.resize([1, -1], (500, 1))
STENCILS = np.pad(DIFFERENCES, [(0, 0), (1, 0)]).cumsum(axis=1)
SHORT = {"cells": 32, "steps": 100, "gradient_steps": 30, "batch_size": 64}


def constant(action):
    return Scheme.from_weights("constant", np.zeros((1, 4)), [0], [0], np.arctanh(action))


def gaps(scheme, model):
    """Between the s that each picks."""
    actions = model.predict(observe(STENCILS), deterministic=True)[0][:, 0]
    return np.abs(scheme.weights.steer(DIFFERENCES) - 0.3 * actions)


def test_the_command_trains_and_explains_itself(cli, tmp_path):
    flags = [word for name, value in SHORT.items() for word in (f"--{name.replace('_', '-')}", value)]
    result = cli("train", "--preset", "five-cell", "--out", "my run", "--wandb", "off", "--units", 5, *flags)
    folder = tmp_path / "my run"
    screen = " ".join(result.out.split())
    scheme = load_scheme(folder)
    metrics = json.loads((folder / "metrics.json").read_text())
    assert result.code == 0
    assert scheme.weights.hidden_weights.shape == (5, 4)
    assert gaps(scheme, TD3.load(folder / "model.zip")).max() < 1e-6
    assert metrics["benchmarks"]["solver"]["integrator"] == scheme.solver["integrator"] == "one-step"
    assert {"reward/sharpness", "validation/wave_gain", "validation/rk3/score"} <= set(metrics["validation"])
    assert scheme.provenance["check"] == {"passed": True, "failed": [], "seed": 0}
    assert "It passes every trial" in screen
    assert "knots" not in json.loads((folder / "config.json").read_text())["options"]

    assert f"{metrics['score'] / metrics['benchmarks']['schemes']['mp5']['score']:.0%} of mp5's" in screen
    assert f"step 100 of 100, with score {metrics['validation']['validation/score']:.3f}" in screen
    assert ("MISSED" in screen) == bool(misses(resolve("five-cell"), metrics["validation"]))
    assert all(name in screen and (folder / name).exists() for name in ("profiles.png", "agent.png"))
    assert screen.endswith("fvschemes solve sod --scheme 'my run' --plot sod.png")
    assert cli("solve", "sod", "--scheme", "my run", "--plot", "sod.png").code == 0
    assert "lean was 1.5" in cli("train", "--resume", "--out", "my run", "--lean", 1).err


def test_a_users_own_reward_steers_the_actor(tmp_path):
    def flattening(step):
        assert step.before.shape[1] == 5
        return -np.square(step.actions[:, 0] + 0.5)

    options = SHORT | {
        "gradient_steps": 150,
        "steps": 150,
        "eval_every": 150,
        "warmup": 50,
        "learning_rate": 2e-3,
    }
    run = train("five-cell", reward=flattening, out=tmp_path, wandb="off", verbose=False, **options)
    assert np.median(run.scheme.weights.steer(DIFFERENCES)) == pytest.approx(-0.15, abs=0.08)
    assert "command" not in run.scheme.provenance
    assert "flattening" in run.scheme.provenance["call"]


@pytest.mark.parametrize(
    "option", ["--knots=7", "--snap=0", "--no-zoom", "--no-mirror-symmetry", "--blame=domain"]
)
def test_a_three_cell_option_is_refused_by_name(refused, option, tmp_path):
    name = option.partition("=")[0].removeprefix("--").removeprefix("no-").replace("-", "_")
    assert f"{name} is an option of three-cell agents" in refused("train", "--preset", "five-cell", option)
    assert not list(tmp_path.iterdir())


def test_the_recorded_command_names_only_what_differs():
    assert command_for("five-cell", resolve("five-cell")) == "fvschemes train --preset five-cell --seed 0"
    mixed = command_for("smoke", resolve("smoke", family="five-cell", cells=None))
    assert mixed == "fvschemes train --preset smoke --cells 256 --family five-cell --seed 0"


@pytest.mark.parametrize(("algo", "layers"), [(TD3, [20]), (SAC, [3])])
def test_an_actor_of_one_relu_layer_is_the_scheme_itself(algo, layers):
    model = algo("MlpPolicy", make_vec_env(family="five-cell", cells=8), policy_kwargs={"net_arch": layers})
    scheme = distil(model)
    assert [len(scheme.weights.hidden_biases)] == layers
    assert gaps(scheme, model).max() < 1e-6


@pytest.mark.parametrize(
    "network", [{"net_arch": [32, 32]}, {"net_arch": [6], "activation_fn": torch.nn.Tanh}]
)
def test_any_other_actor_is_fitted(network):
    model = TD3("MlpPolicy", make_vec_env(family="five-cell", cells=8), policy_kwargs=network, seed=0)
    scheme = distil(model, units=8)
    assert len(scheme.weights.hidden_biases) == 8
    assert gaps(scheme, model).mean() < 0.1 * gaps(constant(0), model).mean()
    assert 0 < scheme.provenance["distance_from_actor"]["max"] < 0.01


def test_distil_refuses_what_it_cannot_use():
    model = TD3("MlpPolicy", make_vec_env(family="five-cell", cells=8), policy_kwargs={"net_arch": [4]})
    with pytest.raises(InputError, match="knots is an option of three-cell"):
        distil(model, knots=7)
    with pytest.raises(InputError, match="is of five-cell agents"):
        distil(model, family="three-cell")
    with pytest.raises(InputError, match="must give 1 for each"):
        distil(lambda seen: seen[:, :2], family="five-cell")
    with pytest.raises(DivergedError):
        distil(lambda seen: seen[:, :1] * np.nan, family="five-cell")


def test_validation_tells_a_sharp_contact_and_squared_waves():
    config = resolve("five-cell")
    plain, learned, squaring = map(validate, map(load_scheme, ("mp5", "rls-5", "mp5-thinc:4")))
    assert plain["contact_width"] > 3.5
    assert learned["contact_width"] < 1.6
    assert plain["wave_error"] == pytest.approx(1)
    assert plain["wave_gain"] < 1
    assert max(defects(plain).values()) < 0
    missed = " ".join(misses(config, as_row(squaring)))
    assert "a wave of under eight cells grows" in missed
    assert "times MP5's error" in missed
    assert merit(config, as_row(learned)) < merit(config, as_row(plain)) < merit(config, as_row(squaring))
    assert Learner(config).baseline() == ("mp5", pytest.approx(plain["score"]))


@pytest.mark.parametrize("preset", ["five-cell", "twin"])
def test_the_study_file_searches_what_the_preset_would(root, preset):
    written = load_definition(root / "tuning" / f"{preset}.toml")
    assert written.search == written.space == load_definition(None, preset=preset).space
    for name, span in written.space.items():
        value = getattr(written.base_config, name)
        assert value in span.choices if span.choices else span.low < value < span.high


TWIN = {"envs": 2, "cells": 64, "steps": 120, "gradient_steps": 10, "eval_every": 120, "checkpoint_every": 12}


def test_a_twin_run_resumes_bit_for_bit_with_a_users_own_reward(tmp_path):
    def agreement(step):
        return -np.abs(step.twin_gap).sum(axis=1)

    def stop(state, _):
        # The last checkpoint then lies in the gas.
        if state["self"].num_timesteps == 100 * 128:
            raise KeyboardInterrupt
        return True

    options = TWIN | {"reward": agreement, "verbose": False, "wandb": "off"}
    whole = train("twin", out=tmp_path / "whole", **options)
    with pytest.raises(KeyboardInterrupt):
        train("twin", out=tmp_path / "parts", callback=stop, **options)
    resumed = train("twin", out=tmp_path / "parts", resume=True, **options)
    assert np.array_equal(resumed.scheme.table, whole.scheme.table)
    assert resumed.metrics["history"] == whole.metrics["history"]
    assert any(row.get("rollout/ep_len_mean") == 80 + 24 for row in whole.metrics["history"])


def test_a_twin_round_with_one_poor_case_misses_its_limits():
    row = as_row(validate(load_scheme("rls-twin")))
    poor = row | {"validation/worst_case": 1.5}
    assert list(misses(resolve("twin"), poor)) == ["a validation case has 1.50 times MP5's error"]
    assert merit(resolve("twin"), poor) > merit(resolve("twin"), row)
