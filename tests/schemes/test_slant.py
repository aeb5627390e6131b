"""rls-slant, against the mathematics."""

import numpy as np
import pytest

from sb3_fvschemes import Advection, Case, Euler, TwoGases, load_case, load_scheme, solve
from sb3_fvschemes.catalogue.planes.shapes import BOX, Shape, carried, disc
from sb3_fvschemes.evaluation.measures import variation_excess
from sb3_fvschemes.training.config import resolve

SLANT = load_scheme("rls-slant")
EGG = Shape((0.5, 0.5), (0.3, 0.2), 0.5)


def test_it_keeps_rls_twins_actors_and_says_so():
    twin = load_scheme("rls-twin")
    assert SLANT.actors["gas-sound"] == twin.actors["gas-sound"]
    assert SLANT.provenance["frozen"]["command"] == twin.provenance["command"]
    assert SLANT.provenance["command"] == f"fvschemes train --preset slant --seed {resolve('slant').seed}"


@pytest.mark.parametrize("integrator", ["one-step", "rk3"])
@pytest.mark.parametrize("name", ["lax", "shapes", "shu-osher", "dye-tube", "two-gas-tube", "burgers"])
def test_in_1d_it_is_rls_twin(name, integrator):
    ours, twin = (solve(name, scheme, cells=100, integrator=integrator) for scheme in (SLANT, "rls-twin"))
    for field, values in twin.fields.items():
        assert ours[field] == pytest.approx(values, abs=1e-10)


@pytest.mark.parametrize("axis", [0, 1])
def test_so_is_a_1d_flow_on_a_2d_grid(axis):
    def tube(*position):
        density, u, pressure = load_case("lax").profile(position[axis])
        return density, *[u, 0.3 + 0 * u][:: 1 - 2 * axis], pressure

    case = Case("tube", Euler(), tube, 0.14, BOX, [60, 4][:: 1 - 2 * axis])
    assert solve(case, SLANT)["density"] == pytest.approx(solve(case, "rls-twin")["density"], abs=1e-9)


@pytest.mark.parametrize(
    ("law", "state", "field"),
    [
        (Advection((1, 2)), lambda x, y: EGG(x, y), "u"),
        (Euler(), lambda x, y: (1 + 4 * EGG(x, y), 1, 2, 1), "density"),
        (Euler(tracers=["dye"]), lambda x, y: (1, 1, 2, 1, EGG(x, y)), "dye"),
        (TwoGases(), lambda x, y: (1, 1, 2, 1, 1.4 + 0.2 * EGG(x, y)), "gamma"),
    ],
)
def test_it_carries_a_slanted_edge_in_every_system(law, state, field):
    case = Case("egg", law, state, 1, BOX, 32, boundary="periodic", exact=lambda x, y, t: state(x, y))
    start = solve(case, end_time=0)[field]
    found = {
        name: solve(case, name, flux="hybrid", integrator="one-step")[field]
        for name in ("rls-slant", "rls-twin", "mp5")
    }
    ours, twin, mp5 = (np.abs(each - start).mean() for each in found.values())
    assert ours < min(0.6 * twin, 0.2 * mp5)
    assert np.ptp(found["rls-slant"]) <= 1.001 * np.ptp(start)


@pytest.mark.parametrize("speed", [(3, -1), (2, 2)])
def test_a_disc_that_travels_far_stays_rounder_than_under_rls_twin(speed):
    """Each crosses over 7,000 cells. Sweeps that disagree on the edge's width would have made it a square."""
    case = carried("disc", disc(0.33), speed, 36, 200 // max(speed))
    start = case.initial_state()[0]
    ours, twin = (np.abs(solve(case, name)["u"] - start).mean() for name in (SLANT, "rls-twin"))
    assert ours < twin


def test_slopes_beside_an_edge_gain_no_variation_and_have_less_error_than_under_rls_twin():
    def swell(x, y):
        return disc(0.35)(x, y) + 0.2 * np.sin(2 * np.pi * (2 * x - y))

    case = carried("swell", swell, (1, 3), 48, 10)
    start = case.initial_state()[0]
    ours, twin = (solve(case, name)["u"] for name in (SLANT, "rls-twin"))
    assert max(variation_excess(each, start, case.periodic) for each in (ours, twin)) < 0
    assert np.abs(ours - start).mean() < np.abs(twin - start).mean()


def test_it_is_the_same_under_a_mirror_and_a_swap_of_axes():
    def run(state):
        return solve(Case("egg", Euler(), state, 0.1, BOX, 24, boundary="wall"), SLANT, integrator="rk3")[
            "density"
        ]

    def stirred(x, y):
        return 1 + 2 * EGG(x, y), np.sin(3 * y), x * x, 1

    plain = run(stirred)
    swapped = run(lambda x, y: [stirred(y, x)[k] for k in (0, 2, 1, 3)]).transpose()
    assert swapped == pytest.approx(plain, abs=1e-10)
    assert run(lambda x, y: [sign * f for sign, f in zip((1, -1, 1, 1), stirred(1 - x, y))])[
        ::-1
    ] == pytest.approx(plain, abs=1e-9)
