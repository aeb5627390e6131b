"""Compiling a law's sweeps into the tables that :mod:`.kernels.stage` runs.

It goes backwards from the update. A row that nothing reads is never worked out, and each step covers just the
cells that later ones read. The halo of a tile follows from that.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from ..compiling import InSingle, address_of
from ..compiling.symbols import Step as Recorded
from ..compiling.symbols import Symbol, record
from ..equations.kernels.layout import (
    CENTRES,
    FLUX_X,
    LIMITED,
    MARKS,
    TERMS_X,
    run_routine,
)
from ..equations.law import Law
from ..equations.sweeps.sweep import (
    PER_WIDTH,
    Chore,
    Family,
    ListedWave,
    Loop,
    Place,
    Routine,
    Setup,
    Sweep,
    written_by,
)
from ..schemes.kernels.agents import agent_faces
from ..schemes.kernels.waves import reconstruct_wave
from .kernels.method import STEP_COLUMNS, Step

# The arrays of a loop over the grid, after the scratch rows.
NOW, BASE, _OUT, _RATES = range(1, 5)
_DT, _SHARE = Symbol("argument", 0), Symbol("argument", 1)

# The cells before a tile's own along a sweep, and after them.
Extent = tuple[int, int]


class Program(NamedTuple):
    """:param waves: for each of the scheme's programs, its wave's family, coupling and flatness"""

    grid_loops: np.ndarray
    steps: np.ndarray
    halo: int
    side_halo: int
    waves: list[tuple[Family, bool, bool]]
    upwinds: bool
    guards_fans: bool
    is_gas: bool


def program_of_law(law: Law, setup: Setup) -> Program:
    if not law.is_ours:
        return _compiled(law, setup)
    kept = _place_for(law.form, setup)
    kept[:] = kept or [_compiled(law, setup)]
    return kept[0]


@lru_cache(256)
def _place_for(form: tuple[Any, ...], setup: Setup) -> list[Program]:
    """Laws of one form share a program, though they are not equal."""
    return []


def _compiled(law: Law, setup: Setup) -> Program:
    from ..compiling.vector_loops import loop_address

    sweeps = [law.sweep(setup, axis) for axis in range(setup.dimensions)]
    waves: list[tuple[Family, bool, bool]] = []
    listings = [_Listing(sweep, waves) for sweep in sweeps]
    steps = np.zeros((len(sweeps), max(len(each.rows) for each in listings), STEP_COLUMNS), np.int64)
    for table, listing in zip(steps, listings):
        for k, row in enumerate(reversed(listing.rows)):
            table[k, : len(row)] = row
    surveyed = record({(_RATES, 0): law.signal_rate(_state(law, NOW), setup)})
    grid_loops = []
    for together in ([each] for each in listings) if setup.one_step else [listings]:
        first = together[0].sweep
        needed = {number for each in together for number in each.needs}
        loaded = {first.number_of(place): value for place, value in first.loaded.items()}
        load = record({number: value for number, value in loaded.items() if number in needed})
        update = record(update_of(law, setup, [each.sweep for each in together]))
        # The cells stay in double precision, so that rounding a flux takes from one what it gives the next.
        scratch = InSingle((0,) if setup.units else ())
        grid_loops.append(
            [
                loop_address(load, 5, "", scratch),
                loop_address(update, 5, "exact", scratch),
                loop_address(surveyed, 5),
            ]
        )
    side_halo = max(each.side_halo for each in listings) * (setup.dimensions - 1)
    halo = max(side_halo, *(max(extent) for each in listings for extent in each.needs.values()))
    facts = sweeps[0].upwinds, sweeps[0].guards_fans, bool(sweeps[0].flow)
    return Program(np.array(grid_loops), steps, halo, side_halo, waves, *facts)


def _state(law: Law, array: int) -> list[Any]:
    return [Symbol("read", array, row, 0) for row in range(law.rows)]


def update_of(law: Law, setup: Setup, sweeps: Sequence[Sweep]) -> dict[tuple[int, int], Any]:
    """The new state, base + share·(now - dt·div F - base), and its signal rate."""

    def lost(sweep: Sweep, plane: int, row: int) -> Any:
        if not sweep.holds(plane + sweep.axis, row):
            return 0.0
        number = sweep.number_of((plane + sweep.axis, row))
        own: Any = Symbol("read", 0, number, 0)
        change = Symbol("read", 0, number, 1 - sweep.axis, sweep.axis) - own if plane == FLUX_X else own
        unit = sweep.unit_of(row) * (setup.units.speed if setup.units else 1.0)
        return (_DT * PER_WIDTH[sweep.axis] * unit) * change

    new = []
    for row, (now, base) in enumerate(zip(_state(law, NOW), _state(law, BASE))):
        outflow, terms = (sum(lost(sweep, plane, row) for sweep in sweeps) for plane in (FLUX_X, TERMS_X))
        if setup.one_step:
            new.append((now - outflow) - terms)
        else:
            new.append((base + _SHARE * ((now - base) - outflow)) - _SHARE * terms)
    return {(_OUT, row): value for row, value in enumerate(new)} | {(_RATES, 0): law.signal_rate(new, setup)}


class _Listing:
    """The ``rows`` of one sweep's table of steps, last first, and how far it ``needs`` each scratch row.

    :param waves: those that have a program so far; it adds its own
    """

    def __init__(self, sweep: Sweep, waves: list[tuple[Family, bool, bool]]) -> None:
        self.sweep = sweep
        self.side_halo = sweep.setup.scheme.cells_across
        self.needs: dict[int, Extent] = {}
        self.rows: list[Sequence[int]] = []
        self._waves = waves
        for row in range(sweep.rows_a_plane):
            self._need(sweep.number_of((FLUX_X + sweep.axis, row)), (0, 0), [0, 1])
            if sweep.holds(TERMS_X + sweep.axis, row):
                self._need(sweep.number_of((TERMS_X + sweep.axis, row)), (0, 0), [0])
        for step in reversed(sweep.steps):
            extents = [self.needs[n] for n in map(sweep.number_of, written_by(step)) if n in self.needs]
            if isinstance(step, Chore):
                self._need(sweep.number_of((MARKS, LIMITED)), (0, 0), [0])
                self.rows.append([Step[step.name]])
            elif extents:
                self._list(step, reduce(_wider, extents))

    def _need(self, number: int, extent: Extent, shifts: Sequence[int]) -> None:
        wanted = extent[0] - min(shifts), extent[1] + max(shifts)
        self.needs[number] = _wider(self.needs.get(number, (0, 0)), wanted)

    def _list(self, step: Loop | ListedWave | Routine, extent: Extent) -> None:
        from ..compiling.vector_loops import loop_address

        number_of = self.sweep.number_of
        single = self.sweep.setup.units is not None
        if isinstance(step, Loop):
            recorded = self._recorded(step)
            for _, _, number, shift, sideways in (each for each in recorded if each[0] == "read"):
                self._need(number, extent, [shift])
                self.side_halo = max(self.side_halo, abs(sideways))
            address = loop_address(recorded, 2, "", InSingle((0, 1) * single, single))
            self.rows.append([Step.LOOP, address, *extent])
            return
        for place, shifts in step.reads.items() if isinstance(step, Routine) else self._reads_of(step):
            self._need(number_of(place), extent, shifts)
        if isinstance(step, Routine):
            self.rows.append([Step.ROUTINE, address_of(step.code, run_routine, single), *extent, step.option])
            return
        if (kind := (step.family, bool(step.sign), step.is_often_flat)) not in self._waves:
            self._waves.append(kind)
        facts = self._waves.index(kind), step.face, step.is_projected, step.sign, step.direction
        flow = self.sweep.flow or (step.speed, step.speed)
        places = step.values, step.coupled, step.weight, step.speed, *flow, step.sensor, step.carried
        address = address_of(agent_faces, reconstruct_wave, single)
        self.rows.append([Step.WAVE, address, *extent, *facts, *map(number_of, places)])

    def _recorded(self, loop: Loop) -> tuple[Recorded, ...]:
        def needed(writes: dict[Place, Any]) -> dict[int, Any]:
            numbered = {self.sweep.number_of(place): value for place, value in writes.items()}
            return {number: value for number, value in numbered.items() if number in self.needs}

        return record(
            needed(loop.writes), [(condition, needed(writes)) for condition, writes in loop.guarded]
        )

    def _reads_of(self, wave: ListedWave) -> Iterator[tuple[Place, Sequence[int]]]:
        setup = self.sweep.setup
        scheme = setup.scheme
        whole = -(scheme.footprint // 2), scheme.footprint // 2
        # The cells whose own stencils, weights and speeds it reads.
        near = -scheme.wave_reach, scheme.wave_reach
        if wave.is_projected:
            yield from (((CENTRES + shift, wave.values[1]), near) for shift in setup.shifts)
        else:
            yield wave.values, whole
        yield wave.carried, whole
        if wave.sign:
            yield from ((wave.coupled, whole), (wave.weight, near))
        if setup.one_step or scheme.senses_speeds or self.sweep.guards_fans:
            yield wave.speed, (*near, -self.sweep.guards_fans, self.sweep.guards_fans)
        if self.sweep.flow and (wave.direction or scheme.senses_flow):
            yield from zip(self.sweep.flow, (near, whole))
        if scheme.senses_entropy:
            yield wave.sensor, whole


def _wider(one: Extent, other: Extent) -> Extent:
    return max(one[0], other[0]), max(one[1], other[1])
