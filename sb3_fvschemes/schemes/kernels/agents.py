"""Running a recorded design on one wave. :mod:`..agents.loops` makes its loops.

note      what neighbours need to know of each cell, if anything
plain     every cell's faces under action 0; it lists the groups of cells in which a gate is open
observe   } only on those groups.
actor     } They are few, so they are gathered into batches
act       }
"""

from enum import IntEnum
from types import GenericAlias
from typing import Any

from ...compiling import LANES, Reals1, Reals2, address_at, formula, interface, lanes_of, run_loop
from .waves import Wave, speed_at

# Places in a wave's program. The actor's loops follow, each as its address, the batch's rows that it reads
# and writes, and its weights' place. An actor that is no network has a CALLBACK or an EXCHANGE.
NOTE, PLAIN, OBSERVE, ACT = range(4)
REACH, SIDES, INPUTS, ACTIONS, WEIGHTS, CALLBACK, EXCHANGE, ACTOR = range(4, 12)
# Gated cells are worked on this many at a time, so that the batch's rows stay in the first-level cache.
BATCH = 128
# The length of the batch's rows. At a power of two they would evict one another from the cache.
PITCH = BATCH + 2 * LANES
_NO_NUMBERS = (0.0, 0.0, 0.0, 0.0)


class Array(IntEnum):
    """What a loop reads and writes. The first eight are a :class:`.waves.Wave`'s."""

    X = 0
    Y = 1
    WEIGHT = 2
    SPEED = 3
    SOUND = 4
    TRANSVERSE = 5
    CARRIED = 6
    ENTROPY = 7
    LOWER = 8
    UPPER = 9
    NOTES = 10
    BATCH = 11


_Arrays: Any = GenericAlias(tuple, (int,) * (2 * len(Array)))

_Faces = tuple[Reals1, Reals1]


@interface
def _run_wave_loop(
    address: int,
    arrays: _Arrays,
    table: int,
    count: int,
    strides: tuple[int, int],
    numbers: tuple[float, float, float, float],
) -> int:
    """As :func:`...compiling.run_loop`, with more arrays. Only a listing loop's result has a meaning."""
    raise NotImplementedError


@interface
def _ask_policy(address: int, rows: int, count: int) -> None:
    """A Python function fills in the actions. ``rows`` is the address of one side's gates in the batch."""


@formula
def batch_row(side: int, slot: int) -> int:
    """The slots are the gate, the observation, the action, and the hidden layers."""
    return 2 * slot + side


@formula
def exchange_rows(wave: int, side: int, inputs: int, actions: int) -> int:
    """Where the table holds a side's actions, and after them its speed, gate and observation."""
    return (2 * wave + side) * (actions + 2 + inputs)


@formula
def _run(
    address: int,
    wave: Wave,
    cells: tuple[int, int],
    groups: Reals1,
    faces: _Faces,
    notes: Reals2,
    batch: Reals1,
) -> int:
    """:param cells: the first, and how many"""
    i, count = cells
    own = address_at(wave.x, i), wave.spacing, address_at(wave.y, i), 0, address_at(wave.weight, i), 0
    flow = address_at(wave.speed, i), 0, address_at(wave.sound, i), 0, address_at(wave.transverse, i), 0
    sensed = address_at(wave.carried, i), 0, address_at(wave.entropy, i), 0
    written = address_at(faces[0], i), 0, address_at(faces[1], i), 0
    work = address_at(notes[0], i), notes.shape[1], address_at(batch, 0), PITCH
    numbers = wave.dt_dx, wave.sign, wave.direction, 0.0
    arrays = own + flow + sensed + written + work
    return _run_wave_loop(address, arrays, address_at(groups, 0), count, (wave.stride, wave.across), numbers)


@interface
def run_exchange(address: int, table: Reals2, wave: Wave, groups: Reals1, batch: Reals1) -> None:
    """Only training needs :func:`exchange`, so it is compiled on its own."""


def exchange(table: Reals2, wave: Wave, groups: Reals1, batch: Reals1) -> None:
    """Show the agents of these groups what they see, and take their actions. With no group, show all speeds.

    The table has a column a cell. A sweep along y has the second half of them.
    """
    inputs, actions = wave.program[INPUTS], wave.program[ACTIONS]
    shift = table.shape[1] // 2 if wave.across == 1 else 0
    for side in range(wave.program[SIDES]):
        rows = table[exchange_rows(wave.row, side, inputs, actions) :]
        for i in range(wave.start, wave.start if len(groups) else wave.stop):
            rows[actions, shift + i] = speed_at(wave, i)
        for group in range(len(groups)):
            first = wave.start + int(groups[group])
            for i in range(first, min(first + LANES, wave.stop)):
                k = group * LANES + i - first
                for slot in range(1 + inputs):
                    rows[actions + 1 + slot, shift + i] = batch[batch_row(side, slot) * PITCH + k]
                for action in range(actions):
                    batch[batch_row(side, 1 + inputs + action) * PITCH + k] = rows[action, shift + i]


@formula
def _steer(table: Reals2, wave: Wave, groups: Reals1, faces: _Faces, notes: Reals2, batch: Reals1) -> None:
    program = wave.program
    count = len(groups) * lanes_of(batch)
    _run(program[OBSERVE], wave, (wave.start, count), groups, faces, notes, batch)
    if program[EXCHANGE]:
        run_exchange(program[EXCHANGE], table, wave, groups, batch)
    for side in range(program[SIDES]):
        if program[CALLBACK]:
            _ask_policy(program[CALLBACK], address_at(batch, batch_row(side, 0) * PITCH), count)
        for k in range(ACTOR, len(program), 4):
            if program[k]:
                read = address_at(batch, batch_row(side, program[k + 1]) * PITCH), 2 * PITCH
                written = address_at(batch, batch_row(side, program[k + 2]) * PITCH), 2 * PITCH
                weights = address_at(table[program[WEIGHTS]], program[k + 3])
                run_loop(program[k], written, read, weights, count, (0, 0), _NO_NUMBERS)
    _run(program[ACT], wave, (wave.start, count), groups, faces, notes, batch)


def agent_faces(
    table: Reals2, wave: Wave, lower: Reals1, upper: Reals1, notes: Reals2, batch: Reals1
) -> None:
    program = wave.program
    faces = lower, upper
    count = wave.stop - wave.start
    room = batch[len(batch) - count // LANES - 1 :]
    if program[NOTE]:
        margin = program[REACH] * wave.stride
        _run(program[NOTE], wave, (wave.start - margin, count + 2 * margin), room, faces, notes, batch)
    if program[EXCHANGE]:
        run_exchange(program[EXCHANGE], table, wave, batch[:0], batch)
    listed = _run(program[PLAIN], wave, (wave.start, count), room, faces, notes, batch)
    groups = room[: listed if program[ACT] else 0]
    most = BATCH // lanes_of(batch)
    for first in range(0, len(groups), most):
        _steer(table, wave, groups[first : first + most], faces, notes, batch)
