import json

import numpy as np
import pytest

from sb3_fvschemes import InputError, converge, evaluate, load_case, solve
from sb3_fvschemes.cases.exact import exact_profile

SOD = load_case("sod").updated(cells=50)


def row(path=None, case=SOD):
    return evaluate("mc", cases=[case], reference_file=path)["schemes"]["mc"]["cases"][case.name]


def exact_table(path, x, header="x,rho,u,p", columns=slice(None), **style):
    values = np.vstack([x, exact_profile(SOD)(x)])[columns]
    np.savetxt(path, values.T, **{"delimiter": ",", "header": header, "comments": ""} | style)
    return path


@pytest.mark.parametrize("ending", ["npz", "nc", "csv"])
def test_a_finer_result_is_averaged_over_each_cell(ending, tmp_path):
    case = load_case("riemann-2d-2").updated(cells=(8, 6))
    fine = solve(case, cells=(24, 12), out=tmp_path / f"fine.{ending}")
    means = fine["density"].reshape(8, 3, 6, 2).mean(axis=(1, 3))
    found = row(tmp_path / f"fine.{ending}", case)
    assert found["error"] == pytest.approx(np.abs(solve(case, "mc")["density"] - means).mean(), rel=1e-12)
    assert list(found["fields"]) == ["velocity_x", "velocity_y", "pressure"]


@pytest.mark.parametrize(
    "x",
    [np.linspace(0, 1, 4001), (np.arange(3333)[::-1] + 0.5) / 3333, np.linspace(0, 1, 5000) ** 1.3],
    ids=["nodes", "backwards", "stretched"],
)
def test_another_codes_table_gives_the_exact_solutions_error(x, tmp_path):
    found, exact = row(exact_table(tmp_path / "sod.csv", x)), row()
    assert found["error"] == pytest.approx(exact["error"], rel=5e-3)
    assert found["fields"]["pressure"]["error"] == pytest.approx(
        exact["fields"]["pressure"]["error"], rel=0.01
    )


def test_it_may_hold_some_fields_and_give_a_jump_twice(tmp_path, cli):
    x = np.linspace(0, 1, 2001)
    path = exact_table(tmp_path / "sod.dat", x, "# Sod\n# X  P  Density", [0, 3, 1], delimiter="  ")
    assert list(row(path)["fields"]) == ["pressure"]
    assert cli("solve", "sod", "--reference-file", path, "--plot", "sod.png").code == 0
    result = cli("evaluate", "mc", "--case", "sod", "--reference-file", path, "--plot", "sod.png")
    assert "The reference of sod is sod.dat, on 2001 points" in result.out

    step = load_case("sod").updated(cells=10, end_time=1e-12)
    rows = [f"{k / 20},1" for k in range(11)] + [f"{k / 20},0.125" for k in range(10, 21)]
    path.write_text("\n".join(["x,density", *rows]))
    assert row(path, step)["error"] < 1e-11


def test_converge_takes_it_on_every_grid(tmp_path, cli):
    path = exact_table(tmp_path / "sod.csv", np.linspace(0, 1, 8001))
    found = json.loads(
        cli("converge", "sod", "mc", "--cells", 30, 70, "--reference-file", path, "--json").out
    )
    assert found["reference"] == "file"
    assert found["schemes"]["mc"][1]["order"] == pytest.approx(
        converge("sod", "mc", cells=[30, 70])["schemes"]["mc"][1]["order"], abs=0.01
    )


@pytest.mark.parametrize(
    ("write", "words"),
    [
        (lambda path: exact_table(path, np.linspace(0, 1, 20)), "coarser than the 50 cells"),
        (lambda path: exact_table(path, np.linspace(0, 0.7, 200)), "is it cut off"),
        (lambda path: exact_table(path, np.linspace(-0.5, 0.5, 200)), "spans x from -0.5 to 0.5"),
        (lambda path: exact_table(path, np.tile(np.linspace(0, 1, 99), 3)), "give one time"),
        (lambda path: exact_table(path, np.linspace(0, 1, 99), "x,a,b,c"), "no column 'density'"),
        (lambda path: exact_table(path, np.linspace(0, 1, 99), "x,a,rho,c"), "row 2: density is 0"),
        (lambda path: path.write_text("x,rho\n0,1\n1,nan"), "row 3"),
        (lambda path: path.write_text("x,rho\n"), "0 rows"),
        (lambda path: solve("riemann-2d-1", cells=60, end_time=0, out=path), "only the axis x"),
        (lambda path: None, "check the path"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(write, words, tmp_path):
    write(tmp_path / "sod.csv")
    with pytest.raises(InputError, match=words):
        row(tmp_path / "sod.csv")


def test_another_time_or_several_cases_are_refused(tmp_path, refused):
    solve("sod", end_time=0.1, out=tmp_path / "early.nc")
    assert "at t = 0.1, and sod ends at 0.2" in refused(
        "evaluate", "mc", "--case", "sod", "--reference-file", "early.nc"
    )
    assert "fits one case" in refused("evaluate", "mc", "--reference-file", "early.nc")
