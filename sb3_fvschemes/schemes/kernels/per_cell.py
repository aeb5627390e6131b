"""The kinds whose coefficients agents set for a time step. A table has a column a cell, ghosts included."""

from ...compiling import Floats1, Floats2, formula, unsigned
from .fifth_order import MP5
from .gate import NEIGHBOURS, ROUGH, one_step_faces, open_gates, stage_faces
from .lone_fronts import keep_to_lone_fronts
from .loops import Kind, Run
from .mp5_wave import mp5_everywhere
from .shocks import converges, shock_unit, steepen_downwind
from .waves import Wave, span

# Three cells: for each variable, each face's weights of the difference behind it and the one across it.
UPPER_BEHIND, UPPER_AHEAD, LOWER_BEHIND, LOWER_AHEAD = WEIGHT_ROWS = range(4)
# Five cells, for a scalar law: each face's s.
UPPER_STEEPNESS, LOWER_STEEPNESS = STEEPNESS_ROWS = range(2)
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


@formula
def _steered_stage(table: Floats2, wave: Wave, lower: Floats1, upper: Floats1, roughness: Floats1) -> None:
    for i in span(wave, 0):
        lower[i] = table[LOWER_STEEPNESS, i] * upper[i]
        upper[i] *= table[UPPER_STEEPNESS, i]
    stage_faces(wave, roughness, lower, upper)


@formula
def _steered_step(table: Floats2, wave: Wave, lower: Floats1, upper: Floats1, roughness: Floats1) -> None:
    for i in span(wave, 0):
        upper[i] *= table[UPPER_STEEPNESS if wave.speed[i] > 0.0 else LOWER_STEEPNESS, i]
    one_step_faces(wave, roughness, lower, upper)


def per_cell_steepness(
    table: Floats2, wave: Wave, lower: Floats1, upper: Floats1, notes: Floats2, batch: Floats1
) -> None:
    open_gates(wave, ROUGH, notes[0], upper)
    _steered_stage(table, wave, lower, upper, notes[0])


def per_cell_downwind(
    table: Floats2, wave: Wave, lower: Floats1, upper: Floats1, notes: Floats2, batch: Floats1
) -> None:
    open_gates(wave, ROUGH, notes[0], upper)
    _steered_step(table, wave, lower, upper, notes[0])


class PerCellSteepness(Kind):
    width = 5
    neighbours = NEIGHBOURS
    per_cell = True
    faces = per_cell_steepness
    downwind = per_cell_downwind


def lone_front_faces(
    table: Floats2, wave: Wave, lower: Floats1, upper: Floats1, notes: Floats2, batch: Floats1
) -> None:
    open_gates(wave, ROUGH, notes[0], upper)
    keep_to_lone_fronts(wave, upper)
    _steered_stage(table, wave, lower, upper, notes[0])


def lone_front_downwind(
    table: Floats2, wave: Wave, lower: Floats1, upper: Floats1, notes: Floats2, batch: Floats1
) -> None:
    open_gates(wave, ROUGH, notes[0], upper)
    keep_to_lone_fronts(wave, upper)
    _steered_step(table, wave, lower, upper, notes[0])


class PerCellLoneFronts(PerCellSteepness):
    faces = lone_front_faces
    downwind = lone_front_downwind


def per_cell_shocks(
    table: Floats2, wave: Wave, lower: Floats1, upper: Floats1, notes: Floats2, batch: Floats1
) -> None:
    mp5_everywhere(wave, True, lower, upper)
    if wave.weight[wave.start] > 0.0:
        for i in span(wave, 0):
            if table[0, i] != 0.0 and converges(wave, i):
                steepen_downwind(wave, i, shock_unit(wave, i) * table[0, i], lower, upper)


class PerCellShocks(Kind):
    """For a gas in one step. The table's one row is s in the sound wave u + c; other waves take MP5."""

    width = 5
    neighbours = NEIGHBOURS
    per_cell = True
    downwind = per_cell_shocks
    plain = MP5
    skips = ("contact", "shear")
