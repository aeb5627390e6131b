"""What the solver tells a law of a run, and what it gets back."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..compiling import Kernel
from ..compiling.symbols import Symbol
from ..schemes.kernels.loops import AnyKind
from .kernels.method import LEAST_ROWS, STENCILS, TERMS_X, Family, Loop

# The numbers that each recorded loop is given: dt/dx of the sweep, the pass's lag, 1/dx and 1/dy.
_NUMBERS: list[Any] = [Symbol("argument", k) for k in range(4)]
DT_DX, LAG, PER_DX, PER_DY = _NUMBERS
# Only a loop over the grid has the lag. In its place, one over a sweep is told whether cells are demoted.
DEMOTES = LAG
PER_WIDTH = PER_DX, PER_DY
# A plane of the scratch array, and a row in it.
Place = tuple[int, int]


class Setup(NamedTuple):
    """A run's kind of scheme, its grid's 1/dx and 1/dy, and the solver's settings.

    :param relations: what :meth:`.law.Law.relations` found
    """

    kind: AnyKind
    dimensions: int
    per_dx: float
    per_dy: float
    one_step: bool
    flux: str
    variables: str
    positivity: str
    relations: Any = None

    @property
    def shifts(self) -> range:
        """The cells of a wave's stencil that a law must give."""
        radius = max(self.kind.width // 2, 2)
        return range(-radius, radius + 1)


class Mesh(NamedTuple):
    """:param edges: of the cells along each axis
    :param periodic: for each axis
    :param steady_inflow: for each side, whether its ghosts hold one fixed state
    """

    edges: list[np.ndarray]
    end_time: float
    periodic: tuple[bool, ...] = (False, False)
    steady_inflow: tuple[bool, ...] = (False,) * 4
    layers: int = 0
    one_step: bool = False
    start_time: float = 0.0

    @property
    def centres(self) -> tuple[np.ndarray, ...]:
        """Of the cells, as arrays that broadcast."""
        return np.ix_(*((edges[:-1] + edges[1:]) / 2 for edges in self.edges))

    def padded(self, values: np.ndarray) -> np.ndarray:
        """Rows of cell values, indexed ``[row, ix, iy]``, with ghosts and in the solver's order of axes."""
        for axis in range(len(self.edges)):
            widths = [(self.layers,) * 2 if k == axis + 1 else (0, 0) for k in range(values.ndim)]
            values = np.pad(values, widths, "wrap" if self.periodic[axis] else "edge")
        return values[:, None] if values.ndim == 2 else values.swapaxes(1, 2)


class OpenSide(NamedTuple):
    """:param width: of the cells, across the side
    :param position: x (and y) of the centres of the cells beside it
    :param outward: the axis across it, and the sign of what leaves along that
    """

    width: float
    position: list[np.ndarray]
    outward: tuple[int, int]


class Medium:
    """What varies in space and is no part of the state. This one is empty.

    Recorded loops read ``values`` in the plane MEDIUM. ``rate`` is the cells that it carries a signal across
    in unit time.
    """

    values = np.zeros((0, 1, 1))
    name = ""
    moves = False
    rate = 0.0

    def move_to(self, time: float) -> None:
        """Bring ``values`` up to date, in place."""

    def sample(self, times: np.ndarray) -> np.ndarray:
        """If it moves: its values at some points, indexed ``[time, field, point]``."""
        raise NotImplementedError


class Loops:
    """The pointwise work of a sweep along one axis, as values to be written to scratch rows."""

    def __init__(self, axis: int, rows: int) -> None:
        self.axis = axis
        self._rows = max(rows, LEAST_ROWS)
        self.writes: dict[Loop, dict[int, Any]] = {loop: {} for loop in Loop}
        self.waves: list[tuple[int, ...]] = []

    def number_of(self, plane: int, row: int) -> int:
        return plane * self._rows + row

    def read(self, plane: int, row: int, shift: int = 0) -> Any:
        """A row's value in the cell, or so many cells on along the sweep. Face i is cell i's lower one."""
        return Symbol("read", 0, self.number_of(plane, row), shift)

    def read_across(self, plane: int, row: int, shift: int, sideways: int) -> Any:
        """The same so many cells to the side. The plan's ``side_halo`` must reach that far."""
        return Symbol("read", 0, self.number_of(plane, row), shift, sideways)

    def written(self, loop: Loop, plane: int, row: int) -> Any:
        return self.writes[loop][self.number_of(plane, row)]

    def from_grid(self, row: int) -> Any:
        return Symbol("read", 1, row, 0)

    def coefficient(self, index: int) -> Any:
        """An entry of the law's table, counted row by row."""
        return Symbol("coefficient", index)

    def write(self, loop: Loop, plane: int, row: int, value: Any) -> None:
        self.writes[loop][self.number_of(plane, row)] = value

    def add(self, loop: Loop, plane: int, row: int, value: Any, start: Any = 0.0) -> None:
        """Add to what the loop writes there already, or else to ``start``."""
        self.write(loop, plane, row, self.writes[loop].get(self.number_of(plane, row), start) + value)

    @property
    def rows_with_terms(self) -> list[int]:
        places = (divmod(number, self._rows) for number in self.writes[Loop.CELLS])
        return [row for plane, row in places if plane == TERMS_X + self.axis]

    def list_wave(
        self, family: Family, face: int, values: Place, speeds: Place, sensor: Place, carried: Place
    ) -> None:
        """Have the scheme reconstruct a wave; see :mod:`.kernels.single_waves`."""
        places = (self.number_of(*place) for place in (values, speeds, sensor, carried))
        self.waves.append((family, face, values[0] >= STENCILS, *places))


@dataclass
class Plan:
    """A law's routines for one run. The fields are those of ``Parts`` and ``Method``.

    :param kind: what stands in for the scheme, if anything does
    :param families: of the waves that it has
    :param halo: the cells that it reads on each side of a face; None for every ghost layer
    """

    rates: Kernel | None = None
    load: Kernel | None = None
    faces: Kernel | None = None
    limit: Kernel | None = None
    flux: Kernel | None = None
    speeds: Kernel | None = None
    far_field: Kernel | None = None
    kind: AnyKind | None = None
    families: tuple[Family, ...] = (Family.CONTACT,)
    is_gas: bool = False
    sweeps: list[Loops] = field(default_factory=list)
    gamma: float = 0.0
    steady_rate: float = 0.0
    rate_growth: float = 0.0
    forced: bool = False
    eases: bool = False
    upwinds: bool = True
    characteristic: bool = False
    conserved: bool = False
    guards_fans: bool = False
    guards_inflections: bool = False
    halo: int | None = None
    side_halo: int = 0
