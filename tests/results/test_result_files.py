import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
from PIL import Image, ImageSequence
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader
from vtkmodules.vtkIOXMLParser import vtkXMLDataParser

from sb3_fvschemes import Case, Euler, InputError, load_case, solve
from sb3_fvschemes.results.result_figures import field_values

CASES = [
    load_case("burgers"),
    load_case("sod"),
    load_case("riemann-2d-2").updated(cells=(12, 7), domain=[(0, 1), (0.2, 0.9)]),
]


@pytest.fixture(params=CASES, ids=lambda case: case.name)
def result(request):
    return solve(request.param, "koren")


def test_npz(result, tmp_path):
    result.save(tmp_path / "out.npz")
    with np.load(tmp_path / "out.npz", allow_pickle=False) as stored:
        assert (stored["t"], stored["steps"]) == (result.t, result.steps)
        for name, values in result.fields.items():
            assert np.array_equal(stored[name], values)
            assert values.shape == tuple(len(stored[axis]) for axis in "xy" if axis in stored)


def test_csv_keeps_every_digit(result, tmp_path):
    result.save(tmp_path / "out.csv")
    stored = np.genfromtxt(tmp_path / "out.csv", delimiter=",", names=True)
    assert all(np.array_equal(stored[name], values.ravel()) for name, values in result.fields.items())


def read_image(path):
    reader = vtkXMLImageDataReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def test_vtk_reads_the_vti(result, tmp_path):
    result.save(tmp_path / "out.vti")
    image = read_image(tmp_path / "out.vti")
    assert image.GetBounds()[: 2 * result.grid.dimensions] == pytest.approx(np.ravel(result.grid.domain))
    assert image.GetFieldData().GetArray("TimeValue").GetValue(0) == result.t
    for name, values in result.fields.items():
        assert np.array_equal(vtk_to_numpy(image.GetCellData().GetArray(name)), values.T.ravel())
    if "velocity_x" in result.fields:
        parts = [result.fields.get(f"velocity_{axis}", 0 * result.measured).T.ravel() for axis in "xyz"]
        assert np.array_equal(vtk_to_numpy(image.GetCellData().GetVectors()).T, parts)


def read_series(path):
    """Each (time, image) of a series, with VTK's own XML parser and reader."""
    parser = vtkXMLDataParser()
    parser.SetFileName(str(path))
    assert parser.Parse()
    assert parser.GetRootElement().GetAttribute("type") == "Collection"
    entries = parser.GetRootElement().FindNestedElementWithName("Collection")
    for entry in map(entries.GetNestedElement, range(entries.GetNumberOfNestedElements())):
        yield float(entry.GetAttribute("timestep")), read_image(path.parent / entry.GetAttribute("file"))


def test_snapshots_are_the_solution_at_their_times(tmp_path):
    wave = load_case("sine")
    solve(wave, "mp5", integrator="rk3", snapshots=7).save(tmp_path / "out.npz")
    with np.load(tmp_path / "out.npz", allow_pickle=False) as stored:
        assert stored["times"] == pytest.approx(np.arange(8) / 7, abs=1e-15)
        exact = np.sinc(0.01) * np.sin(2 * np.pi * (stored["x"] - stored["times"][:, None]))
        assert stored["snapshots_u"] == pytest.approx(exact, abs=1e-6)
        assert np.array_equal(stored["snapshots_u"][-1], stored["u"])


@pytest.mark.parametrize("others", [[], ["--out", "flow.npz"]], ids=["streamed", "kept"])
def test_vtk_reads_the_series(cli, tmp_path, others):
    line = ["solve", "riemann-2d-2", "--scheme", "koren", "--cells", "12x7", "--out", "a & b.pvd", *others]
    assert cli(*line, "--snapshots", 5).code == cli(*line, "--snapshots", 3).code == 0
    expected = solve("riemann-2d-2", "koren", cells=(12, 7), snapshots=3)
    series = list(read_series(tmp_path / "a & b.pvd"))
    assert [t for t, _ in series] == expected.times.tolist()
    assert len(list((tmp_path / "a & b-frames").iterdir())) == 4
    for k, (_, image) in enumerate(series):
        for name, values in expected.snapshots.items():
            assert np.array_equal(vtk_to_numpy(image.GetCellData().GetArray(name)), values[k].T.ravel())


def test_a_failed_run_leaves_an_earlier_series_whole(cli, tmp_path):
    def files():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    assert cli("solve", "sod", "--out", "flow.pvd", "--snapshots", 2).code == 0
    before = files()
    assert (
        cli("solve", "leblanc", "--scheme", "unlimited", "--positivity", "off", "--out", "flow.pvd").code == 1
    )
    assert files() == before


def test_a_series_is_written_in_bounded_memory(cli):
    def peak(snapshots):
        tracemalloc.start()
        line = ["solve", "riemann-2d-1", "--cells", 120, "--end-time", 1e-3, "--out", "flow.pvd"]
        assert cli(*line, "--snapshots", snapshots).code == 0
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(2)  # The first run also imports.
    # Keeping them would take 38 snapshots' room. A slow run also loads the progress bar, which takes two.
    assert peak(40) - peak(2) < 8 * (120 * 120 * 4 * 8)


@pytest.mark.parametrize(("case", "field"), [("sod", None), ("riemann-2d-1", "schlieren")])
def test_a_movie_has_a_frame_for_each_snapshot(tmp_path, case, field):
    solve(case, "koren", cells=20, snapshots=2).plot(tmp_path / "flow.gif", field=field)
    with Image.open(tmp_path / "flow.gif") as movie:
        below_title = [np.asarray(frame.convert("L"))[60:] for frame in ImageSequence.Iterator(movie)]
    assert len(below_title) == 3
    assert all((a != b).mean() > 0.002 for a, b in pairwise(below_title))


def test_a_result_shows_itself_in_a_notebook(result):
    assert len(repr(result)) < 140
    assert "koren" in repr(result)
    figure = result.plot()
    assert figure._repr_png_().startswith(b"\x89PNG")
    drawn = (
        figure.axes[0].lines[0].get_ydata() if result.y is None else figure.axes[0].images[0].get_array().T
    )
    assert np.array_equal(drawn, result.measured if result.y is None else result["pressure"])
    with pytest.raises(InputError, match="snapshots"):
        result.plot("never.gif")


def test_derived_fields():
    def spinning(x, y):
        return 2 + 0.3 * x + 0.4 * y, -y, x, 1.0

    result = solve(Case("spin", Euler(), spinning, 0, ((0, 1), (0, 2)), cells=(40, 30)))
    speed = np.hypot(*np.meshgrid(result.x, result.y, indexing="ij"))
    for name, expected in {"schlieren": 0.5, "vorticity": 2, "speed": speed}.items():
        assert field_values(result.grid, result.fields, name) == pytest.approx(expected, abs=1e-3)
