"""The hybrid flux: quiet at slow shocks, free of odd-even decoupling, and exact at contacts."""

import numpy as np
import pytest

from sb3_fvschemes import Case, Euler, evaluate, solve
from sb3_fvschemes.cases.profiles import two_states

HYBRID = {"flux": "hybrid", "variables": "characteristic"}
every_method = pytest.mark.parametrize(
    ("scheme", "integrator"),
    [
        *[(scheme, "one-step") for scheme in ("rls-5", "mp5", "koren")],
        *[(scheme, "rk3") for scheme in ("rls-5", "mp5", "weno5-z")],
        ("rls-a", "rk2"),
    ],
)


@every_method
@pytest.mark.parametrize("flip", [1, -1])
def test_a_slow_shock_leaves_under_one_percent_of_noise(scheme, integrator, flip):
    states = [(3.857143, -0.820279 * flip, 10.333333), (1, -3.449648 * flip, 1)][::flip]
    case = Case("slow", Euler(), two_states(*states), 2.0)
    noise = {
        flux: np.ptp(
            solve(case, scheme, integrator=integrator, **HYBRID | {"flux": flux}).measured[::flip][20:128]
        )
        for flux in ("hybrid", "hllc")
    }
    assert noise["hybrid"] < min(0.01 * 3.857143, noise["hllc"] / 2)


def decoupling(axis, scheme, **settings):
    """What a seed of 1e-6 grows to across a duct that a Mach 6 shock runs down (Quirk 1994)."""

    def ordered(along, across):
        return (along, across)[:: 1 - 2 * axis]

    def still(x, y):
        along, across = ordered(x, y)
        return 1 + 1e-6 * ((np.floor(along) == 5) & (np.floor(across) == 1)), 0, 0, 0.714286

    ends, walls = ordered(("left", "right"), ("bottom", "top"))
    inflow = (5.268293, *ordered(4.861111, 0), 29.880952)
    sides = dict(zip(ends, [inflow, "outflow"])) | dict.fromkeys(walls, "wall")
    case = Case("duct", Euler(), still, 30.0, ordered((0, 200), (0, 4)), ordered(200, 4), boundary=sides)
    return np.ptp(solve(case, scheme, **settings).measured, axis=1 - axis).max()


@every_method
@pytest.mark.parametrize("axis", [0, 1])
def test_a_strong_shock_stays_flat(scheme, integrator, axis):
    assert decoupling(axis, scheme, integrator=integrator, **HYBRID) < 1e-3


def test_with_hllc_it_does_not():
    assert decoupling(0, "rls-a", flux="hllc") > 0.1


@every_method
def test_a_contact_and_a_slip_line_at_rest_are_kept(scheme, integrator):
    def layers(x, y):
        return np.where(x < 0.5, 1, 0.125), 0, np.where(x < 0.5, 1, -0.5), 1

    line = Case("contact", Euler(), two_states((1, 0, 1), (0.1, 0, 1)), 1.0, cells=20)
    result = solve(line, scheme, integrator=integrator, **HYBRID)
    assert np.array_equal(result.measured, line.initial_state()[0])
    assert not result["velocity_x"].any()
    plane = Case("slip", Euler(), layers, 0.5, [(0, 1)] * 2, (12, 3))
    result = solve(plane, scheme, integrator=integrator, **HYBRID)
    assert result.measured == pytest.approx(plane.initial_state()[0], abs=1e-13)


@every_method
def test_toros_fourth_tube_is_quiet(scheme, integrator):
    states = two_states((5.99924, 19.5975, 460.894), (5.99242, -6.19633, 46.095), 0.4)
    found = evaluate(
        scheme, cases=[Case("4", Euler(), states, 0.035, cells=800)], integrator=integrator, **HYBRID
    )
    assert found["schemes"][scheme]["variation_excess"] < 0.2
