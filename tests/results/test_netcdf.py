import json
import tracemalloc

import numpy as np
import pytest
import xarray

from sb3_fvschemes import Case, Euler, InputError, load_case, solve
from sb3_fvschemes.case_files.initial_file import read_initial

NEXT_RUN = """
equation = "euler"
domain = [[0, 1], [0, 1]]
cells = [12, 7]
end_time = 0.3
initial = "flow.nc"
start_time = "result"
"""


def test_a_file_has_the_coordinates_times_scheme_and_settings(cli, tmp_path):
    words = "solve", "riemann-2d-2", "--scheme", "rls-twin", "--cells", "12x7", "--snapshots", 3
    assert cli(*words, "--out", "flow.nc", "--out", "flow.npz").code == 0
    result = solve("riemann-2d-2", "rls-twin", cells=(12, 7), snapshots=3)
    found = xarray.load_dataset("flow.nc")
    assert found.identical(result.to_xarray())
    assert found["pressure"].sel(time=0.3, x=result.x[9], y=result.y[2]) == result["pressure"][9, 2]
    assert found["density"].dims == ("time", "y", "x")
    about = json.loads(str(np.load("flow.npz")["ABOUT"]))
    assert about.items() <= found.attrs.items()
    assert (about["scheme"], about["flux"], about["cfl"], about["steps"]) == (
        "rls-twin",
        "hybrid",
        0.8,
        result.steps,
    )
    assert about["scheme_digest"] != solve("sod", "rls-5", cells=8).about["scheme_digest"]


def test_snapshots_are_written_as_they_come(tmp_path):
    def peak(count):
        tracemalloc.start()
        result = solve("riemann-2d-1", cells=48, end_time=1e-3, snapshots=count, out=tmp_path / "flow.nc")
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert result.snapshots is None
        return found

    peak(1)
    assert peak(3) > 0.8 * peak(100)
    assert xarray.load_dataset(tmp_path / "flow.nc").sizes["time"] == 101


def test_a_failed_run_leaves_the_earlier_file(tmp_path):
    solve("sod", cells=8, out=tmp_path / "flow.nc")
    with pytest.raises(ZeroDivisionError):
        solve("lax", snapshots=4, out=tmp_path / "flow.nc", on_snapshot=lambda now: now.t and 1 / 0)
    assert xarray.load_dataset(tmp_path / "flow.nc").attrs["case"] == "sod"
    assert [path.name for path in tmp_path.iterdir()] == ["flow.nc"]


@pytest.mark.parametrize(
    "saved",
    [
        lambda data: data,
        lambda data: data.transpose("x", "time", "y").isel(y=slice(None, None, -1)),
        lambda data: data.isel(time=-1).rename(density="rho"),
        lambda data: data.rename(time="t"),
    ],
)
def test_a_file_starts_a_new_run(saved, tmp_path):
    first = solve("riemann-2d-2", cells=(12, 7), end_time=0.1, snapshots=2)
    saved(first.to_xarray()).to_netcdf(tmp_path / "flow.nc")
    (tmp_path / "next.toml").write_text(NEXT_RUN)
    start = solve(load_case(tmp_path / "next.toml"), end_time=0.1)
    assert start.steps == 0
    for name, values in first.fields.items():
        assert start[name] == pytest.approx(values, abs=1e-14)


def test_a_file_that_cannot_start_one_is_refused(tmp_path):
    data = solve("riemann-2d-2", cells=(12, 7), end_time=0.1).to_xarray()
    (tmp_path / "next.toml").write_text(NEXT_RUN)
    for write, words in [
        (data.drop_vars("pressure").to_netcdf, "no array 'pressure'"),
        (data.where(data.x < 0.9).to_netcdf, "density is nan"),
        (data.assign_attrs(fvschemes_format_version=2).to_netcdf, "newer than this release"),
        (data.isel(time=slice(0)).to_netcdf, "at least one time"),
        (lambda path: path.write_bytes(data.to_netcdf(path) or path.read_bytes()[:900]), "whole copy"),
        (lambda path: path.unlink(), "check the path"),
    ]:
        write(tmp_path / "flow.nc")
        with pytest.raises(InputError, match=words):
            load_case(tmp_path / "next.toml")


def test_a_tracer_may_be_called_time(tmp_path):
    result = solve(
        Case("odd", Euler(tracers=["time"]), lambda x: (1, 0, 1, x), 0.1, cells=8), out=tmp_path / "odd.nc"
    )
    assert xarray.load_dataset(tmp_path / "odd.nc").identical(result.to_xarray())


def test_version_1_opens(samples):
    case = load_case("sod").updated(cells=4)
    assert read_initial(samples / "result-v1.nc", case.law, case.grid) == pytest.approx(
        np.array(list(solve(case, "mc").fields.values()))
    )
