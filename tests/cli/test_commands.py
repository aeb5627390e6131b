import json
import os
import resource
import subprocess
import sys

import pytest
from matplotlib.image import imread

from sb3_fvschemes.solving.solver_choice import DEFAULT_SCHEME


@pytest.mark.parametrize("case", ["sod", "burgers", "riemann-2d-2"])
def test_solve_writes_and_draws(cli, tmp_path, case):
    result = cli(
        "solve",
        case,
        "--scheme",
        "rls-a",
        "--cells",
        20,
        "--out",
        "a/out.npz",
        "--plot",
        "out.png",
        "--reference",
    )
    assert result.code == 0
    assert "variation excess" in result.out
    assert (tmp_path / "a/out.npz").exists()
    assert imread(tmp_path / "out.png").std() > 0


def test_solve_warns_above_the_checked_cfl(cli):
    assert (
        "warning: rls-a was checked not to overshoot up to CFL"
        in cli("solve", "sod", "--scheme", "rls-a", "--cfl", 0.8).err
    )
    assert "warning" not in cli("solve", "sod").err


@pytest.mark.parametrize("scheme", ["rls-a", "mp5", "weno5-z"])
@pytest.mark.parametrize("cfl", [0.48, 1.05])
def test_the_advice_above_the_checked_cfl_can_be_followed(cli, scheme, cfl):
    line = ["solve", "sod", "--scheme", scheme, "--cfl", cfl, "--cells", 20, "--integrator", "rk2"]
    advice = cli(*line).err
    assert "lower the CFL number" in advice
    assert ("train --cfl" in advice) == (scheme == "rls-a" and cfl < 1)
    assert ("one-step" in advice) == (scheme == "mp5" and cfl < 1)
    if "one-step" in advice:
        followed = cli(*line[:-1], "one-step")
        assert (followed.code, followed.err) == (0, "")


def test_no_repeated_flag_is_dropped_without_a_word(cli, tmp_path):
    result = cli("solve", "sod", "--cells", 20, "--cells=30", "--out", "a.csv", "--out", "a.npz")
    assert result.err == "warning: --cells is given more than once; the last one counts\n"
    assert "30 cells" in result.out
    assert {path.name for path in tmp_path.iterdir()} == {"a.csv", "a.npz"}
    assert "--reference" in cli("solve", "sod", "--reference", "--no-reference").err


def test_solve_reports_steps_that_were_not_the_fixed_one(cli):
    out = cli("solve", "sod", "--scheme", "mc", "--cells", 20, "--time-step", 0.003).out
    assert "in 67 steps" in out
    assert "land on an output time: 1" in out
    assert "CFL up to 0.1" in out
    out = cli("solve", "blast", "--scheme", "mc", "--cells", 50, "--cfl", 1.9, "--no-reference").out
    assert "redone shorter" in out


@pytest.mark.parametrize(
    "locale", [{"PYTHONIOENCODING": "cp1252"}, {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}]
)
def test_any_encoding_can_take_the_output(tmp_path, locale):
    case = 'name="café α 流"\nequation="burgers"\ndomain=[0, 1]\ncells=4\nend_time=1\n[[region]]\nu=1\n'
    (tmp_path / "case.toml").write_text(case, encoding="utf-8")
    for line, expected in [
        ("train --preset default --help", b"--alpha0"),
        ("solve case.toml --out é.csv", b" \\u03b1 \\u6d41 with"),
    ]:
        command = [sys.executable, "-m", "sb3_fvschemes", *line.split()]
        done = subprocess.run(command, cwd=tmp_path, env=os.environ | locale, capture_output=True, check=True)
        assert expected in done.stdout
    assert (tmp_path / "é.csv").exists()


def test_a_blow_up_writes_nothing(refused, tmp_path):
    message = refused(
        "solve",
        "leblanc",
        "--scheme",
        "mp5",
        "--positivity",
        "off",
        "--variables",
        "characteristic",
        "--out",
        "x.npz",
    )
    assert "t = " in message
    assert "cell" in message
    assert not list(tmp_path.iterdir())


def test_evaluate_as_text_and_json(cli, samples):
    text = cli("evaluate", "mc", "--case", "sod", "--flux", "hllc").out
    assert all(word in text for word in ("weno5-z", "mp5", "wide-koren", "hllc flux"))
    found = json.loads(cli("evaluate", "mc", samples / "case-v1.toml", "--json", "--no-rivals").out)
    assert list(found["schemes"]) == ["mc"]
    assert found["cases"]["block in a channel"]["reference"] == "fine grid"


@pytest.mark.parametrize(("scheme", "tvd_cfl"), [("koren", 0.5), ("weno5-z", None)])
def test_inspect_a_classic_scheme(cli, scheme, tvd_cfl):
    facts = json.loads(cli("inspect", scheme, "--json", "--plot", "scheme.png").out)
    assert facts["tvd_cfl"] == pytest.approx(tvd_cfl)
    assert facts["order"] > 2


def test_inspect_a_learned_scheme(cli):
    text = cli("inspect", "rls-a", "--plot", "scheme.svg").out
    assert "command: fvschemes train" in text
    assert "provably TVD" in text


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("slove", "did you mean 'solve'"),
        ("solve sodd", "choose from burgers, sod,"),
        ("solve sod --scheme korn", "choose from van-albada, minmod,"),
        ("solve sod --flux roe", "choose from rusanov, hllc"),
        ("solve sod --cels 5", "did you mean '--cells'"),
        ("solve sod --cells 0", "cells is 0"),
        ("solve sod --cells many", "--cells"),
        ("solve sod --cfl nan", "cfl is nan"),
        ("solve sod --end-time -1", "end_time"),
        ("solve sod --end-time 1e12", "limit of 100,000,000 steps"),
        ("solve sod --threads 0", "threads"),
        ("solve sod --out x.txt", "choose from .npz, .csv, .vti"),
        ("solve sod --plot x.doc", "choose from .png"),
        ("solve sod --out /dev/null/x.npz", "cannot write"),
        ("solve sod --scheme .", "no scheme.json"),
        ("solve sod --scheme rls-a --scheme koren", "fvschemes evaluate"),
        ("solve sod --cells 20x", "as in 400x100"),
        ("solve sod --time-step 0.01 --out x.pvd --snapshots 2", "gives CFL 2.37 at t = 0"),
        ("solve sod --time-step 1e-12", "raise time_step"),
        ("solve sod --scheme weno5-z --integrator one-step", "no one-step form of weno5-z"),
        ("solve sod --scheme mc --integrator one-step --cfl 1.2", "stable up to 1"),
        ("solve sod --snapshots 5 --out x.csv", "--snapshots needs a file"),
        ("solve sod --snapshots 0 --out x.npz", "from 1 to 10,000"),
        ("solve sod --snapshots 600 --plot x.gif", "1 to 500 snapshots"),
        ("solve sod --end-time 0 --out x.pvd", "no snapshots"),
        ("solve riemann-2d-1 --cells 2000 --snapshots 9000 --out x.npz", "only a .nc or .pvd series"),
        ("solve sod --field pressure", "add --plot"),
        ("solve sod --field schlieren --plot x.png", "unknown 1-D field 'schlieren'"),
        ("evaluate mc --field presure --plot x.png", "did you mean 'pressure'"),
        ("evaluate mc --plot x.gif", "choose from .png"),
        ("evaluate mc teno5 --integrator one-step", "no one-step form of teno5"),
        ("converge sod mc", "--cells"),
        ("converge sod mc --cells 50 50", "two or more grids"),
        ("converge sod mc --cells 50 0", "cells is 0"),
        ("train --preset fast", "unknown preset 'fast'"),
        ("train --algo dqn", "choose from td3, sac, ddpg, ppo"),
        ("train --gamma 2", "less than or equal to 1"),
        ("train --alpha0 inf", "finite"),
        ("train --case riemann-2d-1", "train on a 1-D case"),
        ("train --resume --out nowhere", "no run to resume"),
        ("train --out /dev/null/run", "cannot write"),
        ("tune --workers 0", "workers"),
        ("tune --trials 0", "trials"),
        ("tune --storage mysql://me@127.0.0.1/db", "SQLite file, or postgresql"),
        ("report . --out page", "no metrics.json"),
        ("export rls-a --to rust", "choose from python, c, fortran"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(refused, tmp_path, line, message):
    assert message in refused(*line.split())
    assert not list(tmp_path.iterdir())


def test_only_long_work_draws_a_progress_bar(cli, monkeypatch):
    assert cli("solve", "sod").err == ""
    monkeypatch.setattr("sb3_fvschemes.reporting.progress._DELAY_SECONDS", -1)
    assert "sod: 100%|" in cli("solve", "sod").err


@pytest.mark.parametrize("cells", [200_000_000_000, 90_000_000])
def test_a_huge_grid_is_refused_under_a_memory_cap(spawn, cells):
    process = spawn(
        "solve",
        "sod",
        "--cells",
        cells,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4 * 2**30,) * 2),
    )
    assert process.wait() == 2
    assert "fewer cells" in process.log.read_text()


@pytest.mark.parametrize(
    ("line", "heavy"),
    [
        ("solve sod", "torch matplotlib"),
        ("evaluate rls-a --case sod", "torch"),
        ("export rls-a --to c", "torch numba"),
        ("--help", "numpy pydantic"),
    ],
)
def test_commands_import_only_what_they_need(line, heavy):
    log = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "sb3_fvschemes", *line.split()],
        capture_output=True,
        text=True,
        check=True,
    )
    assert not set(heavy.split()) & {entry.split()[-1] for entry in log.stderr.splitlines() if entry}


@pytest.mark.parametrize(
    ("script", "flag"),
    [
        ("scripts/train_sb3.py", "--preset"),
        ("tuning/tune.py", "--trials"),
        ("scripts/benchmark.py", "--pyclaw"),
        ("scripts/reproduce_paper.py", "--retrain"),
    ],
)
def test_scripts_start(root, script, flag):
    assert (
        flag
        in subprocess.run(
            [sys.executable, root / script, "--help"], capture_output=True, text=True, check=True
        ).stdout
    )


def test_rls_5_is_the_fast_path_with_no_flags(cli):
    out = cli("solve", "sod", "--scheme", "rls-5").out
    assert "hybrid flux, characteristic variables, one-step, positivity fallback; CFL 0.8" in out


def test_solve_takes_the_recommended_scheme_unless_told(cli):
    assert cli("solve", "sod").out == cli("solve", "sod", "--scheme", DEFAULT_SCHEME).out
