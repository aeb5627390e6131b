"""No output replaces an input."""

import os
import shutil
from pathlib import Path

import pytest

from sb3_fvschemes import InputError, load_case, solve
from sb3_fvschemes.support.files import read_json, read_text, write_json, write_text
from sb3_fvschemes.support.inputs import protecting_inputs

CASE = 'equation = "euler"\ndomain = [0, 1]\ncells = 8\nend_time = 0.2\ninitial = "{}"\n'
SOLVE = "solve case.toml --scheme scheme.json --reference-file fine.csv"


@pytest.fixture
def inputs(tmp_path, samples, monkeypatch):
    monkeypatch.chdir(tmp_path)
    solve("sod", "mc", cells=8, end_time=0, out=["start.csv", "start.npz", "start.nc"])
    solve("sod", "mc", cells=16, out="fine.csv")
    Path("case.toml").write_text(CASE.format("start.npz"))
    shutil.copy(samples / "scheme-v1.json", "scheme.json")
    shutil.copytree(samples / "run-v3", "run")


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize(
    ("line", "output", "source"),
    [
        *((f"{SOLVE} --out", "a.nc", name) for name in ("case.toml", "start.npz", "scheme.json", "fine.csv")),
        (f"{SOLVE} --history", "a.csv", "scheme.json"),
        (f"{SOLVE} --plot", "a.png", "scheme.json"),
        (f"{SOLVE} --out a.pvd #", "a-frames/frame-00777.vti", "fine.csv"),
        (f"{SOLVE} --checkpoint a #", "a/snapshot-00000.npz", "start.npz"),
        ("evaluate mc --case case.toml --reference-file fine.csv --plot", "a.png", "fine.csv"),
        ("converge case.toml mc --cells 4 8 --plot", "a.png", "case.toml"),
        ("inspect run --plot", "a.png", "run/scheme.json"),
        ("export run --to c --out", "a.json", "run/scheme.json"),
        ("report run --out a #", "a/index.html", "run/metrics.json"),
    ],
)
def test_a_command_refuses_an_output_that_is_linked_to_an_input(inputs, refused, link, line, output, source):
    Path(output).parent.mkdir(exist_ok=True)
    link(Path(source).absolute(), output)
    before = contents()
    assert "would destroy it" in refused(*f"{line} {output}".partition("#")[0].split())
    assert contents() == before


@pytest.mark.parametrize("ending", ["csv", "npz", "nc"])
@pytest.mark.parametrize("spelling", ["", "run/../", "new/../", "here/"])
def test_python_refuses_one_however_it_is_spelt(inputs, ending, spelling):
    Path("here").symlink_to(".")
    Path("case.toml").write_text(CASE.format(f"start.{ending}"))
    before = contents()
    case = load_case("case.toml").updated(cells=4)
    with pytest.raises(InputError, match="would destroy it"):
        solve(case, "mc", out=f"{spelling}start.{ending}", progress=pytest.fail)
    with pytest.raises(InputError, match="would destroy it"):
        solve(case, "mc").save(f"{spelling}start.{ending}")
    assert contents() == before


@pytest.mark.parametrize(
    "outputs",
    [
        "--out a.csv --history a.csv",
        "--out a.nc --out b/../a.nc",
        "--out a.pvd --out a.PVD",
        "--out a.pvd --out a-frames/frame-00003.vti",
        "--out a/checkpoint.npz --checkpoint a",
        "--out a.nc --checkpoint a.nc",
    ],
)
def test_two_outputs_may_not_be_one_file(refused, tmp_path, outputs):
    assert "are one file" in refused("solve", "sod", *outputs.split())
    assert not list(tmp_path.iterdir())


def test_an_input_is_safe_from_any_write_for_as_long_as_its_work_lasts(inputs):
    with protecting_inputs():
        read_text("case.toml")
        with pytest.raises(InputError, match="would destroy it"):
            write_text("case.toml", "")
        write_json("run/metrics.json", read_json("run/metrics.json"))
    solve("case.toml", "mc")
    assert solve("lax", "mc", cells=8, out="start.npz").t > 0
