"""Exports hold in single precision at any scale, and whatever a user's variables are called."""

import jax
import numpy as np
import pytest

from sb3_fvschemes import Agent, Scheme, export, load_scheme

RNG = np.random.default_rng(0)
# Fronts, flat data, and data that is flat on one side, indexed [stencil, cell, variable].
STATES = (0.3 * RNG.random((90, 9, 5)) ** 6 * RNG.choice([-1, 1], (90, 1, 5))).cumsum(axis=1)
STATES[:10] = 0
STATES[10:20, :5] = STATES[10:20, 4:5]
STATES[..., [0, 4]] = np.exp(STATES[..., [0, 4]])
GAS_MAIN = """
#include <stdio.h>
#include "scheme.c"
int main(void) {
    for (;;) {
        double read[46];
        fv_real cells[9][5], faces[10];
        for (int j = 0; j < 46; j++) if (scanf("%lf", &read[j]) != 1) return 0;
        for (int j = 0; j < 45; j++) cells[j / 5][j % 5] = (fv_real)read[j];
        fv_gas_faces9((const fv_real (*)[5])cells, (fv_real)1.4, (fv_real)read[45], faces, faces + 5);
        for (int j = 0; j < 10; j++) printf("%.17g\\n", (double)faces[j]);
    }
}
"""


class Weighted(Agent):
    """WENO3, as it is usually written."""

    cells, actions = 3, 0

    def face(self, u):
        a, b = u[1] - u[0], u[2] - u[1]
        behind, ahead = 1 / (a * a + 1e-40) ** 2, 2 / (b * b + 1e-40) ** 2
        return u[1] + 0.5 * (behind * a + ahead * b) / (behind + ahead)


@pytest.mark.parametrize("name", ["rls-slant", "teno5", "weighted", "manual"])
def test_single_precision_gives_doubles_faces_in_any_units(name, build, imported, manuals_agent, tmp_path):
    own = {"weighted": (Weighted(),), "manual": (manuals_agent, 0.3)}
    scheme = Scheme.from_agent(*own[name]) if name in own else load_scheme(name)
    (tmp_path / "scheme.c").write_text(code := export(scheme, "c"))
    assert ("typedef float fv_number" in code) == (name in ("rls-slant", "manual"))
    run = build(["cc", "-std=c99", "-O0", "-DFV_SINGLE", "-Wconversion"], "main.c", GAS_MAIN, "-lm")
    in_double = imported(scheme, "python")["fv_gas_faces9"]
    for density, pressure in [(1, 1), (1e-29, 1e-17), (1e11, 1e29), (1e-25, 1e-28), (1e20, 1e20)]:
        speed = (pressure / density) ** 0.5
        units = np.array([density, speed, speed, speed, pressure])
        cells = np.float64(np.float32(STATES * units))
        for dt_dx in (0, 0.3 / speed):
            found = run(np.column_stack([cells.reshape(-1, 45), np.full(90, dt_dx)])).reshape(-1, 2, 5)
            gaps = np.abs(found - np.transpose(in_double(cells.transpose(1, 2, 0), 1.4, dt_dx), (2, 0, 1)))
            assert (found[:10] == cells[:10, 4:5]).all()
            assert np.isfinite(found).all()
            assert np.quantile(gaps / units, 0.98) < 1e-5, (density, pressure, dt_dx)  # A gate may tip.


def test_jax_refuses_single_precision_only_where_it_would_fail(imported):
    cells = np.float32(STATES[:, 3:6, 0].T)
    face = imported(Scheme.from_agent(Weighted()), "jax-fluids")["fv_agent_face"]
    with pytest.raises(ValueError, match="use double"):
        face(cells)
    with jax.enable_x64():
        assert np.asarray(face(np.float64(cells))) == pytest.approx(Weighted().face(np.float64(cells)))
    found = imported("van-albada", "jax-fluids")["fv_face"](*1e-25 * cells)
    assert 1e25 * np.asarray(found) == pytest.approx(load_scheme("van-albada").faces(*cells)[1], rel=1e-5)


def gas_row(expf, real):
    return expf - real


def fv_scheme(out):
    return 2 * out


class Named(Agent):
    cells, actions = 3, 0

    def face(self, u, cfl):
        expf, fabsf, real, dot_product = u[1] - u[0], u[2] - u[1], 1 - cfl, 2 + cfl
        fv_min, stdin, merge, row0 = abs(expf), abs(fabsf), np.exp(-cfl), gas_row(expf, fabsf)
        fv_number, nullptr, dp, Merge = np.minimum(fv_min, stdin), merge * real, fv_scheme(row0), real * real
        int64, jax = np.sign(expf) * fv_number * nullptr, abs(dp) * Merge / dot_product
        return u[1] + 0.1 * (int64 + np.sign(fabsf) * jax)


def test_a_variable_may_have_any_name(build, imported, tmp_path):
    scheme = Scheme.from_agent(Named())
    expected = pytest.approx(Named().face([0.0, 1.0, 4.0], 0.25), rel=1e-6)
    (tmp_path / "scheme.c").write_text(export(scheme, "c"))
    main = """#include <stdio.h>\n#include "scheme.c"
        int main(void) { fv_real u[3] = {0, 1, 4};
        printf("%.9g", (double)fv_agent_face(u, 0.25)); return 0; }"""
    for compiler in (["cc", "-std=gnu99", "-DFV_SINGLE"], ["c++", "-xc++"]):
        assert build([*compiler, "-O0"], "main.c", main, "-lm")() == expected
    (tmp_path / "main.f90").write_text(
        "use fv_scheme\nprint *, fv_agent_face([0d0, 1d0, 4d0], 0.25d0)\nend\n"
    )
    assert build(["gfortran", "-O0"], "scheme.f90", export(scheme, "fortran"), "main.f90")() == expected
    for target in ("python", "jax-fluids"):
        assert float(imported(scheme, target)["fv_agent_face"]([0, 1, 4], 0.25)) == expected
