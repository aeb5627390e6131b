"""No kernel leaves its arrays, and Ctrl-C never crashes one."""

import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from sb3_fvschemes import Case, Euler, solve
from sb3_fvschemes.solver import assembly

HERE = Path(__file__).parent
PARTS = 2


def python(*words):
    return subprocess.run([sys.executable, *map(str, words)], cwd=HERE, capture_output=True, text=True)


@pytest.mark.parametrize("part", range(PARTS))
def test_every_system_scheme_integrator_and_side_runs_between_guard_pages(part):
    done = python("guard_pages.py", part, PARTS)
    assert (done.returncode, done.stdout.splitlines()[-1:]) == (0, ["done"]), done.stderr


@pytest.mark.parametrize(("at_end", "cell"), [(False, -1), (True, 8)])
def test_the_guard_pages_catch_a_read_one_cell_out(at_end, cell):
    code = f"""
from guard_pages import *
guard.at_end = {at_end}
ctypes.c_double.from_address(guarded_copy(np.zeros(8)).ctypes.data + 8 * {cell}).value
"""
    assert python("-c", code).returncode == -signal.SIGSEGV


def test_a_dyed_shear_layer_after_another_solve():
    def layers(x, y):
        band = np.tanh((y - 0.5) / 0.05) - np.tanh((y - 1.5) / 0.05)
        return 1 + band / 2, band - 1, 0.01 * np.sin(2 * np.pi * x), 10, 1 - band / 2

    case = Case(
        "layers", Euler(tracers=["dye"]), layers, 0.05, [(0, 1), (0, 2)], (64, 128), boundary="periodic"
    )
    plain, learned = (
        solve(case, scheme, integrator="one-step", flux="hybrid") for scheme in ("mp5", "rls-twin")
    )
    assert learned["dye"] == pytest.approx(plain["dye"], abs=1e-3)


@pytest.mark.parametrize("grid", ['"sod", cells=200_000', '"riemann-2d-1", cells=300, threads=2'])
def test_ctrl_c_is_a_keyboard_interrupt(grid):
    code = f"""
import signal, sb3_fvschemes as fv
fv.solve({grid}, end_time=1e-7)
signal.signal(signal.SIGALRM, signal.default_int_handler)
for _ in range(3):
    signal.setitimer(signal.ITIMER_REAL, 0.25)
    try:
        fv.solve({grid}, end_time=10)
    except KeyboardInterrupt:
        print("stopped")
"""
    done = python("-c", code)
    assert (done.returncode, done.stdout.split()) == (0, ["stopped"] * 3)


def test_ctrl_c_leaves_no_file_of_the_command(spawn, wait_until, tmp_path):
    process = spawn("solve", "sod", "--cells", 100_000, "--out", "out/series.pvd", "--snapshots", 2000)
    wait_until(lambda: list(tmp_path.rglob("frame-00001.vti")))
    process.send_signal(signal.SIGINT)
    assert process.wait() == 130
    # Whether a progress bar came first depends on the machine's speed.
    assert [line for line in process.log.read_text().splitlines() if line and "%|" not in line] == ["stopped"]
    assert not list((tmp_path / "out").iterdir())


@pytest.mark.parametrize("threads", [1, 2])
def test_a_large_pass_is_taken_in_rounds_with_the_same_result(monkeypatch, threads):
    whole = solve("riemann-2d-1", "rls-twin", cells=130, end_time=0.01)
    monkeypatch.setattr(assembly, "PROMPT_CELLS", 3000)
    parts = solve("riemann-2d-1", "rls-twin", cells=130, end_time=0.01, threads=threads)
    assert np.array_equal(parts["density"], whole["density"])
