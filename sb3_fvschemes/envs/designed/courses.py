"""A flow's course as its twin takes it: the agents' own formula on a finer grid, averaged down now and then.

A *resting* twin takes action 0, so that its course is the same for every policy, and is replayed many times.
A *following* twin takes the policy's actions, and is run anew for each episode. Neither is ever stored.
"""

import math
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from ...cases.case import ONE_STEP_CFL, Case
from ...errors import BlowUpError, InputError
from ...evaluation.references import coarsened
from ...schemes.scheme import STEEPENED_LIMIT, STEEPENED_SETTINGS, Scheme
from ...solver.settings import SolverSettings
from ...support.machine import available_cpus

# The twin's cells along each axis, for each of the agents' own.
REFINEMENTS = {"resting": 4, "following": 2}
# The agents' steps from one look at the twin to the next. It is odd, so that either axis may come first.
STRIDE = 7
_MOST_LOOKS = 64
_MOST_KEPT = 128


class Course(NamedTuple):
    """The twin's conserved variables on the agents' grid, at the start and at each look."""

    times: np.ndarray
    states: np.ndarray


def settings_for(integrator: str) -> SolverSettings:
    return SolverSettings.parse(STEEPENED_SETTINGS | {"integrator": integrator})


def course_of(case: Case, scheme: Scheme, twin: str, precision: str = "double") -> Course:
    # A scalar or a line is cheap, and the agents soon beat a twin that is only four times finer there.
    factor = REFINEMENTS[twin] * (1 + (case.law.is_scalar or case.grid.dimensions == 1))
    integrator, cfl = ("one-step", ONE_STEP_CFL) if scheme.has_one_step else ("rk3", STEEPENED_LIMIT)
    fine, settings = case.updated(cells=[factor * n for n in case.grid.cells]), settings_for(integrator)
    try:
        stepper = fine.stepper(scheme, settings.updated(precision=precision))
    except InputError as error:
        raise InputError(f"{case.name} cannot be trained on, since its twin is refused: {error}") from None
    steps = max(STRIDE * factor, math.ceil(case.duration / stepper.next_step(cfl) / _MOST_LOOKS))
    times, states = [stepper.time], [coarsened(stepper.conserved, case.grid.cells)]
    while stepper.time < case.end_time and len(times) < 2 * _MOST_LOOKS:
        try:
            stepper.advance(case.end_time, cfl, steps)
        except BlowUpError as error:
            if twin == "following" and times[1:]:  # The agents learn from what there is.
                break
            raise InputError(f"{case.name} cannot be trained on, since its twin fails: {error}") from None
        times.append(stepper.time)
        states.append(coarsened(stepper.conserved, case.grid.cells))
    return Course(np.array(times), np.array(states))


# Resting courses by scheme and flow, which a study's trials share.
_rested: dict[Any, Course] = {}


class Twins:
    """The resting twins of one scheme. A spare core, if there is one, runs those that are soon needed."""

    def __init__(self, scheme: Scheme, precision: str) -> None:
        self._scheme = scheme
        self._precision = precision
        self._pool: ThreadPoolExecutor | None = None
        self._courses: dict[Case, Future[Course]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_pool": None, "_courses": {}}

    def course(self, case: Case, *ahead: Case) -> Course:
        if case not in self._courses or self._courses[case].cancel():
            self._courses[case] = Future()
            try:
                self._courses[case].set_result(self._rest(case))
            except BaseException:
                del self._courses[case]
                raise
        for each in (each for each in ahead if each not in self._courses and available_cpus() > 1):
            self._pool = self._pool or ThreadPoolExecutor(1)
            self._courses[each] = self._pool.submit(self._rest, each)
        return self._courses[case].result()

    def _rest(self, case: Case) -> Course:
        if not case.is_transparent:
            return course_of(case, self._scheme, "resting", self._precision)
        if len(_rested) > _MOST_KEPT:
            _rested.clear()
        key = self._scheme.record["digest"], case.fingerprint(), self._precision
        return _rested.get(key) or _rested.setdefault(key, course_of(case, self._scheme, "resting", key[-1]))

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
            self._pool = None
