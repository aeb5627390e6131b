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


PULSES = {
    "a window": lambda t, width: (0.3001 < t < 0.3001 + width) / width,
    "a distance": lambda t, width: np.where(abs(t - 0.7123) <= width / 2, 1 / width, 0),
    "a bell": lambda t, width: np.exp(-(((t - 0.4567) / width) ** 2)) / (width * np.sqrt(np.pi)),
    "a tent": lambda t, width: max(1 - abs(t - 0.21) / width, 0) / width,
    "a train": lambda t, width: ((t + 0.1) % 0.25 < width) / (4 * width),
    "a table": lambda t, width: np.interp(t, 0.6543 + width * np.arange(3), [0, 1 / width, 0]),
    "a crest": lambda t, width: (np.sin(3 * t) > np.cos(1.5 * width)) / width,
}


@pytest.mark.parametrize(
    ("pulse", "width"), [*((name, 1e-4) for name in PULSES), ("a window", 1e-7), ("a bell", 1e-7)]
)
def test_no_event_is_stepped_over(pulse, width):
    """Each pulse has an area of 1."""
    case = decay(lambda x, t, state: PULSES[pulse](t, width) + 0 * x).updated(cells=4)
    assert solve(case)["u"] == pytest.approx(2, abs=0.02)


def test_a_function_may_treat_its_time_as_any_number():
    def source(x, t, state):
        ramp = np.exp(-1 / np.sin(t)).clip(0, 1)
        return ramp * len(f"{t:.1f}") / 3 + 0 * (x - t) + int(t > 5)

    moments = (np.arange(1000) + 0.5) / 1000
    expected = 1 + np.exp(-1 / np.sin(moments)).mean()
    assert solve(decay(source).updated(cells=4))["u"] == pytest.approx(expected, rel=1e-4)


def test_a_short_pulse_of_a_case_file_sends_its_shock(tmp_path):
    (tmp_path / "pulse.toml").write_text(
        'equation = "euler"\ndomain = [0, 1]\ncells = 100\nend_time = 1\n[boundary]\nright = "wall"\n'
        'left = { density = 1, velocity = 0, pressure = "1 + 1000*(0.3001 < t < 0.3002)" }\n'
        "[[region]]\ndensity = 1\nvelocity = 0\npressure = 1\n"
    )
    free, capped = (
        solve(tmp_path / "pulse.toml", end_time=0.5, **cap) for cap in ({}, {"max_time_step": 4e-5})
    )
    assert free["pressure"].max() == pytest.approx(capped["pressure"].max(), rel=0.03)
    assert free["pressure"].max() > 2
    assert free.steps < 400


def test_a_cap_on_the_step_finds_an_event_that_a_function_hides():
    gaps = Forecast(0, 1).follow("nothing", lambda times: np.zeros((len(times), 1, 1)))[0]
    widest = np.diff(gaps).argmax()
    assert np.diff(gaps)[widest] < 1 / 500
    middle = gaps[widest : widest + 2].mean()
    case = decay(lambda x, t, state: max(1 - abs(float(t) - middle) / 8e-4, 0) / 8e-4).updated(cells=4)
    assert solve(case)["u"] == pytest.approx(1)
    assert solve(case, max_time_step=4e-4)["u"] == pytest.approx(2, abs=0.02)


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
    # Under mp5 a cell falls back to first order, and is then let off the work that its heat cannot pay.
    drift = 3e-5 if scheme == "mp5" else 1e-6
    assert (pressure / 0.4 + density * (u * u / 2 + x)).mean() == pytest.approx(0.525, rel=drift)


def test_a_copy_of_a_stepper_goes_on_as_the_original():
    case = Case("dam", ShallowWater(manning=0.03), lambda x: (x < 0.5, 0), 1, boundary="wall")
    stepper = case.stepper(load_scheme("mp5"), SolverSettings(integrator="one-step"))
    stepper.advance(1, 0.8, 10)
    copy = pickle.loads(pickle.dumps(stepper))
    for each in (stepper, copy):
        each.advance(1, 0.8, 10)
    assert np.array_equal(copy.conserved, stepper.conserved)
