"""One pass of the solver as a chain. It reads the records that :mod:`..solver.program` compiles."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np

from ..compiling import multiply_add
from ..compiling.symbols import Symbol
from ..equations.kernels.layout import CENTRES, DEMOTED, LOWER, MARKS, MEDIUM, UPPER
from ..equations.law import Law
from ..equations.sweeps.sweep import PER_WIDTH, Chore, Family, ListedWave, Loop, Place, Routine, Setup, Sweep
from ..schemes.agents.design import Design
from ..schemes.agents.faces import Cell
from ..schemes.agents.signals import SIGNALS, Surroundings
from ..solver.program import BASE, NOW, update_of
from .chain import Chain, Rows, read
from .derivatives import substituted
from .differences import CalledRoutine

# The design that takes a family of waves, if that is split from a gas or not.
Designs = Callable[[str, bool], Design]
# A loop's numbers are the time step, a sweep's lag or a stage's share, 1/dx and 1/dy.
_DT: Any = Symbol("argument", 0)


@dataclass(frozen=True, eq=False)
class Agents:
    """The stage in which one wave's agents act. It has a row of each kind for each side that they set."""

    design: Design
    wave: ListedWave
    axis: int
    speed: int
    gates: range
    observations: list[range]
    actions: list[range]

    def keep(self, needed: set[int]) -> Iterable[int]:
        return self.speed, *self.gates, *(row for rows in self.observations for row in rows)

    def forward(self, frame: Any) -> None:
        frame.act(self)

    def backward(self, frame: Any, slopes: Rows, parts: Rows) -> None:
        frame.credit(self, slopes)


class RecordedPass(Chain):
    """Its rows ``now``, ``base``, ``medium``, ``demoted`` and ``walls`` are given. It finds ``new``.

    :param axes: those that it sweeps
    :param walled: for each axis, whether it has a wall. ``walls`` marks the ghost cells beside each side's
    :param exact: whether the way back goes through the agents' gates and signals
    """

    def __init__(
        self,
        law: Law,
        setup: Setup,
        designs: Designs,
        axes: Sequence[int],
        walled: Sequence[bool],
        media: int,
        exact: bool,
    ) -> None:
        super().__init__()
        self.now, self.base = self.new_rows(law.rows), self.new_rows(law.rows * (not setup.one_step))
        self.medium, self.demoted, self.walls = (
            self.new_rows(n, held=True) for n in (media, 1, 4 * any(walled))
        )
        self._exact = exact
        # The row that now holds each of the solver's scratch rows.
        self._places: dict[Place, int] = {(MEDIUM, k): row for k, row in enumerate(self.medium)}
        self._places[MARKS, DEMOTED] = self.demoted[0]
        sweeps = [law.sweep(setup, axis) for axis in axes]
        for self._sweep in sweeps:
            axis = self._sweep.axis
            self._write(Loop(self._sweep.loaded), partial(self._on_grid, {1: self.now}))
            for step in self._sweep.steps:
                if isinstance(step, Loop):
                    self._write(step, self._in_sweep)
                elif isinstance(step, ListedWave):
                    self._reconstruct(step, designs(step.family.name.lower(), bool(step.sign)))
                elif isinstance(step, Routine):
                    self._call(step)
                elif step is Chore.SEAL_WALLS and walled[axis]:
                    self._seal(law.mirror[axis])
        leaf = partial(self._on_grid, {NOW: self.now, BASE: self.base or self.now})
        *new, rate = substituted(list(update_of(law, setup, sweeps).values()), leaf)
        self.new, self.rate = self.add(new), self.add([rate], held=True)
        self.finish([*self.new, *self.rate])

    def _read(self, place: Place, along: int = 0, across: int = 0) -> Any:
        shifts = (across, along) if self._sweep.axis else (along, across)
        return read(self._places[place], *shifts) if place in self._places else np.float64(0)

    def _in_sweep(self, kind: str, *operands: int) -> Any:
        if kind == "read":
            return self._read(divmod(operands[1], self._sweep.rows_a_plane), *operands[2:])
        if kind == "argument":
            return [_DT * PER_WIDTH[self._sweep.axis], np.float64(1), *PER_WIDTH][operands[0]]
        return Symbol(kind, *operands)

    def _on_grid(self, states: dict[int, range], kind: str, *operands: int) -> Any:
        if kind != "read":
            return Symbol(kind, *operands)
        array, row, *shifts = operands
        if array:
            return read(states[array][row])
        return self._read(divmod(row, self._sweep.rows_a_plane), *shifts[:: -1 if self._sweep.axis else 1])

    def _write(self, loop: Loop, leaf: Callable[..., Any]) -> None:
        sections = [loop.writes, *(writes for _, writes in loop.guarded)]
        versions = list(accumulate(sections, lambda earlier, later: earlier | later))
        places = list(versions[-1])
        found = [dict(zip(each, substituted(list(each.values()), leaf))) for each in versions]
        guards = substituted([condition for condition, _ in loop.guarded], leaf)
        formulas = [[each.get(place, self._read(place)) for place in places] for each in found]
        self._places |= zip(places, self.add(*formulas, guards=guards))

    def _call(self, routine: Routine) -> None:
        before = {at: self._places[at] for at in (*routine.reads, *routine.writes) if at in self._places}
        written = self.new_rows(len(routine.writes))
        self.stages.append(CalledRoutine(routine, self._sweep.axis, before, written))
        self._places |= zip(routine.writes, written)

    def _seal(self, mirror: np.ndarray) -> None:
        sealed = {}
        for wall, (outside, inside, inward) in zip(
            self.walls[2 * self._sweep.axis :], [(UPPER, LOWER, 1), (LOWER, UPPER, -1)]
        ):
            for row, sign in enumerate(mirror):
                mirrored = sign * self._read((inside, row), inward)
                sealed[outside, row] = np.where(read(wall), mirrored, self._read((outside, row)))
        self._places |= zip(sealed, self.add(list(sealed.values())))

    def _reconstruct(self, wave: ListedWave, design: Design) -> None:
        sweep, held = self._sweep, not self._exact
        host = _Wave(sweep, wave, self._read, lambda note: self.add([note], held=held)[0])
        speed = host.read("speed", 0)
        courant = speed * (_DT * PER_WIDTH[sweep.axis]) if sweep.setup.one_step else None
        cell = Cell(design, host, courant, sweep.upwinds)
        signals = self.add([SIGNALS[name].of(host) for name in design.signals], held=held)
        cell.signals |= zip(design.signals, map(read, signals))
        gates = self.add(cell.gates(sweep.guards_fans), held=held or not design.gate)
        actions = [self.new_rows(design.actions) for _ in gates]
        if design.actions:
            seen = [self.add(s.observation(read(gate)), held=True) for s, gate in zip(cell.sides, gates)]
            (speeds,) = self.add([speed], held=True)
            self.stages.append(Agents(design, wave, sweep.axis, speeds, gates, seen, actions))
        increments = [
            side.increment([read(row) for row in rows], read(gate))
            for side, rows, gate in zip(cell.sides, actions, gates)
        ]
        centre = 0.0 if wave.sign else host.x(0, 0)
        faces = self.add([centre + change for change in cell.placed(increments)])
        self._places |= zip([(LOWER, wave.face), (UPPER, wave.face)], faces)


class _Wave(Surroundings):
    """:param stage: gives a formula a stage of its own, and gives its row"""

    def __init__(
        self, sweep: Sweep, wave: ListedWave, at: Callable[..., Any], stage: Callable[[Any], int]
    ) -> None:
        fields = {"speed", "carried", *["y"] * bool(wave.sign), *["sound"] * bool(sweep.flow)}
        is_entropy = bool(wave.sign) and wave.family != Family.SOUND
        super().__init__(self._field, fields, is_entropy, sweep.setup.dimensions - 1)
        self._wave, self._at, self._stage, self._axis = wave, at, stage, sweep.axis
        self._places = {"y": wave.coupled, "carried": wave.carried, "entropy": wave.sensor}
        self._places |= {"along": wave.speed} | dict(zip(("sound", "across0"), sweep.flow or ()))
        self._notes: dict[Any, int] = {}

    def _field(self, field: str, along: int, across: int = 0) -> Any:
        wave = self._wave
        if field == "weight":
            return wave.sign * self._at(wave.weight, along)
        if field == "speed":
            sound = self._field("sound", along) if wave.direction else 0.0
            return multiply_add(wave.direction, sound, self._at(wave.speed, along))
        return self.x(0, along) if field == "x" else self._at(self._places[field], along, across)

    def x(self, cell: int, offset: int) -> Any:
        wave = self._wave
        if wave.is_projected:
            return self._at((CENTRES + offset, wave.values[1]), cell)
        return self._at(wave.values, cell + offset)

    def noted(self, note: Any, cell: int) -> Any:
        if note not in self._notes:
            self._notes[note] = self._stage(note(self, 0))
        return read(self._notes[note], *((0, cell) if self._axis else (cell, 0)))
