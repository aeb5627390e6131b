import json
import resource
import subprocess
import sys

import pytest
from matplotlib.image import imread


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
    assert result.code == 0 and "variation excess" in result.out
    assert (tmp_path / "a/out.npz").exists() and imread(tmp_path / "out.png").std() > 0


def test_solve_warns_above_the_checked_cfl(cli):
    assert "warning: rls-a was checked not to overshoot up to CFL" in cli("solve", "sod", "--cfl", 0.8).err
    assert "warning" not in cli("solve", "sod").err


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
    assert "t = " in message and "cell" in message and not list(tmp_path.iterdir())


def test_evaluate_as_text_and_json(cli, samples):
    text = cli("evaluate", "mc", "--case", "sod", "--flux", "hllc").out
    assert all(word in text for word in ("weno5-z", "mp5", "wide-koren", "hllc flux", "default solver"))
    found = json.loads(cli("evaluate", "mc", samples / "case-v1.toml", "--json", "--no-rivals").out)
    assert (
        list(found["schemes"]) == ["mc"] and found["cases"]["block in a channel"]["reference"] == "fine grid"
    )


@pytest.mark.parametrize(("scheme", "tvd_cfl"), [("koren", 0.5), ("weno5-z", None)])
def test_inspect_a_classic_scheme(cli, scheme, tvd_cfl):
    facts = json.loads(cli("inspect", scheme, "--json", "--plot", "scheme.png").out)
    assert facts["tvd_cfl"] == pytest.approx(tvd_cfl) and facts["order"] > 2


def test_inspect_a_learned_scheme(cli):
    text = cli("inspect", "rls-a", "--plot", "scheme.svg").out
    assert "command: fvschemes train" in text and "provably TVD" in text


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
        ("train --preset fast", "choose from default, paper, smoke"),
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


@pytest.mark.parametrize("cells", [200_000_000_000, 90_000_000])
def test_a_huge_grid_is_refused_under_a_memory_cap(spawn, cells):
    process = spawn(
        "solve",
        "sod",
        "--cells",
        cells,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4 * 2**30,) * 2),
    )
    assert process.wait() == 2 and "fewer cells" in process.log.read_text()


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
        ("scripts/train_sb3.py", "--alpha0"),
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
