"""Two designs that let waves grow. No release runs either."""

from functools import reduce

import numpy as np
import pytest

from sb3_fvschemes import Agent, Scheme, load_scheme
from sb3_fvschemes.compiling import minmod
from sb3_fvschemes.schemes.agents.contact import front_shape, front_share, steepened
from sb3_fvschemes.schemes.agents.fifth_order import differences, mp5
from sb3_fvschemes.schemes.agents.signals import ROUGH, roughness


class Ungated(Agent):
    """The formula of release 0.1.0, whose anti-diffusion met MP5's widened bounds."""

    waves = ("contact",)
    steepens = True

    def observe(self, u):
        return front_shape(u)

    def face(self, u, cfl, action, rough):
        z, a, b, c = differences(u)
        return u[2] + mp5(z, a, b, c, cfl, 0.3 * action[0] * 2 * minmod(a, b) * rough * rough)


class Leaking(Agent):
    """The bounds are strict only near an open gate, and not near all rough data."""

    cells = 9
    waves = ("contact",)
    steepens = True

    def observe(self, u):
        return (0.0,)

    def face(self, u, cfl, action):
        stencils = [u[k : k + 5] for k in range(5)]
        gates = [front_share(v, roughness(*differences(v)), ROUGH) for v in stencils]
        is_open = [gate * abs(minmod(*differences(v)[1:3])) > 0 for gate, v in zip(gates, stencils)]
        near_open = 1.0 * reduce(np.logical_or, is_open)
        return u[4] + steepened(stencils[2], cfl, action[0] * gates[2], near_open, 1.0, 0.0)


@pytest.fixture(scope="session")
def ungated_rls_5():
    return Scheme.from_agent(Ungated(), load_scheme("rls-5").actors["contact"], "ungated")


@pytest.fixture(scope="session")
def leaking_gate():
    """With a constant s."""
    return lambda s: Scheme.from_agent(Leaking(), (s,), "leaking")
