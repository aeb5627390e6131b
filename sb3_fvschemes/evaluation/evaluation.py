"""Measuring schemes on a set of cases, beside van Albada and Koren."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..case_files.reference_file import ReferenceFile
from ..cases.case import Case
from ..catalogue.benchmarks import BENCHMARKS_1D, UNSCORED
from ..catalogue.lookup import CaseLike, load_case
from ..errors import InputError
from ..schemes.catalogue import SchemeLike
from ..schemes.classic import CLASSIC
from ..schemes.scheme import Scheme
from ..solver.settings import SolverSettings
from ..solving.marching import Progress
from ..solving.solver_choice import (
    choose_settings,
    is_above_safe_cfl,
    ready,
    warn_above_safe_cfl,
    warn_of_settings,
)
from ..support.files import PathLike
from ..support.text import listed
from .case_runs import curves_of, reference_of, runs_on
from .comparing import describe_reference, distinct_names, load_distinct
from .measures import Reference
from .scores import Evaluation, caveats, summary

YARDSTICKS = ("van-albada", "koren")
RIVALS = (*YARDSTICKS, "wide-koren", "weno3-z", "weno5-z", "teno5", "mp5", "hy-thinc", "mp5-thinc")


def reference_field(case: Case, threads: int = 1) -> np.ndarray:
    """The reference's ``u`` or density."""
    return reference_of(case, threads).measured


def evaluate(
    *schemes: SchemeLike,
    cases: Iterable[CaseLike] | None = None,
    cells: Any = None,
    cfl: float | None = None,
    rivals: bool = False,
    progress: Progress | None = None,
    reference_file: PathLike | None = None,
    **settings: Any,
) -> Evaluation:
    """Measure each scheme's error and oscillation on each case. The answer is a dict that prints as a table.

    ``evaluate("rls-a")["schemes"]["rls-a"]`` holds ``score``, the geometric mean of its errors over
    van Albada's; ``variation_excess``, its worst; and the figures of each of its ``cases``. Where a
    scheme blows up, its figures are None and ``failure`` says when and where.

    :param cases: names, case files or :class:`Case` objects; by default the 1-D benchmarks
    :param rivals: add the classic rivals that can run under these settings
    :param progress: called with the share of the work that is done
    :param reference_file: for one case, your own reference: a finer result, or a table from another code
    :param settings: as for :func:`solve`. All schemes get the same, the yardsticks too
    """
    named = load_distinct(schemes)
    options, notes = choose_settings(named, settings)
    given = distinct_names(BENCHMARKS_1D if cases is None else [load_case(case) for case in cases])
    if not given:
        raise InputError("there is no case to evaluate on; give at least one")
    problems = {name: case.updated(cells=cells, cfl=cfl) for name, case in given.items()}
    own, truth = None, None
    if reference_file is not None:
        problem, *others_given = problems.values()
        if others_given:
            raise InputError("a reference file fits one case; name that alone, as with --case CASE")
        own = ReferenceFile(Path(reference_file), problem)
        truth = Reference.of_fields(problem, own.fields(problem))
    highest_cfl = max(ready(case, options).cfl for case in problems.values())
    scored = [name for name, case in given.items() if case is not UNSCORED] or list(given)
    others = [CLASSIC[name] for name in RIVALS if rivals and CLASSIC[name] not in named]
    added = [rival for rival in others if rival.has_one_step or options.integrator != "one-step"]
    notes += _notes_on_rivals(others, added, options, highest_cfl)
    notes += filter(None, dict.fromkeys(case.law.remark(options.flux) for case in problems.values()))
    warn_of_settings(named, list(problems.values()), options)
    for scheme in named:
        warn_above_safe_cfl(scheme, options, highest_cfl)

    chosen = distinct_names([*named, *added])
    facts = {}
    references = {}
    solutions = {}
    rows: dict[str, dict[str, Any]] = {name: {} for name in chosen}
    for done, (case_name, case) in enumerate(problems.items()):
        runs = runs_on(case, options, truth)
        # A CFL number that was chosen for one step would not suit Runge-Kutta.
        usual = given[case_name].updated(cells=cells) if options.integrator == "one-step" else case
        default = runs.in_default_solver(usual)
        for count, (name, scheme) in enumerate(chosen.items(), start=1):
            rows[name][case_name] = runs.row(scheme, default)
            if progress:
                progress((done + count / len(chosen)) / len(problems))
        solutions[case_name] = runs.solutions(chosen)
        references[case_name] = str(own or describe_reference(case, runs.truth, options.threads))
        facts[case_name] = {
            "cells": list(case.grid.cells),
            "cfl": float(runs.case.cfl),
            "reference": "file" if own else "exact" if references[case_name] == "exact" else "fine grid",
            "scored": case_name in scored,
        }
    figures = {name: {**summary([row[case] for case in scored]), "cases": row} for name, row in rows.items()}
    evaluation = Evaluation(
        solver=options.model_dump(exclude={"threads"}),
        cases=facts,
        schemes=figures,
        notes=[*notes, *caveats(facts, figures, references)],
    )
    evaluation.solutions = solutions
    return evaluation


def _notes_on_rivals(
    rivals: Sequence[Scheme], added: Sequence[Scheme], settings: SolverSettings, cfl: float
) -> Iterator[str]:
    if absent := [rival.name for rival in rivals if rival not in added]:
        yield f"Left out, with no one-step form: {listed(absent)}. To compare them, use --integrator rk3."
    if strained := [rival.name for rival in added if is_above_safe_cfl(rival, settings, cfl)]:
        yield f"CFL {cfl:g} is above the range in which these were checked: {listed(strained)}."


def profiles(
    schemes: Mapping[str, Scheme], cases: Iterable[Case] = BENCHMARKS_1D, **settings: Any
) -> dict[str, dict[str, Any]]:
    """For each 1-D case: ``x``, the measured field, its reference and each surviving scheme's curve.

    :param settings: as for :func:`evaluate`, whose solutions are used again
    """
    options, _ = choose_settings(list(schemes.values()), settings)
    found = {}
    for case in cases:
        solutions = runs_on(case, options).solutions(schemes)
        field = case.law.fields(1)[0]
        found[case.name] = curves_of(solutions, field) | {"solver": options.describe()}
    return found
