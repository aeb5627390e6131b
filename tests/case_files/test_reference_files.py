"""A user's reference must be whole, and at the case's end time."""

import numpy as np
import pytest
import xarray

from sb3_fvschemes import Euler, InputError, load_case, solve
from sb3_fvschemes.case_files.reference_file import ReferenceFile

SOD = load_case("sod").updated(cells=20)
X = (np.arange(200) + 0.5) / 200


def table(path, x=X, title="", **more):
    columns = np.broadcast_arrays(x, 1 + x, *more.values())
    np.savetxt(path / "a.csv", np.transpose(columns), header=f"{title}\n{' '.join(['x', 'rho', *more])}")
    return path / "a.csv"


def arrays(path, x=X, **more):
    np.savez(path / "a.npz", x=x, rho=1 + x, **more)
    return path / "a.npz"


def netcdf(path, x=X, **more):
    xarray.Dataset({"rho": ("x", 1 + x), "x": x, **more}).to_netcdf(path / "a.nc")
    return path / "a.nc"


def fits(path):
    return ReferenceFile(path, SOD).fields(SOD)["density"] == pytest.approx(1 + SOD.grid.centres[0], abs=2e-3)


TITLES = [
    "Athena++ data at time={:.6e}  cycle=77",
    "t = {}",
    "Time value: {} seconds",
    "SOLUTIONTIME={}",
    "CPU time = 12.5, dt = 0.001, time [s]: {}",
]
TIMED = [
    *(lambda path, t, title=title: table(path, title=title.format(t)) for title in TITLES),
    *(
        lambda path, t, write=write, name=name: write(path, **{name: np.float32(t)})
        for write in (table, arrays, netcdf)
        for name in ("t", "time", "Time")
    ),
    lambda path, t: table(path, time=np.where(X < 0.5, 0.2, t)),
    lambda path, t: arrays(path, time=[0, t]),
]


@pytest.mark.parametrize("write", TIMED)
def test_another_time_is_refused_wherever_it_is_recorded(tmp_path, write):
    assert fits(write(tmp_path, 0.2))
    with pytest.raises(InputError, match=r"at t = 0\.25, and sod ends at 0\.2"):
        fits(write(tmp_path, 0.25))


@pytest.mark.parametrize(
    "write",
    [
        lambda path: table(path, title="Date: 2024-01-02, time: 12:30:00, T = 300, time step = 0.1"),
        lambda path: table(path, T=300),
        lambda path: table(path, t=300 + X),
        lambda path: arrays(path, t=300 + X),
    ],
)
def test_an_hour_or_a_temperature_is_no_time(tmp_path, write):
    assert fits(write(tmp_path))


@pytest.mark.parametrize("write", [table, arrays, netcdf])
@pytest.mark.parametrize(
    "x",
    [np.delete(X, lost) for lost in ([77], np.r_[1:40], np.r_[80:100, 101:120])]
    + [np.delete(X, np.r_[90:120]) ** 1.3],
    ids=["one row", "by an end", "round one row", "stretched"],
)
def test_a_hole_is_refused(tmp_path, write, x):
    with pytest.raises(InputError, match="has a hole"):
        fits(write(tmp_path, x))


def test_a_lost_line_of_a_plane_is_a_hole(tmp_path):
    case = load_case("riemann-2d-1").updated(cells=8)
    np.savez(tmp_path / "a.npz", x=X, y=np.delete(X, np.r_[50:60]), rho=np.ones((200, 190)))
    with pytest.raises(InputError, match=r"no rows for y between 0\.2475 and 0\.3025"):
        ReferenceFile(tmp_path / "a.npz", case)


def test_a_result_for_another_gas_is_refused(tmp_path):
    solve(SOD.updated(law=Euler(1.2)), "mc", out=tmp_path / "a.nc")
    with pytest.raises(InputError, match=r"solved with gamma = 1\.2, and sod has 1\.4"):
        fits(tmp_path / "a.nc")


def test_a_refined_patch_is_no_hole(tmp_path):
    assert fits(table(tmp_path, np.union1d(X, np.linspace(0.4, 0.5, 5000))))
