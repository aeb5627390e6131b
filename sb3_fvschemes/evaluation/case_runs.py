"""Schemes run on one case under one set of settings. What was solved is remembered, and not solved again."""

import hashlib
import json
import math
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..cases.case import Case
from ..catalogue.benchmarks import BENCHMARKS_1D
from ..compiling.code_cache import CachedCode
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
        self._is_benchmark = case in BENCHMARKS_1D
        self.settings = settings
        self.times = times
        self._yardstick = CLASSIC[yardstick]
        self._outcomes: WeakKeyDictionary[Scheme, list[Outcome]] = WeakKeyDictionary()

    def outcomes(self, scheme: Scheme) -> list[Outcome]:
        """One for each time."""
        if scheme not in self._outcomes:
            is_usual = self._is_benchmark and scheme is CLASSIC.get(scheme.name)
            self._outcomes[scheme] = self._from_cache(scheme) if is_usual else self._solve(scheme)
        return self._outcomes[scheme]

    def _from_cache(self, scheme: Scheme) -> list[Outcome]:
        """Every evaluation and report needs the classic schemes on the benchmarks."""
        key = _source_digest(), self.case.name, self.case.cfl, self.times, self._yardstick.name
        kept = CachedCode("classic-run", (*key, scheme.name, self.settings))
        if not (text := kept.read()):
            kept.write(text := json.dumps(self._solve(scheme), default=np.ndarray.tolist).encode())
        return [
            Outcome(facts, fields and {name: np.array(values) for name, values in fields.items()})
            for facts, fields in json.loads(text)
        ]

    def _solve(self, scheme: Scheme) -> list[Outcome]:
        usual = None if scheme is self._yardstick else self.outcomes(self._yardstick)[-1].facts["steps"]
        results = march(
            self.case, scheme, self.settings, self.times, max_steps=_PATIENCE * usual if usual else MAX_STEPS
        )
        try:
            return [Outcome(succeeded(result), result.fields) for result in results]
        except (BlowUpError, StallError) as error:
            return [Outcome(failed(error), None)] * len(self.times)


@cache
def _source_digest() -> str:
    """No run is taken from a cache that other code has filled."""
    paths = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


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
