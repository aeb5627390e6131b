"""The kind whose weights three-cell agents set for a time step.

Its table has a column a cell, ghosts included.
"""

from ...compiling import Floats1, Floats2, unsigned
from .loops import Kind, Run

# For each variable, each face's weights of the difference behind it and the one across it.
UPPER_BEHIND, UPPER_AHEAD, LOWER_BEHIND, LOWER_AHEAD = WEIGHT_ROWS = range(4)
_ROWS_A_VARIABLE = len(WEIGHT_ROWS)


def per_cell_weights(
    table: Floats2, run: Run, u: Floats1, lower: Floats1, upper: Floats1, batch: Floats1
) -> None:
    weights = table[_ROWS_A_VARIABLE * run.variable :]
    s = unsigned(run.stride)
    for i in range(unsigned(run.start), unsigned(run.stop)):
        centre = u[i]
        a = centre - u[i - s]
        b = u[i + s] - centre
        upper[i] = centre + (weights[UPPER_BEHIND, i] * a + weights[UPPER_AHEAD, i] * b)
        lower[i] = centre - (weights[LOWER_BEHIND, i] * b + weights[LOWER_AHEAD, i] * a)


class PerCellWeights(Kind):
    width = 3
    per_cell = True
    faces = per_cell_weights
