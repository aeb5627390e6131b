import numpy as np
import pytest

from sb3_fvschemes import Burgers, Case, Euler, InputError, ScalarLaw, load_case, solve
from sb3_fvschemes.cases.profiles import two_states


def buckley_leverett(u):
    return u**2 / (u**2 + 0.5 * (1 - u) ** 2)


def test_a_tabulated_flux_matches_the_built_in_law():
    mine = load_case("burgers").updated(law=ScalarLaw(lambda u: u**2 / 2, (0.5, 1.5)))
    ours, built_in = (solve(case, "koren", time_step=5e-4)["u"] for case in (mine, "burgers"))
    assert ours == pytest.approx(built_in, abs=1e-4)


@pytest.mark.parametrize("scheme", ["rls-a", "wide-koren", "van-albada", "mp5"])
@pytest.mark.parametrize("direction", [1, -1])
def test_buckley_leverett_has_its_welge_front_in_both_directions(direction, scheme):
    # f' is zero at both states, so only a speed taken over the whole interval moves this front.
    law, states = ScalarLaw(lambda u: direction * buckley_leverett(u)), [[1], [0]][::direction]
    u = solve(Case("flood", law, two_states(*states), 0.25, cells=800), scheme)["u"][::direction]
    height = np.sqrt(1 / 3)
    front = np.flatnonzero(u > height / 2)[-1]
    assert (front + 1) / 800 == pytest.approx(0.5 + 0.25 * buckley_leverett(height) / height, abs=0.004)
    assert u[front - 8] == pytest.approx(height, abs=0.02)


def test_a_sonic_rarefaction_opens():
    result = solve(Case("fan", Burgers(), two_states([-1], [1]), 0.3), "rls-a")
    assert np.abs(result["u"] - np.clip((result.x - 0.5) / 0.3, -1, 1)).mean() < 3e-3


def test_a_fast_inflow_sets_the_time_step_and_fills_the_tube():
    inflow = (2.0, 20.0, 3.0)
    case = Case(
        "jet", Euler(), lambda x: (1, 0, 1), 0.5, cells=40, boundary={"left": inflow, "right": "outflow"}
    )
    result = solve(case, "koren")
    assert pytest.approx(np.tile(inflow, (40, 1))) == np.array(list(result.fields.values())).T


def test_hllc_holds_a_resting_contact():
    case = Case("contact", Euler(), two_states((1, 0, 1), (0.1, 0, 1)), 1.0, cells=20)
    assert solve(case, "first-order", flux="hllc")["density"] == pytest.approx([1] * 10 + [0.1] * 10)


def test_unusable_laws_and_states_are_refused():
    with pytest.raises(InputError, match="not finite"):
        ScalarLaw(np.log)
    with pytest.raises(InputError, match="outside the law's bounds"):
        solve(Case("high", ScalarLaw(buckley_leverett), lambda x: 2 * x, 0.1))
    with pytest.raises(InputError, match="must give density, velocity_x, pressure"):
        solve(Case("short", Euler(), lambda x: x, 0.1))
    with pytest.raises(InputError, match="scalar law has no velocity"):
        Case("wall", Burgers(), np.sin, 0.1, boundary="wall")
