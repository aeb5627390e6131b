"""Two formulas that let waves grow, compiled as the package compiles its own. No release runs either."""

from dataclasses import replace

import numpy as np
import pytest

from sb3_fvschemes import Scheme, load_scheme
from sb3_fvschemes.compiling import Floats1, Floats2, formula, greater, in_rows, lesser, minmod, unsigned
from sb3_fvschemes.schemes.kernels import fifth_order as fifth
from sb3_fvschemes.schemes.kernels.gate import ROUGH, one_step_faces, open_gates, per_variation, stage_faces
from sb3_fvschemes.schemes.kernels.loops import (
    BATCH,
    DOWNWIND,
    NU,
    UPWIND,
    A,
    B,
    C,
    Kind,
    Run,
    Z,
    differences,
)
from sb3_fvschemes.schemes.kernels.waves import Wave, span


@formula
def ungated(table, z, a, b, c, nu):
    """The increment of release 0.1.0, whose anti-diffusion met MP5's widened bounds."""
    scale = per_variation((z, a, b, c))
    rough = lesser((abs(z - 2 * a + b) + abs(a - 2 * b + c)) * scale, 1.0)
    scale *= 4.0 if a + b > 0 else -4.0
    output = table[0, 6]
    for j in range(len(table)):
        seen = table[j, 0] * z + table[j, 1] * a + table[j, 2] * b + table[j, 3] * c
        output += table[j, 5] * greater(seen * scale + table[j, 4], 0.0)
    antidiffusion = 0.3 * np.tanh(output) * 2 * minmod(a, b) * rough * rough
    behind = fifth.face_curvature(b - a, a - z)
    ahead = fifth.face_curvature(b - a, c - b)
    mean = fifth.fifth_order_mean(z, a, b, c, nu, antidiffusion)
    return fifth.clipped(mean, a, b, behind, ahead, fifth.one_step_alpha(nu))


def ungated_faces(
    table: Floats2, run: Run, u: Floats1, lower: Floats1, upper: Floats1, batch: Floats1
) -> None:
    for i in range(unsigned(run.start), unsigned(run.stop)):
        z, a, b, c = differences(u, i, unsigned(run.stride))
        lower[i] = u[i] - ungated(table, c, b, a, z, 0.0)
        upper[i] = u[i] + ungated(table, z, a, b, c, 0.0)


def ungated_downwind(table: Floats2, batch: Floats1, count: int) -> None:
    rows = in_rows(batch, BATCH)
    for k in range(count):
        rows[UPWIND, k] = -fifth.mc(rows[A, k], rows[B, k])
        rows[DOWNWIND, k] = ungated(table, rows[Z, k], rows[A, k], rows[B, k], rows[C, k], rows[NU, k])


class Ungated(Kind):
    width = 5
    faces = ungated_faces
    downwind = ungated_downwind
    plain = fifth.MP5


@formula
def leak(table, wave, lower, upper, roughness):
    """The bounds are strict only near an open gate, and not near all rough data."""
    open_gates(wave, ROUGH, roughness, upper)
    for i in span(wave, 2):
        roughness[i] = 1.0 if upper[i] != 0.0 else 0.0
        upper[i] *= table[0, 0]
        lower[i] = upper[i]


def leaking_faces(
    table: Floats2, wave: Wave, lower: Floats1, upper: Floats1, notes: Floats2, _: Floats1
) -> None:
    leak(table, wave, lower, upper, notes[0])
    stage_faces(wave, notes[0], lower, upper)


def leaking_downwind(
    table: Floats2, wave: Wave, lower: Floats1, upper: Floats1, notes: Floats2, _: Floats1
) -> None:
    leak(table, wave, lower, upper, notes[0])
    one_step_faces(wave, notes[0], lower, upper)


class Leaking(Kind):
    width = 5
    neighbours = 2
    faces = leaking_faces
    downwind = leaking_downwind
    plain = fifth.MP5


@pytest.fixture(scope="session")
def ungated_rls_5():
    scheme = load_scheme("rls-5")
    hidden, biases, outputs, bias = scheme.weights
    table = np.column_stack([hidden, biases, outputs, np.full_like(biases, bias)])
    return replace(scheme, name="ungated", kind=Ungated, table=np.ascontiguousarray(table), weights=None)


@pytest.fixture(scope="session")
def leaking_gate():
    """With a constant s."""
    return lambda s: Scheme("leaking", Leaking, np.full((1, 1), s), solver=load_scheme("rls-5").solver)
