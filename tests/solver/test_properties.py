"""Conservation, positivity and symmetry over random states and random valid schemes."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sb3_fvschemes import Advection, Burgers, Case, Euler, ScalarLaw, load_case, load_scheme, solve
from sb3_fvschemes.cases.profiles import blocks
from sb3_fvschemes.solver import assembly
from sb3_fvschemes.solver.settings import SolverSettings
from sb3_fvschemes.solver.sides import KINDS

seeds = st.integers(0, 10**6)
methods = st.builds(
    SolverSettings,
    flux=st.sampled_from(["rusanov", "hllc", "hybrid"]),
    variables=st.sampled_from(["primitive", "conserved", "characteristic"]),
    integrator=st.sampled_from(["rk2", "rk3"]),
    positivity=st.sampled_from(["fallback", "zhang-shu"]),
    threads=st.just(1),
)
one_step_methods = st.builds(
    SolverSettings,
    flux=st.sampled_from(["rusanov", "hllc", "hybrid"]),
    variables=st.just("characteristic"),
    integrator=st.just("one-step"),
    positivity=st.sampled_from(["fallback", "zhang-shu"]),
    threads=st.just(1),
)


def rough_gas(seed, shape):
    rng = np.random.default_rng(seed)
    return np.stack(
        [
            10 ** rng.uniform(-4, 1, shape),
            *rng.normal(0, 3, (len(shape), *shape)),
            10 ** rng.uniform(-6, 2, shape),
        ]
    )


def stepper_for(primitive, scheme, settings, boundary, law=None):
    shape = primitive.shape[1:]
    profile = blocks([np.linspace(0, 1, n + 1) for n in shape], primitive)
    return Case(
        "random", law or Euler(), profile, 1.0, [(0, 1)] * len(shape), shape, boundary=boundary
    ).stepper(scheme, settings)


def advanced(stepper, steps=12, cfl=0.45):
    for _ in range(steps):
        stepper.step(stepper.stable_step(cfl), np.inf)
    return stepper.conserved


@pytest.mark.parametrize("network", [False, True])
@given(seed=seeds, settings=methods | one_step_methods, shape=st.sampled_from([(5,), (40,), (7, 9)]))
def test_a_gas_is_conserved_and_stays_positive(random_scheme, random_network, network, seed, settings, shape):
    lopsided = seed % 3 == 0 and settings.integrator != "one-step"
    scheme = random_network(seed) if network else random_scheme(seed, seed % 2, lopsided)
    stepper = stepper_for(rough_gas(seed, shape), scheme, settings, "periodic")
    before = stepper.conserved.reshape(4, -1).copy()
    after = advanced(stepper).reshape(4, -1)
    assert (np.abs(after.sum(1) - before.sum(1)) <= 1e-13 * np.abs(before).sum(1)).all()
    assert Euler().to_primitive(after, 2)[[0, 3]].min() > 0


@pytest.mark.parametrize("network", [False, True])
@given(seed=seeds, settings=methods | one_step_methods, boundary=st.sampled_from(list(KINDS)))
def test_a_mirrored_gas_gives_the_mirrored_answer(
    random_scheme, random_network, network, seed, settings, boundary
):
    scheme = (random_network if network else random_scheme)(seed)
    gas = rough_gas(seed, (30,))
    flip = np.array([[1], [-1], [1], [1]])
    one, other = (
        advanced(stepper_for(g, scheme, settings, boundary), 4) for g in (gas, gas[:, ::-1] * flip[:3])
    )
    assert other[:, ::-1] * flip == pytest.approx(one, rel=1e-7, abs=1e-10)


@given(
    seeds,
    st.sampled_from([Advection(-2.0), Burgers(), ScalarLaw(np.sin, (-5, 5))]),
    st.sampled_from([(20,), (6, 5)]),
    st.sampled_from(["rk2", "one-step"]),
)
def test_scalar_laws_are_conserved_and_koren_keeps_their_bounds(random_network, seed, law, shape, integrator):
    u = np.random.default_rng(seed).uniform(-3, 3, (1, *shape))
    for scheme in (random_network(seed), load_scheme("koren")):
        after = advanced(
            stepper_for(u, scheme, SolverSettings(integrator=integrator), "periodic", law), cfl=0.3
        )
        assert after.sum() == pytest.approx(u.sum(), abs=1e-12)
    assert u.min() - 1e-12 <= after.min()
    assert after.max() <= u.max() + 1e-12


@pytest.mark.parametrize("shape", [(21_000,), (130, 127)])
@pytest.mark.parametrize("scheme", ["rls-a", "mp5", "rls-5"])
def test_threads_and_tiles_change_no_bit(shape, scheme, monkeypatch):
    def run(threads):
        settings = SolverSettings(threads=threads, **load_scheme(scheme).solver)
        stepper = stepper_for(rough_gas(0, shape), load_scheme(scheme), settings, "wall")
        return advanced(stepper, 3).tobytes(), stepper.limited

    alone = run(1)
    assert run(2) == run(3) == alone
    monkeypatch.setattr(assembly, "_TILE", {1: (1, 77), 2: (7, 13)})
    assert run(1) == alone


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("scheme", ["rls-a", "weno5-z", "rls-5"])
@pytest.mark.parametrize(
    "settings",
    [{}, {"flux": "hllc", "variables": "characteristic"}, {"variables": "conserved", "integrator": "rk3"}],
)
def test_a_tube_along_either_axis_matches_the_1d_solver(axis, scheme, settings):
    def laid(*position):
        density, velocity, pressure = load_case("lax").profile(position[axis])
        return density, velocity * (axis == 0), velocity * (axis == 1), pressure

    line = solve("lax", scheme, cells=60, time_step=5e-4, **settings)
    case = Case("laid", Euler(), laid, 0.14, [(0, 1)] * 2, (60, 4) if axis == 0 else (4, 60))
    plane = solve(case, scheme, time_step=5e-4, **settings)
    for ours, theirs in [
        ("density", "density"),
        (f"velocity_{'xy'[axis]}", "velocity_x"),
        ("pressure", "pressure"),
    ]:
        assert np.array_equal(np.moveaxis(plane[ours], axis, 1), np.tile(line[theirs], (4, 1)))


@pytest.mark.parametrize("name", ["rls-a", "rls-5"])
def test_a_step_allocates_no_array(name):
    stepper = load_case("riemann-2d-1").stepper(load_scheme(name), SolverSettings(**load_scheme(name).solver))
    advanced(stepper, 1, 0.1)
    tracemalloc.start()
    advanced(stepper, 5, 0.1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 200 * 4  # Less than one row of the grid.
