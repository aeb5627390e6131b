"""With no options, a run is right; and no steered scheme harms a flow that has no use for it."""

import numpy as np
import pytest

from sb3_fvschemes import Advection, Case, Euler, evaluate, solve
from sb3_fvschemes.cases.profiles import two_states
from sb3_fvschemes.evaluation.references import coarsened

SQUARE = [(0, 1)] * 2
TURN = 2 * np.pi
steered = pytest.mark.parametrize("scheme", ["rls-flow", "rls-slant", "rls-twin", "rls-5"])


def variation(u):
    return sum(np.abs(u - np.roll(u, 1, axis)).sum() for axis in range(u.ndim))


def test_the_default_keeps_a_slow_vortex():
    """Gresho's, at Mach 0.01, is steady."""

    def vortex(x, y):
        r = np.hypot(x - 0.5, y - 0.5) + 1e-12
        speed = np.clip(np.minimum(5 * r, 2 - 5 * r), 0, None)
        s = np.clip(r, 0.2, 0.4)
        rise = np.where(r < 0.2, 12.5 * r * r, 12.5 * s * s + 4 * (1 - 5 * s + np.log(5 * s)))
        return 1, -speed * (y - 0.5) / r, speed * (x - 0.5) / r, 1e4 / 1.4 + rise

    found = solve(
        Case("vortex", Euler(), vortex, 0.4, SQUARE, 40, boundary="periodic"), snapshots=1
    ).snapshots
    start, end = (found["density"] * (found["velocity_x"] ** 2 + found["velocity_y"] ** 2)).sum(axis=(1, 2))
    assert 0.98 < end / start <= 1


@pytest.mark.parametrize("scheme", ["mp5", "weno5-z", "teno5"])
def test_a_high_order_rival_runs_in_sound_settings(scheme):
    figures = evaluate(scheme, cases=["sod"])["schemes"][scheme]
    assert figures["variation_excess"] < 0.015


def smooth_field(x, y):
    waves = [(i, j) for i in range(-4, 5) for j in range(5) if 0 < i * i + j * j <= 16]
    phases = np.random.default_rng(1).uniform(0, TURN, len(waves))
    return 1 + 0.1 * sum(
        np.cos(TURN * (i * x + j * y) + p) / np.hypot(i, j) for (i, j), p in zip(waves, phases)
    )


def eddies(x, y):
    return 0.3 * np.sin(TURN * x) * np.cos(TURN * y), -0.3 * np.cos(TURN * x) * np.sin(TURN * y)


def stirred_gas(x, y):
    return smooth_field(x, y), *eddies(x, y), 1 + 0.0225 * (np.cos(2 * TURN * x) + np.cos(2 * TURN * y))


@pytest.fixture(
    scope="module", params=[(Euler(), stirred_gas), (Advection(eddies), smooth_field)], ids=["gas", "dye"]
)
def stirred_error(request):
    case = Case("stirred", *request.param, 1.5, SQUARE, 32, boundary="periodic")
    name = case.law.variables[0]
    fine = coarsened(solve(case, cells=128)[name][None], case.grid.cells)[0]
    return lambda scheme: np.abs(solve(case, scheme)[name] - fine).mean()


@steered
def test_a_stirred_smooth_field_has_the_error_of_mp5(scheme, stirred_error):
    assert stirred_error(scheme) < 1.02 * stirred_error("mp5")


@steered
def test_a_ramp_is_not_cut_into_terraces(scheme):
    def ramped_disc(x, y):
        return (np.hypot(x - 0.5, y - 0.5) < 0.3) * (0.1 + x)

    case = Case("ramp", Advection((1, 0.5)), ramped_disc, 80, SQUARE, 64, boundary="periodic")
    start = case.initial_state()[0]
    own, plain = (solve(case, name)["u"] for name in (scheme, "mp5"))
    assert variation(own) < 1.01 * variation(start)
    assert np.abs(own - start).mean() < 0.7 * np.abs(plain - start).mean()


def test_a_shock_sheds_no_more_ripples_than_mp5s_with_rk3():
    tube = Case("tube", Euler(), two_states((1, 0.75, 1), (0.2, 0, 0.12), at=0.3), 0.2, cells=2400)
    behind_shock = slice(1320, 1610)  # The exact density is level here, from just past the contact.
    own, plain = (
        np.abs(np.diff(solve(tube, name, integrator="rk3", cfl=0.3)["density"][behind_shock])).sum()
        for name in ("rls-slant", "mp5")
    )
    assert own < 1.1 * plain
