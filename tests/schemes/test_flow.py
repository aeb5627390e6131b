"""What the designs of rls-flow promise, whatever their weights."""

import numpy as np
import pytest

import sb3_fvschemes as fv
from sb3_fvschemes.checking.trials import TRIALS
from sb3_fvschemes.compiling.networks import Network
from sb3_fvschemes.schemes.agents.design import recorded
from sb3_fvschemes.schemes.agents.signals import SIGNALS, Surroundings
from sb3_fvschemes.solving.solver_choice import own_settings

BOX = ((0, 1), (0, 1))


def wild(agent, seed):
    """Its actions jump between their ends."""
    design, rng = recorded(agent), np.random.default_rng(seed)
    layers = [(rng.normal(0, 3, (6, design.inputs)), rng.normal(size=6), "relu")]
    return fv.Scheme.from_agent(agent, Network([*layers, (rng.normal(0, 3, (2, 6)), np.zeros(2), "tanh")]))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("integrator", ["one-step", "rk3"])
def test_no_weights_take_a_box_out_of_its_range(seed, integrator):
    case = fv.Case("box", fv.Advection(), lambda x: abs(x - 0.5) < 0.2, 20, cells=50, boundary="periodic")
    u = fv.solve(case, wild(fv.blocks.Fronts(), seed), integrator=integrator)["u"]
    assert -1e-3 < u.min() < u.max() < 1 + 1e-3


@pytest.mark.parametrize("seed", range(3))
def test_no_weights_touch_a_smooth_wave(seed):
    def wave(x, y):
        return 1 + 0.3 * np.sin(2 * np.pi * (x + y)), 1, 0.5, 1

    case = fv.Case("wave", fv.Euler(), wave, 0.3, BOX, 24, boundary="periodic")
    plain = fv.solve(case, "mp5")["density"]
    for agent in (fv.blocks.Fronts(), fv.blocks.Eddies()):
        np.testing.assert_allclose(fv.solve(case, wild(agent, seed))["density"], plain, 0, 1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_no_weights_take_shear_beyond_mp5s_bounds(seed):
    design = recorded(fv.blocks.Eddies())
    given = design.probes() | {"action": tuple(np.random.default_rng(seed).choice([-1.0, 1.0], (2, 600)))}
    (face,) = design.face.given(given.get)
    np.testing.assert_allclose(fv.blocks.mp5_bounded(face, given["u"], given["cfl"]), face, 0, 1e-14)
    assert np.abs(face - fv.blocks.mp5_face(given["u"], given["cfl"])).max() > 0.01


def test_a_gass_signals_are_those_of_its_velocity_gradient_in_3d():
    gradient = np.random.default_rng(0).normal(size=(3, 3))

    def read(field, *shifts):
        place = np.array([*shifts, 0, 0][:3])
        return (
            4 + place[0]
            if field == "sound"
            else gradient[["along", "across0", "across1"].index(field)] @ place
        )

    found = {
        name: SIGNALS[name].of(Surroundings(read, {"sound"}, axes_across=2))
        for name in ("compression", "vorticity", "sound_wave", "shear_wave", "entropy_wave")
    }
    curl = np.linalg.norm(gradient - gradient.T) / np.sqrt(2)
    # A difference spans two cells, and the speed of sound is 4.
    expected = np.array([-np.trace(gradient), curl, -gradient[0, 0], np.hypot(*gradient[1:, 0]), 0.5]) / 2
    np.testing.assert_allclose(list(found.values()), expected)


def test_a_smooth_eddy_keeps_the_energy_that_it_has_under_mp5():
    def eddies(x, y):
        a, b = 2 * np.pi * x, 2 * np.pi * y
        return 1, 1 + 0.2 * np.sin(a) * np.cos(b), 0.6 - 0.2 * np.cos(a) * np.sin(b), 1

    case = fv.Case("eddies", fv.Euler(), eddies, 15, BOX, 24, boundary="periodic")
    own, plain = (fv.solve(case, name)["velocity_x"].var() for name in ("rls-flow", "mp5"))
    assert own == pytest.approx(plain, rel=0.02)


def disc_in_a_wind(contrast):
    def disc(x, y):
        return 1 + contrast * (np.hypot(x - 0.5, y - 0.5) < 0.3), 1, 0.5, 1

    return fv.Case("disc", fv.Euler(), disc, 8, BOX, 32, boundary="periodic")


@pytest.mark.parametrize("seed", range(2))
def test_no_weights_touch_a_ripple(seed):
    own, plain = (fv.solve(disc_in_a_wind(0.004), each) for each in (wild(fv.blocks.Fronts(), seed), "mp5"))
    np.testing.assert_allclose(own["density"], plain["density"], 0, 1e-9)


@pytest.mark.parametrize("contrast", [0.011, 0.015, 0.02, 0.03, 0.1])
def test_a_contact_that_is_only_partly_steered_comes_to_no_harm(contrast):
    case = disc_in_a_wind(contrast)
    start = case.initial_state()[0]
    own, plain = (fv.solve(case, name)["density"] for name in ("rls-flow", "mp5"))
    assert np.abs(own - start).mean() < np.abs(plain - start).mean()
    assert np.ptp(own) < max(np.ptp(plain), 1.02 * contrast)


@pytest.mark.parametrize("seed", range(3))
def test_no_weights_of_the_smooth_design_dig_a_hole_in_a_moving_blast(seed):
    scheme = wild(fv.blocks.Smooth(("contact", "sound")), seed)
    for trial in (each for each in TRIALS if each.kind == "moving frames"):
        assert trial.at(0.8).measure(scheme, own_settings(scheme)) < trial.figure.limit
