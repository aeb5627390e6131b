"""One 2-D case: its reference, and a scheme's solution, each at every time at which it is measured."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from ...cases.case import Case
from ...cases.exact import exact_profile
from ...catalogue.planes.shapes import Group
from ...errors import BlowUpError
from ...schemes.classic import CLASSIC
from ...schemes.scheme import STEEPENED_LIMIT, STEEPENED_SETTINGS, Scheme
from ...solver.settings import SolverSettings
from ...solving.marching import Progress, StallError, march
from ...solving.solver_choice import ready
from ..references import LEAST_REFINEMENT, Job, coarsened, kept_in_cache, reference

FINE_REFERENCE = f"MP5 on {LEAST_REFINEMENT} times the cells each way"
# A run that needs this many times the steps that its first state asks for has failed.
_PATIENCE = 30


def times_of(case: Case, group: Group) -> dict[str, float]:
    """By the name of each row of the table."""
    half = {f"{case.name}, half time": case.end_time / 2} if group.halved else {}
    return half | {case.name: float(case.end_time)}


def prepared(case: Case, settings: SolverSettings) -> Case:
    """Runge-Kutta cannot take the CFL numbers that were chosen for one step."""
    if settings.integrator != "one-step" and case.cfl > STEEPENED_LIMIT:
        return case.updated(cfl=STEEPENED_LIMIT)
    return ready(case, settings)


def solved(
    case: Case, group: Group, scheme: Scheme, settings: SolverSettings
) -> list[np.ndarray] | Exception:
    """The measured field at each time, or what stopped the run."""
    case = prepared(case, settings)
    steps = case.duration / case.stepper(scheme, settings).stable_step(case.cfl)
    stops = list(times_of(case, group).values())
    try:
        return [
            each.measured for each in march(case, scheme, settings, stops, max_steps=int(_PATIENCE * steps))
        ]
    except (BlowUpError, StallError) as error:
        return error


@lru_cache(maxsize=64)
def is_exact(case: Case, group: Group) -> bool:
    return group.returns or exact_profile(case) is not None


def fine_fields(case: Case, group: Group, threads: int = 1, progress: Progress | None = None) -> np.ndarray:
    """The measured field of the fine run, at each time."""
    settings = SolverSettings.parse(STEEPENED_SETTINGS | {"threads": threads})
    fine = ready(case.updated(cells=[LEAST_REFINEMENT * n for n in case.grid.cells]), settings)
    stops = list(times_of(case, group).values())

    def solve() -> np.ndarray:
        return np.array(
            [each.measured for each in march(fine, CLASSIC["mp5"], settings, stops, progress=progress)]
        )

    label = f"mp5-{len(stops)}-{ready(case, settings).fingerprint()}"
    return kept_in_cache(label, (len(stops), *fine.grid.cells), solve)


@lru_cache(maxsize=64)
def expected(case: Case, group: Group, threads: int) -> np.ndarray:
    if is_exact(case, group):
        return (case.initial_state() if group.returns else reference(case))[:1]
    return coarsened(fine_fields(case, group, threads), case.grid.cells)


def reference_jobs(*suites: Mapping[str, Group]) -> list[Job]:
    """For :func:`..references.references_ahead`."""
    return [
        (case, lambda progress, case=case, group=group: fine_fields(case, group, 1, progress))  # type: ignore[misc]
        for suite in suites
        for group in suite.values()
        for case in group.cases
        if not is_exact(case, group)
    ]
