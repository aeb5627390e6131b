"""Real processes that are killed, stalled and interrupted, on real databases."""

import gc
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import suppress
from pathlib import Path

import optuna
import pytest

PASSWORD = "c0rrect-h0rse"


@pytest.fixture(scope="module")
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
        # Optuna leaves its connections to the collector, which would warn of them in some later test.
        with warnings.catch_warnings(action="ignore", category=ResourceWarning):
            gc.collect()
        run("pg_ctl", "-m", "immediate", "stop")


class Held:
    """A study whose workers run ``held_tune.py``."""

    def __init__(self, folder, url, wait_until):
        self.folder = folder
        self.url = url
        self.wait_until = wait_until
        self.processes = []
        self.name = folder.name
        (folder / "held.toml").write_text(f'name = "{self.name}"\nheartbeat = 1\n[train]\nwandb = "off"')

    def tune(self, trials, workers=1):
        log = self.folder / f"{len(self.processes)}.log"
        words = ["--storage", self.url, "--trials", str(trials), "--workers", str(workers)]
        with log.open("w") as stream:
            command = [sys.executable, Path(__file__).with_name("held_tune.py"), *words]
            process = subprocess.Popen(
                command, cwd=self.folder, stdout=stream, stderr=stream, process_group=0
            )
        process.log = log.read_text
        self.processes.append(process)
        return process

    def hold(self, what):
        (self.folder / f"hold-{what}").touch()
        return self.folder / f"hold-{what}"

    def worker_of(self, number):
        started = self.folder / f"started-trial-{number}"
        self.wait_until(started.exists)
        return int(started.read_text())

    def ends(self, process, code=0):
        assert process.wait(120) == code, process.log()
        assert "Traceback" not in process.log(), process.log()
        return process.log()

    @property
    def study(self):
        return optuna.load_study(
            study_name=self.name, storage=self.url.replace("postgresql:", "postgresql+psycopg:")
        )

    def assert_complete(self, total):
        """Each of ``total`` settings has finished once, and every trial that was cut short is among them."""
        trials = self.study.trials
        done = [(t.params, t.user_attrs["seed"]) for t in trials if t.state.name == "COMPLETE"]
        assert len(done) == len({str(params) for params, _ in done}) == total
        assert all(trial.state.is_finished() for trial in trials)
        assert all((trial.params, trial.user_attrs["seed"]) in done for trial in trials if trial.params)


@pytest.fixture(params=["sqlite", "postgresql"])
def held(request, tmp_path_factory, wait_until):
    folder = tmp_path_factory.mktemp("study")
    url = f"sqlite:///{folder}/s.db" if request.param == "sqlite" else request.getfixturevalue("postgres")
    study = Held(folder, url, wait_until)
    yield study
    for process in study.processes:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def test_a_stalled_worker_loses_its_trial_and_goes_on(held):
    hold = held.hold("trial-0")
    stalled = held.tune(3)
    os.kill(held.worker_of(0), signal.SIGSTOP)
    assert "trial 0 did not finish" in held.ends(held.tune(2))
    hold.unlink()
    stalled.send_signal(signal.SIGCONT)
    assert "trial 0 was taken from this worker" in held.ends(stalled)
    held.assert_complete(3)


@pytest.mark.parametrize("held", ["postgresql"], indirect=True)
def test_a_command_outlasts_its_own_killed_and_stalled_workers(held):
    held.hold("trial-0"), held.hold("trial-1")
    command = held.tune(3, workers=3)
    killed, stalled = held.worker_of(0), held.worker_of(1)
    os.kill(killed, signal.SIGKILL)
    os.kill(stalled, signal.SIGSTOP)
    held.ends(command)
    held.assert_complete(3)
    with pytest.raises(ProcessLookupError):
        os.kill(stalled, 0)


def test_a_worker_that_stalls_in_its_turn(held, wait_until):
    hold = held.hold("turn")
    stalled = held.tune(2)
    wait_until(lambda: not hold.exists())
    other = held.tune(2)
    if held.url.startswith("sqlite"):  # Nothing can take a file's lock from a live process.
        wait_until(lambda: "resume it or end it" in other.log())
    else:
        held.ends(other)
    stalled.send_signal(signal.SIGCONT)
    held.ends(stalled), held.ends(other)
    held.assert_complete(2)


@pytest.mark.parametrize("held", ["sqlite"], indirect=True)
def test_ctrl_c_and_a_trial_that_never_beats(held):
    held.hold("trial-0"), held.hold("trial-1")
    command = held.tune(3, workers=2)
    held.worker_of(0), held.worker_of(1)
    os.killpg(command.pid, signal.SIGINT)
    assert "run the same command again" in held.ends(command, 130)
    assert [trial.user_attrs.get("interrupted") for trial in held.study.trials] == [True, True]

    silent = held.study.ask().number
    assert f"Waiting for trial {silent}" in held.ends(held.tune(3))
    held.assert_complete(3)


@pytest.mark.parametrize("held", ["sqlite"], indirect=True)
@pytest.mark.parametrize(("first", "workers"), [(signal.SIGTERM, 1), (signal.SIGUSR1, 2)])
def test_a_clusters_signals(held, first, workers):
    """SLURM sends them to every process of a job, and more than once."""
    held.hold("trial-0"), held.hold("trial-1")
    command = held.tune(2, workers)
    for number in range(workers):
        held.worker_of(number)
    for number in (first, signal.SIGCONT, *[signal.SIGTERM] * 10):
        with suppress(ProcessLookupError):
            os.killpg(command.pid, number)
        time.sleep(0.02)
    assert "run the same command again" in held.ends(command, 143)
    assert [trial.user_attrs.get("interrupted") for trial in held.study.trials] == [True] * workers


def test_a_password_reaches_no_message_and_no_file(postgres, cli, refused, tmp_path):
    (tmp_path / "one.toml").write_text('preset = "smoke"\ntrials = 1\n[train]\nsteps = 20')
    result = cli("tune", "one.toml", "--storage", postgres, "--join")
    assert result.code == 0
    assert "tuner:***@" in result.out
    wrong = [postgres.replace("tuner", "nobody"), postgres.replace("postgresql", "postgresqll")]
    for url in [*wrong, postgres.removeprefix("postgresql://"), f"host=127.0.0.1 password={PASSWORD}"]:
        assert PASSWORD not in refused("tune", "--storage", url)
    assert PASSWORD not in refused("tune", "a.toml", postgres)
    for path in tmp_path.rglob("*"):
        assert PASSWORD not in str(path)
        assert not (path.is_file() and PASSWORD.encode() in path.read_bytes())
