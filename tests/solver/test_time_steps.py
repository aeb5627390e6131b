"""A step heeds all that drives the flow: its sides, its field, gravity and sources."""

import pickle

import numpy as np
import pytest

from sb3_fvschemes import Advection, BlowUpError, Case, Euler, ShallowWater, load_scheme, solve
from sb3_fvschemes.solver.forecast import Forecast
from sb3_fvschemes.solver.settings import SolverSettings


@pytest.fixture(params=["one-step", "rk3"])
def run(request):
    return lambda case, scheme="rls-twin", **more: solve(case, scheme, integrator=request.param, **more)


def dry_channel(depth, end_time):
    sides = {"left": lambda x, t: (depth(t), 4), "right": "wall"}
    return Case("flood", ShallowWater(), lambda x: (0, 0), end_time, (0, 100), 200, boundary=sides)


@pytest.mark.parametrize(
    ("depth", "end_time", "volume"),
    [
        (lambda t: 0.5 * np.sin(np.pi * (t - 2) / 4) * (2 < t < 6), 10, 16 / np.pi),
        (lambda t: 0.5 * t / 8, 8, 8),
    ],
)
def test_a_flood_arrives_in_a_dry_channel(run, depth, end_time, volume):
    found = run(dry_channel(depth, end_time))["depth"]
    assert found.sum() * 0.5 == pytest.approx(volume, rel=2e-3)
    assert found.max() < 0.501


def shift(run, speed, end_time):
    def blob(x):
        return np.exp(-(((x - 0.3) / 0.05) ** 2))

    result = run(Case("blob", Advection(speed), blob, end_time, cells=50, boundary="periodic"))
    return np.average(result.x, weights=result["u"]) - 0.3


@pytest.mark.parametrize(
    ("speed", "end_time"),
    [(lambda x, t: 0.3 * (50.3 < t < 51.3), 100), (lambda x, t: 0.6 * np.sin(np.pi * t) ** 2 / 64, 64)],
)
def test_a_field_that_is_still_at_first_moves_a_blob(run, speed, end_time):
    assert shift(run, speed, end_time) == pytest.approx(0.3, abs=1e-3)


def test_a_cap_on_the_step_finds_what_the_samples_miss():
    gaps = Forecast(0, 1).follow("nothing", lambda times: np.zeros((len(times), 1, 1)))[0]
    widest = np.diff(gaps).argmax()
    assert np.diff(gaps)[widest] < 1 / 500
    middle = gaps[widest : widest + 2].mean()
    case = decay(lambda x, t, state: np.maximum(1 - abs(t - middle) / 8e-4, 0) / 8e-4).updated(cells=4)
    assert solve(case, "rls-twin")["u"] == pytest.approx(1)
    assert solve(case, "rls-twin", max_time_step=4e-4)["u"] == pytest.approx(2, abs=0.02)


def test_a_field_too_fast_to_follow_gets_a_warning():
    case = Case("shaken", Advection(lambda x, t: np.sin(1e6 * t)), np.sin, 1, cells=8)
    with pytest.warns(UserWarning, match="speed changes too often .* set max_time_step"):
        case.stepper(load_scheme("mp5"), SolverSettings())


def test_the_command_takes_a_cap(cli, refused):
    assert "400 steps" in cli("solve", "sod", "--cells", 10, "--max-time-step", 0.2 / 400).out
    assert "give a positive time" in refused("solve", "sod", "--max-time-step", 0)
    assert "over max_time_step" in refused("solve", "sod", "--max-time-step", 1e-4, "--time-step", 1e-3)


def decay(source, end_time=1):
    return Case("decay", Advection(), lambda x: 1, end_time, cells=50, boundary="periodic", source=source)


@pytest.mark.parametrize("rate", [300, 400, 410, 1e8])
def test_stiff_decay_decays(run, rate):
    assert run(decay(lambda x, t, state: -rate * state["u"]))["u"] == pytest.approx(0, abs=1e-12)


def test_a_stiff_source_follows_its_moving_balance(run):
    found = run(decay(lambda x, t, state: 1e5 * (np.cos(t) - state["u"])))["u"]
    assert found == pytest.approx(np.cos(1), abs=3e-3)


def test_a_source_that_starts_late_is_not_missed(run):
    case = decay(lambda x, t, state: 1.0 * (50.3 < t < 50.6), 100).updated(law=Advection(0))
    assert run(case)["u"] == pytest.approx(1.3, abs=2e-3)


def test_a_stiff_chain_of_reactions_keeps_its_sum(run):
    def react(x, t, state):
        first, second = 1e4 * state["density"] * state["a"], 3 * state["density"] * state["b"]
        return 0, 0, 0, -first, first - second, second

    law = Euler(tracers=["a", "b", "c"])
    case = Case("chain", law, lambda x: (1, 1, 1, 1, 0, 0), 0.5, cells=20, boundary="periodic", source=react)
    result = run(case)
    assert result["b"] == pytest.approx(np.exp(-1.5), rel=2e-3)
    assert result["a"] + result["b"] + result["c"] == pytest.approx(1, abs=1e-12)


def test_a_source_that_runs_away_is_an_error(run):
    with pytest.raises(BlowUpError, match="source"):
        run(decay(lambda x, t, state: 10 * state["u"] ** 2))


@pytest.mark.parametrize("scheme", ["rls-twin", "mp5", "koren"])
def test_a_cold_gas_falls_from_the_ceiling(run, scheme):
    case = Case("ceiling", Euler(gravity=-1), lambda x: (1, 0, 0.01), 2, cells=100, boundary="wall")
    density, u, pressure = run(case, scheme).fields.values()
    x = (np.arange(100) + 0.5) / 100
    assert min(density.min(), pressure.min()) > 0
    assert density.mean() == pytest.approx(1, rel=1e-12)
    assert (pressure / 0.4 + density * (u * u / 2 + x)).mean() == pytest.approx(0.525, rel=1e-6)


def test_a_copy_of_a_stepper_goes_on_as_the_original():
    case = Case("dam", ShallowWater(manning=0.03), lambda x: (x < 0.5, 0), 1, boundary="wall")
    stepper = case.stepper(load_scheme("mp5"), SolverSettings(integrator="one-step"))
    stepper.advance(1, 0.8, 10)
    copy = pickle.loads(pickle.dumps(stepper))
    for each in (stepper, copy):
        each.advance(1, 0.8, 10)
    assert np.array_equal(copy.conserved, stepper.conserved)
