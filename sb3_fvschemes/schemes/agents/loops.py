"""The recorded loops that run a design on one wave of a tile. :mod:`..kernels.agents` calls them in turn."""

from collections.abc import Callable, Sequence
from functools import cache, partial, reduce
from typing import Any, NamedTuple

import numpy as np

from ...compiling import InSingle, multiply_add
from ...compiling.symbols import Symbol, Writes, apply, is_number, node_of, record
from ..kernels.agents import Array, batch_row
from ..kernels.waves import UNREAD
from ..printing.precision import fits_single
from .design import Design
from .faces import Cell, candidates_of
from .signals import Surroundings, own_roughness, own_smoothness, peak_roughness

# After the notes proper come the gates of a cell's two sides, and then its signals.
_GATES = 4
# A loop's fourth number has no use, so it can stand for any unknown.
_SPARE_NUMBER = 3
# The sizes that differences may have in the units of a run in single precision.
_SINGLE_SCALES = 2.0**-50, 1.0, 2.0**50
_NUMBERS: list[Any] = [Symbol("argument", k) for k in range(3)]
_DT_DX, _SIGN, _DIRECTION = _NUMBERS
_FACES = Array.LOWER, Array.UPPER
_FIELDS = {
    "y": Array.Y,
    "carried": Array.CARRIED,
    "entropy": Array.ENTROPY,
    "along": Array.SPEED,
    "across0": Array.TRANSVERSE,
    "sound": Array.SOUND,
}


class Setting(NamedTuple):
    """How a run shows one family of waves to a scheme.

    :param coupling: "entropy" or "sound", for that wave of a gas that is split into its waves
    :param adds_centre: whether to write the faces' values, and not their increments
    :param is_isolated: whether each cell has only its own stencil
    :param single: whether the rows are in single precision
    :param skips_flat: whether a flat stencil gets flat faces with no further work
    :param rests: whether every action is 0, so that no actor need run
    """

    one_step: bool
    upwinds: bool = True
    coupling: str = ""
    adds_centre: bool = True
    in_gas: bool = False
    looks_across: bool = False
    guards_fans: bool = False
    is_isolated: bool = False
    single: bool = False
    skips_flat: bool = False
    rests: bool = False


class _Rows(Surroundings):
    """:param notes: the row of each note that every cell has by now"""

    def __init__(self, setting: Setting, notes: dict[Any, int]) -> None:
        fields = {"speed", "carried", *["y"] * bool(setting.coupling), *["sound"] * setting.in_gas}
        super().__init__(
            self._read, fields, setting.coupling == "entropy", int(setting.looks_across), setting.is_isolated
        )
        self._is_sound = setting.coupling == "sound"
        self._notes = notes

    def _read(self, field: str, along: int, sideways: int = 0) -> Any:
        if field == "weight":
            return _SIGN * _read(Array.WEIGHT, 0, along)
        if field == "speed":
            flow = _read(Array.SPEED, 0, along)
            return multiply_add(_DIRECTION, _read(Array.SOUND, 0, along), flow) if self._is_sound else flow
        return self.x(0, along) if field == "x" else _read(_FIELDS[field], 0, along, sideways)

    def x(self, cell: int, offset: int) -> Any:
        return _read(Array.X, offset, cell)

    def noted(self, note: Any, cell: int) -> Any:
        return _read(Array.NOTES, self._notes[note], cell) if note in self._notes else note(self, cell)


def _read(array: Array, row: int, along: int = 0, sideways: int = 0) -> Any:
    return Symbol("read", int(array), row, along, sideways)


def _guards(value: Any) -> list[Any]:
    """Ever longer parts of a product or a choice, any of which is 0 only where the whole is."""
    found: list[Any] = []
    value = node_of(value)
    while isinstance(value, Symbol):
        first, *others = value.operands if value.operation in ("multiply", "where") else [None]
        if first is None or (value.operation == "where" and (isinstance(others[1], Symbol) or others[1])):
            break
        value = first if isinstance(first, Symbol) else others[0]
        found += [value] if isinstance(first, Symbol) and isinstance(others[0], Symbol) else []
    return found[::-1]


def _choices(cell: Cell, design: Design) -> list[tuple[Any, Any]]:
    """Each side's condition and usual increment, if its face is ``np.where(condition, rare, usual)``.

    Only ``rare`` may heed the gate or the action. None of the three is then needed where the condition fails.
    """
    unknown = Symbol("argument", _SPARE_NUMBER)
    found = []
    for side in cell.sides:
        node = node_of(side.increment([unknown] * design.actions, unknown))
        if not isinstance(node, Symbol) or node.operation != "where":
            return []
        condition, _, usual = node.operands
        if ("argument", _SPARE_NUMBER) in record({0: condition, 1: usual}):
            return []
        found.append((condition, usual))
    return found


def _address(
    single: InSingle, writes: Writes, guards: Sequence[tuple[Any, Writes]] = (), role: str = ""
) -> int:
    from ...compiling.vector_loops import loop_address

    return loop_address(record(writes, guards), len(Array), role, single)


def _where_any(values: Sequence[Any], writes: Writes) -> list[tuple[Any, Writes]]:
    """Guards that write only where one of these values is not 0, and give up early where that is plain."""
    parts = [*zip(*map(_guards, values)), values]
    conditions = [reduce(np.logical_or, part) for part in parts]
    return [*((condition, {}) for condition in conditions[:-1]), (conditions[-1], writes)]


def _notes(design: Design, setting: Setting) -> dict[Any, int]:
    """What is worked out once for each cell, with its row. Any other is worked out where it is needed."""
    wanted: dict[Any, bool] = {
        own_roughness: design.takes("rough_near"),
        peak_roughness: design.takes("rough_across") and setting.looks_across,
        own_smoothness: design.takes("smooth_entropy"),
        **{side: True for pair in candidates_of(design) for side in pair},
    }
    notes = [note for note, is_wanted in wanted.items() if is_wanted and not setting.is_isolated]
    return dict(zip(notes, range(_GATES)))


def _noting(notes: dict[Any, int], setting: Setting, address: Callable[..., int]) -> int:
    writes = {(Array.NOTES, row): note(_Rows(setting, {}), 0) for note, row in notes.items()}
    if peak_roughness not in notes:
        return address(writes) if notes else 0
    rare = Array.NOTES, notes[peak_roughness]
    return address(writes | {rare: 0.0}, _where_any([writes[rare]], {rare: writes[rare]}))


@cache
def loops_of(design: Design, setting: Setting) -> tuple[int, ...]:
    """The addresses of the four loops; 0 for one that it does not need."""
    notes = _notes(design, setting)
    # A formula with high powers, such as WENO's, would overflow. It takes floats, and works in doubles.
    fits = setting.single and fits_single(design, _SINGLE_SCALES)
    address = partial(_address, InSingle(tuple(range(len(Array))) * setting.single, fits, setting.single))
    noting = _noting(notes, setting, address)
    host = _Rows(setting, notes)
    cell = Cell(design, host, host.read("speed", 0) * _DT_DX if setting.one_step else None, setting.upwinds)
    centre = host.x(0, 0) if setting.adds_centre else 0.0
    gates = cell.gates(setting.guards_fans)

    varies = (
        reduce(np.logical_or, (step != 0 for step in host.differences(design.cells)))
        if setting.skips_flat
        else 1
    )
    if design.actions:
        gates = [apply("where", varies, gate, 0.0) for gate in gates]

    def faces(increments: list[Any]) -> Writes:
        changes = (apply("where", varies, change, 0.0) for change in cell.placed(increments))
        return {(face, 0): centre + change for face, change in zip(_FACES, changes)}

    def plain_loop(increments: list[Any], guards: Sequence[tuple[Any, Writes]] = (), role: str = "") -> int:
        is_read = _read(Array.NOTES, UNREAD) == 0
        guards = [(np.logical_and(condition, is_read), writes) for condition, writes in guards]
        if setting.skips_flat:
            return address(
                {(face, 0): centre for face in _FACES}, [(varies, faces(increments)), *guards], role
            )
        return address(faces(increments), guards, role)

    can_shut = isinstance(node_of(gates[0]), Symbol) or not node_of(gates[0])
    idle = [side.increment([0.0] * design.actions, 0.0) if can_shut else 0.0 for side in cell.sides]
    if all(is_number(gate, 0) for gate in gates):
        return noting, plain_loop(idle), 0, 0
    if setting.rests or not design.actions:
        gated = [side.increment([0.0] * design.actions, gate) for side, gate in zip(cell.sides, gates)]
        if can_shut and record(faces(gated)) != record(faces(idle)):
            return noting, plain_loop(idle, _where_any(gates, faces(gated))), 0, 0
        return noting, plain_loop(gated), 0, 0
    rarely: list[tuple[Any, Writes]] = []
    if choices := _choices(cell, design):
        conditions, usual = zip(*choices)
        rarely, idle = _where_any(conditions, faces(idle)), list(usual)
    # The signals are dear and share much, so they are worked out here, and kept for the loops that follow.
    cell.sides[0].observation(gates[0])
    assert design.observe
    later = {*design.observe.parameters, *design.face.parameters}
    known = [name for name, value in cell.signals.items() if name in later and isinstance(value, Symbol)]
    kept = dict(zip(known, range(_GATES + 2, UNREAD)))
    noted = {(Array.NOTES, _GATES + k): gate for k, gate in enumerate(gates)}
    noted |= {(Array.NOTES, row): cell.signals[name] for name, row in kept.items()}
    plain = plain_loop(idle, [*rarely, *_where_any(gates, noted)], "listing")
    cell.signals |= {name: _read(Array.NOTES, row) for name, row in kept.items()}

    gates = [_read(Array.NOTES, _GATES + k) for k in range(len(gates))]
    seen = {
        (Array.BATCH, batch_row(k, slot)): value
        for k, (side, gate) in enumerate(zip(cell.sides, gates))
        for slot, value in enumerate([gate, *side.observation(gate)])
    }
    actions = range(1 + design.inputs, 1 + design.inputs + design.actions)
    increments = [
        side.increment([_read(Array.BATCH, batch_row(k, slot)) for slot in actions], gate)
        for k, (side, gate) in enumerate(zip(cell.sides, gates))
    ]
    acted = {
        (face, 0): np.where(np.logical_and(gates[k], sets), centre + increments[k], _read(face, 0))
        for face, (k, sets) in zip(_FACES, cell.sets())
    }
    return noting, plain, address(seen, role="listed"), address(acted, role="listed")
