"""Running every trial on a scheme, with each integrator that it takes."""

import math
import re
import shlex
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ..cases.case import DEFAULT_CFL, ONE_STEP_CFL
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
from .search import Search
from .trials import TRIALS, Trial
from .verdict import INTEGRATOR_NAMES, Verdict

# At a CFL number of 1 one step is exact, so the search stops short of it.
_HIGHEST_IN_ONE_STEP = 0.95


@protecting_inputs()
def check(
    scheme: SchemeLike = DEFAULT_SCHEME,
    *,
    seed: int = 0,
    out: PathLike | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Verdict:
    """Will it blow up? Run long trials, and search for its worst input. The answer is a dict that prints.

    ``check("rls-5")["passed"]`` is the verdict. It covers each integrator and CFL number at which the
    scheme runs without a warning. It is a measurement, and no proof.

    :param seed: of the search
    :param out: a folder in which to write each trial that fails as a case file
    :param progress: called with the share of the work that is done
    :param settings: as for :func:`solve`. With ``integrator``, only that one is tried
    """
    chosen = load_scheme(scheme)
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed is {seed!r}; give a whole number from 0")
    takes = {"one-step": chosen.has_one_step, "rk3": True, "rk2": not chosen.needs_rk3}
    integrators = [settings["integrator"]] if "integrator" in settings else filter(takes.get, takes)
    solvers = [choose_settings([chosen], settings | {"integrator": name})[0] for name in integrators]
    if out is not None:
        check_writable(out)
        reserve_outputs(*Path(out).glob("*.toml"))
    rivals = map(load_scheme, ("mp5", "koren") if chosen.width >= 5 else ("koren", "van-albada"))
    rival = next(each for each in rivals if each is not chosen)

    rows = []
    notes = []
    for done, solver in enumerate(solvers):
        highest = _highest_cfl(chosen, solver.integrator)
        notes.append(f"Both schemes, up to CFL {highest:g}: {solver.describe()}.")
        worst: dict[str, tuple[float, Trial]] = {}
        for trial, value, share in _measured(chosen, solver, highest, np.random.default_rng(seed)):
            if trial.kind not in worst or value > worst[trial.kind][0]:
                worst[trial.kind] = value, trial
            if progress:
                progress((done + share) / len(solvers))
        for value, trial in worst.values():
            rows.append(_row(trial, solver, value, trial.measure(rival, solver)))
            if out is not None and not rows[-1]["passed"]:
                rows[-1]["file"] = str(_write(trial, solver, scheme, Path(out)))
                notes.append(f"Wrote {printable(rows[-1]['file'])}")

    kinds = list(dict.fromkeys(row["kind"] for row in rows))
    rows.sort(key=lambda row: kinds.index(row["kind"]))
    failed = list(dict.fromkeys(row["kind"] for row in rows if not row["passed"]))
    outcome = {"passed": not failed, "failed": failed, "seed": int(seed)}
    return Verdict(scheme=chosen.name, rival=rival.name, **outcome, trials=rows, notes=notes)


def failed_trials(scheme: Scheme) -> int:
    """How many of the fixed trials it fails, in one step and with RK3. It is part of :func:`check`."""
    runs = {"rk3": _highest_cfl(scheme, "rk3")} | ({"one-step": ONE_STEP_CFL} if scheme.has_one_step else {})
    solvers = [(choose_settings([scheme], {"integrator": name})[0], cfl) for name, cfl in runs.items()]
    return sum(
        each.at(cfl).measure(scheme, solver) > each.figure.limit for solver, cfl in solvers for each in TRIALS
    )


def _highest_cfl(scheme: Scheme, integrator: str) -> float:
    if integrator == "one-step":
        return _HIGHEST_IN_ONE_STEP
    highest = highest_safe_cfl(scheme, integrator)
    if scheme.safe_cfl is None and not scheme.steepens:
        highest = min(highest, safe_cfl(scheme))
    # A scheme that is safe nowhere is tried where users would run it.
    return highest or float(DEFAULT_CFL)


def _measured(
    scheme: Scheme, solver: SolverSettings, highest: float, rng: np.random.Generator
) -> Iterator[tuple[Trial, float, float]]:
    """Each trial, its figure, and the share of the work that it completes. They run side by side."""
    # Growth can need short steps, or long ones.
    longest = ONE_STEP_CFL if solver.integrator == "one-step" else highest
    numbers = sorted({min(float(DEFAULT_CFL), longest), longest})
    fixed = [each.at(cfl) for each in TRIALS for cfl in numbers if each.in_short_steps or cfl == longest]
    for trial in fixed:
        _ = trial.case  # Reading a formula changes the warning filters, which all threads share.

    def job(trial: Trial | None) -> list[tuple[Trial, float]]:
        trials = [trial] if trial else Search(scheme, solver, highest, rng).worst()
        return [(each, each.measure(scheme, solver)) for each in trials]

    # The search takes longest, so it starts first.
    with side_by_side(job, [None, *fixed]) as finished:
        searched = next(finished)
        for count, found in enumerate(chain(finished, [searched]), start=1):
            yield from ((trial, value, count / (len(fixed) + 1)) for trial, value in found)


def _row(trial: Trial, solver: SolverSettings, value: float, rival_value: float) -> dict[str, Any]:
    return {
        "kind": trial.kind,
        "trial": trial.name,
        "integrator": solver.integrator,
        "cfl": trial.case.cfl,
        "figure": trial.figure.name,
        "value": value if math.isfinite(value) else None,
        "rival_value": rival_value if math.isfinite(rival_value) else None,
        "limit": trial.figure.limit,
        "passed": value <= trial.figure.limit,
    }


def _write(trial: Trial, solver: SolverSettings, scheme: SchemeLike, folder: Path) -> Path:
    path = folder / f"{re.sub(r'[^a-z]+', '-', trial.kind)}-{solver.integrator}.toml"
    command = ["fvschemes", "solve", path.name, "--scheme"]
    command.append("SCHEME" if isinstance(scheme, Scheme) else str(scheme))
    for name, value in solver.model_dump(exclude={"threads"}).items():
        command += [f"--{name}", value]
    comment = [
        f"{trial.name.capitalize()}, with {INTEGRATOR_NAMES[solver.integrator]}.",
        f"The {trial.figure.name} should stay under {trial.figure.limit:g}. To see it fail:",
        printable(shlex.join([*command, "--plot", "failure.png"])),
    ]
    write_text(path, trial.as_case_file(comment))
    return path
