import re
import subprocess

import numpy as np
import pytest

from sb3_fvschemes import Scheme, export, load_scheme, solve
from sb3_fvschemes.catalogue.benchmarks import BENCHMARKS
from sb3_fvschemes.evaluation.measures import mean_error, variation_excess
from sb3_fvschemes.evaluation.references import reference
from sb3_fvschemes.schemes.weights import MAX_UNITS

GAMMA = 1.4
VECTOR_FLAGS = ["-O3", "-march=native", "-fno-math-errno", "-fno-trapping-math"]


def stencils(count=200):
    """States indexed [cell, variable, stencil]: gentle, rough enough to lose positivity, and degenerate."""
    rng = np.random.default_rng(0)
    gentle, rough = (size * rng.normal(size=(5, 5, count)).cumsum(axis=0) for size in (0.1, 1.5))
    cells = np.dstack([gentle, rough, rng.choice([-1, 0, 0, 1e-300, 1e-30, 1], size=(5, 5, count))])
    cells[:, [0, 4]] = np.exp(cells[:, [0, 4]])
    return cells


def sound(cells):
    return np.sqrt(GAMMA * cells[2, 4] / cells[2, 0])


def at_cfl(cells, cfl, dt_dx):
    """The stencils, in the units of time that give their fastest waves these CFL numbers."""
    factor = cfl / (dt_dx or 1) / (np.abs(cells[2, 1]) + sound(cells))
    return cells * factor ** np.array([0, 1, 1, 1, 2])[:, None]


STEPS = (0.0, 1.0, 1e-15)
NUMBERS = np.resize([1e-9, 0.1, 0.2, 0.45, 0.8, 0.95, 1, 1.2], stencils().shape[2])
CELLS = np.dstack([at_cfl(stencils(), NUMBERS, dt_dx) for dt_dx in STEPS])
DT_DX = np.repeat(STEPS, len(NUMBERS))
CFL = np.resize(np.minimum(NUMBERS, 1), len(DT_DX)) * (DT_DX > 0)
INPUT = np.vstack([CELLS.reshape(25, -1), DT_DX, CFL]).T


@pytest.fixture
def scheme(random_network, badly_named):
    return badly_named(random_network(1))


@pytest.fixture
def assert_matches(gas_faces):
    """Checks rows of a gas's left face, its right face and the density's scalar faces against the package."""

    def in_our_solver(scheme, dt_dx):
        # It has one shear wave, so each of the two takes a turn.
        cells = CELLS[..., dt_dx == DT_DX].transpose(2, 0, 1)
        v, w = (np.array(gas_faces(scheme, cells[..., [0, 1, shear, 4]], GAMMA, dt_dx)) for shear in (2, 3))
        return np.dstack([v[..., :3], w[..., 2:]]).swapaxes(1, 2)

    def check(scheme, faces):
        unguarded = np.dstack([in_our_solver(scheme, dt_dx) for dt_dx in STEPS])
        positive = (unguarded[:, [0, 4]] > 0).all(axis=(0, 1))
        drains = (DT_DX > 0) & (unguarded[:, 0].sum(axis=0) > 6 * CELLS[2, 0])
        assert 0.5 < positive.mean() < 0.99 and (positive & drains).any()
        scale = np.abs(CELLS).max(axis=0) + np.outer([0, 1, 1, 1, 0], sound(CELLS))
        expected = np.where(positive & ~drains, unguarded, CELLS[2])
        assert (np.abs(faces[:10].reshape(expected.shape) - expected) <= 1e-9 * scale).all()
        scalars = [own.faces(*CELLS[:, 0], cfl=CFL)[1] for own in (scheme, load_scheme("mp5"))]
        assert (np.abs(faces[10:] - scalars) <= 1e-13 * scale[0]).all()

    return check


@pytest.mark.filterwarnings("error")
def test_python(scheme, imported, assert_matches):
    names = imported(scheme, "python")
    gas = names["fv_gas_faces"](CELLS, GAMMA, DT_DX)
    scalars = [names[name](*CELLS[:, 0], CFL) for name in ("fv_face5", "fv_plain5")]
    assert_matches(scheme, np.vstack([*gas, *scalars]))
    assert names["fv_face5"](0, 1, 2, 3, 4) == pytest.approx(2.5)
    assert np.array_equal(names["fv_gas_faces"](CELLS[..., 0].tolist(), GAMMA), np.array(gas)[..., 0])


@pytest.mark.parametrize(
    "compiler",
    [
        ["cc", "-std=c99", "-Wmissing-prototypes", "-Wconversion"],
        ["c++", "-std=c++11", "-xc++", *VECTOR_FLAGS],
    ],
    ids=["C", "C++, vectorised"],
)
def test_c(scheme, build, tmp_path, assert_matches, compiler):
    (tmp_path / "scheme.c").write_text(export(scheme, "c"))
    run = build(compiler, "main.c", '#include "faces5.c"\n', "-lm")
    for faces in run(INPUT).reshape(-1, 12, 2).T:
        assert_matches(scheme, faces)


def test_gcc_vectorises_the_rows(scheme, need, tmp_path):
    if "Free Software Foundation" not in subprocess.getoutput(f"{need('cc')} --version"):
        pytest.skip("the report of vectorised loops is GCC's")
    code = export(scheme, "c")
    (tmp_path / "scheme.c").write_text(code)
    command = ["cc", "-std=c99", *VECTOR_FLAGS, "-fopt-info-vec-optimized", "-c", "scheme.c"]
    report = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    vectorised = {int(line) for line in re.findall(r":(\d+):\d+: optimized: loop vectorized", report)}
    loops = {number for number, line in enumerate(code.splitlines(), 1) if "i < count" in line}
    assert " ".join(VECTOR_FLAGS) in code and len(loops) >= 2 and loops <= vectorised


@pytest.mark.parametrize("units", [1, 12, MAX_UNITS])
def test_fortran(badly_named, build, assert_matches, units):
    rows = np.random.default_rng(units).normal(size=(6, units))
    scheme = badly_named(Scheme.from_weights("", rows[:4].T, rows[4], rows[5] / np.sqrt(units), -0.2))
    compiler = ["gfortran", "-std=f2008", "-fcheck=bounds", "-ffpe-trap=invalid,zero,overflow"]
    run = build(compiler, "scheme.f90", export(scheme, "fortran"), "faces5.f90")
    assert_matches(scheme, run(INPUT).reshape(-1, 12).T)


def test_c_export_in_another_solver_beats_mp5_on_lax(build):
    run = build(["cc", "-std=c99"], "scheme.c", export("rls-5", "c"), "lax.c", "-lm")
    exact = reference(BENCHMARKS["lax"])[0]
    for integrator, density in [("rk3", run()), ("one-step", run([], "one-step"))]:
        settings = {"flux": "hllc", "variables": "characteristic", "integrator": integrator}
        ours, mp5 = (
            mean_error(solve("lax", name, **settings)["density"], exact) for name in ("rls-5", "mp5")
        )
        assert mean_error(density, exact) == pytest.approx(ours, rel=0.1)
        assert mean_error(density, exact) < 0.8 * mp5 and variation_excess(density, exact) < 0.03
