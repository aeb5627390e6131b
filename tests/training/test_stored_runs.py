"""Runs that earlier releases stopped."""

import json
import shutil

import numpy as np
import pytest

from sb3_fvschemes import load_scheme
from sb3_fvschemes.support.files import read_arrays
from sb3_fvschemes.support.packing import unpack_arrays
from sb3_fvschemes.training.checkpoint import VERSION, load_checkpoint
from sb3_fvschemes.training.config import TrainConfig, resolve
from sb3_fvschemes.training.learner import Learner


@pytest.mark.usefixtures("quick_runs", "small_suites")
@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_each_version_of_a_stopped_run_goes_on_from_what_it_had_learned(samples, cli, tmp_path, version):
    folder = shutil.copytree(samples / f"stopped-run-v{version}", tmp_path / "run")
    stored = unpack_arrays(read_arrays(folder / "checkpoint.npz"))
    learner = Learner(TrainConfig.parse(json.loads((folder / "config.json").read_text())["options"]))
    load_checkpoint(learner, folder / "checkpoint.npz")
    for name, weights in learner.model.policy.state_dict().items():
        assert np.array_equal(weights, stored["parameters"]["policy"][name])
    assert learner.model.replay_buffer.size() == len(stored["buffer"]["columns"]["rewards"]) > 0

    assert cli("train", "--resume", "--out", "run").code == 0
    history = json.loads((folder / "metrics.json").read_text())["history"]
    assert history[: len(stored["history"])] == stored["history"] != history
    assert history[-1]["solver_step"] == learner.config.total_steps
    if version == 1:  # Three-cell agents go on as they would have. Another processor rounds otherwise.
        assert load_scheme(folder).actions == pytest.approx(load_scheme(samples / "run-v1").actions, abs=1e-3)


def test_the_stored_family_twin_shock_is_the_twin_family_with_shocks():
    stored = load_scheme("rls-twin").provenance["options"] | {"family": "twin-shock"}
    assert TrainConfig.parse(stored).env_options == resolve("twin").env_options
