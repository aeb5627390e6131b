"""The kinds that hold agents' actions through a time step. A table has one column a cell, ghosts included."""

from ...compiling import Floats1, Floats2, unsigned
from .fifth_order import lever, per_size, pushed
from .loops import Kind, Run, differences

# Three cells: for each variable, each face's weights of the difference behind it and the one across it.
UPPER_BEHIND, UPPER_AHEAD, LOWER_BEHIND, LOWER_AHEAD = WEIGHT_ROWS = range(4)
# Five cells, for a scalar law: each face's s.
UPPER_STEER, LOWER_STEER = STEER_ROWS = range(2)
_ROWS_A_VARIABLE = len(WEIGHT_ROWS)


def held_weights(
    table: Floats2, run: Run, u: Floats1, lower: Floats1, upper: Floats1, batch: Floats1
) -> None:
    weights, s = table[_ROWS_A_VARIABLE * run.variable :], unsigned(run.stride)
    for i in range(unsigned(run.start), unsigned(run.stop)):
        centre = u[i]
        a, b = centre - u[i - s], u[i + s] - centre
        upper[i] = centre + (weights[UPPER_BEHIND, i] * a + weights[UPPER_AHEAD, i] * b)
        lower[i] = centre - (weights[LOWER_BEHIND, i] * b + weights[LOWER_AHEAD, i] * a)


class HeldWeights(Kind):
    width, held = 3, True
    faces = held_weights


def held_steering(
    table: Floats2, run: Run, u: Floats1, lower: Floats1, upper: Floats1, batch: Floats1
) -> None:
    s = unsigned(run.stride)
    for i in range(unsigned(run.start), unsigned(run.stop)):
        centre, (z, a, b, c) = u[i], differences(u, i, s)
        arm = lever(z, a, b, c, per_size(z, a, b, c))
        upper[i] = centre + pushed(z, a, b, c, table[UPPER_STEER, i] * arm)
        lower[i] = centre - pushed(c, b, a, z, table[LOWER_STEER, i] * arm)


class HeldSteering(Kind):
    width, held = 5, True
    faces = held_steering
