"""Energy spectra, mixing and errors in velocity, against flows for which each is known."""

import json
import re

import numpy as np
import pytest

from sb3_fvschemes import Case, Euler, evaluate, load_case, solve
from sb3_fvschemes.evaluation.flow_statistics import energy_spectrum, marked, mixing
from sb3_fvschemes.evaluation.measures import Reference
from sb3_fvschemes.solver.grid import Grid

BOX = ((0, 1), (0, 1))
LAYERS = """
equation = "euler"
domain = [[0, 1], [0, 1]]
cells = 12
end_time = 0.1
boundary = "periodic"
[[region]]
density = "where(abs(y - 0.5) < 0.25, 2, 1)"
velocity = ["where(abs(y - 0.5) < 0.25, 0.5, -0.5)", "0.1*sin(2*pi*x)"]
pressure = 1
"""


def test_each_wave_puts_its_energy_in_its_own_shell():
    grid = Grid.of(((0, 2), (0, 1)), (64, 32))
    x, y = np.meshgrid(*grid.centres, indexing="ij")
    u, v = 1 + 0.2 * np.sin(2 * np.pi * y), 0.4 * np.cos(np.pi * (3 * x + 4 * y))
    expected = np.zeros(33)
    expected[[0, 2, 5]] = 3 / 2, 3 * 0.2**2 / 4, 3 * 0.4**2 / 4
    found = energy_spectrum(grid, {"density": 3 + 0 * x, "velocity_x": u, "velocity_y": v})
    assert found == pytest.approx(expected, abs=1e-14)


def test_a_rippled_interface_has_width_and_a_diffuse_one_has_mixed_mass_too():
    grid = Grid.of(((-1, 1), (0, 0.5)), (800, 400))
    x, y = np.meshgrid(*grid.centres, indexing="ij")
    saw = 1.0 * (x > 1.2 * (y - 0.25))  # Its mean rises evenly over 0.6.
    assert mixing(grid, 1 + saw, saw, 0) == pytest.approx((0.6 / 6, 0), abs=1e-4)
    diffuse = (1 + np.tanh(x / 0.1)) / 2
    assert mixing(grid, 3 + 0 * x, diffuse, 0) == pytest.approx((0.1 / 2, 3 * 0.5 * 2 * 0.1), rel=1e-6)


def test_the_dye_marks_the_heavy_gas_and_not_the_shocked_one():
    case = load_case("shock-cloud").updated(cells=(40, 16))
    start, dyed = solve(case, "mp5", end_time=0), solve(marked(case), "mp5", end_time=0)
    assert np.array_equal(start["density"], dyed["density"])
    assert dyed["dye"][start["pressure"] > 2].max() == 0
    assert dyed["dye"][start["density"] > 0.99 * start["density"].max()].min() > 0.98


@pytest.mark.parametrize(
    ("name", "has_one"),
    [("rayleigh-taylor", True), ("helium-bubble", True), ("sedov", False), ("vortex", False), ("lax", False)],
)
def test_only_an_interface_is_dyed(name, has_one):
    assert bool(marked(load_case(name))) == has_one


def test_a_carried_band_mixes_only_as_its_scheme_smears_it():
    """Upwinding diffuses at u·Δy·(1 - CFL)/2, and each edge then has a width of √(2Dt/π)."""
    band = Case(
        "band",
        Euler(),
        lambda x, y: (1 + (abs(y - 0.5) < 0.25), 0, 1, 1),
        0.2,
        BOX,
        (2, 64),
        0.05,
        "periodic",
    )
    found = evaluate("first-order", cases=[band], flux="hllc", statistics=True)["cases"]["band"]["statistics"]
    width = found["mixing width"]
    assert width["x"][-1] == 0.2
    assert width["schemes"]["first-order"][0] == 0
    assert width["schemes"]["first-order"][-1] == pytest.approx(2 * np.sqrt(0.2 / 64 / np.pi), rel=0.05)


def test_the_error_in_velocity_is_the_mean_length_of_the_difference():
    case = load_case("vortex").updated(cells=8)
    truth = Reference(case, case.initial_state())
    moved = {name: truth.fields[name] + step for name, step in [("velocity_x", 0.3), ("velocity_y", -0.4)]}
    assert truth.figures(truth.fields | moved)["velocity_error"] == pytest.approx(0.5)

    found = evaluate("koren", "mp5", cases=["sod", "shapes"])
    koren, mp5 = (own["cases"]["sod"] for own in found["schemes"].values())
    ratio = koren["fields"]["velocity_x"]["error"] / mp5["fields"]["velocity_x"]["error"]
    assert found["schemes"]["koren"]["velocity_ratio_to_mp5"] == pytest.approx(ratio)
    assert f"{ratio:.3f}" in found.table()
    assert f"{koren['velocity_error']:.3e}" in found.case_table("koren")


def test_evaluate_and_report_draw_them(cli, tmp_path):
    (tmp_path / "layers.toml").write_text(LAYERS)
    words = ["mp5", "--case", "layers.toml"]
    found = json.loads(cli("evaluate", *words, "--no-rivals", "--json", "--plot", "a.svg").out)
    curves = found["cases"]["layers"]["statistics"]
    assert cli("report", *words, "--out", "page").code == 0
    page = (tmp_path / "page" / "index.html").read_text().partition("<body>")[2]
    charts = {each["title"]: each for each in map(json.loads, re.findall('json">(.*?)</script>', page))}
    for title in ("energy spectrum", "mixing width", "mixed mass"):
        assert f"layers: {title}" in (tmp_path / "a.svg").read_text()
        drawn = {trace["name"]: trace["y"] for trace in charts[f"layers: {title}"]["data"]}
        assert drawn["mp5"] == pytest.approx(curves[title]["schemes"]["mp5"], rel=1e-5)
        assert drawn["reference"] == pytest.approx(curves[title]["reference"], rel=1e-5)
    assert "Errors in velocity" in page
