import gzip
import json
import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from sb3_fvschemes.support.files import cache_folder

VIEWER = {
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
}


def answer(given, address, rows):
    """One reply that holds what any of the client's GraphQL calls looks for."""

    def upload(name, kind="files"):
        return {"name": name, "uploadUrl": f"{address}/{kind}/{name}", "uploadHeaders": []}

    entity = given.get("entity") or given.get("entityName") or "team"
    name = given.get("project") or given.get("projectName") or "sb3-fvschemes"
    project = {"id": "p", "internalId": "p", "name": name, "entityName": entity, "entity": {"name": entity}}
    view = {
        "id": given.get("id") or "first",
        "displayName": "it",
        "project": project,
        "spec": given.get("spec"),
    }
    run = {"id": "b", "name": given.get("name"), "displayName": given.get("displayName"), "project": project}
    staged = [upload(file["name"], "artifacts") for file in given.get("input", {}).get("artifactFiles", [])]
    counts = {"historyLineCount": len(rows), "eventsLineCount": 0, "logLineCount": 0, "eventsTail": "[]"}
    so_far = {
        "historyTail": json.dumps([*map(json.dumps, rows[-1:])]),
        "summaryMetrics": "{}",
        "config": "{}",
    }
    return {
        "model": project | {"bucket": run | counts | so_far | {"wandbConfig": '{"t": {}}'} if rows else None},
        "viewer": VIEWER,
        "project": project | {"artifact": None},
        "models": {
            "pageInfo": {"endCursor": None, "hasNextPage": False, "__typename": "PageInfo"},
            "edges": [],
        },
        "upsertModel": {"project": project, "model": project, "inserted": True},
        "upsertView": {"view": view, "inserted": True},
        "upsertBucket": {"bucket": run, "inserted": True},
        "createRunFiles": {
            "runID": "b",
            "uploadHeaders": [],
            "files": [*map(upload, given.get("files", []))],
        },
        "createArtifact": {"artifact": {"id": "a", "state": "PENDING", "artifactSequence": {}}},
        "createArtifactManifest": {"artifactManifest": {"id": "m", "file": upload("manifest")}},
        "createArtifactFiles": {
            "files": {"edges": [{"node": file | {"artifact": {"id": "a"}}} for file in staged]}
        },
        "commitArtifact": {"artifact": {"id": "a"}},
    }


@pytest.fixture
def stand_in():
    """A loopback W&B server. It keeps the ``calls``, history ``rows`` and ``uploads`` that it is sent.

    It answers with its ``status``.
    """
    kept = SimpleNamespace(paths=[], calls=[], rows=[], uploads={}, status=200)
    kept.variables = lambda word: [call["variables"] for call in kept.calls if word in call["query"]]

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            body = gzip.decompress(body) if body[:2] == b"\x1f\x8b" else body
            kept.paths.append(self.path)
            reply = {}
            if kept.status != 200:
                reply = {"errors": [{"message": "refused"}]}
            elif self.path == "/graphql":
                kept.calls.append(json.loads(body))
                reply = {"data": answer(kept.calls[-1].get("variables") or {}, kept.address, kept.rows)}
            elif self.path.endswith("/file_stream"):
                history = json.loads(body).get("files", {}).get("wandb-history.jsonl", {})
                kept.rows += map(json.loads, history.get("content", []))
            else:
                kept.uploads[self.path] = body
            self.send_response(kept.status)
            self.send_header("Content-Type", "application/json")
            self.end_headers()
            self.wfile.write(json.dumps(reply).encode())

        do_PUT = do_POST

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        kept.address = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield kept
        server.shutdown()


@pytest.fixture
def user(stand_in, tmp_path):
    """Someone with an empty home folder, whose W&B settings file names the stand-in."""
    home = tmp_path / "home"
    settings = home / ".config" / "wandb" / "settings"
    settings.parent.mkdir(parents=True)
    settings.write_text(f"[default]\nbase_url = {stand_in.address}\n")
    hidden = ("WANDB_BASE_URL", "WANDB_CONFIG_DIR", "NETRC", "XDG_DATA_HOME")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    environment |= {"HOME": str(home), "FVSCHEMES_CACHE": str(cache_folder())}

    def python(*words, cwd=tmp_path, **variables):
        command = [sys.executable, *map(str, words)]
        done = subprocess.run(command, cwd=cwd, env=environment | variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    def add_settings(**values):
        with settings.open("a") as stream:
            stream.writelines(f"{name} = {value}\n" for name, value in values.items())

    return SimpleNamespace(home=home, settings=settings, python=python, add_settings=add_settings)
