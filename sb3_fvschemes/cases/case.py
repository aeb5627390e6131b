"""A problem to solve."""

import hashlib
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..equations.law import Law
from ..equations.plan import Mesh
from ..errors import InputError
from ..results.origin import Origin, law_columns, parameters_of
from ..schemes.scheme import Scheme
from ..solver.grid import Grid
from ..solver.memory import check_memory
from ..solver.settings import SolverSettings
from ..solver.sides import KINDS, SIDES, Prescribed, Side, resolve_sides, rule_for
from ..solver.stepper import Stepper
from ..support.limits import MAX_MAGNITUDE, MAX_STEPS
from ..support.quadrature import OTHER_ROUNDINGS
from .profiles import Profile, at_time, side_lattice

MAX_CFL = 2.0
ONE_STEP_CFL = 0.8


class UsualCFL(float):
    """A CFL number that nobody asked for: the usual one for Runge-Kutta, which one step replaces."""


DEFAULT_CFL = UsualCFL(0.2)


class WrittenSide(Prescribed):
    """A side whose functions are formulas, so that its repr says all about it."""

    is_written = True


class Earlier(NamedTuple):
    """What a case needs of the run that it goes on from.

    :param first: the state that the run began with, if that still matters
    """

    first: Profile | None
    steps: int
    had_source: bool


def _check_arguments(name: str, function: Any, arguments: list[str]) -> None:
    if function is None:
        return
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError:
        raise InputError(f"{name} must be a function of ({', '.join(arguments)})") from None
    except ValueError:  # Some built-in functions have no signature.
        return


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """An equation, a grid, an initial state and an end time.

    :param law: :class:`Advection`, :class:`Burgers`, :class:`Euler`, :class:`TwoGases`,
        :class:`ShallowWater`, a :class:`ScalarLaw` or a :class:`System`
    :param initial: a function of arrays x (and y) that gives the primitive variables, in order.
        Cells hold its averages; in 2-D, unless ``exact`` is given, its values at their centres
    :param domain: ``(low, high)``, or a pair of those in 2-D
    :param cells: one count for every axis, or a count for each
    :param cfl: for Runge-Kutta in 2-D, the sum of the two axes' CFL numbers. If it is left out, the
        one-step integrator runs at 0.8
    :param boundary: "outflow", "non-reflecting", "periodic" or "wall"; or a mapping of "left", "right" (and
        "bottom", "top") to one of those, to the primitive state of a fixed inflow, or to a function of
        x (and y) and t that gives that state
    :param exact: the exact solution, as a function of x (and y) and t, to measure errors against
    :param source: a function of x (and y), t and a dict of the fields. It gives what is added in unit time
        to each conserved variable. It may be stiff
    :param start_time: the time of the initial state
    :param max_time_step: a cap on each step. It is needed only for a side, a field or a source that does
        something in under 1/500 of the run, which the solver's look ahead may miss
    """

    name: str
    law: Law
    initial: Callable[..., Any]
    end_time: float
    domain: Any = (0.0, 1.0)
    cells: Any = 200
    cfl: float = DEFAULT_CFL
    boundary: str | Mapping[str, Any] | Callable[..., Any] | Prescribed = "outflow"
    exact: Callable[..., Any] | None = None
    source: Callable[..., Any] | None = field(default=None, kw_only=True)
    start_time: float = field(default=0.0, kw_only=True)
    max_time_step: float | None = field(default=None, kw_only=True)
    # The files that it was read from, which no output may replace.
    files: tuple[Path, ...] = field(default=(), kw_only=True)
    earlier: Earlier | None = field(default=None, kw_only=True)
    grid: Grid = field(init=False)
    sides: tuple[Side, ...] = field(init=False)

    def __post_init__(self) -> None:
        if not isinstance(self.law, Law):
            raise InputError(f"law is {repr(self.law)[:60]}; give one such as fv.Burgers() or fv.Euler(1.4)")
        if not callable(self.initial):
            raise InputError(
                "initial must be a function of position; for cell values, give "
                'lambda x: np.interp(x, centres, values), or a case file with initial = "state.npz"'
            )
        for name in ("start_time", "end_time", "cfl"):
            if not isinstance(getattr(self, name), Real):
                raise InputError(f"{name} is {getattr(self, name)!r}; give a number")
        if not 0 <= self.end_time <= MAX_MAGNITUDE:
            raise InputError(f"end_time is {self.end_time}; it must be from 0 to {MAX_MAGNITUDE:g}")
        if not 0 <= self.start_time <= self.end_time:
            raise InputError(
                f"end_time is {self.end_time:g}, and start_time {self.start_time:g}; put them in order"
            )
        if not 0 < self.cfl <= MAX_CFL:
            raise InputError(f"cfl is {self.cfl}; it must be above 0 and at most {MAX_CFL:g}")
        if self.max_time_step is not None and not (
            isinstance(self.max_time_step, Real) and self.duration <= MAX_STEPS * self.max_time_step > 0
        ):
            raise InputError(
                f"max_time_step is {self.max_time_step!r}; give a positive time that leaves the run at most "
                f"{MAX_STEPS:,} steps"
            )
        object.__setattr__(self, "grid", Grid.of(self.domain, self.cells))
        object.__setattr__(self, "sides", resolve_sides(self.boundary, self.law, self.grid.dimensions))
        check_memory(self.law, self.grid)
        axes = list("xy"[: self.grid.dimensions])
        for name, more in [("initial", []), ("exact", ["t"]), ("source", ["t", "state"])]:
            _check_arguments(name, getattr(self, name), axes + more)

    def __repr__(self) -> str:
        cells = "×".join(map(str, self.grid.cells))
        return f"<Case {self.name!r}: {type(self.law).__name__}, {cells} cells, to t = {self.end_time:g}>"

    def updated(self, **changes: Any) -> "Case":
        """A copy with some fields changed. A value of None changes nothing."""
        given = {name: value for name, value in changes.items() if value is not None}
        if isinstance(given.get("cfl"), UsualCFL):
            given["cfl"] = float(given["cfl"])
        if given.keys() & {"law", "initial", "domain", "boundary", "source"}:
            given.setdefault("exact", None)  # It solved another problem.
        if given.keys() & {"initial", "domain"}:
            given.setdefault("earlier", None)
        return replace(self, **given) if given else self

    def for_integrator(self, integrator: str) -> "Case":
        """The case at the integrator's usual CFL number, unless a number was given."""
        if integrator == "one-step" and isinstance(self.cfl, UsualCFL):
            return self.updated(cfl=ONE_STEP_CFL)
        return self

    @property
    def duration(self) -> float:
        return self.end_time - self.start_time

    @property
    def profile(self) -> Profile:
        if isinstance(self.initial, Profile):
            return self.initial
        # An exact solution is averaged over each cell, so the start must be too.
        return Profile(self.initial, centred=self.exact is None)

    @property
    def periodic(self) -> tuple[bool, ...]:
        """For each axis, whether it wraps round."""
        return tuple(side == "periodic" for side in self.sides[::2])

    def origin(self, initial: np.ndarray) -> Origin:
        """What its results keep of it.

        :param initial: its :meth:`initial_state`, which may take long to work out again
        """
        law, dimensions = self.law, self.grid.dimensions
        # Water has a far field only over an uneven bed.
        is_open = any(rule_for(side, law) == KINDS["non-reflecting"] for side in self.sides)
        has_far_field = is_open and (not law.fixed or bool(np.ptp(initial[law.rows_of(law.fixed)])))
        first = self.first_state() if self.earlier else initial
        return Origin(
            equation=type(law).__name__,
            parameters=parameters_of(law, dimensions),
            boundary={name: side if isinstance(side, str) else None for name, side in zip(SIDES, self.sides)},
            steps=self.earlier.steps if self.earlier else 0,
            has_source=self.source is not None,
            has_far_field=has_far_field,
            needs_time=self.source is not None
            or any(isinstance(side, Prescribed) and not side.steady for side in self.sides)
            or (
                not law.is_plain and law.medium(Mesh(Grid.of(self.grid.domain, 4).edges, self.end_time)).moves
            ),
            columns=law_columns(law, dimensions),
            first_state=law.to_primitive(first, dimensions) if has_far_field or not law.is_plain else None,
        )

    def first_state(self) -> np.ndarray:
        """The initial state, or that of the run that it goes on from.

        From it the solver knows the far field, and the ranges and sums that tracers must keep.
        """
        first = self.earlier and self.earlier.first
        return first.averages(self.law, self.grid) if first else self.initial_state()

    def initial_state(self) -> np.ndarray:
        """Cell averages of the conserved variables."""
        with np.errstate(all="ignore"):
            conserved = self.profile.averages(self.law, self.grid)
            fault = self.law.find_fault(
                self.law.to_primitive(conserved, self.grid.dimensions), self.grid.dimensions
            )
        if fault:
            raise InputError(
                f"{self.name}, initial state of cell {', '.join(map(str, fault[1]))}: {fault[0]}"
            )
        return conserved

    @property
    def python_sides(self) -> dict[int, Prescribed]:
        """By their numbers, the sides that are Python functions. A fingerprint can only sample those."""
        return {
            k: side
            for k, side in enumerate(self.sides)
            if isinstance(side, Prescribed) and not side.is_written
        }

    @property
    def _law_identity(self) -> tuple[Any, ...] | None:
        return self.law.identity(Mesh(self.grid.edges, self.end_time))

    @property
    def is_transparent(self) -> bool:
        """Whether its fingerprint holds all of it, with nothing hidden in a Python function."""
        return not self.python_sides and self.source is None and self._law_identity is not None

    def fingerprint(self) -> str:
        """A digest of everything that decides its solution."""
        sides: list[Any] = list(self.sides)
        for k, side in self.python_sides.items():
            *position, times = side_lattice(self.grid, k, self.end_time)
            moments = [at_time(f, t) for f in (side.state, side.where) if f for t in times.flat]
            sides[k] = side.elsewhere, [Profile(moment)(*position).tolist() for moment in moments]
        facts = (
            *(self._law_identity or ()),
            self.grid,
            tuple(sides),
            float(self.end_time),
            float(self.cfl),
            *([float(self.start_time)] if self.start_time else []),
            *([f"steps up to {self.max_time_step:.17g}"] if self.max_time_step else []),
        )
        digest = hashlib.sha256(repr(facts).encode() + self.law.table.tobytes())
        digest.update(self.initial_state().tobytes())
        if self.earlier:
            digest.update(self.first_state().tobytes() + b"%d" % self.earlier.steps)
        return digest.hexdigest()[:20]

    def hidden_code(self) -> list[Any]:
        """The Python objects that its fingerprint cannot see, or only samples."""
        return [self.source, self.python_sides, None if self._law_identity else self.law]

    def has_fingerprint(self, stored: str) -> bool:
        """Whether a run that stored this fingerprint had this case, whichever NumPy it ran with."""
        variants = (replace(self, initial=replace(self.profile, rule=rule)) for rule in OTHER_ROUNDINGS)
        return stored == self.fingerprint() or any(stored == case.fingerprint() for case in variants)

    def stepper(self, scheme: Scheme, settings: SolverSettings) -> Stepper:
        if self.earlier and self.earlier.had_source and self.source is None:
            raise InputError(
                f"{self.name} goes on from a run with a source, which no file can hold; give it again with "
                "case.updated(source=...), or give start_time as a number, for a new run from that state"
            )
        stepper = Stepper(
            self.law,
            self.grid,
            self.sides,
            self.first_state(),
            scheme,
            settings,
            self.end_time,
            self.source,
            self.start_time,
            self.max_time_step,
        )
        if self.earlier and self.earlier.first:
            stepper.restart(self.initial_state(), float(self.start_time))
        return stepper
