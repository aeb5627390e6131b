"""The gate that keeps to fronts which stand alone."""

import numpy as np
import pytest

GAMMA = 1.4
PLACES = np.arange(-4, 5)
FRONT = np.tanh((PLACES - 0.2) / 0.6)


@pytest.mark.parametrize("cfl", [None, 0.3])
@pytest.mark.parametrize(("fall", "share"), [(0, 1), (1 / 3, 0.5), (1, 0), (3, 0.5)])
def test_a_front_is_steered_as_far_as_nine_cells_run_one_way(constant_network, cfl, fall, share):
    """Beyond the actor's five cells the data fall back, by this share of the front's height."""
    cells = np.append(FRONT[:-1], FRONT[-2] - fall * np.ptp(FRONT[:-1]))

    def face(steepness, **options):
        return constant_network(steepness, **options).faces(*cells, cfl=cfl)[1]

    whole = face(1e-3) - face(0)
    assert abs(whole) > 1e-5
    assert face(1e-3, lone_fronts=True) - face(0) == pytest.approx(share * whole, abs=1e-12)


def test_five_cells_alone_are_steered_in_full(constant_network):
    narrowed, usual = (constant_network(0.1, lone_fronts=lone).faces(*FRONT[2:7]) for lone in (True, False))
    assert narrowed == usual != constant_network(0).faces(*FRONT[2:7])


@pytest.mark.parametrize("dt_dx", [0, 0.4])
@pytest.mark.parametrize(
    ("of_sound", "share"), [(0, 1), (0.4, 1), (0.6, 0.5), (0.9, 0), (1.1, 0), (5 / 3, 0.5), (3, 1), (-9, 1)]
)
def test_a_contact_is_steered_as_far_as_it_is_pure(constant_network, gas_faces, dt_dx, of_sound, share):
    """Sound makes this share of a faint front's change in density, so its purity is |1 - k|/(1 + |k|)."""
    change = 1e-4 * (FRONT - FRONT[4])
    stencil = np.stack([1 + change, 0.5 + 0 * change, 0 * change, 1 / GAMMA + of_sound * change], axis=-1)

    def density(steepness, **options):
        return gas_faces(constant_network(steepness, **options), stencil[None], GAMMA, dt_dx)[1][0, 0]

    unsteered = density(1e-12)
    whole = density(1e-3) - unsteered
    assert abs(whole) > 1e-9 if share else whole == 0  # Inside a shock no design takes it for a front.
    assert density(1e-3, lone_fronts=True) - unsteered == pytest.approx(share * whole, abs=1e-3 * abs(whole))
