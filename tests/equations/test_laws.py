import numpy as np
import pytest

from sb3_fvschemes import Burgers, Case, Euler, InputError, ScalarLaw, Scheme, load_case, load_scheme, solve
from sb3_fvschemes.cases.profiles import two_states
from sb3_fvschemes.schemes.weights import reconstruction_of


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
    law = ScalarLaw(lambda u: direction * buckley_leverett(u))
    states = [[1], [0]][::direction]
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


@pytest.mark.parametrize("integrator", ["rk3", "one-step"])
@pytest.mark.parametrize("states", [(0.9, 1), (-1, -0.99), (-1, 1), (-0.3, 1)])
def test_a_network_lets_weak_and_transonic_fans_open(random_network, states, integrator):
    steepest = Scheme.of(reconstruction_of(([[0] * 4], [0], [0], 9)), "steepest")
    for scheme in (load_scheme("rls-twin"), load_scheme("rls-5"), steepest, random_network(0)):
        errors = []
        for cells in (400, 1600):
            case = Case("fan", Burgers(), two_states(*np.c_[list(states)]), 0.4, cells=cells)
            result = solve(case, scheme, integrator=integrator)
            errors.append(np.abs(result["u"] - np.clip((result.x - 0.5) / 0.4, *states)).mean())
        assert errors[1] < 0.5 * errors[0], scheme.name


@pytest.mark.parametrize(
    ("scheme", "integrator"),
    [
        ("rls-5", "rk3"),
        (0, "rk3"),
        *[(scheme, "one-step") for scheme in ("rls-twin", "rls-5", 0, "superbee", "rls-a")],
    ],
)
@pytest.mark.parametrize(("mobility", "direction"), [(0.5, 1), (0.25, -1)])
def test_buckley_leverett_converges_to_the_entropy_solution(
    random_network, mobility, direction, scheme, integrator
):
    def flux(u):
        return u**2 / (u**2 + mobility * (1 - u) ** 2)

    # Behind the front, x/t = f'(u), from Welge's tangent point up to 1.
    u = np.linspace(1, np.sqrt(mobility / (1 + mobility)), 20_001)
    speeds = np.gradient(flux(u), u, edge_order=2)
    errors = []
    case = Case("flood", ScalarLaw(lambda u: direction * flux(u)), two_states(*[[1], [0]][::direction]), 0.25)
    chosen = scheme if isinstance(scheme, str) else random_network(scheme)
    for cells in (200, 800) if integrator == "rk3" else (600, 2400):
        result = solve(case, chosen, cells=cells, integrator=integrator)
        points = (np.arange(16 * cells) + 0.5) / (16 * cells)
        exact = np.interp((points - 0.5) / 0.25, speeds, u, right=0).reshape(cells, -1).mean(axis=1)
        errors.append(np.abs(result["u"][::direction] - exact).mean())
    assert errors[1] < 0.4 * errors[0]


def test_a_tabulated_linear_flux_is_steered_like_advection():
    mine = load_case("shapes").updated(law=ScalarLaw(lambda u: 1.1 * u - 0.1 * u, (-0.3, 1.3)))
    assert solve(mine, "rls-5")["u"] == pytest.approx(solve("shapes", "rls-5")["u"], abs=1e-6)
