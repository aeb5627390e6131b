import json
import re
import shlex
import shutil
import socket
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from sb3_fvschemes import InputError, train
from sb3_fvschemes.reporting.comparison import Comparison, SeedGroup
from sb3_fvschemes.reporting.tracking import Place, Tracker
from sb3_fvschemes.reporting.wandb_client import check_settings, import_wandb
from sb3_fvschemes.reporting.wandb_report import build_report

KEY = "k" * 40
PRELUDE = """
import json, os, pathlib, sys, time
from sb3_fvschemes.reporting.tracking import Tracker
from sb3_fvschemes.reporting.wandb_client import import_wandb

def track(name, steps=(20,), mode="auto", **labels):
    folder = pathlib.Path(name)
    folder.mkdir(exist_ok=True)
    tracker = Tracker(folder, name, {"alpha0": 5}, mode, **labels)
    for step in steps:
        tracker.log({"solver_step": step})
    return tracker

def command(*words):
    import_wandb()
    from wandb.cli.cli import cli
    cli(words, standalone_mode=False)
"""


def modes(folder):
    return [path.name.partition("run-")[0] + "run" for path in folder.glob("wandb/*run-*")]


def test_a_run_logs_everything(smoke_run, read_wandb):
    logged = read_wandb(smoke_run.folder)
    assert {"alpha0", "noise", "gamma"} <= {item.key for item in logged.run.config.update}
    expected = {
        "reward/stability",
        "reward/accuracy",
        "train/critic_loss",
        "train/actor_loss",
        "validation/weak-tube/error",
    }
    assert expected | {"benchmark/table", "figures/profiles", "figures/limiter"} <= logged.metrics
    (scheme,) = [artifact for artifact in logged.artifacts if artifact.type == "scheme"]
    assert [entry.path for entry in scheme.manifest.contents] == ["scheme.json"]
    assert not {"stats", "output", "output_raw"} & logged.kinds


def test_without_a_key_a_run_is_offline_and_after_login_it_is_online(user, stand_in, tmp_path):
    assert "wandb sync first/wandb" in user.python("-c", PRELUDE + "print(track('first').advice)")
    assert not stand_in.paths
    user.python("-m", "wandb", "login", KEY)
    assert stand_in.address in user.python("-c", PRELUDE + "t = track('second'); t.finish(); print(t.advice)")
    (created, *_) = stand_in.variables("UpsertBucket")
    assert "alpha0" in created["config"]
    assert created["project"] == "sb3-fvschemes"
    assert [row["solver_step"] for row in stand_in.rows] == [20]


def test_a_login_to_the_default_host_counts(user):
    user.settings.unlink()
    # With init replaced, the client starts no service, and so has nothing to call that host with.
    code = """
wandb = import_wandb()
wandb.init = lambda **arguments: sys.exit(print("mode", arguments.get("mode", "left to the client")))
from wandb.sdk.lib.wbauth import write_netrc_auth
write_netrc_auth(host=wandb.Settings().base_url, api_key=sys.argv[1])
track("run")
"""
    assert "mode left to the client" in user.python("-c", PRELUDE + code, KEY)


@pytest.mark.parametrize(("wish", "kept"), [("offline", ["offline-run"]), ("disabled", [])])
def test_a_wish_not_to_upload_is_kept(user, stand_in, tmp_path, wish, kept):
    user.add_settings(api_key=KEY)
    user.python("-m", "wandb", wish)
    user.python("-c", PRELUDE + "track('run').finish()")
    assert modes(tmp_path / "run") == kept
    assert not stand_in.paths


def test_so_is_one_made_between_two_runs_of_a_notebook(user, stand_in, tmp_path):
    user.add_settings(api_key=KEY)
    code = """
track("before").finish()
track("flag", mode="offline").finish()
os.environ["WANDB_MODE"] = "offline"
track("variable").finish()
del os.environ["WANDB_MODE"]
command("offline")
track("file").finish()
"""
    user.python("-c", PRELUDE + code)
    assert {given["name"] for given in stand_in.variables("UpsertBucket")} - {None} == {"before"}
    assert [modes(tmp_path / name) for name in ("flag", "variable", "file")] == [["offline-run"]] * 3


def test_with_a_key_but_no_server_the_run_goes_on_offline(user):
    code = "sys.modules[Tracker.__module__]._PATIENCE_SECONDS = 0.5; print(track('run').advice)"
    with socket.create_server(("127.0.0.1", 0)) as mute:
        address = f"http://127.0.0.1:{mute.getsockname()[1]}"
        output = user.python("-c", PRELUDE + code, WANDB_API_KEY=KEY, WANDB_BASE_URL=address)
    assert "it goes on offline" in output
    assert "wandb sync run/wandb" in output


def test_the_users_entity_project_and_group_count_and_a_resume_keeps_them(user, stand_in, tmp_path):
    user.add_settings(api_key=KEY, entity="lab")
    code = PRELUDE + "track('run', group='ours', job_type='train').finish()\n"
    user.python(
        "-c", code + "track('flag', project='asked').finish()", WANDB_PROJECT="set", WANDB_RUN_GROUP="g"
    )
    user.python("-c", code, WANDB_PROJECT="later", WANDB_ENTITY="other")
    created = [given for given in stand_in.variables("UpsertBucket") if given.get("project")]
    assert {(given["name"], given["entity"], given["project"]) for given in created} == {
        ("run", "lab", "set"),
        ("flag", "lab", "asked"),
    }
    assert (created[0]["groupName"], created[0]["jobType"]) == ("g", "train")


def test_version_1_of_a_place_opens(samples, tmp_path):
    (tmp_path / "wandb").mkdir()
    shutil.copy(samples / "wandb-place-v1.json", tmp_path / "wandb" / "place.json")
    assert Place.of(tmp_path) == Place(id="41271840d355", project="shocks", entity="lab")


def test_what_the_client_would_refuse_is_refused_first(monkeypatch):
    with pytest.raises(InputError, match="Invalid project name 'lab/shocks'"):
        check_settings("auto", "lab/shocks")
    monkeypatch.setenv("WANDB_MODE", "ofline")
    with pytest.raises(InputError, match=r"mode: .*'offline'"):
        check_settings("auto", None)
    check_settings("off", "lab/shocks")


def test_a_resumed_offline_run_syncs_whole_from_another_folder(user, stand_in, smoke_run, tmp_path):
    code = """
track("run", [20, 40]).finish(failed=True)
tracker, source = track("run", [60]), pathlib.Path(os.path.relpath(sys.argv[1]))
benchmarks = json.loads((source / "metrics.json").read_text())["benchmarks"]
tracker.log_outcome(benchmarks, "smoke", source / "scheme.json", [source / "profiles.png"])
tracker.finish()
"""
    user.python("-c", PRELUDE + code, smoke_run.folder)
    assert not (user.home / ".local").exists()
    user.python("-m", "wandb", "sync", tmp_path / "run" / "wandb", cwd=user.home, WANDB_API_KEY=KEY)

    assert [(row["_step"], row["solver_step"]) for row in stand_in.rows] == [
        (0, 20),
        (1, 40),
        (2, 60),
        (3, 60),
        (4, 60),
    ]
    scheme = (smoke_run.folder / "scheme.json").read_bytes()
    uploads = stand_in.uploads
    assert uploads["/artifacts/scheme.json"] == uploads["/files/scheme.json"] == scheme
    assert b"van-albada" in uploads["/artifacts/benchmark/table.table.json"]
    assert f"/files/{stand_in.rows[-2]['figures/profiles']['path']}" in uploads
    assert len(stand_in.variables("CommitArtifact")) == 2


OUTCOME = """
tracker, source = track("run"), pathlib.Path(sys.argv[1])
pathlib.Path("started").touch()
while sys.argv[2:] and not os.path.exists(sys.argv[2]):
    time.sleep(0.02)
benchmarks = json.loads((source / "metrics.json").read_text())["benchmarks"]
tracker.log_outcome(benchmarks, "smoke", source / "scheme.json", [source / "profiles.png"])
tracker.finish()
print(tracker.advice)
"""


@pytest.mark.usefixtures("short_check_in_children")
def test_a_whole_run_online(user, stand_in, tmp_path):
    words = ["train", "--preset", "smoke", "--seed", 1, "--out", "run"]
    screen = user.python("-m", "sb3_fvschemes", *words, WANDB_API_KEY=KEY)
    assert "W&B failed" not in screen
    assert screen.split("W&B run: ")[1].startswith(stand_in.address)
    logged = {key for row in stand_in.rows for key in row}
    assert {"validation/score", "benchmark/score", "benchmark/table", "figures/profiles"} <= logged
    assert stand_in.uploads["/artifacts/scheme.json"] == (tmp_path / "run" / "scheme.json").read_bytes()


@pytest.mark.parametrize("status", [401, 503])
def test_a_server_that_fails_later_loses_nothing(user, stand_in, smoke_run, tmp_path, wait_until, status):
    patience = "import sb3_fvschemes.reporting.tracking as t; t._UPLOAD_SECONDS = 2\n"
    with ThreadPoolExecutor(1) as pool:
        script = PRELUDE + patience + OUTCOME
        variables = {"WANDB_API_KEY": KEY, "WANDB_HTTP_TIMEOUT": "2"}
        screen = pool.submit(user.python, "-c", script, smoke_run.folder, "failing", **variables)
        wait_until(lambda: (tmp_path / "started").exists() or screen.done())
        stand_in.status = status
        (tmp_path / "failing").touch()
    stand_in.status = 200
    stand_in.rows.clear()
    command = re.search("To upload it: (.*)", screen.result())[1]
    user.python("-m", *shlex.split(command), WANDB_API_KEY=KEY)
    assert any("benchmark/score" in row for row in stand_in.rows)
    assert stand_in.uploads["/files/scheme.json"] == (smoke_run.folder / "scheme.json").read_bytes()
    assert b"van-albada" in stand_in.uploads["/files/benchmarks.json"]


@pytest.mark.parametrize("opened", ["", "mine = import_wandb().init()"])
def test_under_a_sweep_it_logs_to_the_sweeps_run(user, stand_in, tmp_path, opened):
    sweep = {"WANDB_SWEEP_ID": "s1", "WANDB_RUN_ID": "swept", "WANDB_PROJECT": "hunt", "WANDB_API_KEY": KEY}
    after = "mine.log({'after': 1}); mine.finish()" if opened else ""
    assert "W&B failed" not in user.python(
        "-c", f"{PRELUDE}{opened}\ntrack('run').finish()\n{after}", **sweep
    )
    assert {path.split("/")[-2] for path in stand_in.paths if path.endswith("file_stream")} == {"swept"}
    assert stand_in.rows[0]["solver_step"] == 20
    assert (Place.of(tmp_path / "run").id, Place.of(tmp_path / "run").project) == ("swept", "hunt")


def broken(*_, **__):
    raise RuntimeError("the service is gone")


def test_a_failure_to_start_costs_no_run(tmp_path, monkeypatch):
    monkeypatch.setattr(import_wandb(), "init", broken)
    with pytest.warns(UserWarning, match="the service is gone"):
        assert train("smoke", steps=40, out=tmp_path, verbose=False).scheme.knots is not None


def test_a_failure_later_warns_once(tmp_path, monkeypatch):
    tracker = Tracker(tmp_path, "abc", {}, "offline")
    monkeypatch.setattr(import_wandb().Run, "log", broken)
    with pytest.warns(UserWarning) as caught:
        tracker.log({"a": 1})
        tracker.log({"a": 2})
        tracker.finish()
    assert len([warning for warning in caught if "W&B failed" in str(warning.message)]) == 1


def test_publishing_names_only_logged_metrics_and_makes_no_duplicate(user, stand_in, smoke_run, read_wandb):
    user.add_settings(api_key=KEY, entity="lab")
    code = "import sys; from sb3_fvschemes.cli import main; sys.exit(main() or main())"
    user.python("-c", code, "report", smoke_run.folder, "--out", "page", "--publish")
    first, second = stand_in.variables("upsertView")
    assert (first.get("id"), second["id"], first["entityName"]) == (None, "first", "lab")

    grids = [
        block["metadata"] for block in json.loads(first["spec"])["blocks"] if block["type"] == "panel-grid"
    ]
    panels = [panel["config"] for grid in grids for panel in grid["panelBankSectionConfig"]["panels"]]
    named = {name for panel in panels for name in [*panel.get("metrics", []), *panel.get("mediaKeys", [])]}
    named |= {
        panel[axis].removeprefix("summary:")
        for panel in panels
        for axis in ("xAxis", "yAxis")
        if axis in panel
    }
    assert len(named) >= 10
    assert named <= read_wandb(smoke_run.folder).metrics
    assert all(smoke_run.setup.wandb_id in json.dumps(grid["runSets"]) for grid in grids)


def test_a_studys_scatter_plot_shows_what_its_trials_log(smoke_run):
    group = SeedGroup("best", {"steps": 200}, [replace(smoke_run, role="best")])
    report = build_report([Comparison([group], [])], "lab", "it")
    panels = [panel for block in report.blocks for panel in getattr(block, "panels", [])]
    axes = [str((panel.x, panel.y)) for panel in panels if type(panel).__name__ == "ScatterPlot"]
    assert len(axes) == 1
    assert "trial/variation_excess" in axes[0]
    assert "trial/score" in axes[0]


def test_when_publishing_is_refused_the_page_is_still_written(refused, smoke_run, tmp_path, monkeypatch):
    words = ["report", smoke_run.folder, "--out", "page", "--publish"]
    assert "wandb login" in refused(*words)
    assert (tmp_path / "page" / "index.html").exists()
    monkeypatch.setenv("WANDB_MODE", "offline")
    assert "wandb online" in refused(*words)
