"""Species keep their sum and their temperature, and two gases get what one gas does."""

import numpy as np
import pytest

from sb3_fvschemes import Case, Euler, TwoGases, load_case, solve
from sb3_fvschemes.cases.profiles import two_states

SPECIES = Euler(tracers=["a", "b", "c"])


def blast(x):
    a, b = x * x / 2, np.sin(20 * x) ** 2 / 2
    return 1, 0, np.select([x < 0.1, x > 0.9], [1000, 100], 0.01), a, b, 1 - a - b


def layers(x):
    return 1, 1, 1, x < 0.4, (x >= 0.4) & (x < 0.44), x >= 0.44


@pytest.mark.parametrize(
    "case",
    [
        Case("blast", SPECIES, blast, 0.038, cells=300, boundary="wall"),
        Case("layers", SPECIES, layers, 1, cells=100, boundary="periodic"),
    ],
    ids=str,
)
def test_fractions_keep_their_sum(case, method):
    result = solve(case, **method)
    assert result["a"] + result["b"] + result["c"] == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(("dimensions", "density"), [(1, 0.14), (2, 10)])
@pytest.mark.parametrize("scheme", ["rls-twin", "mp5"])
def test_a_blob_of_another_gas_keeps_the_temperature(solver, scheme, dimensions, density):
    def blob(*position):
        inside = sum(x * x for x in position) < 0.25**2
        return np.where(inside, density, 1), *(1, 0.5)[:dimensions], 1, inside

    grid = {"domain": [(-0.5, 0.5)] * dimensions, "cells": 96 // dimensions**2, "boundary": "periodic"}
    result = solve(Case("blob", Euler(tracers=["b"]), blob, 2, **grid), scheme, **solver)
    # The fraction cannot follow a density that leaves its range.
    overshoot = np.abs(result["density"] / np.clip(result["density"], *sorted([1, density])) - 1).max()
    assert overshoot < 2e-3
    constant = 1 - result["b"] + result["b"] / density
    assert result["pressure"] / result["density"] / constant == pytest.approx(1, abs=1e-6 + 2 * overshoot)


def test_a_plane_shock_stays_plane_with_a_second_gas_about(solver):
    behind = (216 / 41, 35 / 36 * 6 * 1.4**0.5 * 5 / 6, 0, 251 / 6, 1.4)

    def duct(x, y):
        ahead = (1 + 1e-3 * np.sin(np.pi * y) * (x < 14), 0, 0, 1, np.where(x > 195, 1.6, 1.4))
        return [np.where(x < 10, *pair) for pair in zip(behind, ahead)]

    sides = {"left": behind, "right": "outflow", "bottom": "wall", "top": "wall"}
    case = Case("duct", TwoGases(), duct, 24, [(0, 200), (0, 10)], (200, 10), boundary=sides)
    for scheme in ["rls-twin", "rls-slant"] if solver["integrator"] == "one-step" else ["rls-twin"]:
        density = solve(case, scheme, **solver | {"flux": "hybrid"})["density"]
        assert np.ptp(density, axis=1).max() < 2e-3


@pytest.mark.parametrize("scheme", ["rls-twin", "mp5"])
@pytest.mark.parametrize("gammas", [(1.667, 1.1), ()])
def test_a_heavy_slab_stays_in_range_under_rusanovs_flux(scheme, gammas):
    def slab(x):
        inside = (x > 0.3) & (x < 0.6)
        return np.where(inside, 30, 1), 1, 1, *([np.where(inside, *gammas[::-1])] if gammas else [])

    case = Case("slab", TwoGases() if gammas else Euler(), slab, 5, cells=100, boundary="periodic")
    found = solve(case, scheme, flux="rusanov", integrator="one-step", snapshots=10).snapshots
    assert 0.999 < found["density"].min() < found["density"].max() < 30.03
    if gammas:
        assert 1.1 - 1e-12 < found["gamma"].min() < found["gamma"].max() < 1.667 + 1e-12


def test_gamma_stays_in_range_in_a_stiff_tube(method):
    case = Case("tube", TwoGases(), two_states((1000, 0, 1e4, 4.4), (1, 0, 1, 1.4), 0.6), 0.04)
    gamma = solve(case, **method)["gamma"]
    assert (gamma.min(), gamma.max()) == pytest.approx((1.4, 4.4), abs=1e-11)


def restart(tmp_path, name, keys=""):
    text = f'equation = "euler"\ndomain = [0, 1]\ncells = 200\nend_time = 0.1\ninitial = "{name}"\n{keys}'
    (tmp_path / "rest.toml").write_text(text)
    return load_case(tmp_path / "rest.toml")


@pytest.mark.parametrize("name", ["half.csv", "half.npz"])
def test_a_result_of_two_gases_starts_again_as_two(tmp_path, name):
    half = solve("two-gas-tube", "rls-twin", cells=200, end_time=0.1)
    half.save(tmp_path / name)
    assert solve(restart(tmp_path, name), end_time=0)["gamma"] == pytest.approx(half["gamma"], abs=1e-14)


def test_a_files_one_gamma_counts_too(tmp_path):
    rows = [f"{x},1,0,1,1.2" for x in (np.arange(200) + 0.5) / 200]
    (tmp_path / "gas.csv").write_text("\n".join(["x,rho,u,p,gamma", *rows]))
    assert restart(tmp_path, "gas.csv").law == Euler(1.2)
    with pytest.warns(UserWarning, match="gamma = 1.2, which is used in place of 1.67"):
        restart(tmp_path, "gas.csv", "gamma = 1.67")


@pytest.mark.parametrize("name", ["file", "allow_pickle"])
def test_a_tracer_may_have_a_name_that_numpy_uses(tmp_path, name):
    case = Case("dyed", Euler(tracers=[name]), lambda x: (1, 0, 1, 0.5), 0.1, cells=8)
    solve(case).save(tmp_path / "dyed.npz")
    assert np.load(tmp_path / "dyed.npz")[name] == pytest.approx(0.5)
