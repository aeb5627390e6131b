import numpy as np
import pytest

from sb3_fvschemes import Advection, Case, InputError, load_case, solve
from sb3_fvschemes.evaluation.references import reference

SQUARE = [(0, 1), (0, 1)]
TURN = 2 * np.pi


def test_a_uniform_field_is_plain_advection(method):
    def disc(x, y):
        return np.hypot(x - 0.4, y - 0.5) < 0.2

    plain = Case("disc", Advection((1, -0.5)), disc, 0.31, SQUARE, 32, boundary="periodic")
    field = plain.updated(law=Advection(lambda x, y: (1, -0.5)))
    assert solve(field, **method)["u"] == pytest.approx(solve(plain, **method)["u"], abs=1e-9)


def test_a_field_with_no_divergence_leaves_a_uniform_state(solver):
    case = load_case("swirl").updated(initial=lambda x, y: 0.7, cells=32, end_time=0.5)
    assert solve(case, "rls-twin", **solver)["u"] == pytest.approx(0.7, abs=1e-9)


def test_a_stretching_flow_in_1d_is_second_order(order, solver):
    def exact(x, t):
        shrink = np.exp(-np.sin(3 * t))
        return shrink * (2 + np.sin(4 * x * shrink))

    law = Advection(lambda x, t: 3 * x * np.cos(3 * t))
    case = Case("stretch", law, lambda x: exact(x, 0), 0.9, (-1, 1), boundary=exact, exact=exact)
    assert order(case, 100, **solver) > 1.9


def test_a_flow_that_diverges_and_turns_in_2d_is_second_order_and_conserves(order, solver):
    def speed(x, y, t):
        return np.sin(TURN * (x + y)) * np.sin(5 * t), 0.5 + 0.5 * np.cos(TURN * x) * np.sin(TURN * y)

    def wave(x, y):
        return 2 + np.sin(TURN * x) * np.cos(TURN * y)

    case = Case("stirred", Advection(speed), wave, 0.2, SQUARE, 32, boundary="periodic")
    assert order(case, 40, **solver) > 1.9
    assert solve(case, "rls-twin", **solver)["u"].mean() == pytest.approx(2, abs=1e-13)


def test_the_learned_scheme_sharpens_zalesaks_disc():
    case = load_case("rotation")
    exact = reference(case)[0]
    learned, plain = (solve(case, name, integrator="one-step")["u"] for name in ("rls-twin", "mp5"))
    disc = np.s_[30:70, 55:95]
    assert np.abs(learned - exact)[disc].mean() < 0.6 * np.abs(plain - exact)[disc].mean()
    assert np.abs(learned - 0.5).max() < 0.51


def cells(x, y):
    return np.sin(TURN * x) * np.cos(TURN * y), -np.cos(TURN * x) * np.sin(TURN * y)


def swirl(x, y, t):
    u, v = np.sin(np.pi * x) ** 2 * np.sin(TURN * y), -(np.sin(np.pi * y) ** 2) * np.sin(TURN * x)
    return u * np.cos(np.pi * t / 6), v * np.cos(np.pi * t / 6)


@pytest.mark.parametrize(
    "case",
    [
        Case("cells", Advection(cells), lambda x, y: np.hypot(x - 0.45, y - 0.4) < 0.25, 4, SQUARE, 48),
        Case("swirl", Advection(swirl), lambda x, y: np.hypot(x - 0.5, y - 0.72) < 0.17, 6, SQUARE, 64),
    ],
    ids=str,
)
def test_a_stirred_disc_keeps_its_range_in_one_step(case):
    u = solve(case.updated(boundary="periodic"), "rls-twin", snapshots=16).snapshots["u"]
    assert np.abs(u - 0.5).max() < 0.5 + 1e-9


def test_threads_change_nothing(solver):
    one, two = (solve("swirl", "rls-twin", cells=120, end_time=0.03, threads=n, **solver) for n in (1, 2))
    assert np.array_equal(one["u"], two["u"])


@pytest.mark.parametrize(
    ("speed", "message"),
    [
        (lambda x: 1 / x, "speed is inf at x = 0"),
        (lambda x, t: np.sqrt(0.5 - t), r"nan at x = 0, t = 0\.[5-9]"),
        (lambda x, y, t: x, r"must take \(x\) or \(x, t\)"),
        (lambda x: (x, x), "one value at each point"),
    ],
)
def test_a_bad_field(speed, message):
    with pytest.raises(InputError, match=message):
        solve(Case("bad", Advection(speed), np.sin, 1))
