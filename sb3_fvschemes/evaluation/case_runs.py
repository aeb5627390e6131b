"""Schemes run on one case under one set of settings. What was solved is remembered, and not solved again."""

import math
from functools import lru_cache
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from ..cases.case import Case
from ..errors import BlowUpError
from ..results.result_files import Fields
from ..schemes.classic import CLASSIC
from ..schemes.scheme import Scheme
from ..solver.settings import SolverSettings
from ..solving.marching import StallError, march
from ..solving.solver_choice import ready
from ..support.limits import MAX_STEPS
from .comparing import failed, succeeded
from .references import Times

# A scheme that needs this many times the yardstick's steps has failed, however long it would last.
_PATIENCE = 10
_SMALL_CELLS = 12_500  # Solutions up to this size are remembered from one call to the next.


class Outcome(NamedTuple):
    """The counts of a run or its failure, and its fields unless it failed."""

    facts: dict[str, Any]
    fields: Fields | None


class CaseRuns:
    """:param cfl: in place of the case's own, unless it is None
    :param yardstick: the classic scheme whose count of steps tells when another has stalled
    """

    def __init__(
        self, case: Case, settings: SolverSettings, cfl: float | None, times: Times, yardstick: str
    ) -> None:
        self.case = ready(case.updated(cfl=cfl), settings)
        self.settings = settings
        self.times = times
        self._yardstick = CLASSIC[yardstick]
        self._outcomes: WeakKeyDictionary[Scheme, list[Outcome]] = WeakKeyDictionary()

    def outcomes(self, scheme: Scheme) -> list[Outcome]:
        """One for each time."""
        if scheme not in self._outcomes:
            self._outcomes[scheme] = self._solve(scheme)
        return self._outcomes[scheme]

    def _solve(self, scheme: Scheme) -> list[Outcome]:
        usual = None if scheme is self._yardstick else self.outcomes(self._yardstick)[-1].facts["steps"]
        results = march(
            self.case, scheme, self.settings, self.times, max_steps=_PATIENCE * usual if usual else MAX_STEPS
        )
        try:
            return [Outcome(succeeded(result), result.fields) for result in results]
        except (BlowUpError, StallError) as error:
            return [Outcome(failed(error), None)] * len(self.times)


_remembered = lru_cache(maxsize=256)(CaseRuns)


def runs_on(
    case: Case,
    settings: SolverSettings,
    cfl: float | None = None,
    times: Times | None = None,
    yardstick: str = "van-albada",
) -> CaseRuns:
    small = math.prod(case.grid.cells) <= _SMALL_CELLS
    return (_remembered if small else CaseRuns)(case, settings, cfl, times or (case.end_time,), yardstick)
