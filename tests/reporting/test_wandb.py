import gzip
import json
import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from sb3_fvschemes import train
from sb3_fvschemes.reporting.tracking import Tracker, has_key, import_wandb


@pytest.fixture
def stand_in():
    """A loopback server that answers W&B's GraphQL calls, and keeps what it is sent."""
    received = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            body = gzip.decompress(body) if body[:2] == b"\x1f\x8b" else body
            call = json.loads(body) if self.path == "/graphql" else {}
            received.append(call)
            given = call.get("variables") or {}
            project = {
                "id": "p",
                "internalId": "p",
                "name": "sb3-fvschemes",
                "entityName": "team",
                "entity": {"name": "team"},
            }
            view = {
                "id": given.get("id") or "first",
                "displayName": "report",
                "project": project,
                "spec": given.get("spec"),
            }
            data = {
                "viewer": {
                    "id": "u",
                    "entity": "team",
                    "username": "user",
                    "name": "user",
                    "email": "",
                    "admin": False,
                    "flags": "{}",
                    "deletedAt": None,
                    "teams": {"edges": []},
                    "apiKeys": {"edges": []},
                },
                "project": project,
                "models": {
                    "pageInfo": {"endCursor": None, "hasNextPage": False, "__typename": "PageInfo"},
                    "edges": [],
                },
                "upsertModel": {"project": project, "model": project, "inserted": True},
                "createRunFiles": {"runID": "abc", "uploadHeaders": [], "files": []},
                "upsertView": {"view": view, "inserted": True},
                "upsertBucket": {
                    "bucket": {
                        "id": "b",
                        "name": given.get("name"),
                        "displayName": "run",
                        "project": project,
                    },
                    "inserted": True,
                },
            }
            reply = json.dumps({"data": data}).encode()
            self.send_response(200)
            self.send_header("Content-Type", "application/json")
            self.send_header("Content-Length", str(len(reply)))
            self.end_headers()
            self.wfile.write(reply)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield (
            os.environ
            | {"WANDB_BASE_URL": f"http://127.0.0.1:{server.server_port}", "WANDB_API_KEY": "k" * 40},
            received,
        )
        server.shutdown()


def track(folder, environment):
    code = "import pathlib, sys; from sb3_fvschemes.reporting.tracking import Tracker\n"
    code += "t = Tracker(pathlib.Path(sys.argv[1]), 'abc', {'alpha0': 5}, 'auto', project='p')\n"
    code += "t.finish(); print(t.advice)"
    return subprocess.run(
        [sys.executable, "-c", code, folder], env=environment, capture_output=True, text=True, check=True
    ).stdout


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


def test_online_with_a_key_and_silent_without(stand_in, tmp_path):
    environment, received = stand_in
    assert "wandb sync" in track(tmp_path, environment | {"WANDB_API_KEY": ""})
    assert not received
    assert environment["WANDB_BASE_URL"] in track(tmp_path, environment)
    assert any("alpha0" in str(call.get("variables")) for call in received)


def test_a_key_in_netrc_counts(tmp_path, monkeypatch):
    (tmp_path / "netrc").write_text("machine 127.0.0.1:9\n login user\n password key\n")
    assert not has_key()
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    assert has_key()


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


def test_publishing_names_only_logged_metrics_and_makes_no_duplicate(stand_in, spawn, smoke_run, read_wandb):
    environment, received = stand_in
    for _ in range(2):
        process = spawn("report", smoke_run.folder, "--out", "page", "--publish", env=environment)
        assert process.wait() == 0, process.log.read_text()
    first, second = [call["variables"] for call in received if "upsertView" in call.get("query", "")]
    assert (first.get("id"), second["id"]) == (None, "first")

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
    assert len(named) >= 10 and named <= read_wandb(smoke_run.folder).metrics
    assert all(smoke_run.setup.wandb_id in json.dumps(grid["runSets"]) for grid in grids)


def test_without_a_key_the_page_is_still_written(refused, smoke_run, tmp_path):
    assert "wandb login" in refused("report", smoke_run.folder, "--out", "page", "--publish")
    assert (tmp_path / "page" / "index.html").exists()
