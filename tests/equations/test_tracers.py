import numpy as np
import pytest

from sb3_fvschemes import Case, Euler, InputError, TwoGases, evaluate, load_case, solve
from sb3_fvschemes.cases.profiles import blocks

TRACERS = ("dye", "salt", "even")


def random_flow(seed, dimensions, boundary, law=Euler, **more):
    """Blocks of gas that differ a hundredfold and move at up to Mach 3, without tracers and with them."""
    rng = np.random.default_rng(seed)
    shape = (6,) * dimensions
    density, pressure = 10 ** rng.uniform(-1, 1, (2, *shape))
    gas = [density, *rng.uniform(-3, 3, (dimensions, *shape)) * np.sqrt(pressure / density), pressure]
    gas += [rng.choice([1.4, 1.67], shape)] * (law is TwoGases)
    fractions = [rng.integers(2, size=shape), rng.uniform(0.2, 0.7, shape), np.full(shape, 0.3)]
    edges = [np.linspace(0, 1, 7)] * dimensions
    grid = {"domain": [(0, 1)] * dimensions, "cells": 96 // dimensions**2, "boundary": boundary}
    return (
        Case("plain", law(**more), blocks(edges, gas), 0.05, **grid),
        Case("dyed", law(tracers=TRACERS, **more), blocks(edges, gas + fractions), 0.05, **grid),
    )


def is_only_carried(plain, dyed, method):
    """Checks the tracers. Says whether the gas is the same, bit for bit, as without them."""
    alone = solve(plain, **method)
    result = solve(dyed, snapshots=1, **method)
    for name in TRACERS:
        start = result.snapshots[name][0]
        assert result[name].min() >= start.min() - 1e-13
        assert result[name].max() <= start.max() + 1e-13
        if dyed.boundary in ("periodic", "wall"):
            before, after = (result.snapshots["density"] * result.snapshots[name]).reshape(2, -1).sum(axis=1)
            assert after == pytest.approx(before, rel=1e-13)
    return all(np.array_equal(result[name], values) for name, values in alone.fields.items())


@pytest.mark.parametrize(
    ("dimensions", "boundary"), [(1, "periodic"), (1, "non-reflecting"), (2, "wall"), (2, "periodic")]
)
def test_they_are_conserved_and_bounded_and_leave_the_gas_alone(method, dimensions, boundary):
    same = [is_only_carried(*random_flow(seed, dimensions, boundary), method) for seed in range(3)]
    # Where one step takes more from a cell than it holds, a tracer's range has that cell redone.
    assert same.count(False) <= (dimensions == 2 and method["integrator"] == "one-step")


@pytest.mark.filterwarnings("ignore:gravity is too strong")
def test_the_same_in_two_gases_under_gravity(solver):
    assert is_only_carried(
        *random_flow(0, 2, "wall", TwoGases, gravity=(1, -2)), {"scheme": "rls-twin", **solver}
    )


@pytest.mark.filterwarnings("ignore:.*overshoot")
@pytest.mark.parametrize("scheme", ["weno5-z", "unlimited"])
def test_even_a_scheme_that_can_empty_a_cell_keeps_them_in_range(scheme):
    settings = {"flux": "hllc", "variables": "characteristic", "integrator": "rk3", "cfl": 0.35}
    for seed in range(40):
        dye = solve(random_flow(seed, 2, "periodic")[1], scheme, snapshots=10, **settings).snapshots["dye"]
        assert np.abs(dye - 0.5).max() <= 0.5 + 1e-12


def test_rounding_never_adds_up_to_a_change_in_the_gas(solver):
    plain, dyed = (case.updated(end_time=30, cells=24) for case in random_flow(3, 1, "wall"))
    alone, result = (solve(case, "rls-twin", **solver) for case in (plain, dyed))
    assert np.array_equal(result["density"], alone["density"])
    assert result["even"] == pytest.approx(0.3, abs=1e-12)


def test_threads_change_nothing(solver):
    case = random_flow(2, 2, "periodic")[1].updated(cells=120, end_time=0.005)
    one, three = (solve(case, "rls-twin", threads=threads, **solver) for threads in (1, 3))
    assert np.array_equal(one["salt"], three["salt"])


def test_a_smooth_one_keeps_the_schemes_order(order):
    def exact(x, t):
        return 1, 1, 1, np.tanh(8 * (x - t - 0.5))

    case = Case("front", Euler(tracers=["dye"]), lambda x: exact(x, 0), 0.3, (-3, 4), exact=exact)
    assert order(case, 400) > 4.5


def test_dye_that_flows_in_widens_the_range(solver):
    inflow = {"left": lambda x, t: (1, 2, 1, np.minimum(10 * t, 1)), "right": "outflow"}
    case = Case("fed", Euler(tracers=["dye"]), lambda x: (1, 2, 1, 0), 0.3, boundary=inflow)
    result = solve(case, "rls-twin", **solver)
    assert result["dye"] == pytest.approx(np.clip(10 * (0.3 - result.x / 2), 0, 1), abs=0.02)


def test_the_learned_scheme_sharpens_a_front_of_dye():
    found = evaluate("rls-twin", "mp5", cases=["dye-tube"])
    learned, plain = (row["cases"]["dye-tube"]["fields"]["dye"] for row in found["schemes"].values())
    assert found["cases"]["dye-tube"]["reference"] == "exact"
    assert learned["error"] < 0.6 * plain["error"]
    assert learned["variation_excess"] < 1e-6


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["pressure"], "taken"),
        (["a", "a"], "taken"),
        (["Red dye"], "small letters"),
        ([1] * 17, "limit of 16"),
    ],
)
def test_bad_names(names, message):
    with pytest.raises(InputError, match=message):
        Euler(tracers=names)


def test_a_state_must_give_each():
    with pytest.raises(InputError, match="must give density, velocity_x, pressure, dye"):
        solve(load_case("sod").updated(law=Euler(tracers=["dye"])))
