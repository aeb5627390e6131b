"""Running a run's prescribed sides in compiled code, as :mod:`.kernels.driving` does it."""

from functools import reduce
from typing import Any

import numpy as np

from ..compiling import LANES, address_of, compiled
from ..compiling.symbols import Symbol, record
from ..equations.kernels.layout import BROKEN
from ..equations.law import Law
from ..equations.sweeps.sweep import Setup, coefficient
from .boundary import Boundary
from .kernels import driving
from .kernels.driving import END, IS_TIME_SERIES, LOOP, MIDDLE, PLACES, TILES, Drive
from .kernels.method import COLUMNS, LEFT, ROWS, TOP, Pass
from .passes import Passes
from .side_functions import SideFunction


class Driver:
    """It holds addresses, which belong to one process.

    :param table: the law's
    """

    def __init__(self, law: Law, setup: Setup, boundary: Boundary, passes: Passes, table: np.ndarray) -> None:
        self._law, self._boundary, self._passes, self._table = law, boundary, passes, table
        count, layers, _, places = boundary.ghosts.states.shape
        room = layers * places + LANES
        tiles = passes.tiles
        sweeps = setup.one_step and setup.dimensions == 2 and bool(boundary.prescribed)
        sides = np.zeros((count, 4), np.int64)
        strips = np.zeros((count, *tiles.shape), np.int64)
        for k in boundary.prescribed if sweeps else ():
            # The grid's first row of tiles, moved on to the side's ghost layers.
            start, length = (TOP, ROWS) if k // 2 else (LEFT, COLUMNS)
            strip = tiles[tiles[:, start] == layers]
            strip[:, start] = (k % 2) * (tiles[:, start] + tiles[:, length]).max()
            strip[:, length] = layers
            strips[k, : len(strip)], sides[k, TILES] = strip, len(strip)
        given = np.ones((count, 2, law.rows + 1 + 2 * setup.dimensions, room if boundary.moving else 0))
        # For each side that cannot be recorded, the rows that take its values at each time.
        self._asked: list[tuple[SideFunction, list[list[np.ndarray]]]] = []
        for k, side in boundary.moving.items():
            # A loop reads whether the state holds, the state, and the position of each ghost and of its side.
            shape = side.points[0].shape
            rows = given[k, ..., : np.prod(shape)].reshape(2, -1, *shape)
            asked = 1 + len(side.fields)
            known = [*boundary.fixed_on(k), *side.points]
            rows[:, asked : asked + len(known)] = known
            read = [Symbol("read", 1, row, 0) for row in range(asked + len(known))]
            if formulas := side.recorded(read[-len(side.points) :], Symbol("argument", 0)):
                read[:asked] = formulas
            else:
                self._asked.append((side, [list(own[:asked]) for own in rows]))
            sides[k, [IS_TIME_SERIES, PLACES]] = side.is_time_series, shape[1]
            sides[k, LOOP] = _loop(law, setup, read[0], read[1 : -len(side.points)])
        self.drive = Drive(
            address_of(driving.move_sides, driving.run_move_sides) if boundary.moving else 0,
            address_of(driving.sweep_sides, driving.run_sweep_sides, passes.single) if sweeps else 0,
            bool(self._asked),
            sides,
            np.full(2, np.nan),
            given,
            np.zeros((law.rows + 2, room)),
            np.zeros(count),
            strips,
        )

    @np.errstate(all="ignore")
    def ask(self) -> None:
        """Call the sides' Python functions at the drive's times."""
        times = self.drive.times.tolist()
        for side, slots in self._asked:
            for time, rows in zip(times, slots):
                side.write(time, rows)

    def move_to(self, time: float, mid_step: float | None = None) -> None:
        """:param mid_step: for one step, the time for a side whose ghosts are alike in every layer

        One step finds a face's mean over the step from the slope upstream of it. Such a side has none.
        """
        if not self._boundary.moving:
            return
        self.drive.times[:] = time if mid_step is None else mid_step, time
        self.ask()
        given = self._passes.method, self._boundary.ghosts, self.drive, self._table, (END, MIDDLE)
        if compiled(driving.move_sides)(*given) >= BROKEN:
            for side in self._boundary.moving.values():  # It refuses a state that is not usable.
                side.at(self.drive.times[MIDDLE if side.is_time_series else END])
            self._law.admit(self._table, self._boundary.inflows())
            compiled(driving.move_sides)(*given)

    def sweep_sides(self, this: Pass, *states: np.ndarray) -> None:
        if self.drive.sweep_sides:
            given = self._passes.method, self._boundary.ghosts, self.drive, this, states, self._passes.work[0]
            compiled(driving.sweep_sides, self._passes.single)(*given)


def _loop(law: Law, setup: Setup, holds: Any, primitive: list[Any]) -> int:
    """A state beyond the ranges that the run has admitted so far counts as broken, until it is admitted."""
    from ..compiling.vector_loops import loop_address

    conserved = law.conserved_rows(primitive)
    ends = [
        (value, coefficient(2 * k), coefficient(2 * k + 1)) for k, value in enumerate(law.bounded(conserved))
    ]
    is_known = reduce(np.logical_and, ((value >= low) & (value <= high) for value, low, high in ends), True)
    rate = np.where(is_known, law.signal_rate(conserved, setup), BROKEN)
    return loop_address(record(dict(enumerate([*conserved, holds, rate]))))
