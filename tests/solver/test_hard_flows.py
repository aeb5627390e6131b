"""Flows that have broken other solvers, for every scheme, flux and choice of variables."""

import itertools

import numpy as np
import pytest

from sb3_fvschemes import Advection, BlowUpError, Burgers, Case, Euler, load_scheme, solve
from sb3_fvschemes.cases.profiles import two_states
from sb3_fvschemes.schemes.catalogue import NAMES

pytestmark = [
    pytest.mark.filterwarnings("ignore::sb3_fvschemes.solving.solver_choice.CFLWarning"),
    pytest.mark.filterwarnings("ignore::sb3_fvschemes.solving.solver_choice.SettingsWarning"),
]
FLUXES = ["rusanov", "hllc", "hybrid"]
SQUARE = [(0, 1), (0, 1)]


SCHEMES = [*NAMES, "network-1", "network-2"]
# Its sensor has an absolute threshold, as its author gave it.
without_hy_thinc = pytest.mark.parametrize(
    "scheme", [name for name in SCHEMES if name != "hy-thinc"], indirect=True
)


@pytest.fixture(params=SCHEMES)
def scheme(request, random_network):
    name = request.param
    return load_scheme(name) if name in NAMES else random_network(int(name[-1]))


def methods(scheme, one_step=True):
    """Every flux and choice of variables with Runge-Kutta, and every flux with one step."""
    integrator = "rk3" if scheme.needs_rk3 else "rk2"
    found = [
        {"flux": flux, "variables": variables, "integrator": integrator}
        for flux, variables in itertools.product(FLUXES, ["primitive", "conserved", "characteristic"])
    ]
    return found + [
        {"flux": flux, "integrator": "one-step"} for flux in FLUXES if one_step and scheme.has_one_step
    ]


def tube(left, right, end_time, gamma=1.4, **details):
    return Case("tube", Euler(gamma), two_states(left, right), end_time, **details)


def corner(x, y):
    inside = x + y < 0.51
    return np.where(inside, 0.125, 1), 0, 0, np.where(inside, 0.14, 1)


def totals(result, gamma=1.4):
    kinetic = sum(result["density"] * v**2 / 2 for name, v in result.fields.items() if "velocity" in name)
    return result["density"].sum(), (result["pressure"] / (gamma - 1) + kinetic).sum()


@pytest.mark.parametrize(("speed", "end_time"), [(2, 0.15), (5, 0.05)])
def test_near_vacuum_stays_positive_and_symmetric(scheme, speed, end_time):
    for method, positivity in itertools.product(methods(scheme), ["fallback", "zhang-shu"]):
        case = tube((1, -speed, 0.4), (1, speed, 0.4), end_time, cells=100)
        result = solve(case, scheme, positivity=positivity, **method)
        assert result["density"].min() > 0
        assert result["pressure"].min() > 0
        if result.settings.variables == "characteristic" or not scheme.steepens:  # Else it warns.
            assert result["density"][45:55].max() < 0.1
        if scheme.left_knots is None:  # The paper's agents have no mirror symmetry.
            assert np.array_equal(result["density"], result["density"][::-1])


def test_cold_collision(scheme):
    for method in methods(scheme):
        result = solve(tube((1, 1, 1e-6), (1, -1, 1e-6), 0.6, gamma=5 / 3), scheme, **method)
        distance = np.abs(result.x - 0.5)
        assert result["density"][(distance > 0.06) & (distance < 0.16)].mean() == pytest.approx(4, rel=0.02)
        assert distance[result["density"] > 2.5].max() / 0.6 == pytest.approx(1 / 3, abs=0.015)


@without_hy_thinc
def test_units_do_not_matter(scheme):
    for method in methods(scheme):
        plain = solve("sod", scheme, cells=50, **method)
        for density, pressure in [(1e-12, 1e-12), (1e12, 1e12), (1.225, 101_325)]:
            speed = np.sqrt(pressure / density)
            case = tube((density, 0, pressure), (density / 8, 0, pressure / 10), 0.2 / speed, cells=50)
            scaled = solve(case, scheme, **method)
            assert scaled["density"] / density == pytest.approx(plain["density"], abs=1e-8)
            assert scaled["velocity_x"] / speed == pytest.approx(plain["velocity_x"], abs=1e-8)


@without_hy_thinc
def test_a_tiny_step_is_limited_like_a_large_one(scheme):
    tiny, large = (
        solve(Case("step", Advection(), two_states([h], [0]), 0.2), scheme)["u"] / h for h in (2.0**-33, 1)
    )
    assert tiny == pytest.approx(large, abs=1e-9)


def test_a_closed_box_keeps_even_a_lopsided_schemes_mass_and_energy(random_scheme):
    test_a_closed_box_keeps_mass_and_energy(random_scheme(5, odd=False, lopsided=True))


def test_a_closed_box_keeps_mass_and_energy(scheme):
    boxes = [
        tube((1, 0.5, 1), (0.3, -1, 0.4), 0.5, cells=30, boundary="wall"),
        Case("box", Euler(), corner, 0.5, SQUARE, (12, 23), boundary="wall"),
    ]
    for box, method in itertools.product(boxes, methods(scheme)):
        assert totals(solve(box, scheme, **method)) == pytest.approx(
            totals(solve(box, end_time=0)), rel=1e-13
        )


def test_implosion_stays_symmetric(scheme):
    for method in methods(scheme, one_step=False):  # Sweeps take one axis first.
        result = solve(Case("implosion", Euler(), corner, 0.3, SQUARE, 24, boundary="wall"), scheme, **method)
        assert np.array_equal(result["density"], result["density"].T)
        assert np.array_equal(result["velocity_x"], result["velocity_y"].T)


def test_implosion_stays_symmetric_for_thousands_of_steps_on_threads():
    result = solve(Case("implosion", Euler(), corner, 1.4, SQUARE, 104, boundary="wall"), "rls-a", threads=2)
    assert result.steps > 2000
    assert np.array_equal(result["density"], result["density"].T)


def test_still_and_tiny_problems(scheme):
    for cells, boundary, method in itertools.product(
        [1, 2, 3], ["outflow", "periodic", "wall"], methods(scheme)
    ):
        rest = Case("rest", Euler(), lambda x, y: (2, 0, 0, 3), 0.5, SQUARE, cells, boundary=boundary)
        assert solve(rest, scheme, **method)["pressure"] == pytest.approx(
            np.full((cells, cells), 3), rel=1e-15
        )
        assert (
            solve(tube((1, 0, 1), (0.1, 0, 0.1), 0.5, cells=cells, boundary=boundary), scheme, **method).t
            == 0.5
        )
    for level in (0, -2):
        result = solve(Case("flat", Burgers(), lambda x, level=level: level, 1.0, cells=7), scheme)
        assert result["u"] == pytest.approx(np.full(7, level), abs=1e-15)


@pytest.mark.parametrize(("end_time", "steps"), [(0.1, 100), (0.1004, 101), (1e-9, 1)])
def test_the_run_ends_exactly_on_time(end_time, steps):
    case = Case("fill", Advection(), lambda x: 0, end_time, boundary={"left": 1.0, "right": "outflow"})
    result = solve(case, "first-order")
    assert (result.t, result.steps) == (end_time, steps)
    assert result["u"].mean() == pytest.approx(end_time, rel=1e-12)  # What has flowed in.


def test_without_positivity_limiting_a_failure_names_its_time_and_cell():
    with pytest.raises(
        BlowUpError, match=r"t = 0 in cell (199|200|201) .*turn positivity limiting on"
    ) as failure:
        solve("leblanc", "unlimited", positivity="off")
    assert failure.value.time == 0
    assert abs(failure.value.cell[0] - 200) <= 1


@pytest.mark.parametrize("positivity", ["fallback", "zhang-shu"])
def test_with_it_the_result_says_how_often_it_acted(positivity):
    assert solve("leblanc", "unlimited", positivity=positivity).limited > 0
    assert solve("sod", "van-albada", positivity=positivity).limited == 0


def test_an_unstable_scalar_run_is_an_error_not_nan():
    with pytest.raises(BlowUpError, match="no longer bounded"):
        solve("shapes", load_scheme("unlimited"), cfl=2, end_time=50)
