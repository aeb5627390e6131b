"""Schemes run on one case under one set of settings. What was solved is remembered, and not solved again."""

import math
from collections.abc import Mapping
from copy import deepcopy
from functools import lru_cache
from typing import Any
from weakref import WeakKeyDictionary

from ..cases.case import Case
from ..errors import BlowUpError
from ..results.result_files import Fields
from ..schemes.classic import CLASSIC
from ..schemes.scheme import Scheme
from ..solver.settings import SolverSettings
from ..solving.marching import StallError
from ..solving.solve import integrate
from ..solving.solver_choice import ready
from ..support.limits import MAX_STEPS
from .comparing import failed, succeeded
from .measures import Reference
from .references import reference

# A scheme that needs this many times van Albada's steps has failed, however long it would last.
_PATIENCE = 10
_SMALL_CELLS = 2500  # Solutions up to this size are remembered from one call to the next.

# A run's figures, and its fields unless it failed.
Outcome = tuple[dict[str, Any], Fields | None]


class CaseRuns:
    """:param truth: the case's reference solution"""

    def __init__(self, case: Case, settings: SolverSettings, truth: Reference) -> None:
        self.case = ready(case, settings)
        self.settings = settings
        self.truth = truth
        self._outcomes: WeakKeyDictionary[Scheme, Outcome] = WeakKeyDictionary()

    def run(self, scheme: Scheme) -> Outcome:
        if scheme not in self._outcomes:
            self._outcomes[scheme] = self._solve(scheme)
        return self._outcomes[scheme]

    def _solve(self, scheme: Scheme) -> Outcome:
        yardstick = CLASSIC["van-albada"]
        usual_steps = None if scheme is yardstick else self.run(yardstick)[0]["steps"]
        try:
            result = integrate(
                self.case,
                scheme,
                self.settings,
                max_steps=_PATIENCE * usual_steps if usual_steps else MAX_STEPS,
            )
        except (BlowUpError, StallError) as error:
            return failed(error), None
        return self.truth.figures(result.fields) | succeeded(result), result.fields

    def row(self, scheme: Scheme, default: "CaseRuns") -> dict[str, Any]:
        """A scheme's figures, with its error over the yardsticks'."""
        figures = deepcopy(self.run(scheme)[0])
        return figures | {
            "ratio_to_van_albada": self._ratio(figures["error"], "van-albada"),
            "ratio_to_koren": self._ratio(figures["error"], "koren"),
            "ratio_to_mp5": self._ratio(figures["error"], "mp5"),
            "ratio_to_default_solver": default._ratio(figures["error"], "van-albada"),
        }

    def _ratio(self, error: float | None, name: str) -> float | None:
        other = self.run(CLASSIC[name])[0]["error"]
        return error / other if error and other and min(error, other) > self.truth.round_off else None

    def solutions(self, schemes: Mapping[str, Scheme]) -> dict[str, Any]:
        """The ``grid``, the ``reference``'s fields, and those of the ``schemes`` that get through."""
        survivors = {name: fields for name, scheme in schemes.items() if (fields := self.run(scheme)[1])}
        return {"grid": self.case.grid, "reference": self.truth.fields, "schemes": survivors}

    def in_default_solver(self, case: Case) -> "CaseRuns":
        """:param case: this one, at a CFL number for Runge-Kutta"""
        default = SolverSettings(threads=self.settings.threads)
        return self if self.settings == default else runs_on(case, default, self.truth)


_remembered = lru_cache(maxsize=128)(CaseRuns)


def runs_on(case: Case, settings: SolverSettings, truth: Reference | None = None) -> CaseRuns:
    small = math.prod(case.grid.cells) <= _SMALL_CELLS
    return (_remembered if small else CaseRuns)(case, settings, truth or reference_of(case, settings.threads))


@lru_cache(maxsize=64)
def reference_of(case: Case, threads: int) -> Reference:
    return Reference(case, reference(case, threads))


def curves_of(solutions: Mapping[str, Any], field: str) -> dict[str, Any]:
    """One field of a 1-D case's solutions: ``x``, ``field``, ``reference`` and ``curves``."""
    return {
        "x": solutions["grid"].centres[0],
        "field": field,
        "reference": solutions["reference"][field],
        "curves": {name: fields[field] for name, fields in solutions["schemes"].items()},
    }
