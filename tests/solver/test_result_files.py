import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader

from sb3_fvschemes import load_case, solve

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


def test_vtk_reads_the_vti(result, tmp_path):
    result.save(tmp_path / "out.vti")
    reader = vtkXMLImageDataReader()
    reader.SetFileName(str(tmp_path / "out.vti"))
    reader.Update()
    image = reader.GetOutput()
    assert image.GetBounds()[: 2 * result.grid.dimensions] == pytest.approx(np.ravel(result.grid.domain))
    assert image.GetFieldData().GetArray("TimeValue").GetValue(0) == result.t
    for name, values in result.fields.items():
        assert np.array_equal(vtk_to_numpy(image.GetCellData().GetArray(name)), values.T.ravel())
