"""The one-step method: its order, its limits and its start. The hard flows and properties cover it too."""

import copy
import pickle

import numpy as np
import pytest

from sb3_fvschemes import Advection, Case, Euler, InputError, evaluate, load_case, load_scheme, solve
from sb3_fvschemes.cases.profiles import two_states
from sb3_fvschemes.evaluation.references import reference
from sb3_fvschemes.solver.settings import SolverSettings

ONE_STEP = {"integrator": "one-step"}
LIMITERS = [
    "first-order",
    "minmod",
    "van-albada",
    "van-leer",
    "mc",
    "koren",
    "superbee",
    "wide-koren",
    "rls-a",
]


def order(case, scheme, cells, **settings):
    errors = [
        np.abs(solve(case, scheme, cells=n, **settings).measured - reference(case.updated(cells=n))[0]).mean()
        for n in (cells, 2 * cells)
    ]
    return np.log2(errors[0] / errors[1])


@pytest.mark.parametrize(
    ("scheme", "least"), [("first-order", 0.9), ("mc", 1.9), ("mp5", 4.9), ("rls-5", 4.5)]
)
@pytest.mark.parametrize("speed", [1.0, -1.0])
def test_order_in_space_and_time_together(scheme, least, speed):
    assert order(load_case("sine").updated(law=Advection(speed)), scheme, 80, **ONE_STEP) > least


@pytest.mark.parametrize("flux", ["rusanov", "hllc", "hybrid"])
def test_a_nonlinear_gas_is_second_order_with_every_flux(flux):
    def waves(x):
        return (
            1 + 0.2 * np.sin(2 * np.pi * x),
            0.4 + 0.1 * np.cos(2 * np.pi * x),
            1 + 0.2 * np.sin(2 * np.pi * x),
        )

    case = Case("waves", Euler(), waves, 0.2, boundary="periodic")
    coarse, middle, fine = (
        solve(case, "mp5", cells=n, flux=flux, **ONE_STEP).measured for n in (100, 200, 400)
    )
    changes = [
        np.abs(one - other.reshape(-1, 2).mean(1)).mean() for one, other in [(coarse, middle), (middle, fine)]
    ]
    assert np.log2(changes[0] / changes[1]) > (1.75 if flux == "rusanov" else 1.9)  # It feels MC's clipping.


@pytest.mark.parametrize("scheme", ["mp5", "rls-5"])
def test_a_moving_vortex_is_second_order(scheme):
    assert order(load_case("vortex").updated(end_time=2), scheme, 48, flux="hybrid", **ONE_STEP) > 2


@pytest.mark.parametrize("scheme", ["koren", "mp5", "rls-5"])
def test_at_cfl_1_advection_is_a_shift(scheme):
    result = solve("shapes", scheme, cfl=1, end_time=0.25, **ONE_STEP)
    assert result["u"] == pytest.approx(np.roll(load_case("shapes").initial_state()[0], 50), abs=1e-12)
    assert (result.steps, result.redone) == (50, 0)


@pytest.mark.parametrize("scheme", LIMITERS)
@pytest.mark.parametrize("cfl", [0.2, 0.5, 0.8, 0.95])
def test_limiters_gain_no_variation_at_any_cfl_number(scheme, cfl):
    variation = solve("shapes", scheme, cfl=cfl, end_time=0.3, history=True, **ONE_STEP).history[:, 1]
    assert variation.max() <= variation[0] * (1 + (1e-3 if scheme == "rls-a" else 1e-12))


def test_what_one_step_cannot_do_is_refused_or_named(random_scheme):
    for scheme in (load_scheme("weno5-z"), random_scheme(0, lopsided=True)):
        with pytest.raises(InputError, match=f"{scheme.name} has no one-step form"):
            load_case("sod").stepper(scheme, SolverSettings(**ONE_STEP))
    with pytest.raises(InputError, match="stable only up to 1"):
        load_case("sod").stepper(load_scheme("mc"), SolverSettings(**ONE_STEP)).advance(0.1, 1.1, 5)
    with pytest.warns(UserWarning, match="not primitive"):
        assert SolverSettings(variables="primitive", **ONE_STEP).variables == "characteristic"


def test_a_step_that_ends_above_cfl_1_is_redone():
    stepper = load_case("sod").stepper(load_scheme("mp5"), SolverSettings(flux="hllc", **ONE_STEP))
    asked = stepper.stable_step(1.0)
    stepper.step(asked, 1.0)
    assert stepper.redone == 1
    assert stepper.time < asked
    assert stepper.time <= stepper.stable_step(1.0)


@pytest.mark.parametrize("scheme", ["mp5", "rls-5"])
def test_a_strong_fan_is_as_good_as_with_runge_kutta(scheme):
    one_step, rk3 = (
        evaluate(scheme, cases=["leblanc"], flux="hllc", variables="characteristic", integrator=integrator)
        for integrator in ("one-step", "rk3")
    )
    errors = [found["schemes"][scheme]["cases"]["leblanc"]["error"] for found in (one_step, rk3)]
    assert errors[0] < 1.1 * errors[1]


@pytest.mark.parametrize("flux", ["hllc", "hybrid"])
def test_a_blast_in_one_cell_does_not_drain_it(flux):
    case = load_case("sedov").updated(cells=20)
    stepper = case.stepper(load_scheme("rls-5"), SolverSettings(flux=flux, **ONE_STEP))
    stepper.advance(case.end_time, 0.8, 300)
    assert stepper.time == case.end_time
    assert stepper.conserved[0].min() > 1e-3


@pytest.mark.parametrize("integrator", ["rk2", "rk3", "one-step"])
@pytest.mark.parametrize("cells", [60, (9, 14)])
def test_compiled_steps_python_steps_and_copies_agree(integrator, cells):
    def fans(x, y=0):
        density, velocity, pressure = two_states((1, -25, 0.4), (0.01, 25, 1e-3))(x + 0.3 * y)
        return density, velocity, *[0.5] * (np.size(cells) - 1), pressure

    case = Case("fans", Euler(), fans, 0.02, [(0, 1)] * np.size(cells), cells)
    settings = SolverSettings(flux="hybrid", variables="characteristic", integrator=integrator)
    stepper = case.stepper(load_scheme("rls-5"), settings)
    stepper.advance(case.end_time, 0.7, 5)
    steppers = [stepper, copy.deepcopy(stepper), pickle.loads(pickle.dumps(stepper))]
    stepper.advance(case.end_time, 0.7, 1000)
    for other in steppers[1:]:
        while other.time < case.end_time:
            other.step(other.stable_step(0.7), case.end_time)
    assert len({(s.conserved.tobytes(), s.steps, s.limited, s.redone) for s in steppers}) == 1
    assert stepper.steps > 8
    assert stepper.limited > 0 or np.size(cells) == 2
