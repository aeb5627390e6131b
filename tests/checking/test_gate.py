"""The gate keeps waves from growing, whatever the weights."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

from sb3_fvschemes import Advection, Case, CellEnv, Euler, load_scheme, solve
from sb3_fvschemes.cases.profiles import blocks, two_states
from sb3_fvschemes.checking.figures import CREEP, ENERGY_GAIN, GAIN, OVERSHOOT, PRESSURE_DRIFT
from sb3_fvschemes.checking.search import Search
from sb3_fvschemes.checking.trials import TRIALS
from sb3_fvschemes.evaluation.measures import variation_excess
from sb3_fvschemes.evaluation.references import reference
from sb3_fvschemes.schemes.scheme import STEEPENED_LIMIT
from sb3_fvschemes.schemes.weights import MAX_SHOCK_SHARE
from sb3_fvschemes.solver.settings import SolverSettings

ONE_STEP = SolverSettings(flux="hybrid", variables="characteristic", integrator="one-step")
RK3 = SolverSettings(flux="hllc", variables="characteristic", integrator="rk3")
SOLVERS = pytest.mark.parametrize(
    ("settings", "cfl"),
    [(ONE_STEP, 0.8), (ONE_STEP, 0.2), (RK3, STEEPENED_LIMIT)],
    ids=["one step", "short steps", "RK3"],
)


@pytest.fixture(params=["rls-twin", "rls-5", "steepest", "flattest", 0, 1, 2])
def network(request, random_network, constant_network):
    if isinstance(request.param, int):
        return random_network(
            request.param, max_steepness=0.8, shock_share=0.3 * request.param, lone_fronts=request.param == 1
        )
    constants = {"steepest": 0.8, "flattest": -0.8}
    return (
        constant_network(constants[request.param], shock_share=MAX_SHOCK_SHARE)
        if request.param in constants
        else load_scheme(request.param)
    )


@cache
def overshoot_of_mp5(trial, settings, cfl):
    return trial.at(cfl).measure(load_scheme("mp5"), settings)


@SOLVERS
def test_it_leaves_the_range_no_further_than_mp5(network, settings, cfl):
    for trial in TRIALS:
        case = trial.case.updated(cfl=cfl)
        # In a stirred gas a crease keeps MP5's wide bounds, so a ridge beside a front can rise further.
        if trial.figure in (PRESSURE_DRIFT, ENERGY_GAIN, CREEP):
            assert trial.figure.measure(case, network, settings) <= trial.figure.limit, trial.name
        elif trial.figure.name == OVERSHOOT.name:
            allowed = overshoot_of_mp5(trial, settings, cfl) + 0.03
            assert OVERSHOOT.measure(case, network, settings) <= allowed, trial.name


@SOLVERS
def test_no_sine_gains_in_5000_cells(network, settings, cfl):
    rng = np.random.default_rng(0)
    for cells, waves in [*((n, 1) for n in range(4, 21)), (13, 2), (19, 3), (15, 2), (11, 2)]:
        phase = rng.uniform(0, 2 * np.pi)

        def sine(x, number=2 * np.pi * waves / cells, phase=phase):
            return np.sin(number * x + phase)

        case = Case("sine", Advection(), sine, 5000, (0, cells), cells, cfl, "periodic")
        assert GAIN.measure(case, network, settings) <= 0.02, (cells, waves)


@pytest.mark.parametrize("s", [0.35, 0.4])
def test_what_grows_behind_a_leaking_gate_does_not_behind_ours(leaking_gate, constant_network, s):
    case = Search(leaking_gate(s), ONE_STEP, 0.95, np.random.default_rng(0)).worst_line().case
    assert OVERSHOOT.measure(case, leaking_gate(s), ONE_STEP) > 0.5
    assert OVERSHOOT.measure(case, constant_network(s), ONE_STEP) < 0.05


def test_a_sawtooth_does_not_creep_up_at_the_highest_cfl_number_of_rk3():
    case = Case(
        "sawtooth", Advection(), lambda x: x / 100, 100_000, (0, 100), 100, STEEPENED_LIMIT, "periodic"
    )
    assert OVERSHOOT.measure(case, load_scheme("rls-twin"), RK3) < 1e-6


def test_steepening_along_one_axis_and_widening_along_the_other_make_no_ratchet(network):
    start = blocks([np.arange(13)] * 2, [np.loadtxt(Path(__file__).with_name("oblique_wave.txt"))])
    law = Advection((1, -0.379174))
    case = Case("oblique", law, start, 2000, [(0, 12)] * 2, 12, 0.415201, "periodic")
    assert OVERSHOOT.measure(case, network, ONE_STEP) < OVERSHOOT.limit


def test_five_cells_alone_keep_only_a_very_smooth_peak():
    """With a looser threshold, a search finds waves that grow."""
    scheme = load_scheme("rls-twin")
    short, long = (np.cos(2 * np.pi * (np.arange(-4, 5) - 0.4) / cells) for cells in (40, 80))
    assert scheme.faces(*short[2:7])[1] <= short.max() < scheme.faces(*short)[1]
    assert scheme.faces(*long[2:7]) == scheme.faces(*long)


@pytest.mark.filterwarnings("ignore:.*up to CFL 0.3")
def test_a_contact_grows_no_spike_on_a_fine_grid():
    tube = Case("tube", Euler(), two_states((1, 0.4, 1.2), (0.2, 0, 0.15), 0.8), 0.3, (0, 2), 4800, 0.35)
    density = solve(tube, "rls-5", flux="hllc", integrator="rk3")["density"]
    assert variation_excess(density, reference(tube)[0]) < 0.02


@pytest.mark.parametrize(
    "name", ["rls-twin", "rls-5", "mp5", "koren", "superbee", "rls-a", "hy-thinc", "mp5-thinc"]
)
@pytest.mark.parametrize(("ratio", "speed"), [(30, 1), (1e3, 10), (1e6, -25)])
def test_a_heavy_slab_keeps_its_pressure_in_one_step(name, ratio, speed):
    def slab(x):
        return 1 + (ratio - 1) * (abs(x - 0.5) < 0.2), speed, 1

    case = Case("slab", Euler(), slab, 2 / abs(speed), cells=200, boundary="periodic")
    assert solve(case, name, **ONE_STEP.model_dump())["pressure"] == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("name", ["rls-twin", "rls-5", "mp5", "koren"])
def test_a_heavy_disc_keeps_its_pressure_and_velocity(name):
    def disc(x, y):
        return 1 + 999 * (np.hypot(x - 0.5, y - 0.5) < 0.25), 10, -6, 1

    case = Case("disc", Euler(), disc, 0.2, [(0, 1)] * 2, 40, boundary="periodic")
    result = solve(case, name, **ONE_STEP.model_dump())
    assert result["pressure"] == pytest.approx(1, abs=1e-6)
    assert result["velocity_y"] == pytest.approx(-6, abs=1e-6)


@pytest.mark.parametrize(("family", "steepest"), [("five-cell", 1), ("twin", 0.8)])
def test_it_holds_in_the_env_that_trains(family, steepest):
    case = Case(
        "waves", Advection(), lambda x: np.sin(8 * np.pi * x), 12.0, cells=26, cfl=0.25, boundary="periodic"
    )
    env = CellEnv(case, family=family, random_states=False)
    env.policy = lambda seen: np.full((len(seen), 1), steepest)
    env.reset(seed=0)
    while env.agents:
        env.step(dict.fromkeys(env.agents, (steepest,)))
        assert np.abs(env.state()).max() <= 1
