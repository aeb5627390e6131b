"""Errors are pinned to those of an independently written solver."""

from functools import cache
from statistics import geometric_mean

import numpy as np
import pytest

from sb3_fvschemes import evaluate, load_scheme, solve
from sb3_fvschemes.cases.exact import exact_profile
from sb3_fvschemes.catalogue.benchmarks import BENCHMARKS, BENCHMARKS_1D
from sb3_fvschemes.catalogue.validation import VALIDATION, unseen_tubes
from sb3_fvschemes.evaluation.checks import smooth_order
from sb3_fvschemes.evaluation.measures import mean_error, variation_excess
from sb3_fvschemes.evaluation.references import coarsened, reference
from sb3_fvschemes.results.variation import total_variation

VAN_ALBADA = [3.576e-3, 3.945e-3, 7.553e-2, 1.378e-2, 1.458e-1, 1.534e-3, 7.285e-2, 4.492e-3]
RATIOS = {
    "minmod": [1.26, 1.30, 1.11, 1.32, 1.22, 1.31, 1.56, 2.04],
    "mc": [0.73, 0.84, 0.84, 0.78, 0.86, 0.75, 0.71, 0.62],
    "koren": [0.70, 0.79, 0.82, 0.75, 0.81, 0.72, 0.54, 0.23],
    "wide-koren": [0.59, 0.73, 0.69, 0.68, 0.75, 0.63, 0.49, 0.10],
    "superbee": [0.63, 0.75, 0.88, 0.52, 0.73, 0.26, 0.38, 1.37],
    "weno5-z": [0.56, 0.56, 0.18, 0.56, 0.54, 0.50, 0.30, 0.02],
    "mp5": [0.48, 0.47, 0.29, 0.45, 0.45, 0.41, 0.28, 0.02],
}
# With characteristic variables: Rusanov's flux, then HLLC.
SCORES = {
    "van-albada": (0.994, 0.836),
    "koren": (0.688, 0.575),
    "weno5-z": (0.409, 0.353),
    "mp5": (0.359, 0.301),
}


def figures(scheme, **options):
    return evaluate(scheme, **options)["schemes"][scheme]


@cache
def their_reference(case):
    """Where no solution is exact, the independent solver measured against van Albada on 6,400 cells."""
    if exact_profile(case) is not None:
        return reference(case)[0]
    return coarsened(solve(case, "van-albada", cells=6400, cfl=0.4).measured[None], case.grid.cells)[0]


@cache
def errors(scheme, **settings):
    settings = {"flux": "rusanov", "variables": "primitive", "integrator": "rk2"} | settings
    return np.array(
        [
            mean_error(solve(case, scheme, **settings).measured, their_reference(case))
            for case in BENCHMARKS_1D
        ]
    )


def test_van_albadas_errors():
    assert errors("van-albada") == pytest.approx(VAN_ALBADA, rel=0.01)


@pytest.mark.parametrize("name", RATIOS)
def test_classic_ratios(name):
    found = errors(name) / errors("van-albada")
    assert found == pytest.approx(RATIOS[name], rel=0.03, abs=0.005)  # They are given to two decimals.


@pytest.mark.parametrize("name", SCORES)
def test_scores_under_other_settings(name):
    for flux, score in zip(("rusanov", "hllc"), SCORES[name]):
        ratios = errors(name, variables="characteristic", flux=flux) / errors("van-albada")
        # The sine is in no score. The independent solver has none of our cures at contacts.
        assert geometric_mean(ratios[:-1]) == pytest.approx(score, rel=0.02)


def test_rls_a_keeps_its_promises():
    accurate, dissipative = figures("rls-a"), figures("rls-d")
    assert accurate["score"] <= 0.66
    assert accurate["variation_excess"] <= 0.03
    assert smooth_order(load_scheme("rls-a")) >= 2
    for case in ("burgers", "sod", "shu-osher", "leblanc"):
        assert accurate["cases"][case]["ratio_to_van_albada"] < 1
        assert accurate["cases"][case]["error"] < dissipative["cases"][case]["error"]
    best = figures("rls-a", cases=["sod"], flux="hllc", variables="characteristic")
    assert best["cases"]["sod"]["error"] < 2.39e-3


def test_rls_a_beats_koren_on_tubes_that_it_never_saw():
    found = evaluate("rls-a", "koren", cases=unseen_tubes())["schemes"]
    assert found["rls-a"]["score_to_koren"] < 1
    # A negative excess is a smeared peak, not an oscillation, so Koren's counts from zero.
    for name, ours in found["rls-a"]["cases"].items():
        assert ours["variation_excess"] <= max(found["koren"]["cases"][name]["variation_excess"], 0) + 0.04


def test_rls_a_in_2d():
    assert figures("rls-a", cases=["riemann-2d-1"], cells=40)["score"] < 0.9
    density = solve("riemann-2d-1", "rls-a", cells=60)["density"]
    assert np.array_equal(density, density.T)


def test_validation_shares_no_initial_state_with_a_benchmark():
    def states(cases):
        return {case.updated(cells=40).initial_state().round(9).tobytes() for case in cases}

    assert not states(VALIDATION) & states(BENCHMARKS.values())


@pytest.mark.filterwarnings("ignore:unlimited overshoots")
def test_a_blow_up_is_a_failure_not_a_number():
    found = figures("unlimited", cases=["sod", "leblanc"], positivity="off")
    assert found["score"] is None
    assert found["cases"]["leblanc"]["error"] is None
    assert "cell" in found["cases"]["leblanc"]["failure"]


def test_variation_measures():
    step = np.array([0.0, 0, 1, 1])
    assert (total_variation(step), total_variation(step, [True])) == (1, 2)
    assert variation_excess(np.array([0, -0.1, 1, 1]), step) == pytest.approx(0.2)
    assert variation_excess(np.zeros(4), np.zeros(4)) == 0
