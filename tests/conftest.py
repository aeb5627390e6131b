import gc
import os
import re
import runpy
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from hypothesis import settings

from sb3_fvschemes import Case, Euler, Scheme
from sb3_fvschemes.catalogue.planes.benchmarks import benchmarks
from sb3_fvschemes.catalogue.planes.validation import VALIDATION, flow_validation
from sb3_fvschemes.checking import long_runs
from sb3_fvschemes.cli import main
from sb3_fvschemes.equations.kernels.layout import LOWER, UPPER
from sb3_fvschemes.schemes.knots import with_negatives
from sb3_fvschemes.schemes.weights import reconstruction_of
from sb3_fvschemes.solver import assembly
from sb3_fvschemes.solver.settings import SolverSettings

SHORT_CHECK = Path(__file__).parent / "short_check"
shorten_check = runpy.run_path(str(SHORT_CHECK / "sitecustomize.py"))["shorten"]

# No test may reach W&B or use a developer's login, in this process or in those it starts.
for name in [name for name in os.environ if name.startswith("WANDB_") or name == "FVSCHEMES_STORAGE"]:
    del os.environ[name]
os.environ |= {
    "WANDB_BASE_URL": "http://127.0.0.1:9",
    "WANDB_CONFIG_DIR": os.devnull,
    "NETRC": os.devnull,
    "WANDB_ERROR_REPORTING": "false",
    "WANDB_X_DISABLE_STATS": "true",
    "WANDB_X_DISABLE_MACHINE_INFO": "true",
    "WANDB_X_DISABLE_META": "true",
    "OMP_NUM_THREADS": "1",
}

# A shell's background job ignores Ctrl-C, and so would the commands that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_collection_finish():
    """The libraries' millions of objects live to the end, so the collector need not visit them."""
    gc.freeze()


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parent.parent


@pytest.fixture(scope="session")
def samples(root):
    return root / "tests" / "samples"


@pytest.fixture(scope="session")
def manuals_agent(root, tmp_path_factory):
    """The file of the manual's example."""
    path = tmp_path_factory.mktemp("agents") / "leaning.py"
    path.write_text(
        re.search(r"```python\n(.*?)```", (root / "docs" / "agents.md").read_text(), re.DOTALL)[1]
    )
    return path


@pytest.fixture(autouse=True)
def own_wandb_service():
    """A process that a test starts must not join the W&B service of an earlier test."""
    os.environ.pop("WANDB_SERVICE", None)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    # On a slow machine a progress bar would appear among the messages.
    monkeypatch.setattr("sb3_fvschemes.reporting.progress._DELAY_SECONDS", np.inf)

    def run(*words):
        capsys.readouterr()
        code = main([str(word) for word in words])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return run


@pytest.fixture
def refused(cli):
    """Runs a command that must fail with one line, and gives that line."""

    def run(*words):
        result = cli(*words)
        assert result.code != 0
        assert result.err.startswith("error: "), result.err
        assert result.err.count("\n") == 1, result.err
        return result.err

    return run


@pytest.fixture
def spawn(tmp_path):
    """Starts a command in a process of its own, with its output in ``log``."""
    started = []

    def start(*words, **options):
        log = tmp_path / f"process-{len(started)}.log"
        with log.open("w") as stream:
            command = [sys.executable, "-m", "sb3_fvschemes", *map(str, words)]
            started.append(subprocess.Popen(command, cwd=tmp_path, stdout=stream, stderr=stream, **options))
        started[-1].log = log
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture(scope="session")
def wait_until():
    def wait(condition, seconds=240):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "gave up waiting"
            time.sleep(0.02)

    return wait


@pytest.fixture(scope="session")
def smoke_run(tmp_path_factory):
    """One real run through SuperSuit, SB3 and W&B."""
    from sb3_fvschemes import train

    return train("smoke", out=tmp_path_factory.mktemp("runs") / "smoke", seed=1, verbose=False)


@pytest.fixture(scope="session")
def random_scheme():
    """Valid knots from a seed: any (φ, κ) of the action space, at random directions."""

    def make(seed, odd=True, lopsided=False):
        rng = np.random.default_rng(seed)

        def face():
            count = rng.integers(4, 13)
            angles = (np.arange(count) + rng.uniform(0.1, 0.9, count)) / count * (np.pi if odd else 2 * np.pi)
            a = np.cos(angles)
            b = np.sin(angles)
            phi = rng.uniform(0, 2, count)
            kappa = rng.uniform(-1, 1, count)
            rows = np.stack([a, b, phi / 4 * ((1 - kappa) * a + (1 + kappa) * b)], axis=1)
            return with_negatives(rows) if odd else rows

        return Scheme.from_knots(f"random-{seed}", face(), face() if lopsided else None)

    return make


@pytest.fixture(scope="session")
def random_network():
    """Valid weights from a seed, large enough that s reaches both ends of its range."""

    def weights(rng):
        units = rng.integers(1, 20)
        return rng.normal(size=(units, 4)), *rng.normal(size=(2, units)), 0.1

    def make(seed, own_for_shocks=False, **gain):
        rng = np.random.default_rng(seed)
        first = weights(rng)
        second = weights(rng) if own_for_shocks else None
        return Scheme.of(reconstruction_of(first, second, **gain), f"network-{seed}")

    return make


@pytest.fixture(scope="session")
def constant_network():
    """A network that always picks this s."""

    def make(s, **gain):
        bias = np.arctanh(np.clip(s / 0.8, -1 + 1e-16, 1 - 1e-16))
        weights = np.zeros((1, 4)), [0], [0], bias
        return Scheme.of(reconstruction_of(weights, max_steepness=0.8, **gain), f"s = {s}")

    return make


@pytest.fixture(scope="session")
def gas_faces():
    """The solver's two faces of stencils [stencil, cell, (ρ, u, v, p)], when it sees only their line."""

    def line_faces(scheme, cells, gamma, dt_dx):
        # One step sweeps along x first, and a stage along y last.
        order, axis = ([0, 1, 2, 3], 0) if dt_dx else ([0, 2, 1, 3], 1)
        state = np.expand_dims(cells[order], 2 - axis)
        shape = state.shape[1:]
        case = Case("line", Euler(gamma), lambda x, y: (1, 0, 0, 1), 1, [(0, n) for n in shape], shape)
        integrator = "one-step" if dt_dx else "rk3"
        stepper = case.stepper(
            scheme, SolverSettings(flux="hllc", variables="characteristic", integrator=integrator)
        )
        stepper.restart(case.law.to_conserved(state))
        passes = stepper._passes
        passes.guarded = False  # A second try would leave first-order faces.
        stepper.tried(dt_dx, 1)
        along = passes.method.halo
        across = passes.method.side_halo if dt_dx else along
        planes = passes.work[0].scratch[[LOWER, UPPER]][:, order]
        count = cells.shape[1]
        if dt_dx:
            return planes[..., across * (count + 2 * along) + along :][..., :count]
        return planes[..., across :: 1 + 2 * across][..., along : along + count]

    def faces(scheme, stencils, gamma, dt_dx):
        width = np.shape(stencils)[1]
        setting = assembly.Setting
        on_a_line = mock.patch.object(
            assembly, "Setting", lambda *a: setting(*a)._replace(looks_across=False)
        )
        with mock.patch.dict(assembly._TILE, {2: (10**6, 10**6)}), on_a_line:
            found = line_faces(scheme, np.reshape(stencils, (-1, 4)).T, gamma, dt_dx)
        return found[..., width // 2 :: width].swapaxes(1, 2)

    return faces


@pytest.fixture(scope="session")
def read_wandb():
    """Reads back what the real client wrote for the offline run under a folder."""
    from wandb.proto.wandb_internal_pb2 import Record

    def records(data):
        # After a 7-byte file header: chunks with a 7-byte head, in blocks of 32 KiB.
        at = 7
        whole = b""
        while at + 7 <= len(data):
            size = int.from_bytes(data[at + 4 : at + 6], "little")
            kind = data[at + 6]
            whole = whole + data[at + 7 : at + 7 + size]
            at = at + 7 + size
            if kind in (1, 4):
                yield Record.FromString(whole)
                whole = b""
            if -at % 32768 < 7:
                at += -at % 32768

    def read(folder):
        (path,) = folder.glob("wandb/offline-run-*/run-*.wandb")
        found = list(records(path.read_bytes()))
        return SimpleNamespace(
            run=next(record.run for record in found if record.HasField("run")),
            metrics={item.key or item.nested_key[0] for record in found for item in record.history.item},
            artifacts=[record.artifact for record in found if record.HasField("artifact")],
            kinds={record.WhichOneof("record_type") for record in found},
        )

    return read


@pytest.fixture(scope="session")
def need():
    """Finds a program. Without it a test is skipped, except in CI, which installs them all."""

    def find(program, folders=()):
        found = shutil.which(program, path=os.pathsep.join([*map(str, folders), os.environ["PATH"]]))
        if found is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")
        return found

    return find


@pytest.fixture
def short_check(monkeypatch):
    shorten_check(monkeypatch.setattr)


@pytest.fixture(autouse=True)
def short_check_of_runs(monkeypatch):
    """The whole check is slow, so most runs here get two of its trials. ``smoke_run`` gets all."""

    def shortened(*arguments, **options):
        with monkeypatch.context() as patch:
            shorten_check(patch.setattr)
            return long_runs.check(*arguments, **options)

    for module in ("training.job", "studies.trial"):
        monkeypatch.setattr(f"sb3_fvschemes.{module}.check", shortened)


@pytest.fixture
def short_check_in_children(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(SHORT_CHECK), prepend=os.pathsep)


@pytest.fixture(scope="session")
def _shrunk_suites():
    def shrunk(group):
        cases = (case.updated(cells=[max(n // 4, 12) for n in case.grid.cells]) for case in group.cases[:2])
        return group._replace(cases=tuple(cases))

    return [
        (suite, {title: shrunk(group) for title, group in suite.items()})
        for suite in (benchmarks(), VALIDATION, flow_validation())
    ]


@pytest.fixture
def small_suites(_shrunk_suites, monkeypatch):
    """Two coarse cases of each 2-D group, since the real references take minutes."""
    for suite, groups in _shrunk_suites:
        for title, group in groups.items():
            monkeypatch.setitem(suite, title, group)
