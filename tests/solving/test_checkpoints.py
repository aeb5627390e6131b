"""A solve that is stopped in any way goes on to the same bits."""

import errno
import fcntl
import shutil
import signal
import socket
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
import xarray

from sb3_fvschemes import (
    Advection,
    Burgers,
    Case,
    FVSchemesError,
    InputError,
    Scheme,
    ShallowWater,
    load_case,
    load_scheme,
    solve,
)
from sb3_fvschemes.support import files
from sb3_fvschemes.support.interrupts import STOP_SIGNALS, Interrupted


class Killed(BaseException):
    pass


def killed_at(share):
    def progress(done):
        if done > share:
            raise Killed

    return progress


def decaying(rate):
    return Case("decay", Burgers(), np.sin, 1, (0, 6), 30, source=lambda x, t, state: -rate * state["u"] ** 3)


def flood(x, t):
    return 1 + 0.5 * np.sin(9 * t), 1


def gusts(x, y, t):
    return np.sin(3 * y) * (1 + 3 * np.sin(5 * t)), 0.3


RUNS = {
    "two gases": (partial(load_case, "helium-bubble"), {"cells": (30, 10)}),
    "tracers": (partial(load_case, "dye-tube"), {"cells": 40, "integrator": "rk3"}),
    "open sides": (partial(load_case, "richtmyer-meshkov"), {"cells": (24, 6), "end_time": 2}),
    "moving side": (partial(load_case, "double-mach"), {"cells": (24, 8), "threads": 2}),
    "fixed step": (partial(load_case, "sod"), {"cells": 30, "time_step": 0.003}),
    "stiff source": (partial(decaying, 1e4), {"integrator": "rk3"}),
    "water": (
        lambda: Case(
            "flood",
            ShallowWater(manning=0.03),
            lambda x: (x < 0.3, 0),
            0.3,
            cells=30,
            boundary={"left": flood, "right": "wall"},
        ),
        {},
    ),
    "field": (lambda: Case("gusts", Advection(gusts), lambda x, y: 1.0 * (x < y), 1, [(0, 1)] * 2, 12), {}),
}


@pytest.mark.parametrize("name", RUNS)
def test_a_run_resumes_to_the_same_bits_with_its_snapshots_and_history(name, tmp_path):
    case, options = RUNS[name]
    whole = solve(case(), "rls-slant", snapshots=5, history=tmp_path / "whole.csv", **options)
    options = options | {
        "snapshots": 5,
        "history": tmp_path / "parts.csv",
        "checkpoint": tmp_path,
        "resume": True,
    }
    # The second stop comes long after its checkpoint, so rows and snapshots must be taken back.
    for share, seconds in [(0.3, 0), (0.7, 1e6), (0.9, 0)]:
        with pytest.raises(Killed):
            solve(case(), "rls-slant", checkpoint_every=seconds, progress=killed_at(share), **options)
    for _ in range(2):
        parts = solve(case(), "rls-slant", **options)
        assert parts.to_xarray().identical(whole.to_xarray())
        assert (parts.redone, parts.limited, parts.shortened) == (
            whole.redone,
            whole.limited,
            whole.shortened,
        )
        assert (tmp_path / "parts.csv").read_bytes() == (tmp_path / "whole.csv").read_bytes()


def test_signals_stop_a_command_and_it_goes_on(cli, spawn, wait_until, tmp_path):
    def words(name):
        return (
            "solve",
            "riemann-2d-1",
            "--scheme",
            "rls-twin",
            "--cells",
            200,
            "--snapshots",
            6,
            "--out",
            f"{name}.nc",
            "--history",
            f"{name}.csv",
        )

    def rows():
        return (tmp_path / "parts.csv").read_text().count("\n") if (tmp_path / "parts.csv").exists() else 0

    assert cli(*words("whole")).code == 0
    saving = "--checkpoint", "saved", "--checkpoint-every", 0.02, "--resume"
    time_limit = [signal.SIGTERM, signal.SIGCONT, signal.SIGTERM]  # As Slurm sends it.
    for numbers, count, code in [
        (time_limit, 20, 143),
        ([signal.SIGKILL], 50, -9),
        ([signal.SIGINT], 80, 130),
    ]:
        process = spawn(
            *words("parts"), *saving, preexec_fn=partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
        )
        wait_until(lambda count=count: rows() > count)
        for number in numbers:
            process.send_signal(number)
        assert process.wait() == code
        assert code < 0 or "run it again with --resume" in process.log.read_text()
    assert cli(*words("parts"), *saving).code == 0
    assert xarray.load_dataset("parts.nc").identical(xarray.load_dataset("whole.nc"))
    assert (tmp_path / "parts.csv").read_bytes() == (tmp_path / "whole.csv").read_bytes()
    assert not list(tmp_path.rglob("*.partial"))


def signalled(*numbers):
    def progress(done):
        for number in numbers if done > 0.5 else ():
            signal.raise_signal(number)

    return progress


@pytest.mark.parametrize("number", STOP_SIGNALS)
def test_any_signal_saves_however_often_it_comes_but_a_second_ctrl_c_aborts(tmp_path, number):
    run = partial(solve, "sod", "mc", cells=20, checkpoint=tmp_path, resume=True)
    with pytest.raises(Interrupted) as stop:
        run(progress=signalled(number, signal.SIGTERM, number))
    assert stop.value.exit_code == (130 if number == signal.SIGINT else 143)
    assert (tmp_path / "checkpoint.npz").exists() == (number != signal.SIGINT)


def test_a_signal_that_is_ignored_as_under_nohup_stops_nothing(tmp_path):
    previous = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        assert solve("sod", "mc", cells=20, checkpoint=tmp_path, progress=signalled(signal.SIGHUP)).t == 0.2
    finally:
        signal.signal(signal.SIGHUP, previous)


def test_a_signal_leaves_no_half_written_file(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(np.lib.format, "write_array", lambda *_, **__: signalled(signal.SIGTERM)(1))
    assert cli("solve", "sod", "--scheme", "mc", "--out", "a.npz").code == 143
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_with_no_locks_a_live_run_keeps_its_folder_and_a_dead_one_gives_it_up(tmp_path, monkeypatch, code):
    def flock(*_):
        raise OSError(code, "no locks here")

    def look_in(done):
        if not left:
            left.append((tmp_path / files.LOCK).read_bytes())
            with pytest.raises(InputError, match="another run is using"):
                run()
        killed_at(0.5)(done)

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(files, "_LEASE_SECONDS", 0.6)
    run = partial(solve, "sod", "mc", cells=20, checkpoint=tmp_path, checkpoint_every=0, resume=True)
    left, shares = [], []
    with pytest.raises(Killed):
        run(progress=look_in)
    (tmp_path / files.LOCK).write_bytes(left[0])
    monkeypatch.setattr(socket, "gethostname", lambda: "another-node")
    run(progress=shares.append)
    assert shares[0] > 0.5


@pytest.mark.parametrize("out", ["a.nc", "a.pvd"])
def test_a_run_resumes_on_a_disk_that_just_holds_it(tmp_path, monkeypatch, out):
    def used():
        return sum(path.stat().st_size for path in tmp_path.rglob("*") if path.is_file())

    def run(**options):
        saving = {"checkpoint": tmp_path / "saved", "checkpoint_every": 0, "resume": True}
        return solve("riemann-2d-1", "mc", cells=40, snapshots=9, out=tmp_path / out, **saving | options)

    run()
    size = used()
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=size - used()))
    with pytest.raises(FVSchemesError, match="MB are free"):
        run(checkpoint=tmp_path / "second")
    shutil.rmtree(tmp_path)
    with pytest.raises(Killed):
        run(progress=killed_at(0.8))
    left = tmp_path / (".a.nc.0123.partial" if out == "a.nc" else "a-frames/.partial-0123/frame-00000.vti")
    left.parent.mkdir(parents=True, exist_ok=True)
    left.write_bytes(bytes(size - used()))
    assert run().t == load_case("riemann-2d-1").end_time


def test_a_kill_during_a_write_loses_only_that_interval(tmp_path, monkeypatch):
    run = partial(solve, "sod", "mc", cells=20, checkpoint=tmp_path, checkpoint_every=0, resume=True)
    with pytest.raises(Killed):
        run(progress=killed_at(0.5))
    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(np.lib.format, "write_array", lambda *_, **__: killed_at(-1)(0))
        run()
    shares = []
    assert np.array_equal(run(progress=shares.append).measured, solve("sod", "mc", cells=20).measured)
    assert 0.5 < shares[0] < 0.55


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"cells": 31}, r"cells was \[30\] and is now \[31\]"),
        ({"end_time": 2}, "end_time was 1.0 and is now 2.0"),
        ({"integrator": "rk3"}, "integrator was rk2 and is now rk3"),
        ({"snapshots": 3}, "snapshots was None and is now 3"),
        ({"history": True}, "the history was False"),
        ({"scheme": "mc"}, "the scheme was rls-a and is now mc"),
        ({"scheme": Scheme.from_knots("rls-a", load_scheme("rls-d").knots)}, "formulas or weights"),
        ({"case": decaying(2)}, "source or initial state have changed"),
        ({"resume": False}, "already holds a checkpoint"),
        ({"checkpoint": None}, "need a folder"),
        ({"checkpoint_every": -1}, "seconds between saves"),
    ],
)
def test_a_change_is_refused_by_name(tmp_path, change, words):
    options = {"case": decaying(1), "scheme": "rls-a", "checkpoint": tmp_path, "resume": True}
    solve(**options)
    kept = (tmp_path / "checkpoint.npz").read_bytes()
    with pytest.raises(InputError, match=words):
        solve(**options | change)
    assert (tmp_path / "checkpoint.npz").read_bytes() == kept


def test_damaged_files_and_a_busy_folder_are_refused(tmp_path, samples):
    run = partial(solve, "sod", cells=20, history=tmp_path / "rows.csv", checkpoint=tmp_path, resume=True)
    with pytest.raises(InputError, match="another run is using"):
        run(progress=lambda _: run())
    run()
    (tmp_path / "rows.csv").write_text("time\n")
    with pytest.raises(InputError, match="lacks the rows"):
        run()
    path = tmp_path / "checkpoint.npz"
    np.savez(path, **dict(np.load(path)) | {"version": 99})
    with pytest.raises(InputError, match="newer than this release"):
        run()
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match="whole copy"):
        run()
    shutil.copy(samples / "stopped-run-v2" / "checkpoint.npz", path)
    with pytest.raises(InputError, match="no checkpoint of a solve"):
        run()


@pytest.mark.parametrize(("version", "scheme"), [(1, "rls-twin"), (2, "mc")])
def test_each_version_resumes(samples, tmp_path, version, scheme):
    shutil.copytree(samples / f"solve-checkpoint-v{version}", tmp_path / "saved")
    run = partial(solve, "sod", scheme, cells=16, snapshots=2)
    shares = []
    resumed = run(checkpoint=tmp_path / "saved", resume=True, progress=shares.append)
    assert shares[0] > 0.6
    # The first version's steps were taken with an earlier form of the gas's faces.
    tolerance = 2e-3 if version == 1 else 1e-12
    assert resumed.snapshots["density"] == pytest.approx(run().snapshots["density"], abs=tolerance)
