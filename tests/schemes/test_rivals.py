"""The rivals that users run, against figures from independent codes, and their orders."""

import numpy as np
import pytest

from sb3_fvschemes import export, load_scheme, solve

# Fronts on either side, extrema, noise, smooth rises and stairs.
STENCILS = np.array(
    [
        [1, 2, 5, 31, 78, 96, 99],
        [100, 101, 99, 100, 12, 11, 13],
        [12, 11, 13, 100, 101, 99, 98],
        [-41, 28, 84, 99, 69, 7, -59],
        [3, -8, 5, 9, -7, 2, 6],
        [10, 14, 20, 27, 38, 53, 74],
        [0, 1, 3, 4, 7, 40, 41],
        [90, 50, 20, 3, 1, 14, 44],
        [5, 9, 10, 20, 21, 60, 61],
        [50, 12, 11, 13, 16, 15, -30],
    ]
).T
# The middle cell's right face, as each of these codes computes it.
FACES = {
    # JAX-Fluids 0.2.1: WENO5JS and TENO6.
    "weno5-js": "51.587126536 101.499499672 101.000081554 90.441886119 7.271011692 31.586999678 4.299801042 "
    "-0.583943973 22.137635191 14.357376386",
    "teno6": "55.433333333 101.5 101.133333333 90.95 4.7 31.816666667 5.066666667 -0.5 22.6 14.6875",
    # OpenSBLI, commit 38fd899: WenoZ of order 7.
    "weno7-z": "52.164258057 102.970737483 101.334517852 90.926339488 4.88352362 31.715744545 4.790082338 "
    "-0.533290195 23.33567575 14.537077761",
    # AthenaK, commit 2fe0e7f3: PPMX.
    "ppm": "55.166666667 100 101.125 92.582554517 9 31.833333333 5.083333333 -0.5 20.5 14.75",
}


def middle(cells, count):
    return cells[(7 - count) // 2 :][:count]


@pytest.mark.parametrize("name", FACES)
def test_faces_are_those_of_an_independent_code(name):
    scheme = load_scheme(name)
    expected = np.array(FACES[name].split(), float)
    assert scheme.faces(*middle(STENCILS, scheme.width))[1] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("name", "order"), [("weno5-js", 5), ("weno7-z", 7), ("teno6", 6), ("ppm", 4)])
def test_faces_have_their_order(name, order):
    scheme = load_scheme(name)
    averages = (middle(np.diff(np.exp(h * np.arange(-4, 4))) / h, scheme.width) for h in (0.1, 0.05))
    coarse, fine = (abs(scheme.faces(*cells)[1] - 1) for cells in averages)
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.2)


@pytest.mark.parametrize("cfl", [0.2, 0.8, 1])
def test_ppm_in_one_step_takes_the_mean_of_its_parabola(cfl):
    """Colella and Woodward's equation 1.12."""
    cells = middle(STENCILS, 5)
    left, right = load_scheme("ppm").faces(*cells)
    sixth = 6 * (cells[2] - (left + right) / 2)
    expected = right - cfl / 2 * (right - left - (1 - 2 / 3 * cfl) * sixth)
    assert load_scheme("ppm").faces(*cells, cfl=cfl)[1] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("name", FACES)
def test_each_runs_on_waves_and_in_one_step_if_it_can(name):
    settings = solve("sod", name, cells=20).settings
    integrator = "one-step" if name == "ppm" else "rk3"
    assert (settings.flux, settings.variables, settings.integrator) == (
        "hybrid",
        "characteristic",
        integrator,
    )


@pytest.mark.parametrize("name", FACES)
def test_its_export_gives_those_faces_too(name):
    exported = {}
    exec(export(name, "python"), exported)
    found = exported["fv_agent_face"](middle(STENCILS, load_scheme(name).width).astype(float), 0.0)
    assert found == pytest.approx(np.array(FACES[name].split(), float), abs=1e-9)
