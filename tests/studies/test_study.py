import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from wsgiref.util import setup_testing_defaults

import optuna
import optuna_dashboard
import pytest
from optuna.trial import TrialState

from sb3_fvschemes import InputError
from sb3_fvschemes.cli import tune
from sb3_fvschemes.errors import BlowUpError, DivergedError
from sb3_fvschemes.studies.conclusion import objection
from sb3_fvschemes.studies.definition import load_definition
from sb3_fvschemes.studies.strategy import pruner_of, sampler_of
from sb3_fvschemes.studies.trial import Experiment
from sb3_fvschemes.training.learner import Learner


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
    monkeypatch.setattr(Experiment, "baseline", lambda *_: ("van-albada", 1.0))
    monkeypatch.setattr("sb3_fvschemes.studies.conclusion.plot_study", lambda *_: None)


@pytest.fixture(autouse=True)
def unsynced_sqlite(monkeypatch):
    """A trial makes some twenty commits, and these tests need none to survive a power cut."""

    def connect(*arguments, usual=sqlite3.connect, **options):
        connection = usual(*arguments, **options)
        connection.execute("PRAGMA synchronous = OFF")
        return connection

    monkeypatch.setattr(sqlite3, "connect", connect)


def trials_in(storage, name):
    try:
        return optuna.load_study(study_name=name, storage=storage).trials
    except KeyError:
        return []


@pytest.mark.usefixtures("short_check_in_children")
def test_two_workers_leave_exactly_the_total(spawn, tmp_path, read_wandb):
    (tmp_path / "smoke.toml").write_text('preset = "smoke"\nfresh_seeds = 1\n[train]\nsteps = 60')
    process = spawn("tune", "smoke.toml", "--trials", 4, "--workers", 2, "--storage", "new.db")
    assert process.wait() == 0, process.log.read_text()
    url = f"sqlite:///{tmp_path / 'new.db'}"
    trials = trials_in(url, "smoke")
    assert len(trials) == len({tuple(trial.params.values()) for trial in trials}) == 4
    assert all(trial.state.is_finished() and set(trial.params) == {"alpha0", "noise"} for trial in trials)
    assert "Not recommended" in process.log.read_text()
    assert all(
        (tmp_path / "smoke" / f"{plot}.png").exists() for plot in ("history", "importance", "tradeoff")
    )
    summary = json.loads((tmp_path / "smoke" / "summary.json").read_text())
    best = json.loads((tmp_path / "smoke" / f"trial-{summary['best_trial']}" / "scheme.json").read_text())
    assert summary["command"] == best["provenance"]["command"]
    assert not summary["recommended"]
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
    for total in (10, 16, 16):
        result = cli("tune", "--trials", total, "--workers", 1)
        trials = trials_in(f"sqlite:///{tmp_path}/studies/studies.db", "default")
        assert (result.code, len(trials)) == (0, total)
    assert "Continuing" in result.out
    assert "Not recommended" in result.out
    stopped = [trial for trial in trials if trial.state == TrialState.PRUNED]
    assert {trial.user_attrs.get("failure") for trial in stopped} == {"it blew up", None}


def test_a_five_cell_study_searches_its_own_options_and_must_beat_mp5(cli, monkeypatch, tmp_path):
    figures = {"objective": 0.6, "score": 0.6, "variation_excess": 0.0}
    monkeypatch.setattr(Experiment, "train", lambda *_: figures)
    printed = cli("tune", "--preset", "five-cell", "--trials", 1, "--workers", 1).out
    assert "Not recommended: it does not beat mp5" in printed
    assert "fvschemes train --preset five-cell" in printed
    assert "lean in 0.5 to 3" in printed
    assert "Recommended" in cli("tune", "--trials", 1, "--workers", 1).out


def test_the_example_studies_run(cli, instant_training, root):
    for preset in ("default", "five-cell"):
        spelled_out = load_definition(root / "tuning" / f"{preset}.toml")
        assert spelled_out.record() == load_definition(None, preset=preset).record()
    outputs = {
        path.stem: cli("tune", path, "--trials", 3, "--workers", 1)
        for path in (root / "tuning").glob("*.toml")
    }
    assert {result.code for result in outputs.values()} == {0}
    assert "both error and oscillation" in outputs["tradeoff"].out
    assert "--sharpness" in outputs["sharpness"].out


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
        ("[search.gamma]\nlow = 0\nhigh = 2", "gamma is 2"),
        ("[search.noise]\nlow = 0\nhigh = 1\nlog = true", "log scale"),
        ("[search.zoom]\nlow = 0\nhigh = 1", "choices"),
        ("[train]\nnoise = 0.1\n[search.noise]\nchoices = [0.1]", "both fixed"),
        ("[search]\nnoise = [0.1, 0.3]", "low = ..., high"),
        ("steps = 100", "put it under .train."),
        ("[train]\nsteps = 100\ntrials = 3", "trials belongs to the study"),
        ("[search.noise]\nchoices = [0.1]\nprune = false", "prune belongs to the study"),
        ("trials 3\nprune = false", "trials"),
        ('[search.family]\nchoices = ["three-cell"]', "unknown option to search"),
    ],
)
def test_bad_study_files(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=f"bad.toml.*{message}"):
        load_definition(tmp_path / "bad.toml")


def test_ordinary_spellings_of_a_study_file(tmp_path):
    (tmp_path / "plain.toml").write_text(
        'name = "2024"\nfresh_seeds = 2\n[search.learning_rate]\nlow = 0.001\nhigh = 0.01\nlog = true'
    )
    (tmp_path / "typed.toml").write_text(
        'My study\r\nName = 2024\r\nfresh-seeds = "2"\r\nPreset = "Default"\r\n'
        "[Search]\r\nlearning-rate = {Low = 1e-3, High = 1E-2, Log = True}",
        encoding="utf-16",
    )
    assert load_definition(tmp_path / "typed.toml") == load_definition(tmp_path / "plain.toml")


def test_a_changed_case_file_is_refused(cli, refused, instant_training, tmp_path):
    text = 'equation = "burgers"\ndomain = [0, 1]\ncells = 20\nend_time = 0.2\n'
    text += "[[region]]\nu = 0\n[[region]]\nx = [0, 0.5]\nu = 1"
    (tmp_path / "case.toml").write_text(text)
    (tmp_path / "mine.toml").write_text('trials = 1\n[train]\ncase = "case.toml"')
    assert cli("tune", "mine.toml", "--join").code == 0
    (tmp_path / "case.toml").write_text(text.replace("u = 1", "u = 2"))
    assert "contents of case case.toml" in refused("tune", "mine.toml")


def test_what_cannot_be_trained_or_logged_makes_no_study(refused, tmp_path):
    for text, named in [
        ('[search.case]\nchoices = ["sod", "riemann-2d-1"]', "2-D"),
        ("[train]\nenvs = 256\ncells = 1000", "agents"),
        ('[train]\nwandb_project = "lab/shocks"', "Invalid project name"),
    ]:
        (tmp_path / "bad.toml").write_text(text)
        assert named in refused("tune", "bad.toml")
    assert not (tmp_path / "studies" / "studies.db").exists()


def test_a_new_study_overwrites_no_other_of_its_name(cli, instant_training, tmp_path):
    (tmp_path / "studies" / "default" / "trial-0").mkdir(parents=True)
    assert cli("tune", "--trials", 1, "--join").code == 0
    (tmp_path / "studies" / "default-2" / "trial-0").mkdir()
    assert f"plots in {Path('studies', 'default-2')}\n" in cli("tune", "--trials", 1, "--workers", 1).out


def test_a_study_writes_into_the_folder_of_no_other(cli, instant_training, tmp_path):
    (tmp_path / "theirs" / "trial-0").mkdir(parents=True)
    result = cli("tune", "--trials", 1, "--out", "theirs")
    assert result.code == 2
    assert "holds the trials of another study" in result.err
    assert cli("tune", "--trials", 1, "--out", "ours", "--join").code == 0


def raising(error):
    def train(*_):
        raise error

    return train


def test_interruptions_spend_no_retries(cli, instant_training, monkeypatch, tmp_path):
    for error, code in [(KeyboardInterrupt(), 130), (OSError(28, "No space left on device"), 1)] * 4:
        with monkeypatch.context() as patch:
            patch.setattr(Experiment, "train", raising(error))
            assert cli("tune", "--trials", 2, "--workers", 1).code == code
    assert cli("tune", "--trials", 2, "--workers", 1, "--join").code == 0
    *lost, again, other = trials_in(f"sqlite:///{tmp_path}/studies/studies.db", "default")
    assert [(trial.state, trial.params) for trial in lost] == [(TrialState.FAIL, again.params)] * 8
    assert again.state == TrialState.COMPLETE
    assert again.params != other.params


def test_a_trial_that_keeps_killing_its_worker_is_given_up_by_name(cli, monkeypatch):
    monkeypatch.setattr(Experiment, "train", raising(MemoryError))
    results = [cli("tune", "--trials", 1) for _ in range(7)]
    assert [result.code for result in results] == [1] * 6 + [0]
    assert "Given up, after its worker died 6 times: trial 5" in results[-1].out


def test_a_blow_up_in_training_costs_only_its_trial(cli, monkeypatch):
    monkeypatch.setattr(Learner, "learn", raising(BlowUpError("u is not finite", 0.1, (3,))))
    result = cli("tune", "--preset", "smoke", "--trials", 2, "--workers", 1)
    assert result.code == 0
    assert "2 unusable" in result.out
    assert "u is not finite" in result.out


def test_trials_that_the_user_adds_with_optuna(cli, instant_training, tmp_path):
    assert cli("tune", "--trials", 3, "--workers", 1, "--join").code == 0
    study = optuna.load_study(study_name="default", storage=f"sqlite:///{tmp_path}/studies/studies.db")
    study.tell(study.ask(), 0.1)
    study.enqueue_trial({"alpha0": 61.0, "noise": 0.2})
    assert "--alpha0 61.0 --seed 4 --noise 0.2" in cli("tune", "--trials", 5, "--workers", 1).out


def test_the_untuned_preset_is_the_first_trial_wherever_the_search_lies(cli, instant_training, tmp_path):
    (tmp_path / "mine.toml").write_text(
        "[search.alpha0]\nlow = 61\nhigh = 70\n[search.batch_size]\nchoices = [8, 16]"
    )
    result = cli("tune", "mine.toml", "--trials", 5, "--workers", 1)
    summary = json.loads((tmp_path / "studies" / "mine" / "summary.json").read_text())
    best = summary["trials"][summary["best_trial"]]["options"]["alpha0"]
    assert summary["trials"][summary["untuned_trial"]]["options"] == {
        "alpha0": 80,
        "noise": 0.35,
        "batch_size": 512,
    }
    assert summary["gain"] == pytest.approx(1 - best / 80)
    assert f"tuning gained {1 - best / 80:.1%}" in result.out
    assert "It searches alpha0 in 61 to 70, noise in 0.1 to 0.5 and batch_size in [8, 16]" in result.out
    assert result.out.endswith("fvschemes report studies/mine --out report\n")


def test_a_queued_trial_outside_the_range_runs_and_is_retried(cli, instant_training, monkeypatch, tmp_path):
    assert cli("tune", "--trials", 4, "--workers", 1, "--join").code == 0
    study = optuna.load_study(study_name="default", storage=f"sqlite:///{tmp_path}/studies/studies.db")
    study.enqueue_trial({"alpha0": 400.0, "noise": 0.2})
    with monkeypatch.context() as patch:
        patch.setattr(Experiment, "train", raising(KeyboardInterrupt()))
        assert cli("tune", "--trials", 5, "--workers", 1).code == 130
    result = cli("tune", "--trials", 6, "--workers", 1)
    assert result.code == 0
    assert "out of range" in result.err
    assert study.trials[5].params == {"alpha0": 400.0, "noise": 0.2}
    assert study.trials[5].state != TrialState.FAIL


@pytest.mark.parametrize(
    ("sampler", "pruner"),
    [("random", "none"), ("nsga-ii", "percentile"), ("tpe", "hyperband"), ("tpe", "successive-halving")],
)
def test_a_study_file_names_its_sampler_and_pruner(cli, instant_training, tmp_path, sampler, pruner):
    (tmp_path / "mine.toml").write_text(f'sampler = "{sampler}"\npruner = "{pruner}"\ntrials = 14')
    assert cli("tune", "mine.toml", "--workers", 1, "--join").code == 0
    own = trials_in(f"sqlite:///{tmp_path}/studies/studies.db", "mine")
    pruned = [
        trial for trial in own if trial.state == TrialState.PRUNED and "failure" not in trial.user_attrs
    ]
    assert bool(pruned) == (pruner != "none")
    chosen = sampler_of(load_definition(tmp_path / "mine.toml"), 0)
    assert type(chosen).__name__.lower() == f"{sampler.replace('-', '')}sampler"


def run(score, excess=0.0, penalty=0.0):
    return {"seed": 7, "score": score, "variation_excess": excess, "objective": score and score + penalty}


@pytest.mark.parametrize(
    ("best", "fresh", "named"),
    [
        (run(0.6), [run(0.7), run(0.6), run(0.6, 0.04, 0.1)], None),
        (run(3.6), [run(3.6)], "does not beat van-albada"),
        (run(0.6), [run(0.6), run(0.6), run(0.99)], "does not beat van-albada"),
        (run(0.6), [run(0.6), run(None, None)], "blows up"),
        (run(0.6), [run(0.6), run(0.6, 0.04), run(0.6, 0.04)], "median excess"),
        (run(0.6), [run(0.6) | {"missed": ["it rings"]}], "misses its limits: it rings"),
        (run(0.9, penalty=2.0), [run(0.6)], "lost order"),
    ],
)
def test_the_verdict(best, fresh, named):
    found = objection(best, fresh, 0.03, "van-albada", 1.0)
    assert found is None if named is None else named in found


@pytest.mark.parametrize("path", ["what?/s.db", "a%20b/s.db", "C:/x/s.db", "{braces}/s#1.db", "~/s.db"])
def test_a_storage_path_is_a_path(cli, instant_training, tmp_path, monkeypatch, path):
    monkeypatch.setattr(os.path, "expanduser", lambda path: str(path).replace("~", "home"))
    assert cli("tune", "--trials", 1, "--storage", path, "--join").code == 0
    assert list(tmp_path.rglob("*.db")) == [tmp_path / path.replace("~", "home")]
    assert "Continuing" in cli("tune", "--trials", 1, "--storage", path, "--join").out


@pytest.mark.parametrize(
    ("change", "remedy"),
    [
        (
            "UPDATE alembic_version SET version_num = 'v3.0.0.a'",
            "optuna storage upgrade --storage sqlite:///s.db",
        ),
        ("UPDATE alembic_version SET version_num = 'v99'", "pip install --upgrade optuna"),
        ("DELETE FROM study_user_attributes", "not made by fvschemes tune"),
        ("ALTER TABLE studies RENAME COLUMN study_name TO title", "check that it is a study file"),
    ],
)
def test_a_storage_that_cannot_be_used(refused, samples, tmp_path, change, remedy):
    shutil.copy(samples / "study-v1.db", tmp_path / "s.db")
    with closing(sqlite3.connect(tmp_path / "s.db")) as database, database:
        database.execute(change)
    assert remedy in refused("tune", samples / "study-v1.toml", "--storage", "s.db")


@pytest.mark.parametrize(
    ("cpus", "gigabytes", "workers"), [(64, 500, 4), (2, 500, 2), (64, 3.5, 3), (8, 0.5, 1)]
)
def test_the_usual_workers_fit_the_machine(monkeypatch, cpus, gigabytes, workers):
    monkeypatch.setattr(tune, "available_cpus", lambda: cpus)
    monkeypatch.setattr(tune, "available_bytes", lambda: gigabytes * 1e9)
    assert tune.usual_workers() == workers


def test_a_queued_option_outside_the_search_is_trained_with_or_refused(cli, monkeypatch, tmp_path):
    def train(self, label, config, on_validation=None):
        return {"objective": config.batch_size, "score": 1, "variation_excess": 0}

    monkeypatch.setattr(Experiment, "train", train)
    assert cli("tune", "--trials", 1, "--workers", 1, "--join").code == 0
    study = optuna.load_study(study_name="default", storage=f"sqlite:///{tmp_path}/studies/studies.db")
    for options in ({"batch_size": 48}, {"seed": 3}, {"bach_size": 48}):
        study.enqueue_trial(options)
    assert cli("tune", "--trials", 4, "--workers", 1, "--join").code == 0
    _, taken, fixed, misspelt = study.trials
    assert taken.value == 48
    assert "cannot have its own seed" in fixed.user_attrs["failure"]
    assert "bach_size" in misspelt.user_attrs["failure"]


def test_a_lucky_seed_is_no_gain(cli, monkeypatch, tmp_path):
    def train(self, label, config, on_validation=None):
        score = 0.9 if config.seed == 0 else 0.5 + config.seed % 7 / 100
        return {"objective": score, "score": score, "variation_excess": 0}

    monkeypatch.setattr(Experiment, "train", train)
    result = cli("tune", "--trials", 3, "--workers", 1)
    summary = json.loads((tmp_path / "studies" / "default" / "summary.json").read_text())
    assert summary["gain"] == 0
    assert summary["untuned_fresh_seeds"] == summary["fresh_seeds"]
    assert "the untuned preset has 0.525 (0.510 to 0.540)" in result.out
    assert "cannot tell from chance" in result.out


@pytest.mark.parametrize(("more", "kind"), [({}, "NopPruner"), ({"pruner": "median"}, "MedianPruner")])
def test_nsga_ii_prunes_only_if_asked(more, kind):
    assert type(pruner_of(load_definition(None, sampler="nsga-ii", **more), 100)).__name__ == kind
