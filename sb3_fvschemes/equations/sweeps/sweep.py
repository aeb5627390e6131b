"""One sweep of a law, as loops of recorded formulas and the calls between them.

A law says only what each row is made of. Which rows are needed, and how far beyond a tile's own cells,
follows from what later steps read; see :mod:`...solver.program`.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, IntEnum
from typing import Any, NamedTuple

from ...compiling import Kernel
from ...compiling.symbols import Symbol
from ..kernels.layout import (
    CENTRES,
    LEAST_ROWS,
    LOWER,
    PRIMITIVE_CELLS,
    UPPER,
    WEIGHTS,
)

# The numbers that a loop is given: dt/dx of the sweep, whether any cell is demoted, 1/dx and 1/dy.
_NUMBERS: list[Any] = [Symbol("argument", k) for k in range(4)]
DT_DX, DEMOTES, *PER_WIDTH = _NUMBERS
# In place of the second, the loop that loads a tile has the time for which the other axis has been swept.
LAG = DEMOTES
# A plane of the scratch array, and a row in it.
Place = tuple[int, int]
_MODERATE_POWER = 10


class Family(IntEnum):
    """The kinds of wave. A scheme that steepens contacts may leave the other two to MP5."""

    CONTACT = 0
    SHEAR = 1
    SOUND = 2


class Needs(NamedTuple):
    """What a scheme must be given. The fields are those of its reconstruction."""

    width: int
    footprint: int
    wave_reach: int
    cells_across: int
    senses_entropy: bool
    senses_speeds: bool
    senses_flow: bool
    per_cell: bool
    steepens: bool


class Units(NamedTuple):
    """Those of the scratch rows in single precision. All are powers of two, so they round nothing.

    :param rows: of each conserved variable. Its flux is in that times ``speed``
    """

    rows: tuple[float, ...]
    speed: float = 1.0
    length: float = 1.0
    medium: float = 1.0


def unit_near(size: float) -> float:
    """It takes few values, so that runs can share their loops. A moderate size keeps its unit."""
    power = math.log2(size) if size else 0.0
    return 2.0 ** (4 * round(power / 4)) if abs(power) > _MODERATE_POWER else 1.0


class Setup(NamedTuple):
    """All that a law's loops depend on, beside the law.

    :param relations: what :meth:`..law.Law.relations` found
    :param units: None in double precision
    """

    scheme: Needs
    dimensions: int
    one_step: bool
    flux: str
    variables: str
    positivity: str
    relations: Any = None
    units: Units | None = None

    @property
    def shifts(self) -> range:
        """The cells of a wave's stencil."""
        return range(-(self.scheme.width // 2), self.scheme.width // 2 + 1)


class ListedWave(NamedTuple):
    """A wave for the scheme to reconstruct, by the rows that hold it.

    Its differences are δvalues + sign·weight·δcoupled, and its speed is speed + direction·sound. The scheme
    gives increments if it is coupled, and otherwise the faces' values.

    :param face: the row of both faces that takes the answer
    :param values: in the plane CENTRES if each cell has a stencil of its own, in the planes round that
    :param carried: the variable that a contact carries, and ``sensor`` what HY-THINC looks at
    :param is_often_flat: whether it pays to test each stencil for that, and then to leave out the scheme
    """

    family: Family
    face: int
    values: Place
    speed: Place
    carried: Place
    sensor: Place
    coupled: Place = (PRIMITIVE_CELLS, 0)
    weight: Place = (WEIGHTS, 0)
    sign: int = 0
    direction: int = 0
    is_often_flat: bool = False

    @property
    def is_projected(self) -> bool:
        return self.values[0] == CENTRES


class Routine(NamedTuple):
    """A step that Numba compiles. It is called as :func:`..kernels.layout.run_routine` is declared.

    :param reads: the rows that it reads, and the shifts at which it does
    """

    code: Kernel
    reads: Mapping[Place, Sequence[int]]
    writes: Sequence[Place]
    option: int = 0


class Chore(Enum):
    """A step that the solver takes for any law."""

    SEAL_WALLS = "make the faces outside a wall mirror those inside"
    COUNT_LIMITED = "count the cells that are marked as LIMITED"


@dataclass
class Loop:
    """Rows to write in every cell, and then more only where each condition in turn holds."""

    writes: dict[Place, Any] = field(default_factory=dict)
    guarded: list[tuple[Any, dict[Place, Any]]] = field(default_factory=list)


class Sweep:
    """The work along one axis. It ends with a flux for each row, and perhaps with terms beside those."""

    # Whether its flux takes each wave from its upwind side alone.
    upwinds = True
    # Whether a scheme must steepen nothing where the wave speeds diverge.
    guards_fans = False
    # A gas's speed of sound, and its velocity across the sweep.
    flow: tuple[Place, Place] | None = None

    def __init__(self, setup: Setup, axis: int, rows: int) -> None:
        self.setup = setup
        self.axis = axis
        self.rows_a_plane = max(rows, LEAST_ROWS)
        # What is worked out from the grid, in every cell of a tile and its halo.
        self.loaded: dict[Place, Any] = {}
        self.steps: list[Loop | ListedWave | Routine | Chore] = [Loop()]
        self._known: dict[Place, Any] = {}

    def number_of(self, place: Place) -> int:
        return place[0] * self.rows_a_plane + place[1]

    def read(self, plane: int, row: int, shift: int = 0, sideways: int = 0) -> Any:
        """A row's value in the cell, or so many cells away. Face i is cell i's lower one."""
        if (plane, row) not in self._known:
            return Symbol("read", 0, self.number_of((plane, row)), shift, sideways)
        value = self._known[plane, row]
        assert not (isinstance(value, Symbol) and (shift or sideways)), "a neighbour's needs another loop"
        return value

    def from_grid(self, row: int) -> Any:
        """A conserved variable, for a value that is ``loaded``."""
        return Symbol("read", 1, row, 0) / self.unit_of(row)

    def unit_of(self, row: int) -> float:
        return self.setup.units.rows[row] if self.setup.units else 1.0

    def write(self, plane: int, row: int, value: Any) -> None:
        loop = self.steps[-1]
        assert isinstance(loop, Loop)
        (loop.guarded[-1][1] if loop.guarded else loop.writes)[plane, row] = self._known[plane, row] = value

    def add(self, plane: int, row: int, value: Any) -> None:
        """Add to what this loop writes there, if it writes anything."""
        self.write(plane, row, self._known.get((plane, row), 0.0) + value)

    def only_where(self, condition: Any) -> None:
        """Let the loop skip its further writes where this fails. They must change nothing there."""
        loop = self.steps[-1]
        assert isinstance(loop, Loop)
        loop.guarded.append((condition, {}))

    def next_loop(self) -> None:
        """Later formulas may read what the loops so far have written in a cell's neighbours."""
        self._known = {place: value for place, value in self._known.items() if not isinstance(value, Symbol)}
        self.steps.append(Loop())

    def call(self, step: ListedWave | Routine | Chore) -> None:
        self.steps.append(step)
        for place in written_by(step):
            self._known.pop(place, None)
        self.next_loop()

    def holds(self, plane: int, row: int) -> bool:
        """Whether any step writes more than zeros to a row."""
        value = self._known.get((plane, row))
        if value is not None and not isinstance(value, Symbol):
            return value != 0
        return any((plane, row) in written_by(step) for step in self.steps)


def coefficient(index: int) -> Any:
    """An entry of the law's table, counted row by row."""
    return Symbol("coefficient", index)


def written_by(step: Loop | ListedWave | Routine | Chore) -> Sequence[Place]:
    if isinstance(step, Loop):
        return [*step.writes, *(place for _, writes in step.guarded for place in writes)]
    if isinstance(step, ListedWave):
        return (LOWER, step.face), (UPPER, step.face)
    return step.writes if isinstance(step, Routine) else ()
