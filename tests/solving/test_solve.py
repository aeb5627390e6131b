"""Which settings a run gets, what it is warned of, and fixed steps."""

from dataclasses import replace

import numpy as np
import pytest

from sb3_fvschemes import BlowUpError, InputError, Scheme, evaluate, load_case, load_scheme, solve
from sb3_fvschemes.schemes.weights import reconstruction_of
from sb3_fvschemes.solving.solver_choice import CFLWarning, SettingsWarning

pytestmark = pytest.mark.filterwarnings("error")

FAST = {"flux": "hybrid", "variables": "characteristic", "integrator": "one-step"}
TUBE = load_case("sod").updated(cells=40)


@pytest.fixture(scope="module")
def network():
    rng = np.random.default_rng(0)
    weights = rng.normal(size=(3, 4)), rng.normal(size=3), rng.normal(size=3), 0.0
    return Scheme.of(reconstruction_of(weights), "net")


def test_a_schemes_own_settings_fill_in_what_is_left_out(network):
    bare = replace(network, solver={})
    for given, spelt_out in [
        ({}, FAST | {"cfl": 0.8}),
        ({"cfl": 0.5, "flux": "hllc"}, FAST | {"cfl": 0.5, "flux": "hllc"}),
        ({"integrator": "rk3"}, FAST | {"cfl": 0.2, "integrator": "rk3"}),
    ]:
        assert np.array_equal(solve(TUBE, network, **given).measured, solve(TUBE, bare, **spelt_out).measured)


def test_released_schemes_keep_the_released_defaults():
    result = solve(TUBE, "rls-a")
    assert (result.settings.describe(), result.cfl) == (
        "rusanov flux, primitive variables, rk2, positivity fallback",
        0.2,
    )


def test_rivals_get_the_same_settings_or_are_left_out_by_name(network):
    found = evaluate(network, cases=[TUBE], rivals=True)
    assert found["solver"].items() >= FAST.items()
    assert found["cases"]["sod"]["cfl"] == 0.8
    assert list(found["schemes"]) == [
        "net",
        "van-albada",
        "koren",
        "wide-koren",
        "mp5",
        "hy-thinc",
        "mp5-thinc",
        "ppm",
    ]
    assert "weno5-js, weno7-z and teno6. To compare them, use --integrator rk3" in repr(found)
    assert found["schemes"]["mp5"] == evaluate("mp5", cases=[TUBE], **FAST)["schemes"]["mp5"]
    assert len(evaluate(network, cases=[TUBE], rivals=True, integrator="rk3")["schemes"]) == 14


@pytest.mark.parametrize("cfl", [None, 0.95])
def test_the_default_solver_keeps_its_own_cfl_number(network, cfl):
    usual = evaluate("van-albada", cases=[TUBE])["schemes"]["van-albada"]["cases"]["sod"]["error"]
    row = evaluate(network, cases=[TUBE], cfl=cfl)["schemes"]["net"]["cases"]["sod"]
    assert row["ratio_to_default_solver"] == row["error"] / usual


def test_a_named_scheme_with_no_one_step_form_takes_all_to_rk3(network):
    for schemes in [(network, "weno5-z"), ("weno5-z", network)]:
        found = evaluate(*schemes, cases=[TUBE])
        assert found["solver"].items() >= (FAST | {"integrator": "rk3"}).items()
        assert found["cases"]["sod"]["cfl"] == 0.2
        assert ("All run with RK3" if schemes[0] is network else "Taken from weno5-z's own") in repr(found)
    with pytest.raises(InputError, match="weno5-z"):
        evaluate(network, "weno5-z", integrator="one-step", progress=pytest.fail)


@pytest.mark.parametrize(
    ("settings", "remedy"),
    [
        ({"integrator": "rk2"}, "use --integrator rk3"),
        ({"integrator": "rk3", "variables": "primitive"}, "use --variables characteristic"),
    ],
)
def test_a_network_is_warned_of_before_the_run(network, settings, remedy):
    with pytest.raises(SettingsWarning, match=remedy):
        solve(TUBE, network, progress=pytest.fail, **settings)
    with pytest.raises(SettingsWarning, match=remedy):
        evaluate(network, cases=[TUBE], progress=pytest.fail, **settings)


def test_conserved_variables_are_warned_of_only_where_they_can_drift():
    with pytest.warns(SettingsWarning, match="use --variables primitive"):
        solve(TUBE, "koren", variables="conserved")
    solve(TUBE, "first-order", variables="conserved")
    solve("burgers", "koren", variables="conserved")


def test_safe_cfl_says_nothing_of_one_step():
    assert solve(TUBE, "mp5", integrator="one-step").cfl > load_scheme("mp5").safe_cfl


@pytest.mark.parametrize("integrator", ["rk2", "one-step"])
def test_watching_a_run_does_not_change_it(integrator):
    shares = []
    plain, *watched = (
        solve(TUBE, "mc", integrator=integrator, **way)
        for way in [{}, {"history": True}, {"progress": shares.append}]
    )
    assert all(np.array_equal(plain.measured, other.measured) for other in watched)
    assert len(shares) == len(watched[0].history) - 1 == plain.steps
    assert shares[-1] == 1


def test_a_fixed_step_is_checked_all_through_the_run():
    # The fastest wave is 1.18 at first, and 2.19 behind the shock.
    assert solve("sod", "koren", time_step=1e-3).cfl == pytest.approx(2.19 * 1e-3 * 200, rel=0.03)
    with pytest.warns(CFLWarning, match=r"fixed step gives 0\.6\d* at t = 0\.0") as caught:
        solve("sod", "koren", time_step=2e-3)
    assert len(caught) == 1
    refusal = pytest.raises(InputError, match=r"at t = 0\.0\d+, over the limit of 1;")
    with pytest.warns(CFLWarning, match="redone shorter"), refusal:
        solve("sod", "koren", time_step=3e-3, integrator="one-step")
    assert solve("sod", "koren", time_step=1, end_time=1e-3).steps == 1


@pytest.mark.parametrize("scheme", ["rls-a", replace(load_scheme("koren"), safe_cfl=None)])
@pytest.mark.parametrize("step", [{"cfl": 1.5}, {"time_step": 0.0075}])
def test_a_runaway_scalar_is_not_a_result(scheme, step):
    with pytest.warns(CFLWarning), pytest.raises(BlowUpError):
        solve("shapes", scheme, **step)


def test_nothing_is_scored_against_a_runaway():
    with pytest.warns(CFLWarning):
        found = evaluate("weno3-z", cases=[load_case("shapes").updated(end_time=0.4)], cfl=1.5)
    assert found["schemes"]["weno3-z"]["score"] is None
    assert "left out of the ratios to van Albada" in repr(found)


def test_each_snapshot_can_be_seen_and_not_kept():
    seen = []
    result = solve(TUBE, "koren", snapshots=4, on_snapshot=seen.append)
    assert [now.t for now in seen] == pytest.approx([0, 0.05, 0.1, 0.15, 0.2])
    assert result.snapshots is None
    with pytest.raises(InputError, match="give snapshots too"):
        solve(TUBE, "koren", on_snapshot=seen.append)
