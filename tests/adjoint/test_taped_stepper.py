"""The way back, against finite differences of the solver itself."""

import numpy as np
import pytest

import sb3_fvschemes as fv
from sb3_fvschemes.adjoint.taped_stepper import TapedStepper
from sb3_fvschemes.solver.settings import SolverSettings

STEPS = 3
BOX = ((0, 1), (0, 1))
CHANNEL = {"left": "non-reflecting", "right": "outflow", "bottom": "wall", "top": "wall"}


def front(x, y=0.0):
    """Sharp, and rippled so that no two cells tie in a minimum."""
    ripple = 0.03 * np.sin(17 * x + 11 * y) + 0.02 * np.cos(7 * x - 23 * y)
    return 0.5 + 0.4 * np.tanh(40 * np.sin(2 * np.pi * (x + 0.13)) + 25 * np.cos(2 * np.pi * y + 1)) + ripple


def gas(x, y):
    return (
        1 + 2 * front(x, y),
        0.4 + 0.3 * front(y, x),
        0.2 * np.sin(6 * x + 5 * y),
        1 + 0.2 * front(x + y, x),
    )


def tube(x):
    return 1 + 2 * front(x), 0.4 + 0.2 * np.sin(7 * x), 1 + 0.5 * front(x + 0.3)


def plane(law, state, boundary="periodic", **details):
    return fv.Case("plane", law, state, 10.0, BOX, (14, 12), boundary=boundary, **details)


def line(law, state, boundary="periodic", **details):
    return fv.Case("line", law, state, 10.0, cells=30, boundary=boundary, **details)


def cooling(x, t, state):
    return 0.1 * state["density"] ** 2, -state["velocity_x"], -(1 + t) * state["pressure"] ** 2


class Leaning(fv.Agent):
    """It has two actions, on every wave, and a gate from signals."""

    actions = 2

    def gate(self, rough_near, slant):
        return rough_near * (1 - 0.3 * slant)

    def observe(self, u):
        return fv.blocks.front_shape(u)

    def face(self, u, cfl, action, gate):
        face = fv.blocks.fifth_order_face(u, cfl, 0.3 * gate * action[0])
        return fv.blocks.mp5_bounded(face + 0.05 * gate * action[1] * (u[3] - 2 * u[2] + u[1]), u, cfl)


CASES = {
    "a gas": (plane(fv.Euler(), gas), "one-step"),
    "a gas in a channel": (plane(fv.Euler(), gas, CHANNEL), "one-step"),
    "a falling gas in a box": (plane(fv.Euler(gravity=(0.3, -1)), gas, "wall"), "rk3"),
    "a tube with an inflow": (line(fv.Euler(), tube, {"left": (1.5, 2.0, 1.0), "right": "wall"}), "rk2"),
    "a split source": (line(fv.Euler(), tube, source=cooling), "one-step"),
    "a source in the stages": (line(fv.Euler(), tube, "non-reflecting", source=cooling), "rk3"),
    "a tracer": (line(fv.Euler(tracers=("dye",)), lambda x: (*tube(x), front(x + 0.4))), "one-step"),
    "water": (
        line(fv.ShallowWater(bed=lambda x: 0.1 * np.sin(5 * x)), lambda x: tube(x)[:2], "outflow"),
        "one-step",
    ),
    "a swirl": (plane(fv.Advection(lambda x, y: (np.sin(6 * y), 0.5 + x)), front, "outflow"), "one-step"),
    "burgers": (line(fv.Burgers(), front), "rk3"),
    "a tabulated flux": (line(fv.ScalarLaw(np.exp, (-0.5, 1.5)), front), "one-step"),
}


def steppers(name, scheme, exact=True):
    case, integrator = CASES[name]
    settings = SolverSettings.parse(
        {"flux": "hybrid", "variables": "characteristic", "integrator": integrator}
    )
    plain = case.stepper(scheme, settings)
    return plain, TapedStepper(case.stepper(scheme, settings), exact), plain.stable_step(0.25)


def stepped(stepper, start, dt):
    stepper.restart(start)
    for _ in range(STEPS):
        stepper.step(dt, 10.0)
    return stepper.conserved.copy()


@pytest.fixture(scope="module")
def scheme():
    return fv.Scheme.from_agent(Leaning(), [0.5, -0.4])


@pytest.mark.parametrize("name", CASES)
def test_the_slope_by_the_first_state_is_the_solvers(name, scheme):
    plain, taped, dt = steppers(name, scheme)
    start = stepped(plain, plain.conserved.copy(), dt)  # At first an open side's ghosts tie with its edge.
    weights, direction = np.random.default_rng(0).normal(size=(2, *start.shape))
    direction *= np.ptp(start.reshape(len(start), -1), axis=1).reshape(-1, *[1] * (start.ndim - 1))
    if name in ("water", "a tracer"):  # The bed is no unknown, and a tracer's range is a constant of the run.
        direction[-1] = 0 if name == "water" else direction[0] * start[-1] / start[0]
    taped.begin(passes=3)
    np.testing.assert_allclose(stepped(taped, start, dt), stepped(plain, start, dt), 0, 1e-12)
    found = np.vdot(taped.back(weights), direction)
    ahead, behind = (stepped(plain, start + nudge * direction, dt) for nudge in (1e-8, -1e-8))
    assert found == pytest.approx(
        np.vdot(weights, ahead - behind) / 2e-8, rel=1e-3
    )  # A few cells lie on kinks.


@pytest.mark.parametrize("name", ["a gas", "a gas in a channel", "burgers", "water"])
def test_each_agent_is_told_what_its_action_did(name, scheme):
    plain, taped, dt = steppers(name, scheme)
    start = plain.conserved.copy()
    weights = np.random.default_rng(0).normal(size=start.shape)

    def pattern(decision):
        return np.sin(decision.cells[:, None] * [1.7, 2.9] + decision.agents.wave.face + decision.side)

    def nudged(size):
        def steer(decision):
            decision.actions = decision.actions + size * pattern(decision)

        taped.begin(steer, np.inf)
        return np.vdot(weights, stepped(taped, start, dt))

    expected = (nudged(1e-6) - nudged(-1e-6)) / 2e-6
    nudged(0)
    taped.back(weights)
    decisions = taped.decisions
    assert abs(expected) > 1e-3
    assert sum(np.vdot(each.slopes, pattern(each)) for each in decisions) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("name", ["mp5", "koren", "hy-thinc", "rls-slant", "rls-flow"])
def test_the_tape_takes_the_solvers_steps_under_any_scheme(name):
    plain, taped, dt = steppers("a gas in a channel", fv.load_scheme(name), exact=False)
    start = plain.conserved.copy()
    taped.begin(passes=np.inf)
    np.testing.assert_allclose(stepped(taped, start, dt), stepped(plain, start, dt), 0, 1e-11)
