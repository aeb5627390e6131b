import numpy as np
import pytest

from sb3_fvschemes import Case, InputError, TwoGases, check_system, evaluate, load_case, solve
from sb3_fvschemes.cases.profiles import two_states
from sb3_fvschemes.equations.gas.riemann import RiemannSolution


def test_its_formulas_agree():
    assert check_system(TwoGases()) is None


@pytest.mark.parametrize("heavy", [0.14, 1000])
@pytest.mark.parametrize("dimensions", [1, 2])
def test_an_interface_leaves_pressure_and_velocity_uniform(method, dimensions, heavy):
    def blob(*position):
        inside = sum((x - 0.5) ** 2 for x in position) < 0.07
        return np.where(inside, heavy, 1), *(3, -2)[:dimensions], 1, np.where(inside, 1.67, 1.2)

    grid = {"domain": [(0, 1)] * dimensions, "cells": 96 // dimensions**2, "boundary": "periodic"}
    result = solve(Case("blob", TwoGases(), blob, 1, **grid), **method)
    assert result["pressure"] == pytest.approx(1, abs=1e-8 if heavy > 1 else 1e-11)
    assert result["velocity_x"] == pytest.approx(3, abs=1e-8 if heavy > 1 else 1e-11)


@pytest.mark.parametrize("flux", ["rusanov", "hllc"])
@pytest.mark.parametrize(
    "settings", [{"variables": "primitive"}, {"variables": "characteristic"}, {"integrator": "one-step"}]
)
def test_with_one_gas_it_is_euler(flux, settings):
    one = load_case("riemann-2d-1").updated(cells=24)
    two = one.updated(law=TwoGases(), initial=lambda x, y: (*one.profile(x, y), 1.4))
    found, expected = (solve(case, "koren", flux=flux, **settings) for case in (two, one))
    assert found["density"] == pytest.approx(expected["density"], abs=1e-10)


def test_the_exact_solution_conserves_each_gas():
    left = (1, 0.3, 1, 1.4)
    right = (0.125, 0, 0.1, 1.6)
    speeds = np.linspace(-3, 3, 600_001)
    law = TwoGases()
    found = np.trapezoid(law.to_conserved(RiemannSolution(left, right, 1.4, 1.6).sample(speeds)), speeds)
    before, after = (law.to_conserved(np.array(state)) for state in (left, right))
    fluxes = [np.array(law.flux(law.primitive(q))) for q in (before, after)]
    assert found[:4] == pytest.approx((3 * (before + after) + fluxes[0] - fluxes[1])[:4], abs=1e-4)


def test_the_tube_converges_to_it(solver):
    def errors(cells):
        found = evaluate("rls-twin", cases=["two-gas-tube"], cells=cells, **solver)
        assert found["cases"]["two-gas-tube"]["reference"] == "exact"
        row = found["schemes"]["rls-twin"]["cases"]["two-gas-tube"]
        assert row["variation_excess"] < 0.03
        return np.array([row["error"], row["fields"]["pressure"]["error"]])

    assert (errors(1600) < errors(200) / 6).all()


def test_it_stays_positive_near_a_vacuum(method):
    case = Case("parting", TwoGases(), two_states((1, -4, 0.4, 1.4), (1, 4, 0.4, 1.67)), 0.08)
    assert solve(case, **method)["pressure"].min() > 0


def test_the_bubble_is_the_same_on_two_threads(solver):
    case = load_case("helium-bubble").updated(cells=(270, 45), end_time=8)
    one, two = (solve(case, "rls-twin", threads=threads, **solver) for threads in (1, 2))
    assert np.array_equal(one["gamma"], two["gamma"])


@pytest.mark.parametrize(
    ("changes", "settings", "message"),
    [
        ({}, {"variables": "conserved"}, "TwoGases cannot reconstruct conserved"),
        ({"initial": lambda x: (1, 0, 1, 1)}, {}, "gamma is"),
    ],
)
def test_refusals(changes, settings, message):
    with pytest.raises(InputError, match=message):
        solve(load_case("two-gas-tube").updated(**changes), "rls-a", **settings)
