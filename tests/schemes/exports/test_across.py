"""The exports that look across the sweep give the solver's faces, along any axis of a 3-D grid."""

import itertools

import numpy as np
import pytest

from sb3_fvschemes import Advection, Case, Euler, Scheme, export, load_scheme
from sb3_fvschemes.compiling.networks import Network
from sb3_fvschemes.equations.kernels.layout import LOWER, UPPER
from sb3_fvschemes.schemes.flow import Eddies
from sb3_fvschemes.solver.settings import SolverSettings

N = 10
DT_DX = 0.3
RNG = np.random.default_rng(0)
X = 2 * np.pi * np.indices((N, N, N)) / N
# Slanted fronts in every variable, and shear on both sides of the size that counts as wholly sheared.
STATE = np.array(
    [
        np.tanh(3 * np.sin(np.tensordot(RNG.choice([-1, 1], 3), X, 1) + RNG.random()) + np.cos(X[k % 3]))
        for k in range(5)
    ]
)
STATE = (
    np.array([2, 0.5, -0.4, 0.2, 1])[:, None, None, None]
    + STATE * np.array([1, 0.1, 1e-3, 1e-3, 0.05])[:, None, None, None]
)
STATE[1] = 0.5 + (STATE[1] - 0.5) * np.where(X[0] < 3, 1, 0.005)
C_MAIN = """
#include <stdio.h>
#include "scheme.c"
enum { M = 18 };
static double q[5][M][M][M];
int main(void) {
    for (int k = 0; k < 5; k++) for (int n = 0; n < M * M * M; n++)
        if (scanf("%lf", &q[k][n / M / M][n / M % M][n % M]) != 1) return 1;
    for (int step = 0; step < 2; step++) for (int i = 4; i < 14; i++) for (int j = 4; j < 14; j++) {
        const double *const cell[5] = {
            &q[0][i][j][4], &q[2][i][j][4], &q[3][i][j][4], &q[1][i][j][4], &q[4][i][j][4]};
        double left[5], right[5];
        fv_gas_faces_across(cell, M, 1, M * M, 1.4, 0.3 * step, left, right);
        printf("%.17g %.17g %.17g %.17g\\n", left[0], right[0], right[1],
               fv_face_across(cell[0], -M, 1, M * M, 0.3 * step));
    }
    return 0;
}
"""
FORTRAN_MAIN = """
program main
  use fv_scheme
  implicit none
  double precision :: rows(18, 18, 18, 5), q(5, 18, 18, 18), left(5), right(5)
  integer :: i, j, step
  read (*, *) rows
  q = reshape(rows, shape(q), order=[4, 3, 2, 1])
  do step = 0, 1
    do i = 5, 14
      do j = 5, 14
        call fv_gas_faces_across(q, [i, j, 5], 2 - 4 * step, 1.4d0, 0.3d0 * step, left, right)
        print '(es26.17e3)', left(1), right(1), right(3), &
          fv_face_across(q(1, :, :, :), [i, j, 5], -2, 0.3d0 * step)
      end do
    end do
  end do
end program main
"""


@pytest.fixture(scope="module")
def python():
    names = {}
    exec(export("rls-slant", "python"), names)
    return names


def solvers_faces(law, state, scheme, integrator):
    """Those of a first sweep along x, or of a stage's last along y."""
    case = Case("state", law, lambda x, y: list(state), 1, [(0, N)] * 2, N, boundary="periodic")
    stepper = case.stepper(
        load_scheme(scheme), SolverSettings(flux="hllc", variables="characteristic", integrator=integrator)
    )
    stepper.tried(DT_DX, 1)
    along = stepper._passes.method.halo
    across = stepper._passes.method.side_halo if integrator == "one-step" else along
    shape = N + 2 * across, N + 2 * along
    planes = stepper._passes.work[0].scratch[[LOWER, UPPER], : len(state), : np.prod(shape)]
    return planes.reshape(2, -1, *shape)[..., across : across + N, along : along + N].swapaxes(2, 3)


@pytest.mark.parametrize("scheme", ["rls-flow", "rls-slant", "rls-twin"])
@pytest.mark.parametrize(("integrator", "axis", "dt_dx"), [("one-step", 0, DT_DX), ("rk3", 1, 0)])
def test_python_gives_the_solvers_faces_in_2d(imported, scheme, integrator, axis, dt_dx):
    names = imported(scheme, "python")
    flat = STATE[..., 0] * np.array([1, 1, 1, 0, 1])[:, None, None]
    found = np.array(names["fv_gas_faces_across"](flat, axis, 1.4, dt_dx))[:, [0, 1, 2, 4]]
    assert found == pytest.approx(solvers_faces(Euler(), flat[[0, 1, 2, 4]], scheme, integrator), abs=1e-12)
    upper = names["fv_faces_across"](flat[0], axis, dt_dx)[1]
    assert upper == pytest.approx(solvers_faces(Advection(), flat[:1], scheme, integrator)[1, 0], abs=1e-12)


@pytest.mark.parametrize(("integrator", "axis", "dt_dx"), [("one-step", 0, DT_DX), ("rk3", 1, 0)])
def test_an_agent_that_steers_shear_by_the_gas_gives_the_solvers_faces(imported, integrator, axis, dt_dx):
    inputs = Scheme.from_agent(Eddies()).reconstruction.design.inputs
    actor = Network([(np.random.default_rng(0).normal(size=(2, inputs)), [0.1, -0.2], "tanh")])
    scheme = Scheme.from_agent(Eddies(), actor)
    flat = STATE[..., 0] * np.array([1, 1, 1, 0, 1])[:, None, None]
    flat[2] += 100 * (flat[2] - flat[2].mean())
    found = np.array(imported(scheme, "python")["fv_gas_faces_across"](flat, axis, 1.4, dt_dx))[
        :, [0, 1, 2, 4]
    ]
    steered, plain = (
        solvers_faces(Euler(), flat[[0, 1, 2, 4]], each, integrator) for each in (scheme, "mp5")
    )
    assert found == pytest.approx(steered, abs=1e-12)
    assert np.abs(steered - plain).max() > 1e-4


def test_in_3d_no_axis_is_special_and_lines_alone_give_other_faces(python):
    faces = np.array(python["fv_gas_faces_across"](STATE, 0, 1.4, DT_DX))
    for axes in itertools.permutations(range(3)):
        rows, order = [0, *(1 + k for k in axes), 4], [1 + k for k in axes]
        turned = python["fv_gas_faces_across"](STATE[rows].transpose(0, *order), axes.index(0), 1.4, DT_DX)
        assert np.array(turned) == pytest.approx(
            faces[:, rows].transpose(0, 1, *(1 + k for k in order)), abs=1e-12
        )
    lines = python["fv_gas_faces9"]([np.roll(STATE, -k, 1) for k in range(-4, 5)], 1.4, DT_DX)
    assert np.abs(lines - faces).max() > 0.01


def test_an_axis_counts_as_in_numpy(python):
    scalar, gas = python["fv_faces_across"], python["fv_gas_faces_across"]
    for state in (STATE, STATE[..., 0]):
        for axis in range(1 - state.ndim, 0):
            assert np.array_equal(scalar(state[0], axis), scalar(state[0], state.ndim - 1 + axis))
            assert np.array_equal(gas(state, axis, 1.4), gas(state, state.ndim - 1 + axis, 1.4))
        for axis in (state.ndim - 1, -state.ndim):
            for attempt, given in ((scalar, state[0]), (gas, state)):
                with pytest.raises(ValueError, match=f"no axis {axis}"):
                    attempt(given, axis, 0.5)


@pytest.mark.parametrize("language", ["c", "fortran"])
def test_c_and_fortran_agree_with_python(python, build, tmp_path, language):
    if language == "c":
        (tmp_path / "scheme.c").write_text(export("rls-slant", "c"))
        run = build(["cc", "-std=c99", "-Wconversion", "-O0"], "main.c", C_MAIN, "-lm")
    else:
        (tmp_path / "main.f90").write_text(FORTRAN_MAIN)
        run = build(
            ["gfortran", "-std=f2008", "-O0", "-fcheck=bounds"],
            "scheme.f90",
            export("rls-slant", "fortran"),
            "main.f90",
        )
    expected = []
    for dt_dx in (0, DT_DX):
        left, right = python["fv_gas_faces_across"](STATE, 1, 1.4, dt_dx)
        expected.append(
            np.stack([left[0], right[0], right[2], python["fv_faces_across"](STATE[0], 1, dt_dx)[0]], -1)[
                :, :, 0
            ]
        )
    padded = np.pad(STATE, [(0, 0), *[(4, 4)] * 3], "wrap")
    assert run(padded.reshape(-1, 18)) == pytest.approx(np.ravel(expected), abs=1e-12)
