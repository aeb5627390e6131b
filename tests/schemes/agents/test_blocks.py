"""A user's agent, built from the public blocks, can be any of our best schemes."""

import numpy as np
import pytest

from sb3_fvschemes import Agent, InputError, Scheme, check_agent, load_scheme, solve
from sb3_fvschemes.schemes import blocks

CELLS = np.random.default_rng(0).normal(size=(9, 500)).cumsum(axis=0)


class Twin(Agent):
    cells = 7
    waves = ("contact",)
    steepens = True
    beside = load_scheme("rls-twin")

    def gate(self, u, one_way, pure):
        return blocks.front_gate(u) * one_way * pure

    def observe(self, u):
        return blocks.front_shape(u)

    def face(self, u, cfl, action, gate, rough_near, rough_across, lone):
        return blocks.steepened_face(u, cfl, 0.8 * action[0] * gate, rough_near, rough_across, lone)


class LeastJumps(Agent):
    actions = 0

    def candidates(self, u):
        return blocks.mp5_face(u), blocks.thinc_face(u)

    def face(self, u, cfl, jumps):
        return np.where(jumps[1] < jumps[0], blocks.thinc_face(u, cfl), blocks.mp5_face(u, cfl))


class SteeredBeta(LeastJumps):
    """With an actor, two of its four candidate faces find no row of the notes."""

    actions = 1

    def observe(self, u):
        return blocks.front_shape(u)

    def face(self, u, cfl, jumps, action):
        thinc = blocks.thinc_face(u, cfl, 1.1 + action[0])
        return np.where(jumps[1] < jumps[0], thinc, blocks.mp5_face(u, cfl))


@pytest.mark.parametrize("integrator", ["one-step", "rk3"])
def test_they_make_rls_twin(integrator):
    check_agent(Twin())
    own = Scheme.from_agent(Twin(), load_scheme("rls-twin").actors["contact"])
    found, expected = (solve("lax", each, cells=50, integrator=integrator) for each in (own, "rls-twin"))
    assert found["density"] == pytest.approx(expected["density"], abs=1e-10)


@pytest.mark.parametrize("cfl", [0, 0.6])
def test_they_make_mp5_and_mp5_thinc(cfl):
    assert blocks.mp5_face(CELLS, cfl) == pytest.approx(load_scheme("mp5").faces(*CELLS[2:7], cfl=cfl)[1])
    expected = np.array(load_scheme("mp5-thinc").faces(*CELLS[1:8], cfl=cfl))
    for own in (Scheme.from_agent(LeastJumps()), Scheme.from_agent(SteeredBeta(), 0.5)):
        assert np.array(own.faces(*CELLS[1:8], cfl=cfl)) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("cfl", [0.1, 0.5, 0.9])
def test_strict_bounds_let_no_face_make_a_new_extremum(cfl):
    u = np.random.default_rng(1).random(300)
    stencil = [np.roll(u, -k) for k in range(-2, 3)]
    face = blocks.mp5_bounded(blocks.fifth_order_face(stencil, cfl, 5.0), stencil, cfl, widening=0)
    new = u - cfl * (face - np.roll(face, 1))
    assert (np.abs(new - u) + np.abs(new - stencil[1]) <= np.abs(u - stencil[1]) + 1e-14).all()


def test_a_waves_cfl_number():
    assert blocks.wave_cfl(np.array([-2, 0, 1, 9]), 0.25) == pytest.approx([0.5, 0, 0.25, 1])


def test_a_narrow_stencil_is_named():
    with pytest.raises(InputError, match="reads 5 cells, and the stencil has 3"):
        blocks.mp5_face(CELLS[:3])
