"""Which round a run keeps, and what it says of it."""

import numpy as np
import pytest
from stable_baselines3 import TD3

from sb3_fvschemes import ValidationCallback, load_scheme, make_vec_env, train
from sb3_fvschemes.envs.presets import PRESETS
from sb3_fvschemes.training.config import resolve
from sb3_fvschemes.training.selection import NO_GAIN, faults, rank


def rounds(*figures):
    """Rows from pairs of a score and an excess. The first is the untrained actor's."""
    clean = {"validation/overshoot": 0, "validation/slope_defect": 0}
    return [
        {"solver_step": step, "validation/score": score, "validation/variation_excess": excess, **clean}
        for step, (score, excess) in enumerate(figures)
    ]


@pytest.mark.parametrize(
    ("figures", "kept", "found"),
    [
        ([(1, 0.5), (0.58, 0.029), (0.50, 0.031)], 1, []),
        ([(1, 0.5), (0.58, 0.040), (0.60, 0.031)], 2, ["its excess is over the limit of 3.0%"]),
        # An actor that does nothing keeps every limit, and is no reason to throw a near miss away.
        ([(1, 0), (0.999, 0), (0.60, 0.031)], 2, ["its excess is over the limit of 3.0%"]),
        ([(1, 0), (1.2, 0), (0.60, 0.2)], 0, [NO_GAIN]),
        ([(1, 0), (0.999, 0)], 1, [NO_GAIN]),
    ],
)
def test_no_gain_in_score_makes_up_for_a_missed_limit(figures, kept, found):
    config, history = resolve(), rounds(*figures)
    best = min(history, key=lambda row: rank(config, row, history))
    assert (best["solver_step"], faults(config, best, history)) == (kept, found)


@pytest.mark.usefixtures("quick_runs", "small_suites")
@pytest.mark.parametrize("preset", [name for name in PRESETS if name != "smoke"])
def test_a_run_that_learned_nothing_says_so(preset, tmp_path, capsys):
    options = {
        "steps": 4,
        "train_every": 4,
        "warmup": 0,
        "gradient_steps": 2,
        "cells": 40,
        "envs": 1,
        "width": 8,
    }
    run = train(preset, out=tmp_path, learning_rate=1e-12, wandb="off", long_trials=False, **options)
    screen = " ".join(capsys.readouterr().out.split())
    assert "Training did not help" in screen
    assert "Try more --steps" in screen
    assert "It met every limit" not in screen
    assert NO_GAIN in run.scheme.faults


@pytest.mark.usefixtures("quick_runs")
def test_the_callback_keeps_the_best_actor_of_a_users_own_loop(tmp_path):
    def watched(**options):
        env = make_vec_env(family="twin", cells=64)
        model = TD3("MlpPolicy", env, gamma=0, learning_starts=0, policy_kwargs={"net_arch": [4]}, **options)
        watcher = ValidationCallback(4, tmp_path / "best.json")
        model.learn(8 * env.num_envs, watcher)
        return watcher

    with pytest.warns(match="Training did not help"):
        watcher = watched(learning_rate=1e-12, train_freq=4, seed=0)
    assert [row["solver_step"] for row in watcher.history] == [0, 4, 8]
    assert watcher.best["validation/objective"] == np.min(
        [row["validation/objective"] for row in watcher.history]
    )
    stored = load_scheme(tmp_path / "best.json")
    assert stored.record == watcher.best_scheme.record
    assert NO_GAIN in stored.faults
