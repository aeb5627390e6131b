"""Gravity, and a user's own source."""

import numpy as np
import pytest

from sb3_fvschemes import Advection, Burgers, Case, Euler, InputError, evaluate, solve

TURN = 2 * np.pi


def falling(gravity, dimensions):
    """A wave of density in free fall, which keeps its shape."""

    def exact(*arguments):
        *position, t = arguments
        phase = sum(x - 0.3 * t - g * t**2 / 2 for x, g in zip(position, gravity))
        return 1 + 0.2 * np.sin(TURN * phase), *(0.3 + g * t for g in gravity[:dimensions]), 1

    return exact


@pytest.mark.parametrize("dimensions", [1, 2])
@pytest.mark.parametrize("own_source", [False, True])
@pytest.mark.parametrize("periodic", [False, True])
def test_free_fall_is_second_order(order, solver, dimensions, own_source, periodic):
    gravity = (-2.0, 1.0)[:dimensions]
    exact = falling(gravity, dimensions)

    def source(*arguments):
        density, *velocity, _ = arguments[-1].values()
        return 0, *(density * g for g in gravity), density * sum(u * g for u, g in zip(velocity, gravity))

    case = Case(
        "fall",
        Euler() if own_source else Euler(gravity=gravity),
        lambda *position: exact(*position, 0),
        0.8 if own_source else 0.3,
        [(0, 1)] * dimensions,
        boundary="periodic" if periodic else exact,
        exact=exact,
        source=source if own_source else None,
    )
    assert order(case, 80 if dimensions == 1 else 24, **solver) > 1.85


def test_gravity_that_varies_is_second_order(order, solver):
    law = Euler(gravity=lambda x, t: np.sin(TURN * x) * np.cos(4 * t))
    assert order(Case("shaken", law, lambda x: (1, 0.2, 1), 0.4, boundary="periodic"), 50, **solver) > 1.9


def test_in_a_closed_box_gravity_conserves_energy(method):
    def drop(x, y):
        return 1 + (np.hypot(x - 0.5, y - 0.6) < 0.2), 0, 0, 3 - y

    case = Case("drop", Euler(gravity=(0, -1)), drop, 0.5, [(0, 1), (0, 1)], 24, boundary="wall")
    result = solve(case, snapshots=1, **method)
    density, u, v, pressure = result.snapshots.values()
    before, after = (pressure / 0.4 + density * ((u * u + v * v) / 2 + result.y)).sum(axis=(1, 2))
    assert after == pytest.approx(before, rel=1e-13)
    assert (density * v)[1].mean() < -1e-3


def test_an_atmosphere_between_walls_stays_at_rest(solver):
    def speeds(end_time):
        case = Case(
            "air", Euler(gravity=-1), lambda x: (np.exp(-x), 0, np.exp(-x)), end_time, boundary="wall"
        )
        return np.abs(solve(case, "rls-twin", cells=50, **solver)["velocity_x"]).max()

    assert speeds(200) < 2 * speeds(2) < 0.02


def test_a_source_in_time_is_second_order_where_nothing_moves(solver):
    case = Case("decay", Advection(0), np.cos, 1, source=lambda x, t, state: -2 * t * state["u"])
    result = solve(case, "rls-twin", **solver)
    assert result["u"] == pytest.approx(np.cos(result.x) / np.e, abs=1e-5)


def test_a_source_may_make_dye(solver):
    law = Euler(tracers=["dye"])
    case = Case(
        "made",
        law,
        lambda x: (2, 1, 1, 0),
        0.5,
        boundary="periodic",
        source=lambda x, t, _: (0, 0, 0, 2 * np.sin(TURN * (x - t))),
    )
    result = solve(case, "rls-twin", **solver)
    assert result["dye"] == pytest.approx(0.5 * np.sin(TURN * (result.x - 0.5)), abs=2e-3)


def test_a_reference_is_made_with_its_own_source():
    def error(rate):
        case = Case(
            "damped", Burgers(), np.cos, 0.2, cells=1600, source=lambda x, t, state: rate * state["u"]
        )
        return evaluate("koren", cases=[case])["schemes"]["koren"]["cases"]["damped"]["error"]

    assert max(error(-1), error(1)) < 1e-4


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (lambda x, t, state: (0, 0), "the conserved variable of density, velocity_x, pressure"),
        (lambda x, t, state: (0, 0, np.log(x - 0.5)), "source is not finite at t = "),
        (lambda x, state: 0, r"function of \(x, t, state\)"),
    ],
)
def test_a_bad_source(source, message):
    with pytest.raises(InputError, match=message):
        solve(Case("bad", Euler(), lambda x: (1, 0, 1), 0.1, source=source))
