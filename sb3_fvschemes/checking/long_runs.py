"""Running every trial on a scheme, with each integrator that it takes."""

import math
import re
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..cases.case import DEFAULT_CFL, ONE_STEP_CFL, Case
from ..errors import InputError
from ..evaluation.checks import safe_cfl
from ..schemes.catalogue import SchemeLike, load_scheme
from ..schemes.scheme import Scheme
from ..solver.settings import SolverSettings
from ..solving.marching import Progress
from ..solving.solver_choice import DEFAULT_SCHEME, choose_settings, highest_safe_cfl
from ..support.files import PathLike, check_writable, write_text
from ..support.inputs import protecting_inputs, reserve_outputs
from ..support.machine import side_by_side
from ..support.text import printable
from . import plane_search, search
from .trials import TRIALS, Trial
from .verdict import INTEGRATOR_NAMES, Verdict

# At a CFL number of 1 one step is exact, so the search stops short of it.
_HIGHEST_IN_ONE_STEP = 0.95
# With more, the trials would only wait for the search.
_MOST_THREADS = 3


class _Run(NamedTuple):
    trial: Trial
    settings: SolverSettings
    cfl: float

    @property
    def case(self) -> Case:
        return self.trial.case.updated(cfl=self.cfl)

    def measure(self, scheme: Scheme) -> float:
        return self.trial.figure.measure(self.case, scheme, self.settings)


@protecting_inputs()
def check(
    scheme: SchemeLike | None = None,
    *,
    seed: int = 0,
    out: PathLike | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Verdict:
    """Will it blow up? Run long trials, and search for its worst input. The answer is a dict that prints.

    ``check("rls-5")["passed"]`` is the verdict. It covers each integrator and CFL number at which the
    scheme runs without a warning. It is a measurement, and no proof.

    :param scheme: by default, the recommended one
    :param seed: of the search
    :param out: a folder in which to write each trial that fails as a case file
    :param progress: called with the share of the work that is done
    :param settings: as for :func:`solve`. With ``integrator``, only that one is tried
    """
    scheme = DEFAULT_SCHEME if scheme is None else scheme
    chosen = load_scheme(scheme)
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed is {seed!r}; give a whole number from 0")
    integrators = [settings["integrator"]] if "integrator" in settings else _integrators(chosen)
    solvers = [choose_settings([chosen], settings | {"integrator": name})[0] for name in integrators]
    if out is not None:
        check_writable(out)
        reserve_outputs(*Path(out).glob("*.toml"))
    rival = load_scheme(_rival_of(chosen))

    rows = []
    notes = []
    for done, solver in enumerate(solvers):
        highest = _highest_cfl(chosen, solver.integrator)
        notes.append(f"Both schemes, up to CFL {highest:g}: {solver.describe()}.")
        worst: dict[str, tuple[float, _Run]] = {}
        for run, value, share in _measured(chosen, solver, highest, np.random.default_rng(seed)):
            if run.trial.kind not in worst or value > worst[run.trial.kind][0]:
                worst[run.trial.kind] = value, run
            if progress:
                progress((done + share) / len(solvers))
        for value, run in worst.values():
            row = _row(run, value, run.measure(rival))
            if out is not None and not row["passed"]:
                row["file"] = str(_write(run, scheme, Path(out)))
                notes.append(f"Wrote {printable(row['file'])}")
            rows.append(row)

    kinds = list(dict.fromkeys(row["kind"] for row in rows))
    rows.sort(key=lambda row: kinds.index(row["kind"]))
    failed = list(dict.fromkeys(row["kind"] for row in rows if not row["passed"]))
    return Verdict(
        scheme=chosen.name,
        rival=rival.name,
        passed=not failed,
        failed=failed,
        seed=int(seed),
        trials=rows,
        notes=notes,
    )


def _integrators(scheme: Scheme) -> list[str]:
    takes = {"one-step": scheme.has_one_step, "rk3": True, "rk2": not scheme.needs_rk3}
    return [name for name, taken in takes.items() if taken]


def _rival_of(scheme: Scheme) -> str:
    first, second = ("mp5", "koren") if scheme.width >= 5 else ("koren", "van-albada")
    return second if scheme is load_scheme(first) else first


def _highest_cfl(scheme: Scheme, integrator: str) -> float:
    if integrator == "one-step":
        return _HIGHEST_IN_ONE_STEP
    highest = highest_safe_cfl(scheme, integrator)
    if scheme.safe_cfl is None and not scheme.steepens:
        highest = min(highest, safe_cfl(scheme))
    # A scheme that is safe nowhere is tried where users would run it.
    return highest or float(DEFAULT_CFL)


def _fixed_runs(solver: SolverSettings, highest: float) -> list[_Run]:
    """Growth can need short steps, or long ones."""
    longest = ONE_STEP_CFL if solver.integrator == "one-step" else highest
    numbers = sorted({min(float(DEFAULT_CFL), longest), longest})
    return [
        _Run(trial, solver, cfl)
        for trial in TRIALS
        for cfl in numbers
        if trial.in_short_steps or cfl == longest
    ]


def _measured(
    scheme: Scheme, solver: SolverSettings, highest: float, rng: np.random.Generator
) -> Iterator[tuple[_Run, float, float]]:
    """Each run, its figure, and the share of the runs that it completes.

    The fixed trials are nearly all compiled code, so they run on other threads while this one searches.
    """
    fixed = _fixed_runs(solver, highest)
    # Reading a formula changes the warning filters, which all threads share, so it stays on this one.
    cases = [run.case for run in fixed]
    with side_by_side(
        lambda run, case: run.trial.figure.measure(case, scheme, solver), fixed, cases, most=_MOST_THREADS
    ) as values:
        worst = [search.worst_input(scheme, solver, highest, rng)]
        worst += plane_search.worst_boxes(scheme, solver, highest, rng)
        for count, (run, value) in enumerate(zip(fixed, values), start=1):
            yield run, value, count / (len(fixed) + 1)
    for trial, cfl in worst:
        searched = _Run(trial, solver, cfl)
        yield searched, searched.measure(scheme), 1.0


def _row(run: _Run, value: float, rival_value: float) -> dict[str, Any]:
    figure = run.trial.figure
    return {
        "kind": run.trial.kind,
        "trial": run.trial.name,
        "integrator": run.settings.integrator,
        "cfl": run.cfl,
        "figure": figure.name,
        "value": value if math.isfinite(value) else None,
        "rival_value": rival_value if math.isfinite(rival_value) else None,
        "limit": figure.limit,
        "passed": value <= figure.limit,
    }


def _write(run: _Run, scheme: SchemeLike, folder: Path) -> Path:
    trial, settings, cfl = run
    path = folder / f"{re.sub(r'[^a-z]+', '-', trial.kind)}-{settings.integrator}.toml"
    command = ["fvschemes", "solve", path.name, "--scheme"]
    command.append("SCHEME" if isinstance(scheme, Scheme) else str(scheme))
    for name, value in settings.model_dump(exclude={"threads"}).items():
        command += [f"--{name}", value]
    comment = [
        f"{trial.name.capitalize()}, with {INTEGRATOR_NAMES[settings.integrator]}.",
        f"The {trial.figure.name} should stay under {trial.figure.limit:g}. To see it fail:",
        printable(shlex.join([*command, "--plot", "failure.png"])),
    ]
    write_text(path, trial.as_case_file(cfl, comment))
    return path
