"""MP5, with THINC's tanh profile in its place at fronts: the nearest hand-made rivals of a learned scheme.

The two schemes differ in where they take it. Both were published for Runge-Kutta; in one step they take
it in the same cells, with the profile's mean over what crosses the face.
"""

import math
from functools import cache

import numpy as np

from ...compiling import Floats1, Floats2, formula, kernel, lesser, unsigned
from ...errors import InputError
from ..agents.player import plain_player
from ..kernels.agents import NOTE, PLAIN, run_on_cells
from ..kernels.loops import Kind, differences
from ..kernels.thinc import take_thinc, thinc_increments
from ..kernels.waves import Wave, span, wave_differences
from ..scheme import STEEPENED_LIMIT, STEEPENED_SETTINGS, Scheme, published

LEAST_BETA = 0.5
MOST_BETA = 6.0
# Chamarthi's ψc, and the ε that follows from it and from his ξ = 0.01. That is absolute, so units matter.
_CONTACT_BELOW = 0.35
_EPSILON = 0.9 * _CONTACT_BELOW / (1 - 0.9 * _CONTACT_BELOW) * 1e-2
# Rows of the notes: each candidate's two increments. The sensor of HY-THINC takes the first.
_MP5_DOWN, _MP5_UP, _THINC_DOWN, _THINC_UP = range(4)


@kernel
def _sense_contacts(wave: Wave, smoothness: Floats1) -> None:
    """Chamarthi's ψ: 1 where the entropy is as rough on one side as on the other, and near 0 at a jump."""
    for i in span(wave, 1):
        z, a, b, c = differences(wave.entropy, i, unsigned(wave.stride))
        behind = 13.0 / 12.0 * abs(a - z) + 0.25 * abs(3.0 * a - z)
        ahead = 13.0 / 12.0 * abs(c - b) + 0.25 * abs(3.0 * b - c)
        smoothness[i] = (2.0 * behind * ahead + _EPSILON) / (behind * behind + ahead * ahead + _EPSILON)


@formula
def _hy_thinc(
    table: Floats2, wave: Wave, one_step: bool, lower: Floats1, upper: Floats1, notes: Floats2
) -> None:
    psi = notes[0]
    _sense_contacts(wave, psi)
    run_on_cells(wave.program[PLAIN], wave, 0, lower, upper, notes)
    s = unsigned(wave.stride)
    for i in span(wave, 0):
        if lesser(lesser(psi[i - s], psi[i + s]), psi[i]) < _CONTACT_BELOW:
            take_thinc(table, wave, i, one_step, lower, upper)


def hy_thinc_faces(
    table: Floats2, wave: Wave, lower: Floats1, upper: Floats1, notes: Floats2, _: Floats1
) -> None:
    _hy_thinc(table, wave, False, lower, upper, notes)


def hy_thinc_downwind(
    table: Floats2, wave: Wave, lower: Floats1, upper: Floats1, notes: Floats2, _: Floats1
) -> None:
    _hy_thinc(table, wave, True, lower, upper, notes)


class HyThinc(Kind):
    """THINC on the entropy wave, within one cell of where a sensor finds a contact."""

    width = 5
    wide = True
    neighbours = wave_reach = 1
    faces = hy_thinc_faces
    downwind = hy_thinc_downwind
    plain = plain_player()
    senses_entropy = True


@formula
def _candidates_loop(table: Floats2, wave: Wave, coupled: bool, notes: Floats2) -> None:
    for i in span(wave, 1):
        stencil = wave_differences(wave, i, coupled)
        notes[_THINC_DOWN, i], notes[_THINC_UP, i] = thinc_increments(table, stencil[1], stencil[2])


@kernel
def _note_candidates(table: Floats2, wave: Wave, notes: Floats2) -> None:
    run_on_cells(wave.program[NOTE], wave, 1, notes[_MP5_DOWN], notes[_MP5_UP], notes)
    if wave.coupled:
        _candidates_loop(table, wave, True, notes)
    else:
        _candidates_loop(table, wave, False, notes)


@formula
def _boundary_variation(down: Floats1, up: Floats1, a: float, b: float, i: int, s: int) -> float:
    """The jumps at a cell's two faces, if it and its neighbours all take these increments."""
    return abs(a + down[i] - up[i - s]) + abs(b + down[i + s] - up[i])


@formula
def _bvd(table: Floats2, wave: Wave, one_step: bool, lower: Floats1, upper: Floats1, notes: Floats2) -> None:
    _note_candidates(table, wave, notes)
    run_on_cells(wave.program[PLAIN], wave, 0, lower, upper, notes)
    s = unsigned(wave.stride)
    for i in span(wave, 0):
        _, a, b, _ = wave_differences(wave, i, wave.coupled)
        of_mp5 = _boundary_variation(notes[_MP5_DOWN], notes[_MP5_UP], a, b, i, s)
        if _boundary_variation(notes[_THINC_DOWN], notes[_THINC_UP], a, b, i, s) < of_mp5:
            take_thinc(table, wave, i, one_step, lower, upper)


def bvd_faces(table: Floats2, wave: Wave, lower: Floats1, upper: Floats1, notes: Floats2, _: Floats1) -> None:
    _bvd(table, wave, False, lower, upper, notes)


def bvd_downwind(
    table: Floats2, wave: Wave, lower: Floats1, upper: Floats1, notes: Floats2, _: Floats1
) -> None:
    _bvd(table, wave, True, lower, upper, notes)


class Mp5Thinc(Kind):
    """On every wave, THINC where it has less boundary variation: smaller jumps at the cell's faces."""

    width = 5
    wide = True
    neighbours = wave_reach = 1
    faces = bvd_faces
    downwind = bvd_downwind
    plain = plain_player()
    skips = ()


def _table(beta: float) -> np.ndarray:
    return np.array([[beta, math.tanh(beta / 2)]])


SCHEMES = [
    published(name, kind, STEEPENED_LIMIT, source, table=_table(beta), solver=dict(STEEPENED_SETTINGS))
    for name, kind, beta, source in [
        ("hy-thinc", HyThinc, 1.8, "Chamarthi 2024, arXiv:2410.22127"),
        ("mp5-thinc", Mp5Thinc, 1.6, "after Sun, Inaba and Xiao 2016, with the choice of Deng et al. 2018"),
    ]
]
_BY_NAME = {scheme.name: scheme for scheme in SCHEMES}


@cache
def with_beta(name: str) -> Scheme | None:
    """The scheme that a name such as ``hy-thinc:2.4`` stands for; None for any other name."""
    stem, _, text = name.partition(":")
    if stem not in _BY_NAME:
        return None
    try:
        beta = float(text)
    except ValueError:
        beta = math.nan
    if not LEAST_BETA <= beta <= MOST_BETA:
        raise InputError(
            f"{name!r} needs a β from {LEAST_BETA:g} to {MOST_BETA:g} after the colon, as in {stem}:2.4"
        )
    usual = _BY_NAME[stem]
    return Scheme(name, usual.kind, _table(beta), provenance=usual.provenance, solver=usual.solver)
