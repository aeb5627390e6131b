"""An export of any design gives the solver's faces."""

import runpy
from pathlib import Path

import jax
import numpy as np
import pytest

from sb3_fvschemes import Agent, Scheme, export, load_scheme
from sb3_fvschemes.compiling.networks import Network

DESIGNS = runpy.run_path(str(Path(__file__).parents[1] / "agents" / "conftest.py"))
RNG = np.random.default_rng(0)
# Gentle states, and fronts in every wave, indexed [cell, variable, stencil].
CELLS = np.dstack(
    [0.1 * RNG.normal(size=(9, 5, 100)), 0.2 * RNG.random((9, 5, 300)) ** 8 * RNG.choice([-1, 1], (5, 300))]
)
CELLS = CELLS.cumsum(axis=0)
CELLS[:, [0, 4]] = np.exp(CELLS[:, [0, 4]])
CELLS[:, 3] = CELLS[:, 2] / 2  # The solver has one shear wave, which must stand for both.
DT_DX = np.resize([0, 0.35], 400)
C_MAIN = """
#include <stdio.h>
#include "scheme.c"
int main(void) {
    for (;;) {
        double read[46];
        fv_real cells[9][5], u[9], faces[11];
        for (int j = 0; j < 46; j++) if (scanf("%lf", &read[j]) != 1) return 0;
        for (int j = 0; j < 45; j++) cells[j / 5][j % 5] = (fv_real)read[j];
        for (int j = 0; j < 9; j++) u[j] = cells[j][0];
        fv_gas_faces9((const fv_real (*)[5])cells, (fv_real)1.4, (fv_real)read[45], faces, faces + 5);
        faces[10] = fv_agent_face(u + FIRST, (fv_real)read[45]);
        for (int j = 0; j < 11; j++) printf("%.17g\\n", (double)faces[j]);
    }
}
"""
FORTRAN_MAIN = """
program main
  use fv_scheme
  implicit none
  double precision :: cells(5, 9), dt_dx, left(5), right(5)
  integer :: status
  do
    read (*, *, iostat=status) cells, dt_dx
    if (status /= 0) exit
    call fv_gas_faces9(cells, 1.4d0, dt_dx, left, right)
    print '(es26.17e3)', left, right, fv_agent_face(cells(1, 1 + FIRST:9 - FIRST), dt_dx)
  end do
end program main
"""


class Staged(Agent):
    cells = 3
    actions = 0
    one_step = False

    def face(self, u):
        return u[1] + np.where(
            u[2] != u[1], (u[2] - u[1]) * np.clip((u[1] - u[0]) / (u[2] - u[1]), 0, 1) / 2, 0
        )


@pytest.fixture(
    scope="module",
    params=["rls-twin", "mp5-thinc", "hy-thinc", "weno5-z", "seven cells", "constant", "staged"],
)
def scheme(request):
    if request.param == "seven cells":
        rng = np.random.default_rng(1)
        sizes = [(40, 7, "gelu"), (30, 40, "elu"), (2, 30, "tanh")]
        actor = Network([(rng.normal(0, 0.3, size), rng.normal(size=size[0]), name) for *size, name in sizes])
        return Scheme.from_agent(DESIGNS["Wide"](7), actor)
    if request.param in ("constant", "staged"):
        return Scheme.from_agent(
            *((Staged(),) if request.param == "staged" else (DESIGNS["Wide"](3), (0.3, -0.8)))
        )
    return load_scheme(request.param)


@pytest.fixture
def expected(scheme, gas_faces):
    """The input's rows, and the faces: ten of a gas and then the agent's own."""
    dt_dx = DT_DX * scheme.has_one_step
    cells = CELLS.transpose(2, 0, 1)
    found = []
    for step in (0, dt_dx.max()):
        faces = np.array(gas_faces(scheme, cells[..., [0, 1, 2, 4]], 1.4, step))
        found.append(np.hstack(np.insert(faces, 3, faces[..., 2] / 2, axis=2)))
    first = (9 - scheme.width) // 2
    own = [scheme.faces(*CELLS[first : 9 - first, 0], cfl=step)[1][:, None] for step in (0, dt_dx.max())]
    faces = np.where(dt_dx[:, None] > 0, *(np.hstack(pair) for pair in list(zip(found, own))[::-1]))
    return np.column_stack([cells.reshape(-1, 45), dt_dx]), faces, first


@pytest.mark.filterwarnings("error")
def test_python(scheme, imported, expected):
    rows, faces, first = expected
    names = imported(scheme, "python")
    own = names["fv_agent_face"](CELLS[first : 9 - first, 0], rows[:, 45])
    assert (
        pytest.approx(faces, abs=1e-12)
        == np.vstack([*names["fv_gas_faces9"](CELLS, 1.4, rows[:, 45]), own]).T
    )


@pytest.fixture(scope="module")
def c_code(scheme):
    return export(scheme, "c")


@pytest.mark.parametrize("single", [False, True])
def test_c(c_code, build, tmp_path, expected, single):
    rows, faces, first = expected
    (tmp_path / "scheme.c").write_text(c_code)
    flags = ["-O0", f"-DFIRST={first}", *["-DFV_SINGLE"] * single]
    flags += ["-Wdouble-promotion"] * ("typedef float fv_number" in c_code)
    found = build(["cc", "-std=c99", "-Wconversion", *flags], "main.c", C_MAIN, "-lm")(rows).reshape(-1, 11)
    assert np.isfinite(found).all()
    # In single precision a gate may tip the other way.
    assert np.quantile(np.abs(found - faces), 0.995 if single else 1) < (2e-5 if single else 1e-12)


def test_fortran(scheme, build, tmp_path, expected):
    rows, faces, first = expected
    (tmp_path / "main.f90").write_text(FORTRAN_MAIN.replace("FIRST", str(first)))
    run = build(["gfortran", "-std=f2008", "-O0"], "scheme.f90", export(scheme, "fortran"), "main.f90")
    assert run(rows).reshape(-1, 11) == pytest.approx(faces, abs=1e-12)


def test_jax(scheme, imported, expected):
    _, faces, first = expected
    with jax.enable_x64():
        found = jax.jit(imported(scheme, "jax-fluids")["fv_agent_face"])(CELLS[first : 9 - first, 0, ::2])
    assert np.asarray(found) == pytest.approx(faces[::2, 10], abs=1e-12)
