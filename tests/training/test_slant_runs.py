import json

import numpy as np
import pytest

from sb3_fvschemes import load_scheme, train

SHORT = {
    "steps": 24,
    "envs": 1,
    "cells": 20,
    "gradient_steps": 6,
    "critic_lead": 8,
    "eval_every": 24,
    "gas_share": 0.5,
}


def test_a_run_resumes_bit_for_bit_and_is_measured_in_2d(small_suites, cli, tmp_path, read_wandb):
    def stop(names, _):
        if names["self"].num_timesteps > 18 * 400:
            raise KeyboardInterrupt
        return True

    options = SHORT | {"select": "last", "checkpoint_every": 8, "verbose": False}
    whole = train("slant", out="whole", **options)
    with pytest.raises(KeyboardInterrupt):
        train("slant", out="parts", callback=stop, wandb="off", **options)
    result = cli("train", "--resume", "--out", "parts")
    assert np.array_equal(load_scheme("parts").table, whole.scheme.table)
    assert "sheared gas, half time" in result.out

    losses = ["train/actor_loss" in row for row in whole.metrics["history"]]
    assert losses == [False, False, True, True]
    assert {
        "benchmark_2d/named edges/ratio_to_mp5",
        "figures/planes",
        "validation/sheared_gas",
    } <= read_wandb(whole.folder).metrics
    assert (
        json.loads((tmp_path / "whole" / "scheme.json").read_text())["provenance"]["frozen"]["scheme"]
        == "rls-twin"
    )
    assert cli("report", "whole", "parts", "rls-twin", "--2d", "--out", "page").code == 0
    page = (tmp_path / "page" / "index.html").read_text()
    assert all(text in page for text in ("trained in 2-D", "<th>plic</th>", "data:image/png;base64"))


def test_a_study_tunes_it_for_any_agent(small_suites, cli, manuals_agent, tmp_path):
    (tmp_path / "study.toml").write_text(
        'preset = "slant"\nfresh_seeds = 1\n[train]\ncells = 16\ngradient_steps = 2'
    )
    result = cli("tune", "study.toml", "--agent", manuals_agent, "--steps", 8, "--trials", 1, "--workers", 1)
    assert "A score is the error over MP5's" in result.out, result.err
    assert load_scheme("studies/study/trial-0").players[0].design.name == "Leaning"
