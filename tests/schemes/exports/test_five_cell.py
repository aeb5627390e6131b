import re
import subprocess

import numpy as np
import pytest

from sb3_fvschemes import Scheme, export, load_scheme, solve
from sb3_fvschemes.catalogue.benchmarks import BENCHMARKS
from sb3_fvschemes.evaluation.measures import mean_error, variation_excess
from sb3_fvschemes.evaluation.references import reference
from sb3_fvschemes.schemes.weights import reconstruction_of

GAMMA = 1.4
VECTOR_FLAGS = ["-O3", "-march=native", "-fno-math-errno", "-fno-trapping-math"]


def stencils(count=200):
    """States indexed [cell, variable, stencil]: gentle, rough, degenerate, waves, and deep troughs."""
    rng = np.random.default_rng(0)
    shape = (9, 5, count)
    gentle, rough = (size * rng.normal(size=shape).cumsum(axis=0) for size in (0.1, 1.5))
    degenerate = rng.choice([-1, 0, 0, 1e-300, 1e-30, 1], size=shape)
    degenerate[:, 4] = rng.choice([-1, 0, 0, 1], size=(9, count))
    phases = np.arange(9)[:, None, None] * 10 ** rng.uniform(-1.3, 0.2, count) + rng.uniform(0, 7, shape[1:])
    cells = np.dstack([gentle, rough - rough[4], degenerate, 0.01 * np.sin(phases)])
    cells[:, [0, 4]] = np.exp(cells[:, [0, 4]])
    # Troughs so near a vacuum that one step could drain their lowest cell.
    cells[:, 0, -20:] = (np.arange(9)[:, None] - 4 + rng.normal(0, 0.02, 20)) ** 2 + 1e-3
    cells[:, 1:, -100:] = np.array([[0.1], [0], [0], [1]])
    cells[:, 3] = cells[:, 2] / 2  # The solver has one shear wave, which must stand for both.
    return cells


def sound(cells):
    return np.sqrt(GAMMA * cells[4, 4] / cells[4, 0])


def at_cfl(cells, cfl, dt_dx):
    """The stencils, in the units of time that give their fastest waves these CFL numbers."""
    factor = cfl / (dt_dx or 1) / (np.abs(cells[4, 1]) + sound(cells))
    return cells * factor ** np.array([0, 1, 1, 1, 2])[:, None]


STEPS = (0.0, 1.0, 1e-15)
NUMBERS = np.resize([1e-9, 0.1, 0.2, 0.45, 0.8, 0.95, 1, 1.2], stencils().shape[2])
CELLS = np.dstack([at_cfl(stencils(), NUMBERS, dt_dx) for dt_dx in STEPS])
DT_DX = np.repeat(STEPS, len(NUMBERS))
CFL = np.resize(np.minimum(NUMBERS, 1), len(DT_DX)) * (DT_DX > 0)
INPUT = np.vstack([CELLS.reshape(45, -1), DT_DX, CFL]).T


@pytest.fixture
def scheme(random_network, badly_named):
    """It has every part: two networks, and both kinds of gate."""
    gain = {"max_steepness": 0.8, "gate_opening": 0.5, "shock_share": 0.6, "lone_fronts": True}
    return badly_named(random_network(1, own_for_shocks=True, **gain))


@pytest.fixture
def assert_matches(gas_faces):
    """Checks rows of faces: a gas's from nine cells and from five, and three scalar ones."""

    def in_our_solver(scheme, dt_dx):
        cells = CELLS[..., dt_dx == DT_DX].transpose(2, 0, 1)
        faces = np.array(gas_faces(scheme, cells[..., [0, 1, 2, 4]], GAMMA, dt_dx))
        return np.insert(faces, 3, faces[..., 2] / 2, axis=2).swapaxes(1, 2)

    def check(scheme, faces):
        expected = np.dstack([in_our_solver(scheme, dt_dx) for dt_dx in STEPS])
        positive = ~np.isclose(expected, CELLS[4], rtol=1e-12, atol=0).all(axis=(0, 1))
        assert 0.5 < positive.mean() < 0.99
        scale = np.abs(CELLS[2:7]).max(axis=0) + np.outer([0, 1, 1, 1, 0], sound(CELLS))
        from_nine, from_five = np.abs(faces[:20].reshape(2, *expected.shape) - expected) <= 1e-9 * scale
        assert from_nine.all()

        # Five cells differ only in the gate and the bounds. At one pressure, density is a scalar.
        assert 0.7 < from_five.all(axis=(0, 1)).mean() < 1
        scalar = (DT_DX == 0) & positive & ~np.ptp(CELLS[:, [1, 4]], axis=0).any(axis=0)
        assert not from_five[..., scalar].all()
        assert faces[[10, 15]][:, scalar] == pytest.approx(np.array(scheme.faces(*CELLS[2:7, 0, scalar])))

        density = CELLS[:, 0]
        stencils = [(scheme, density), (scheme, density[2:7]), (load_scheme("mp5"), density[2:7])]
        scalars = [own.faces(*cells, cfl=CFL)[1] for own, cells in stencils]
        assert (np.abs(faces[20:] - scalars) <= 1e-12 * scale[0]).all()

    return check


@pytest.mark.filterwarnings("error")
def test_python(scheme, imported, assert_matches):
    names = imported(scheme, "python")
    gas = names["fv_gas_faces9"](CELLS, GAMMA, DT_DX)
    narrow = names["fv_gas_faces"](CELLS[2:7], GAMMA, DT_DX)
    scalars = [names[name](*CELLS[2:7, 0], CFL) for name in ("fv_face5", "fv_plain5")]
    assert_matches(scheme, np.vstack([*gas, *narrow, names["fv_face9"](CELLS[:, 0], CFL), *scalars]))
    assert names["fv_face5"](0, 1, 2, 3, 4) == pytest.approx(2.5)
    assert names["fv_face9"](range(9)) == pytest.approx(4.5)
    assert np.array_equal(names["fv_gas_faces9"](CELLS[..., 0].tolist(), GAMMA), np.array(gas)[..., 0])
    with pytest.raises(ValueError, match="give 9 cells, not 5"):
        names["fv_gas_faces9"](CELLS[2:7], GAMMA)


@pytest.fixture
def assert_c_matches(scheme, build, tmp_path, assert_matches):
    def check(*compiler):
        (tmp_path / "scheme.c").write_text(code := export(scheme, "c"))
        for faces in build(compiler, "main.c", '#include "faces5.c"\n', "-lm")(INPUT).reshape(-1, 23, 2).T:
            assert_matches(scheme, faces)
        return code

    return check


def test_c(assert_c_matches):
    assert_c_matches("cc", "-std=c99", "-Wmissing-prototypes", "-Wconversion", "-O0")


def test_as_cpp_the_rows_vectorise_and_give_the_same_faces(assert_c_matches, need, tmp_path):
    is_gcc = "Free Software Foundation" in subprocess.getoutput(f"{need('c++')} --version")
    reporting = ["-fopt-info-vec-optimized=report"] * is_gcc
    code = assert_c_matches("c++", "-std=c++11", "-xc++", *VECTOR_FLAGS, *reporting)
    assert " ".join(VECTOR_FLAGS) in code
    if is_gcc:
        found = re.findall(r"scheme.c:(\d+):\d+: optimized: loop vec", (tmp_path / "report").read_text())
        loops = {number for number, line in enumerate(code.splitlines(), 1) if "i < count" in line}
        assert len(loops) >= 2
        assert loops <= set(map(int, found))
        # A gas's loop is compiled for a stage and for one step, and a scalar's only once.
        of_gas, of_scalar = (found.count(str(line)) for line in sorted(loops)[:2])
        assert of_gas == 2 * of_scalar


@pytest.mark.parametrize("units", [1, 256])
def test_fortran(badly_named, build, assert_matches, units):
    rows = np.random.default_rng(units).normal(size=(6, units))
    weights = rows[:4].T, rows[4], rows[5] / np.sqrt(units), -0.2
    scheme = badly_named(
        Scheme.of(reconstruction_of(weights, shock_share=0.25 * (units == 1), lone_fronts=units > 1))
    )
    compiler = ["gfortran", "-std=f2008", "-fcheck=bounds", "-ffpe-trap=invalid,zero,overflow", "-O0"]
    run = build(compiler, "scheme.f90", export(scheme, "fortran"), "faces5.f90")
    assert_matches(scheme, run(INPUT).reshape(-1, 23).T)


def test_c_export_in_another_solver_beats_mp5_on_lax(build):
    run = build(["cc", "-std=c99", "-O1"], "scheme.c", export("rls-5", "c"), "lax.c", "-lm")
    exact = reference(BENCHMARKS["lax"])[0]
    for integrator, density in [("rk3", run()), ("one-step", run([], "one-step"))]:
        settings = {"flux": "hllc", "variables": "characteristic", "integrator": integrator}
        ours, mp5 = (
            mean_error(solve("lax", name, **settings)["density"], exact) for name in ("rls-5", "mp5")
        )
        assert mean_error(density, exact) == pytest.approx(ours, rel=0.1)
        assert mean_error(density, exact) < 0.8 * mp5
        assert variation_excess(density, exact) < 0.03
