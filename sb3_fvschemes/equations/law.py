"""All that the rest of the package may ask of an equation."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Protocol

import numpy as np

from ..compiling import Kernel
from ..support.limits import MAX_MAGNITUDE
from .plan import Medium, Mesh, OpenSide
from .sweeps.sweep import Setup, Sweep, Units

# What is wrong with a state, and its index.
Fault = tuple[str, tuple[int, ...]]
# Gives the cell averages of a function of the primitive variables.
Averager = Callable[[Callable[[np.ndarray], np.ndarray]], np.ndarray]


class Similarity(Protocol):
    """The exact solution of a Riemann problem."""

    @property
    def wave_speeds(self) -> list[float]:
        """The x/t at which it jumps or bends."""

    def sample(self, speed: np.ndarray) -> np.ndarray:
        """The primitive variables at each x/t."""

    def reflects(self, outwards: int, speed: float) -> bool:
        """Whether an outflow side at this x/t would have sent back part of a shock."""


class Law:
    """A system of conservation laws.

    A state has one row for each field of a 2-D flow. A vector always has two, of which the second is 0 in
    1-D. Primitive states, as users give and get them, leave that row out.
    """

    # The names of the primitive variables. Errors are measured in the first.
    variables: ClassVar[tuple[str, ...]]
    vectors: ClassVar[tuple[str, ...]] = ()
    positive: ClassVar[tuple[str, ...]] = ()
    non_negative: ClassVar[tuple[str, ...]] = ()
    # The last variables, if the law itself fills them in from the position.
    fixed: ClassVar[tuple[str, ...]] = ()
    # The conserved variable in a field's row, where its name differs; "" if the row conserves nothing.
    amounts: ClassVar[Mapping[str, str]] = {}
    is_scalar: ClassVar[bool] = False
    # The routine that fills the ghosts of a non-reflecting side if it has one, or of an outflow.
    far_field: ClassVar[Kernel | None] = None
    has_far_field: ClassVar[bool] = False
    opens_outflows: ClassVar[bool] = False
    # Mass fractions that ride on the first row's flux. Their rows come last.
    tracers: Sequence[str] = ()

    def fields(self, dimensions: int) -> tuple[str, ...]:
        """The names of a primitive state's rows."""
        return (*self.components(self.variables, dimensions), *self.tracers)

    def given_fields(self, dimensions: int) -> tuple[str, ...]:
        """Those that a user gives."""
        return tuple(name for name in self.fields(dimensions) if name not in self.fixed)

    def components(self, variables: Sequence[str], dimensions: int) -> list[str]:
        axes = [f"_{axis}" for axis in "xy"[:dimensions]]
        return [name + end for name in variables for end in (axes if name in self.vectors else [""])]

    @property
    def rows(self) -> int:
        return len(self.fields(2))

    def rows_of(self, names: Sequence[str]) -> list[int]:
        return [self.fields(2).index(name) for name in names]

    @property
    def mirror(self) -> np.ndarray:
        """``[axis, row]``: the sign that a wall gives each row."""
        signs = np.ones((2, self.rows))
        for axis, letter in enumerate("xy"):
            signs[axis, self.rows_of([f"{name}_{letter}" for name in self.vectors])] = -1.0
        return signs

    @property
    def constants(self) -> dict[str, float]:
        """Numbers that a case file's formulas may use by name."""
        return {}

    def completed(self, given: np.ndarray, position: Sequence[np.ndarray]) -> np.ndarray:
        """A primitive state, with the ``fixed`` variables if it lacks them."""
        return given

    @property
    def fixed_is_field(self) -> bool:
        """Whether its ``fixed`` variables are known beyond the domain. If not, they go on as at its edges."""
        return True

    def cell_means(self, average: Averager) -> np.ndarray:
        """The conserved variables that cells start with."""
        return average(self.to_conserved)

    def to_conserved(self, primitive: np.ndarray) -> np.ndarray:
        return np.stack(np.broadcast_arrays(*self.conserved_rows(primitive)))

    def conserved_rows(self, primitive: Any) -> list[Any]:
        """From arrays or from symbols."""
        rows = list(primitive)
        if len(rows) < self.rows:
            for row in self.rows_of([f"{name}_y" for name in self.variables if name in self.vectors]):
                rows.insert(row, np.zeros_like(rows[0]))
        own = len(rows) - len(self.tracers)
        conserved = self.conserved(rows[:own])
        return [*conserved, *(conserved[0] * share for share in rows[own:])]

    def to_primitive(self, conserved: np.ndarray, dimensions: int) -> np.ndarray:
        with np.errstate(all="ignore"):
            rows = self.primitive_rows(conserved)
        return np.stack(np.broadcast_arrays(*(rows[k] for k in self.rows_of(self.fields(dimensions)))))

    def primitive_rows(self, conserved: Any) -> list[Any]:
        """Each field of a 2-D flow, from arrays or from symbols."""
        own = len(conserved) - len(self.tracers)
        fractions = [np.where(conserved[0] != 0, mass / conserved[0], 0) for mass in conserved[own:]]
        return [*self.primitive(conserved[:own]), *fractions]

    def conserved(self, w: Any) -> Any:
        """The conserved variables of the primitive ones, without any tracers."""
        raise NotImplementedError

    def primitive(self, q: Any) -> Any:
        """The primitive variables of the conserved ones, without any tracers."""
        raise NotImplementedError

    def find_fault(self, primitive: np.ndarray, dimensions: int | None = None) -> Fault | None:
        """What is wrong with the first unusable state. A whole state tells its own dimensions."""
        dimensions = dimensions or (1 if len(primitive) < self.rows else 2)
        for name, values in zip(self.fields(dimensions), primitive):
            least, rule = self._least(name)
            if not (usable := (values >= least) & (values <= MAX_MAGNITUDE)).all():
                index = tuple(int(i) for i in np.argwhere(~np.atleast_1d(usable))[0])
                value = np.atleast_1d(values)[index]
                return f"{name} is {value:g}; it must be {rule} up to {MAX_MAGNITUDE:g}", index
        return None

    def _least(self, name: str) -> tuple[float, str]:
        if name in self.positive:
            return 1 / MAX_MAGNITUDE, f"positive, from {1 / MAX_MAGNITUDE:g}"
        return (0.0, "from 0") if name in self.non_negative else (-MAX_MAGNITUDE, "finite, with a size of")

    def signal_speed(self, primitive: np.ndarray) -> float:
        """A speed to measure velocities against, in a flow with these primitive states in 2-D."""
        raise NotImplementedError

    def flow(self, primitive: np.ndarray) -> np.ndarray:
        """The speed along x at which each cell's contents move. Agents need it, to know which way is down."""
        raise NotImplementedError

    # What the solver asks.

    @property
    def table(self) -> np.ndarray:
        """The coefficients of its routines."""
        return np.zeros((1, 2))

    def sweep(self, setup: Setup, axis: int) -> Sweep:
        """The work along one axis. It refuses settings that the law cannot take."""
        raise NotImplementedError

    def signal_rate(self, conserved: Sequence[Any], setup: Setup) -> Any:
        """The cells that a signal crosses in unit time, from symbols; BROKEN if the state is not usable."""
        raise NotImplementedError

    def units(self, conserved: np.ndarray, width: float) -> Units:
        """For single precision, from a run's states and its cells' width.

        Only a law whose formulas hold no constant with a dimension can change them.
        """
        return Units((1.0,) * self.rows)

    @property
    def is_ours(self) -> bool:
        """A user's own class may compute anything, and may have been edited since the last run."""
        return type(self).__module__.startswith(f"{__package__}.")

    @property
    def form(self) -> tuple[Any, ...]:
        """All that its loops depend on, so that runs of our own laws can share their loops."""
        raise NotImplementedError

    @property
    def is_forced(self) -> bool:
        """Whether a force can speed the flow up far beyond what its state foretells."""
        return False

    @property
    def is_convex(self) -> bool:
        """False for a flux with an inflection. It sharpens its own fronts, and more would misplace them."""
        return True

    def medium(self, mesh: Mesh) -> Medium:
        return Medium()

    def bounded(self, conserved: Any) -> list[Any]:
        """What keeps to the range that it has in a run. The table's first rows hold those ranges."""
        return []

    def admit(self, table: np.ndarray, conserved: np.ndarray) -> None:
        """Note in a run's table that these states occur."""
        for values, ends in zip(self.bounded(conserved), table):  # In a vacuum a fraction is NaN.
            ends[:] = (
                np.fmin.reduce(values, None, initial=ends[0]),
                np.fmax.reduce(values, None, initial=ends[1]),
            )

    def relations(self, initial: np.ndarray, inflows: tuple[np.ndarray, np.ndarray], medium: Medium) -> Any:
        """What holds among a run's conserved states, and must go on holding.

        :param inflows: states that the sides will give, and those of the cells beside them, one a column
        """
        return None

    def beyond(self, lines: np.ndarray, side: OpenSide) -> np.ndarray:
        """What its ``far_field`` routine keeps of the flow beyond a side, one column a place.

        :param lines: the initial state, indexed ``[variable, cell, place]``, from that side inwards
        """
        return lines[:, 0]

    def drain(self, conserved: np.ndarray) -> None:
        """Empty, in place, each cell from which a source has taken more than it held, if it may be empty."""

    def warn_of_start(self, initial: np.ndarray, mesh: Mesh) -> None:
        """Warn if a run from these conserved variables cannot be trusted on this grid."""

    def remark(self, flux: str) -> str | None:
        """A sentence for the user, if it takes another flux than the one named."""
        return None

    # What references and training ask. Each has a safe default.

    def identity(self, mesh: Mesh) -> tuple[Any, ...] | None:
        """With its table, all that decides its solutions. None if a Python function hides some of that."""
        return None

    @property
    def is_plain(self) -> bool:
        """Whether it is a scalar law or one gas with nothing added. Agents train on those alone."""
        return False

    def drift(self, primitive: np.ndarray) -> np.ndarray | None:
        """The one velocity at which a flow of these states is carried along unchanged, if it is."""
        return None

    def riemann(self, left: Sequence[float], right: Sequence[float]) -> Similarity | None:
        return None

    def slope_terms(self, state: np.ndarray, slope: np.ndarray, axis: int) -> list[np.ndarray] | None:
        """What a slope along one axis adds to the equation in primitive form, if nothing else adds to it."""
        return None
