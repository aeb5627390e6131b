"""A flow does not depend on its frame or its units, nor on a dye; and a cold, fast one is right."""

import numpy as np
import pytest

from sb3_fvschemes import Case, Euler, TwoGases, solve
from sb3_fvschemes.solver.sides import Prescribed

SQUARE = [(0, 1)] * 2
SCHEMES = ["mp5", "rls-flow", "rls-slant", "rls-twin", "mp5-thinc", "teno5"]


def blast_beside_a_disc(rng, drift=(0, 0), dyes=()):
    """It drifts by whole boxes, so it must end as it does at rest."""
    heavy, hot = rng.uniform(3, 8), rng.uniform(5, 12)

    def state(x, y):
        disc, blast = np.hypot(x - 0.5, y - 0.5) < 0.2, np.hypot(x - 0.2, y - 0.5) < 0.1
        return np.where(disc, heavy, 1), *drift, np.where(blast, hot, 1), *(dye(x, y) for dye in dyes)

    law = Euler(tracers=list("abc"[: len(dyes)]))
    return Case("blast", law, state, 0.25, SQUARE, 48, boundary="periodic")


def test_a_flow_is_the_same_in_a_moving_frame(seed):
    rng = np.random.default_rng(seed)
    scheme = SCHEMES[seed % len(SCHEMES)]
    drift = 4.0 * rng.permutation([rng.integers(2, 6) * rng.choice([-1, 1]), rng.integers(-3, 4)])
    still, moving = (
        solve(blast_beside_a_disc(np.random.default_rng(seed), u), scheme) for u in ((0, 0), drift)
    )
    for name in ("density", "pressure"):
        assert moving[name].min() > 0.85 * still[name].min()
        assert np.abs(moving[name] - still[name]).mean() < 0.2 * still[name].mean()


@pytest.mark.parametrize("scheme", ["mp5", "rls-flow", "rls-slant"])
def test_a_frames_error_falls_with_the_grid(scheme):
    def gap(cells):
        def slab(drift):
            def state(x):
                return np.where(abs(x - 0.5) < 0.2, 8, 1), drift, 1 + 2 * np.exp(-(((x - 0.15) / 0.05) ** 2))

            return solve(Case("slab", Euler(), state, 0.25, cells=cells, boundary="periodic"), scheme)

        return np.abs(slab(20)["density"] - slab(0)["density"]).mean()

    assert gap(800) < 0.45 * gap(200)


def test_a_flow_is_the_same_in_other_units(rng, any_method):
    if any_method["scheme"] == "hy-thinc":  # Its sensor is published with an absolute threshold.
        any_method["scheme"] = "mp5-thinc"
    blocks = 10 ** rng.uniform(-1, 1, (2, 4, 4)), rng.uniform(-4, 4, (2, 4, 4))

    def run(length, mass, speed):
        def state(x, y):
            index = (4 * x / length).astype(int) % 4, (4 * y / length).astype(int) % 4
            (density, pressure), (u, v) = (values[:, *index] for values in blocks)
            return mass * density, speed * u, speed * v, mass * speed**2 * pressure

        case = Case("blocks", Euler(), state, 0.05 * length / speed, [(0, length)] * 2, 16, boundary="wall")
        found = np.array(list(solve(case, **any_method).fields.values()))
        return found / np.array([mass, speed, speed, mass * speed**2])[:, None, None]

    # Powers of four round alike, so even a chaotic flow agrees.
    assert run(*4.0 ** rng.integers(-15, 16, 3)) == pytest.approx(run(1, 1, 1), rel=1e-9, abs=1e-9)


DYES = [
    lambda x, y: np.hypot(x - 0.5, y - 0.5) < 0.2,
    lambda x, y: np.hypot(x - 0.5, y - 0.5) >= 0.2,
    lambda x, y: np.sin(2 * np.pi * x) * np.cos(2 * np.pi * y),
    lambda x, y: 300.0 * (x > 0.4),
]


def test_a_dye_changes_nothing_else(seed, any_method):
    rng = np.random.default_rng(seed)
    dyes = [DYES[k] for k in rng.permutation(4)[: rng.integers(1, 4)]]
    plain, dyed = (
        solve(blast_beside_a_disc(np.random.default_rng(seed), (1, -0.5), own), cells=24, **any_method)
        for own in ((), dyes)
    )
    for name, values in plain.fields.items():
        assert np.array_equal(dyed[name], values)


@pytest.mark.parametrize("scheme", ["rls-flow", "rls-slant", "mp5"])
@pytest.mark.parametrize("gammas", [(), (1.67, 1.4)])
def test_a_dye_that_marks_a_heavy_disc_leaves_it_as_it_was(scheme, gammas):
    def run(tracers):
        def state(x, y):
            inside = np.hypot(x - 0.5, y - 0.5) < 0.25
            gamma = [np.where(inside, *gammas)] if gammas else []
            return np.where(inside, 20, 1), 1, 1, 1, *gamma, *[inside] * len(tracers)

        law = (TwoGases if gammas else Euler)(tracers=tracers)
        return solve(Case("disc", law, state, 1, SQUARE, 32, boundary="periodic"), scheme)["density"]

    assert np.array_equal(run(["dye"]), run([]))


@pytest.mark.parametrize("pressure", [1e-4, 1e-6, 1e-9])
@pytest.mark.parametrize("scheme", ["mp5", "rls-flow", "rls-slant", "weno5-z"])
def test_a_cold_implosion_has_its_exact_density_ahead_of_the_shock(scheme, pressure):
    def inflow(x, y, t=0):
        radius = np.hypot(x, y)
        return 1 + t / radius, -x / radius, -y / radius, pressure

    sides = {"left": "wall", "bottom": "wall", "right": Prescribed(inflow), "top": Prescribed(inflow)}
    result = solve(Case("noh", Euler(5 / 3), inflow, 1, SQUARE, 48, boundary=sides), scheme)
    radius = np.hypot(*np.ix_(*result.grid.centres))
    assert result["density"][radius > 0.5] == pytest.approx(1 + 1 / radius[radius > 0.5], rel=0.02)
    assert result["density"][(radius > 0.15) & (radius < 0.27)].mean() == pytest.approx(16, rel=0.07)


@pytest.mark.parametrize(("drift", "error"), [(0, 0.03), (5, 0.05)])
@pytest.mark.parametrize("scheme", ["mp5", "rls-flow", "rls-slant"])
def test_cold_dust_bunches_as_its_paths_say(scheme, drift, error):
    def dust(x):
        return 1, drift + 0.1 * np.sin(2 * np.pi * x), 1e-10

    result = solve(Case("dust", Euler(), dust, 1, cells=128, boundary="periodic"), scheme)
    start = np.linspace(0, 1, 4097)
    mass = np.interp(np.linspace(0, 1, 129), start + 0.1 * np.sin(2 * np.pi * start), start)
    assert result["density"] == pytest.approx(128 * np.diff(mass), rel=error)
