"""What a network does to the sound waves of a gas."""

import numpy as np
import pytest

from sb3_fvschemes import Case, Euler, Scheme, load_scheme, solve
from sb3_fvschemes.cases.profiles import two_states
from sb3_fvschemes.evaluation.measures import mean_error, variation_excess
from sb3_fvschemes.evaluation.references import reference
from sb3_fvschemes.schemes.agents.reconstruction import Reconstruction
from sb3_fvschemes.schemes.weights import MAX_SHOCK_SHARE

GAMMA = 1.4
PLACES = np.arange(-4, 5)
INTEGRATORS = pytest.mark.parametrize("integrator", ["one-step", "rk3"])


def simple_waves(speeds, drift=0.0):
    """States [stencil, cell, (ρ, u, v, p)] that hold only the wave u + c, from its speeds at no drift."""
    sound = 1 + (np.asarray(speeds) - 1) * (GAMMA - 1) / (GAMMA + 1)
    density = sound ** (2 / (GAMMA - 1))
    return np.stack([density, speeds - sound + drift, 0 * sound, density * sound**2 / GAMMA], axis=-1)


def fronts(jump, drift=0.0):
    rng = np.random.default_rng(0)
    shape = np.tanh((PLACES - rng.uniform(-0.7, 0.7, (50, 1))) / rng.uniform(0.4, 0.7, (50, 1)))
    return simple_waves(1 - jump * shape, drift)


@pytest.fixture
def change(gas_faces):
    """What steering shocks adds to the pressure at the left and right faces."""

    def of(scheme, stencils, dt_dx):
        plain = Scheme.of(Reconstruction(scheme.reconstruction.design, scheme.reconstruction.policy))
        steered, unsteered = (np.array(gas_faces(each, stencils, GAMMA, dt_dx)) for each in (scheme, plain))
        return (steered - unsteered)[..., 3]

    return of


@pytest.mark.parametrize("dt_dx", [0.1, 0.4])
def test_a_shock_gets_the_second_networks_share_of_the_gated_antidiffusion(random_network, change, dt_dx):
    # So small a share stays within the bounds wherever MP5 does.
    scheme = random_network(2, own_for_shocks=True, max_steepness=0.8, shock_share=1e-4)
    stencils = fronts(0.2)
    density, u, _, p = stencils[:, 2:7].T
    speed = u + np.sqrt(GAMMA * p / density)
    z, a, b, c = differences = np.diff(p + np.sqrt(GAMMA * p * density)[2] * u, axis=0)
    rough = np.minimum((abs(z - 2 * a + b) + abs(a - 2 * b + c)) / abs(differences).sum(axis=0), 1)
    s = 0.8e-4 * scheme.actors["gas-sound"](-4 * differences / abs(differences).sum(axis=0))[0]
    in_wave = (1 - speed[2] * dt_dx) * s * 2 * np.maximum(a, b) * np.maximum(rough - 0.45, 0) / 0.55
    found = change(scheme, stencils, dt_dx)[1]
    free = np.abs(found) > 1e-14
    assert free.sum() > 15
    assert found[free] == pytest.approx(in_wave[free] / 2, rel=1e-6)


def test_no_shock_is_steered_in_a_stage(constant_network, change):
    assert not change(constant_network(0.8, shock_share=MAX_SHOCK_SHARE), fronts(0.2), 0).any()


@pytest.mark.parametrize("dt_dx", [0.1, 0.4])
@pytest.mark.parametrize(
    "stencils",
    [
        fronts(-0.2),
        fronts(0.01),
        fronts(0.2, drift=-1),
        simple_waves(
            1 - 0.2 * np.tanh(3 * np.sin(2 * np.pi * (PLACES + np.linspace(-0.5, 0.5, 9)[:, None]) / 7))
        ),
    ],
    ids=["a fan", "a faint wave", "a shock at rest", "a train of shocks"],
)
def test_other_sound_waves_are_left_to_mp5(constant_network, change, stencils, dt_dx):
    scheme = constant_network(0.8, shock_share=MAX_SHOCK_SHARE)
    assert np.abs(change(scheme, fronts(0.2), dt_dx)).max() > 1e-3
    assert np.abs(change(scheme, stencils, dt_dx)).max() < 1e-14


@INTEGRATORS
@pytest.mark.parametrize("drift", [0, -0.6, 1.5])
@pytest.mark.parametrize("jump", [0.01, 0.1, 0.8])
def test_no_fan_freezes_into_a_false_shock(constant_network, integrator, jump, drift):
    """Sonic ones included: the error falls at first order, as it would not beside a frozen jump."""
    left, right = simple_waves(np.array([1.0, 1 + jump]), drift - 0.5)[:, [0, 1, 3]].tolist()
    end_time = 0.5 / (abs(drift) + 0.5 + jump)
    for scheme in (load_scheme("rls-twin"), constant_network(0.8, shock_share=MAX_SHOCK_SHARE)):
        errors = []
        for cells in (200, 1600):
            fan = Case("fan", Euler(), two_states(left, right, 0), end_time, (-1, 1), cells)
            ours, mp5 = (
                mean_error(
                    solve(fan, each, **scheme.solver | {"integrator": integrator}).measured, reference(fan)[0]
                )
                for each in (scheme, "mp5")
            )
            assert ours < 1.2 * mp5
            errors.append(ours)
        assert errors[1] < errors[0] / 4


@pytest.mark.parametrize(("integrator", "share"), [("one-step", 0.9), ("rk3", 1.01)])
def test_rls_twin_sharpens_a_moving_shock_in_one_step_and_sheds_little_more_ripple(integrator, share):
    shock = Case("shock", Euler(), two_states((8 / 3, 1.25, 4.5 / GAMMA), (1, 0, 1 / GAMMA), 0.1), 0.4)
    settings = {"flux": "hllc", "variables": "characteristic", "integrator": integrator}
    errors = {"rls-twin": 0.0, "mp5": 0.0}
    for end_time in np.linspace(0.39, 0.3925, 5):  # The front crosses cell 176.
        case = shock.updated(end_time=end_time)
        exact = reference(case)[0]
        ours, mp5 = (solve(case, name, **settings).measured for name in errors)
        errors["rls-twin"] += mean_error(ours[171:], exact[171:])
        errors["mp5"] += mean_error(mp5[171:], exact[171:])
        assert variation_excess(ours, exact) < 1.25 * variation_excess(mp5, exact)
    assert errors["rls-twin"] < share * errors["mp5"]


@pytest.mark.filterwarnings("ignore:on primitive variables")
def test_primitive_variables_have_no_shocks_to_steer(random_network):
    steered, plain = random_network(0, shock_share=0.5), random_network(0)
    found = [
        solve("lax", each, variables="primitive", integrator="rk3").measured for each in (steered, plain)
    ]
    assert np.array_equal(*found)
