"""A system that is stated by pointwise NumPy formulas. :mod:`.sweeps.system_sweep` makes loops of them."""

import hashlib
from collections.abc import Sequence
from functools import reduce
from typing import Any, ClassVar

import numpy as np

from ..compiling import TINY
from ..compiling.symbols import Symbol, record
from .kernels.layout import BROKEN
from .law import Law
from .plan import Mesh
from .sweeps.sweep import PER_WIDTH, Setup, Sweep
from .sweeps.system_sweep import SystemSweep, Values
from .system_form import check_form, explained


class System(Law):
    """The base of your own system of conservation laws, q_t + f(q)_x = 0.

    Set ``variables`` and ``waves``, and write :meth:`conserved`, :meth:`primitive`, :meth:`flux`,
    :meth:`speeds`, :meth:`to_waves` and :meth:`from_waves`. Each takes and gives a tuple of values, with two
    for a vector: along x, and across. The solver turns vectors for y. Write plain NumPy, with ``np.where``
    for a branch; it is compiled anew for each run. :func:`check_system` finds mistakes.

    :cvar variables: the names of the primitive variables, w
    :cvar vectors: those of them that are vectors. Their conserved rows must be vectors too
    :cvar positive: those that must stay above 0; ``non_negative``, those that may reach it
    :cvar waves: each wave's family: "sound" if it forms shocks and fans, "shear" if it carries velocity, and
        otherwise "contact". A learned scheme sharpens contacts
    """

    waves: ClassVar[tuple[str, ...]]
    # Whether it is split into waves even if the solver's settings ask for primitive variables.
    needs_waves: ClassVar[bool] = False

    def flux(self, w: Values) -> Values:
        """The flux along x."""
        raise NotImplementedError

    def speeds(self, w: Values) -> Values:
        """Each wave's speed along x."""
        raise NotImplementedError

    def to_waves(self, w: Values, change: Values) -> Values:
        """Each wave's strength in a small change of the primitive variables."""
        raise NotImplementedError

    def from_waves(self, w: Values, strengths: Values) -> Values:
        """The change in the primitive variables that these waves make."""
        raise NotImplementedError

    def nonconservative(self, w: Values, change: Values) -> Values:
        """B(w)·δw, if the system is q_t + f(q)_x + B(w)·w_x = 0."""
        return [0.0] * len(w)

    def riemann_flux(self, left: Values, right: Values) -> Values:
        """The flux between two states. This one is HLL's, less what that smears of contacts and shear.

        That is HLLEM, in the general form of Dumbser and Balsara 2016, doi:10.1016/j.jcp.2015.10.014.
        """
        speeds = [*self.speeds(left), *self.speeds(right)]
        slowest = reduce(np.minimum, speeds, -TINY)
        fastest = reduce(np.maximum, speeds, TINY)
        jump = _difference(self.conserved(left), self.conserved(right))
        mean = _mean(left, right)
        strengths = self.to_waves(mean, _difference(left, right))
        for k, (family, speed) in enumerate(zip(self.waves, self.speeds(mean))):
            if family != "sound":
                alone = self.from_waves(
                    mean, [strengths[k] if j == k else 0.0 for j in range(len(strengths))]
                )
                ends = ([w + half * change for w, change in zip(mean, alone)] for half in (-0.5, 0.5))
                kept = np.maximum(1 - np.minimum(speed, 0) / slowest - np.maximum(speed, 0) / fastest, 0)
                jump = [
                    whole - kept * part for whole, part in zip(jump, _difference(*map(self.conserved, ends)))
                ]
        per_span = 1 / (fastest - slowest)
        return [
            ((fastest * before - slowest * after) + slowest * fastest * step) * per_span
            for before, after, step in zip(self.flux(left), self.flux(right), jump)
        ]

    # The rest suits most systems. Those that we ship change some of it.

    @property
    def upwinds(self) -> bool:
        """Whether :meth:`riemann_flux` takes each weak wave from its upwind side alone."""
        own = [
            getattr(type(self), name) is not getattr(System, name)
            for name in ("riemann_flux", "nonconservative")
        ]
        return self.waves.count("sound") <= 2 and not any(own)

    def fastest(self, w: Values) -> Any:
        return reduce(np.maximum, map(abs, self.speeds(w)))

    def rusanov_flux(self, left: Values, right: Values) -> Values:
        speed = np.maximum(self.fastest(left), self.fastest(right))
        jump = _difference(self.conserved(left), self.conserved(right))
        return [
            mean - 0.5 * speed * step for mean, step in zip(_mean(self.flux(left), self.flux(right)), jump)
        ]

    def at_face(self, left: Values, right: Values, smears: bool) -> Values:
        """The flux, followed by any values that :meth:`cell_terms` needs.

        :param smears: whether the run asks for Rusanov's flux
        """
        flux = self.rusanov_flux(left, right) if smears else self.riemann_flux(left, right)
        return [*flux, *self.nonconservative(_mean(left, right), _difference(left, right))]

    def cell_terms(self, w: Values, faces: Sequence[Values], found: Sequence[Values], dt_dx: Any) -> Values:
        """What a cell loses beside the difference of its fluxes.

        :param faces: its own states at its lower and its upper face
        :param found: what :meth:`at_face` gave at those
        :param dt_dx: 0 in a Runge-Kutta stage
        """
        inside = self.nonconservative(_mean(*faces), _difference(*faces))
        return [own + shared for own, shared in zip(inside, _mean(*found)[len(w) :])]

    def stencil_changes(self, stencil: Sequence[Values], seen: Sequence[Values]) -> Sequence[Values]:
        """What is split into waves, of each cell that is ``seen`` from the centre of five."""
        return [_difference(stencil[2], cell) for cell in seen]

    def adjusted(self, stencil: Sequence[Values], faces: Sequence[Values], dt_dx: Any) -> Sequence[Values]:
        """The two faces that the centre of five cells keeps, from those that the scheme gave it."""
        return faces

    def entropy(self, w: Values) -> Any:
        """What HY-THINC's sensor looks at."""
        return w[0]

    def signal_speed(self, primitive: np.ndarray) -> float:
        with explained(self):
            return float(np.max(self.fastest(list(primitive))))

    def to_conserved(self, primitive: np.ndarray) -> np.ndarray:
        with explained(self):
            return super().to_conserved(primitive)

    def to_primitive(self, conserved: np.ndarray, dimensions: int) -> np.ndarray:
        with explained(self):
            return super().to_primitive(conserved, dimensions)

    @property
    def rows_across(self) -> list[int]:
        """Those of the vectors' second components."""
        return self.rows_of([f"{name}_y" for name in self.vectors])

    @property
    def turned(self) -> list[int]:
        """The rows, with each vector's components swapped."""
        across = self.rows_across
        return [row - (row in across) + (row + 1 in across) for row in range(self.rows)]

    def is_usable(self, w: Values) -> Any:
        tests = [w[row] > 0 for row in self.rows_of(self.positive)]
        tests += [w[row] >= 0 for row in self.rows_of(self.non_negative)]
        return reduce(np.logical_and, tests, True)

    def sweep(self, setup: Setup, axis: int) -> Sweep:
        check_form(self)
        with explained(self):
            return SystemSweep(self, setup, axis).record()

    def signal_rate(self, conserved: Values, setup: Setup) -> Any:
        absent = self.rows_across if setup.dimensions == 1 else []
        own = range(self.rows - len(self.tracers))
        w = self.primitive([np.float64(0) if row in absent else conserved[row] for row in own])
        views = [w, [w[row] for row in self.turned[: len(w)]]][: setup.dimensions]
        rates = [self.fastest(view) * per_width for view, per_width in zip(views, PER_WIDTH)]
        # A NaN fails this test too.
        finite = sum(map(abs, w)) + sum(rates) < BROKEN
        rate = reduce(np.maximum if setup.one_step else np.add, rates)
        return np.where(np.logical_and(self.is_usable(w), finite), rate, BROKEN)

    def remark(self, flux: str) -> str | None:
        if flux != "hybrid":
            return None
        return f"{type(self).__name__} has no hybrid flux, and takes its own upwind one, as it does for hllc."

    def identity(self, mesh: Mesh) -> tuple[Any, ...] | None:
        """A digest of its formulas, which changes with any edit that changes what they compute."""
        check_form(self)
        w, other = ([Symbol("read", side, row, 0) for row in range(self.rows)] for side in (0, 1))
        with explained(self):
            values = [*self.conserved(w), *self.primitive(w), *self.speeds(w), *self.to_waves(w, other)]
            values += [*self.from_waves(w, other[: len(self.waves)]), self.is_usable(w)]
            values += [value for smears in (False, True) for value in self.at_face(w, other, smears)]
        facts = self.waves, self.rows_across, record(dict(enumerate(values)))
        return (hashlib.sha256(repr(facts).encode()).hexdigest(),)


def _difference(left: Values, right: Values) -> list[Any]:
    return [after - before for before, after in zip(left, right)]


def _mean(left: Values, right: Values) -> list[Any]:
    return [0.5 * (before + after) for before, after in zip(left, right)]
