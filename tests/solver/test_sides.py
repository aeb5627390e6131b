"""Sides that do not reflect, and sides that vary."""

import numpy as np
import pytest

from sb3_fvschemes import Advection, Case, Euler, InputError, solve
from sb3_fvschemes.cases.profiles import two_states
from sb3_fvschemes.equations.gas.riemann import RiemannSolution
from sb3_fvschemes.solver.sides import Prescribed

SQUARE = [(0, 1)] * 2
BEHIND_MACH_1_5 = (1.862069, 0.821678, 2.458333)
METHODS = [{"flux": "hllc"}, {"integrator": "rk3"}, {"integrator": "one-step", "flux": "hybrid"}]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("flip", [1, -1])
def test_a_shock_leaves_a_non_reflecting_side_without_an_echo(method, flip):
    density, velocity, pressure = BEHIND_MACH_1_5
    states = two_states(*[(density, flip * velocity, pressure), (1, 0, 1)][::flip])
    case = Case("leave", Euler(), states, 2.0, cells=100, boundary="non-reflecting")
    assert np.abs(solve(case, "koren", **method)["pressure"] / pressure - 1).mean() < 2e-4
    assert solve(case.updated(boundary="outflow"), "koren", **method)["pressure"].mean() < 0.995 * pressure


@pytest.mark.parametrize(
    ("left", "right"), [((1, 0, 1), (0.125, 0, 0.1)), ((1, -0.5, 1), (2, 0.7, 1)), ((1, 1, 1), (1, -1, 3))]
)
def test_fans_and_contacts_leave_too(left, right):
    case = Case("tube", Euler(), two_states(left, right), 2.5, cells=100, boundary="non-reflecting")
    result = solve(case, "mp5", integrator="one-step", flux="hllc")
    exact = RiemannSolution(left, right).sample((result.x - 0.5) / 2.5)
    assert np.abs(result["pressure"] / exact[2] - 1).mean() < 5e-3


@pytest.mark.parametrize("axis", [0, 1])
def test_a_non_reflecting_side_works_along_either_axis(axis):
    def laid(*position):
        density, velocity, pressure = two_states(BEHIND_MACH_1_5, (1, 0, 1))(position[axis])
        return density, *(velocity if k == axis else 0.3 for k in range(2)), pressure

    case = Case("leave", Euler(), laid, 1.5, SQUARE, (40, 3) if axis == 0 else (3, 40))
    along, across = (("left", "right"), ("bottom", "top"))[:: 1 - 2 * axis]
    sides = dict.fromkeys(along, "non-reflecting") | dict.fromkeys(across, "periodic")
    result = solve(case.updated(boundary=sides), "mp5", integrator="one-step", flux="hllc")
    assert np.abs(result["pressure"] / BEHIND_MACH_1_5[2] - 1).mean() < 5e-4
    assert np.abs(result[f"velocity_{'yx'[axis]}"] - 0.3).max() < 1e-12


def test_a_gas_that_rushes_inward_stays_positive():
    case = Case("rush", Euler(), two_states((1, -8, 0.4), (1, 8, 0.4), 0.05), 0.3, boundary="non-reflecting")
    assert solve(case, "mp5", integrator="one-step", flux="hllc")["pressure"].min() > 0


@pytest.mark.parametrize("integrator", ["rk3", "one-step"])
@pytest.mark.parametrize("speed", [(1.0, 0.5), (-0.7, -1.0)])
def test_a_wave_comes_in_through_a_side_at_second_order(integrator, speed):
    def wave(x, y, t=0):
        return np.sin(6 * (x - speed[0] * t) + 3 * (y - speed[1] * t))

    errors = []
    for cells in (20, 40):
        case = Case("wave", Advection(speed), wave, 0.5, SQUARE, (cells, 3 * cells // 2), boundary=wave)
        result = solve(case, "mp5", integrator=integrator)
        errors.append(np.abs(result["u"] - wave(result.x[:, None], result.y, 0.5)).mean())
    assert errors[0] / errors[1] > 3.5
    assert errors[1] < 1e-3


@pytest.mark.parametrize("integrator", ["rk2", "one-step"])
def test_a_side_is_a_wall_wherever_no_state_is_prescribed(integrator):
    def run(bottom):
        sides = {"left": "wall", "right": "wall", "top": "wall", "bottom": bottom}
        case = Case("box", Euler(), lambda x, y: (1 + x, 0.3, -0.5, 1), 0.1, SQUARE, (20, 7), boundary=sides)
        return solve(case, "koren", integrator=integrator)["density"]

    def jet(reach):
        return Prescribed(lambda x, y, t: (3, 0, 1, 2), lambda x, y, t: x < reach, steady=True)

    assert np.array_equal(run(jet(-1)), run("wall"))
    fed = run(jet(0.3)) - run("wall")
    assert fed[:5, 0].min() > 0.3
    assert np.abs(fed[15:]).max() < 0.01


@pytest.mark.parametrize(
    ("side", "message"),
    [
        (lambda t: (1, 0, 1), r"left: its function must take \(x, t\)"),
        (lambda x, t: (1, 0), "left: its function must give density, velocity_x, pressure"),
        (lambda x, t: (1, 0, 1 - 20 * t + 0 * x), r"left, at t = 0\.05.*: pressure is"),
        (object(), "left: an inflow state must give"),
    ],
)
def test_a_bad_side_is_refused_by_name(side, message):
    with pytest.raises(InputError, match=message):
        sides = {"left": side, "right": "outflow"}
        solve(Case("bad", Euler(), lambda x: (1, 0, 1), 0.1, cells=50, boundary=sides), "koren")
