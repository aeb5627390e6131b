import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from wsgiref.util import setup_testing_defaults

import optuna
import optuna_dashboard
import pytest
from optuna.trial import TrialState

from sb3_fvschemes import InputError
from sb3_fvschemes.errors import DivergedError
from sb3_fvschemes.studies.definition import load_definition
from sb3_fvschemes.studies.trial import Experiment

PASSWORD = "c0rrect-h0rse"
QUICK = 'preset = "smoke"\nfresh_seeds = 1\nheartbeat = 2\n[train]\nsteps = 100\n'


@pytest.fixture
def instant_training(monkeypatch):
    """Trials whose outcome is a known function of α0, for tests of the study's own logic."""

    def train(self, label, config, on_validation=None):
        if config.alpha0 < 60:
            raise DivergedError("it blew up")
        score = config.alpha0 / 100
        if on_validation:
            on_validation(config.total_steps - 1, score)
        return {
            "objective": score,
            "score": score,
            "variation_excess": 0.5 if config.seed >= 10**6 else 1 / config.alpha0,
        }

    monkeypatch.setattr(Experiment, "train", train)


@pytest.fixture
def postgres(need):
    """The URL of a real server on loopback."""
    programs = Path(need("initdb", Path("/usr/lib/postgresql").glob("*/bin"))).parent
    user = "postgres" if os.geteuid() == 0 else None  # The server refuses to run as root.
    with tempfile.TemporaryDirectory() as folder, socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
        probe.close()
        Path(folder, "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, user)

        def run(program, *words):
            subprocess.run(
                [programs / program, "-D", "data", *words],
                cwd=folder,
                user=user,
                check=True,
                stdout=subprocess.DEVNULL,
            )

        run("initdb", "-U", "tuner", "--pwfile=password", "-A", "scram-sha-256", "--no-sync", "-E", "UTF8")
        run("pg_ctl", "-l", "log", "-w", "-o", f"-h 127.0.0.1 -p {port} -k {folder}", "start")
        yield f"postgresql://tuner:{PASSWORD}@127.0.0.1:{port}/postgres"
        run("pg_ctl", "-m", "immediate", "stop")


def trials_in(storage, name):
    try:
        return optuna.load_study(study_name=name, storage=storage).trials
    except KeyError:
        return []


def test_two_workers_leave_exactly_the_total(spawn, tmp_path, read_wandb):
    process = spawn("tune", "--preset", "smoke", "--trials", 4, "--workers", 2, "--storage", "new.db")
    assert process.wait() == 0, process.log.read_text()
    url = f"sqlite:///{tmp_path / 'new.db'}"
    trials = trials_in(url, "smoke")
    assert len(trials) == len({tuple(trial.params.values()) for trial in trials}) == 4
    assert all(trial.state.is_finished() and set(trial.params) == {"alpha0", "noise"} for trial in trials)
    assert "fvschemes train --preset smoke --alpha0" in process.log.read_text()
    assert all(
        (tmp_path / "smoke" / f"{plot}.png").exists() for plot in ("history", "importance", "tradeoff")
    )
    summary = json.loads((tmp_path / "smoke" / "summary.json").read_text())
    assert not {check["seed"] for check in summary["fresh_seeds"]} & {
        trial.user_attrs["seed"] for trial in trials
    }
    assert [read_wandb(tmp_path / "smoke" / f"trial-{k}").run.run_group for k in range(4)] == ["smoke"] * 4

    command = [
        Path(sys.executable).with_name("optuna"),
        "trials",
        "--study-name",
        "smoke",
        "--storage",
        url,
        "-f",
        "json",
    ]
    assert len(json.loads(subprocess.run(command, capture_output=True, check=True).stdout)) == 4
    request = {"PATH_INFO": "/api/studies/1"}
    setup_testing_defaults(request)
    assert len(json.loads(b"".join(optuna_dashboard.wsgi(url)(request, lambda *_: None)))["trials"]) == 4


def test_a_study_prunes_survives_blow_ups_and_continues(cli, instant_training, tmp_path):
    for total in (15, 25, 25):
        result = cli("tune", "--trials", total, "--workers", 1)
        trials = trials_in(f"sqlite:///{tmp_path}/studies/studies.db", "default")
        assert (result.code, len(trials)) == (0, total)
    assert "Continuing" in result.out and "Not recommended" in result.out
    stopped = [trial for trial in trials if trial.state == TrialState.PRUNED]
    assert {trial.user_attrs.get("failure") for trial in stopped} == {"it blew up", None}


def test_the_example_studies_run(cli, instant_training, root):
    outputs = {
        path.stem: cli("tune", path, "--trials", 8, "--workers", 1)
        for path in (root / "tuning").glob("*.toml")
    }
    assert {result.code for result in outputs.values()} == {0}
    assert (
        "both error and oscillation" in outputs["tradeoff"].out and "--sharpness" in outputs["sharpness"].out
    )


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("[search.alpha0]\nlow = 1\nhigh = 2", "search.alpha0 was"),
        ('objective = "error-and-oscillation"', "objective was error"),
        ("[train]\nmax_excess = 0.1", "train.max_excess"),
    ],
)
def test_a_changed_study_is_refused_by_name(cli, refused, instant_training, tmp_path, text, named):
    assert cli("tune", "--trials", 1, "--workers", 1, "--name", "mine").code == 0
    (tmp_path / "mine.toml").write_text(text)
    assert named in refused("tune", "mine.toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[search.alpah0]\nlow = 1\nhigh = 2", "did you mean 'alpha0'"),
        ("", "is empty"),
        ("[search.gamma]\nlow = 0\nhigh = 2", "gamma is 2.0"),
        ("[search.noise]\nlow = 0\nhigh = 1\nlog = true", "log scale"),
        ("[search.zoom]\nlow = 0\nhigh = 1", "choices"),
        ("[train]\nnoise = 0.1\n[search.noise]\nchoices = [0.1]", "both fixed"),
    ],
)
def test_bad_study_files(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=f"bad.toml.*{message}"):
        load_definition(tmp_path / "bad.toml")


def test_an_interrupted_trial_is_run_again(cli, instant_training, monkeypatch, tmp_path):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Experiment, "train", interrupt)
        assert cli("tune", "--trials", 2, "--workers", 1).code == 130
    assert cli("tune", "--trials", 2, "--workers", 1).code == 0
    lost, again, other = trials_in(f"sqlite:///{tmp_path}/studies/studies.db", "default")
    assert lost.state == TrialState.FAIL and lost.params == again.params != other.params


def test_a_killed_worker_on_postgresql_loses_nothing(postgres, spawn, wait_until, refused, tmp_path):
    (tmp_path / "shared.toml").write_text(QUICK)
    words = ["tune", "shared.toml", "--storage", postgres, "--trials", 3, "--workers", 1]
    victim = spawn(*words, "--out", "victim")
    survivor = spawn(*words, "--out", "survivor")
    wait_until(lambda: any((tmp_path / "victim").glob("trial-*/wandb")))
    victim.kill()
    assert survivor.wait(400) == 0, survivor.log.read_text()

    trials = trials_in(postgres, "shared")
    (killed,) = [trial for trial in trials if trial.state == TrialState.FAIL]
    done = [trial for trial in trials if trial.state in (TrialState.COMPLETE, TrialState.PRUNED)]
    assert len(done) == len({tuple(trial.params.values()) for trial in done}) == len(trials) - 1 == 3
    assert (killed.params, killed.user_attrs["seed"]) in [
        (trial.params, trial.user_attrs["seed"]) for trial in done
    ]
    assert not [
        path for path in tmp_path.rglob("*") if path.is_file() and PASSWORD.encode() in path.read_bytes()
    ]
    for url in (postgres.replace("tuner", "nobody"), postgres.replace("postgresql", "postgresqll")):
        assert PASSWORD not in refused("tune", "--storage", url) + refused("tune", "a.toml", url)
