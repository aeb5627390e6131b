import json
import tracemalloc

import netCDF4
import numpy as np
import pytest
import xarray
from vtkmodules.vtkIONetCDF import vtkNetCDFCFReader

from sb3_fvschemes import Burgers, Case, Euler, InputError, ShallowWater, load_case, solve
from sb3_fvschemes.case_files.initial_file import read_state
from sb3_fvschemes.solver.grid import Grid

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


def test_vtk_lays_it_flat(tmp_path):
    result = solve("riemann-2d-2", "mc", cells=(12, 7), snapshots=2, out=tmp_path / "flow.nc")
    reader = vtkNetCDFCFReader()
    reader.SetFileName(str(tmp_path / "flow.nc"))
    reader.UpdateTimeStep(result.t)
    image = reader.GetOutput()
    assert image.GetBounds() == pytest.approx([*result.x[[0, -1]], *result.y[[0, -1]], 0, 0])
    assert np.array_equal(image.GetPointData().GetArray("density"), result["density"].T.ravel())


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
        (data.assign_attrs(fvschemes_format_version=3).to_netcdf, "newer than this release"),
        (data.isel(time=slice(0)).to_netcdf, "at least one time"),
        (lambda path: path.write_bytes(data.to_netcdf(path) or path.read_bytes()[:900]), "whole copy"),
        (lambda path: path.unlink(), "check the path"),
    ]:
        write(tmp_path / "flow.nc")
        with pytest.raises(InputError, match=words):
            load_case(tmp_path / "next.toml")


X = (np.arange(4) + 0.5) / 4
TWICE = [X * 0, X]


def read(path, variables):
    xarray.Dataset({"x": ("x", X)} | variables).to_netcdf(path)
    _, (u,), found = read_state(path, Burgers(), Grid.of((0, 1), 4))
    return u.tolist(), found.time


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("variables", "time"),
    [
        ({"u": ("x", X), "t": ("x", 300 + X)}, None),
        ({"u": ("x", X), "T": 300.0}, None),
        ({"u": ("x", X), "t": ((), 300.0, {"units": "K"})}, None),
        ({"u": ("x", X), "t": ("z", [280, 300])}, None),
        ({"u": ("x", X), "Time": 2.0}, 2),
        ({"u": (("ocean_time", "x"), TWICE), "ocean_time": ("ocean_time", [1, 2], {"axis": "T"})}, 2),
        ({"u": (("n", "x"), TWICE), "when": ("n", [1, 2], {"standard_name": "time"}), "t": 300.0}, 2),
        ({"u": (("time", "x"), TWICE[::-1]), "time": [2, 1]}, 2),
        ({"u": (("time", "x"), TWICE), "t": (("time", "x"), TWICE)}, None),
        ({"u": (("level", "x"), [X]), "level": [7.0]}, None),
        ({"u": ("x", (X * 8).astype("i2"), {"scale_factor": 0.125, "units": "1"})}, None),
    ],
)
def test_another_programs_file_is_read_as_cf_says(tmp_path, variables, time):
    assert read(tmp_path / "a.nc", variables) == (X.tolist(), time)


def test_an_axis_is_known_by_its_attribute(tmp_path):
    xarray.Dataset({"u": ("along", X), "along": ("along", X, {"axis": "X"})}).to_netcdf(tmp_path / "a.nc")
    assert read_state(tmp_path / "a.nc", Burgers(), Grid.of((0, 1), 4))[1].tolist() == [X.tolist()]


@pytest.mark.parametrize("units", ["milliseconds", "days since 2000-01-01"])
def test_units_get_a_note(tmp_path, units):
    with pytest.warns(UserWarning, match=f"u in km/h, time in {units}.*unconverted"):
        read(tmp_path / "a.nc", {"u": ("x", X, {"units": "km/h"}), "time": ((), 200, {"units": units})})


def test_a_bed_that_counts_downwards_is_turned_over(tmp_path):
    fields = {"h": ("x", X), "u": ("x", X), "bathymetry": ("x", X, {"positive": "down"})}
    xarray.Dataset(fields, {"x": X}).to_netcdf(tmp_path / "a.nc")
    assert read_state(tmp_path / "a.nc", ShallowWater(), Grid.of((0, 1), 4))[1][2].tolist() == (-X).tolist()


def test_a_value_that_was_never_written_is_refused(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("x", 4)
        file.createVariable("x", "f8", "x")[:] = X
        file.createVariable("u", "f8", "x")[:3] = 1
    with pytest.raises(InputError, match="entry 3: u is nan"):
        read_state(tmp_path / "a.nc", Burgers(), Grid.of((0, 1), 4))


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA", "NETCDF4"])
@pytest.mark.parametrize("cells", [4, 100_000])
@pytest.mark.parametrize("unlimited", [[], ["time"]])
def test_a_file_that_has_lost_even_one_byte_is_refused(tmp_path, form, cells, unlimited):
    path, grid = tmp_path / "a.nc", Grid.of((0, 1), cells)
    data = xarray.Dataset(
        {"u": (("time", "x"), np.ones((2, cells)))}, {"x": grid.centres[0]}, {"a": "b" * 999}
    )
    data.to_netcdf(path, format=form, engine="netcdf4", unlimited_dims=unlimited)
    assert (read_state(path, Burgers(), grid)[1] == 1).all()
    whole = path.read_bytes()
    for length in (len(whole) - 1, len(whole) * 3 // 4, 0):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match="whole copy"):
            read_state(path, Burgers(), grid)


def test_a_tracer_may_be_called_time(tmp_path):
    result = solve(
        Case("odd", Euler(tracers=["time"]), lambda x: (1, 0, 1, x), 0.1, cells=8), out=tmp_path / "odd.nc"
    )
    assert xarray.load_dataset(tmp_path / "odd.nc").identical(result.to_xarray())


@pytest.mark.parametrize("ending", ["nc", "npz"])
def test_version_2_opens_with_its_origin(samples, tmp_path, ending):
    keys = 'equation = "euler"\ndomain = [0, 1]\ncells = 4\nend_time = 1\nstart_time = "result"\n'
    (tmp_path / "next.toml").write_text(f'{keys}initial = "{samples}/result-v2.{ending}"\n')
    case = load_case(tmp_path / "next.toml")
    assert (case.law.gamma, case.start_time, case.sides) == (1.25, 0.2, ("non-reflecting",) * 2)
    assert case.first_state()[0].tolist() == [1, 1, 0.125, 0.125]
    assert 0.125 < case.initial_state()[0, 2] < 1


def test_version_1_opens(samples):
    case = load_case("sod").updated(cells=4)
    assert read_state(samples / "result-v1.nc", case.law, case.grid, 1.4)[1] == pytest.approx(
        np.array(list(solve(case, "mc").fields.values()))
    )
