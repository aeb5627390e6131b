import errno
import json
import shlex
import shutil
import signal
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from stable_baselines3 import TD3

from sb3_fvschemes import Case, CellEnv, FVSchemesError, InputError, ScalarLaw, load_scheme, train
from sb3_fvschemes.support.files import atomic_writer, claim
from sb3_fvschemes.training.checkpoint import load_checkpoint, save_checkpoint
from sb3_fvschemes.training.config import command_for, resolve
from sb3_fvschemes.training.learner import Learner
from sb3_fvschemes.training.run_folder import needed_bytes
from sb3_fvschemes.training.summary import last_screen

SHORT = {"steps": 80, "gradient_steps": 5, "cells": 12, "buffer_size": 500, "select": "last"}


def weights(learner):
    return learner.model.policy.parameters_to_vector()


def test_the_run_folder(smoke_run):
    files = {path.name for path in smoke_run.folder.iterdir()} - {".lock"}
    assert files == {
        "scheme.json",
        "model.zip",
        "config.json",
        "metrics.json",
        "profiles.png",
        "limiter.png",
        "wandb",
    }
    assert type(TD3.load(smoke_run.folder / "model.zip")) is TD3
    provenance = smoke_run.scheme.provenance
    assert provenance["command"] == "fvschemes train --preset smoke --seed 1"
    assert {"torch", "stable-baselines3"} <= set(provenance["versions"])
    assert [row["solver_step"] for row in smoke_run.metrics["history"]] == list(range(0, 201, 20))


def test_the_last_screen_says_when_a_limit_was_missed(smoke_run):
    config = resolve("smoke")
    excess = smoke_run.metrics["validation"]["validation/variation_excess"]
    kept, missed = (
        " ".join(last_screen(smoke_run, config.model_copy(update={"max_excess": excess + slack})).split())
        for slack in (0.01, -0.01)
    )
    assert "over the limit" not in kept
    assert "MISSED its limits: its excess is over the limit" in missed
    assert f"Score {smoke_run.metrics['score']:.3f}" in kept
    assert "limiter.png" in kept


def test_the_paper_preset_holds_the_papers_table():
    paper = resolve("paper").model_dump()
    table = {
        "learning_rate": 1e-3,
        "tau": 5e-3,
        "batch_size": 1024,
        "gamma": 0.999,
        "noise": 0.2,
        "policy_delay": 2,
    }
    table |= {
        "target_noise": 0.1,
        "target_noise_clip": 0.2,
        "train_every": 200,
        "steps": 100_000,
        "width": 256,
        "alpha0": 50,
    }
    assert {name: paper[name] for name in table} == table
    assert (paper["sharpness"], paper["snap"], paper["pin"], paper["zoom"]) == (0, 0, 0, False)


def test_the_recorded_command_gives_the_same_options(monkeypatch, cli):
    config = resolve(
        "paper", alpha0=1 / 3, sign_symmetry=True, random_states=True, zoom=False, case="my case.toml"
    )
    monkeypatch.setattr(
        "sb3_fvschemes.training.run.train",
        lambda preset, out, resume, **given: seen.append(resolve(preset, **given)),
    )
    seen = []
    cli(*shlex.split(command_for("paper", config))[1:])
    assert seen == [config]


@pytest.mark.parametrize(
    "options",
    [
        {"algo": "td3", "envs": 2, "gamma": 0.9},
        {"algo": "sac"},
        {"algo": "ddpg", "case": "sod"},
        {"algo": "ppo"},
        {"family": "five-cell"},
        {"family": "five-cell", "algo": "ppo", "case": "burgers"},
    ],
)
@pytest.mark.usefixtures("quick_runs")
def test_every_algorithm_resumes_bit_for_bit(options, tmp_path):
    config = resolve("smoke", **SHORT, **options)
    unbroken = Learner(config)
    untrained = weights(unbroken)
    unbroken.learn(lambda row: row["solver_step"] == 40 and save_checkpoint(unbroken, tmp_path / "saved.npz"))
    resumed = Learner(config)
    load_checkpoint(resumed, tmp_path / "saved.npz")
    resumed.learn(lambda row: None)
    assert np.array_equal(weights(resumed), weights(unbroken))
    assert not np.array_equal(weights(unbroken), untrained)
    assert resumed.history == unbroken.history


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGUSR1])
def test_a_stopped_run_resumes_to_the_unbroken_scheme(stop, spawn, wait_until, cli, smoke_run, tmp_path):
    folder = tmp_path / "run"
    process = spawn("train", "--preset", "smoke", "--seed", 1, "--out", "run", "--checkpoint-every", 20)
    wait_until((folder / "checkpoint.npz").exists)
    process.send_signal(stop)
    if stop == signal.SIGKILL:
        process.wait()
        (folder / ".checkpoint.npz.0a1b.partial").write_bytes(b"PK")  # As a kill during a save leaves it.
    else:
        for again in (signal.SIGTERM, signal.SIGCONT, signal.SIGTERM):  # As a queue warns, and ends a job.
            process.send_signal(again)
        assert process.wait() == 143
        assert "fvschemes train --resume --out run" in process.log.read_text()
        assert "Traceback" not in process.log.read_text()

    changed = cli("train", "--resume", "--out", "run", "--alpha0", 7)
    assert changed.code == 2
    assert "alpha0 was" in changed.err
    resumed = cli("train", "--resume", "--out", "run")
    assert resumed.code == 0
    assert "/ van Albada" in resumed.out
    assert "wandb sync" in resumed.out
    assert np.array_equal(load_scheme(folder).knots, smoke_run.scheme.knots)
    assert json.loads((folder / "metrics.json").read_text())["history"] == smoke_run.metrics["history"]
    assert len({path.name for path in folder.rglob("run-*.wandb")}) == 1
    assert not list(folder.glob(".*.partial"))


def test_a_run_never_overwrites_or_shares_a_folder(smoke_run, tmp_path):
    before = (smoke_run.folder / "scheme.json").read_bytes()
    with pytest.raises(InputError, match="never overwrites"):
        train("smoke", out=smoke_run.folder)
    assert (smoke_run.folder / "scheme.json").read_bytes() == before
    with claim(tmp_path, 1, "--out"), pytest.raises(InputError, match="another run is using"):
        train("smoke", out=tmp_path, resume=True)


@pytest.mark.usefixtures("quick_runs")
def test_a_users_law_and_reward_train_and_are_checked_on_resume(tmp_path):
    def timid(step):
        return -step.actions[:, 0]

    case = Case("flood", ScalarLaw(lambda u: u**2 / (u**2 + (1 - u) ** 2)), lambda x: x < 0.3, 0.3)
    run = train("smoke", case=case, reward=timid, out=tmp_path, wandb="off", select="last", verbose=False)
    assert abs(run.scheme.increment(1, 1)) < 0.05
    assert "command" not in run.scheme.provenance  # None would train it.
    assert run.scheme.provenance["call"] == (
        "sb3_fvschemes.train('smoke', case=<the Case 'flood'>, seed=0, select='last', "
        f"reward=<the function {timid.__qualname__}>)"
    )
    with pytest.raises(InputError, match=r"reward was .*timid"):
        train(case=case, out=tmp_path, resume=True)
    with pytest.raises(InputError, match="contents of case flood"):
        train(case=case.updated(end_time=1), reward=timid, out=tmp_path, resume=True)


@pytest.mark.usefixtures("quick_runs")
def test_a_run_resumes_on_any_disk_that_had_room_for_it(tmp_path, monkeypatch, stop_after):
    def usage(_):
        return SimpleNamespace(free=size - sum(path.stat().st_size for path in tmp_path.rglob("*.npz*")))

    def no_locks(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("shutil.disk_usage", usage)
    monkeypatch.setattr("fcntl.flock", no_locks)
    options = {"out": tmp_path, "wandb": "off", "verbose": False, "long_trials": False}
    size = needed_bytes(resolve("smoke"), CellEnv(cells=50)) - 1
    with pytest.raises(FVSchemesError, match="MB are needed; free some space"):
        train("smoke", **options)
    size += 1
    with pytest.raises(KeyboardInterrupt):
        train("smoke", callback=stop_after(110), **options)
    shutil.copy(tmp_path / "checkpoint.npz", tmp_path / ".checkpoint.npz.0a1b.partial")  # A kill left it.
    assert train("smoke", resume=True, **options).metrics["history"][-1]["solver_step"] == 200


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "kept.npz"
    path.write_text("old")
    limit = "import resource, sys; resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))"
    code = f"from sb3_fvschemes import solve; r = solve('sod', 'koren'); {limit}; r.save(sys.argv[1])"
    assert (
        "cannot write"
        in subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True).stderr
    )
    with pytest.raises(KeyboardInterrupt), atomic_writer(path) as stream:
        stream.write(b"half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.usefixtures("quick_runs")
def test_a_run_never_writes_through_a_link_to_one_of_its_inputs(tmp_path, stop_after):
    text = (
        'equation = "burgers"\ndomain = [0, 1]\ncells = 20\nend_time = 0.3\n[[region]]\nu = "1 + sin(6 * x)"'
    )
    (case := tmp_path / "case.toml").write_text(text)
    options = {"case": case, "out": tmp_path / "run", "wandb": "off", "verbose": False, "long_trials": False}
    with pytest.raises(KeyboardInterrupt):
        train("smoke", callback=stop_after(110), **options)
    (tmp_path / "run" / "model.zip").symlink_to(case)
    with pytest.raises(InputError, match="writing would destroy it"):
        train("smoke", resume=True, **options)
    assert case.read_text() == text
