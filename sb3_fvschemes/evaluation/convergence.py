"""How errors fall as the grid is refined."""

import math
import time
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ..case_files.reference_file import ReferenceFile
from ..cases.case import Case
from ..cases.exact import exact_profile
from ..catalogue.lookup import CaseLike, load_case
from ..errors import BlowUpError, InputError
from ..schemes.catalogue import SchemeLike
from ..schemes.scheme import Scheme
from ..solver.settings import SolverSettings
from ..solving.marching import Progress, StallError, march
from ..solving.solver_choice import choose_settings, ready, warn_above_safe_cfl, warn_of_settings
from ..support.files import PathLike
from ..support.text import number, table
from .comparing import (
    FINE_REFERENCE,
    Findings,
    distinct_names,
    failed,
    load_distinct,
    oscillation,
    reference_error,
    succeeded,
)
from .measures import Reference
from .references import coarsened, reference

_TIME_ORDER = {"rk2": 2, "rk3": 3}
# A solve that is over sooner is repeated, and the least time counts.
_BRIEF_SECONDS = 0.2
_REPEATS = 3


class Convergence(Findings):
    """``case``, ``solver``, ``cfl``, ``reference``, ``notes``, and ``schemes``, each with a row a grid."""

    def table(self) -> str:
        rows = [
            [
                name,
                " x ".join(map(str, row["cells"])),
                "fails" if row["failure"] else number(row["error"], ".3e") + " (?)" * (not row["resolved"]),
                number(row["order"], "z.2f"),
                oscillation(row),
                number(row["steps"], "d"),
                number(row["seconds"], ".3g"),
            ]
            for name, grids in self["schemes"].items()
            for row in grids
        ]
        return table(["scheme", "cells", "error", "order", "variation excess", "steps", "seconds"], rows)

    def cfl_numbers(self) -> set[float]:
        return {self["cfl"]}


def converge(
    case: CaseLike,
    *schemes: SchemeLike,
    cells: Iterable[Any],
    cfl: float | None = None,
    end_time: float | None = None,
    progress: Progress | None = None,
    reference_file: PathLike | None = None,
    **settings: Any,
) -> Convergence:
    """Measure errors, observed orders and seconds on each grid. The answer is a dict that prints as a table.

    :param cells: two or more counts along x, with y in the case's proportion; or a pair for each grid
    :param progress: called with the share of the work that is done
    :param reference_file: as for :func:`evaluate`. It must be as fine as the finest grid
    :param settings: as for :func:`solve`. All schemes get the same
    """
    chosen = load_distinct(schemes)
    if not chosen:
        raise InputError("there is no scheme to run; give at least one")
    options, notes = choose_settings(chosen, settings)
    grids = _grids(ready(load_case(case).updated(cfl=cfl, end_time=end_time), options), cells)
    finest = grids[-1]
    own = None if reference_file is None else ReferenceFile(Path(reference_file), finest)
    truths = [(Reference.of_fields(grid, own.fields(grid)), 0.0) for grid in grids] if own else None
    warn_of_settings(chosen, [finest], options)
    for scheme in chosen:
        warn_above_safe_cfl(scheme, options, finest.cfl)

    rows: dict[str, list[dict[str, Any]]] = {name: [] for name in distinct_names(chosen)}
    work = [grid.grid.cells[0] * math.prod(grid.grid.cells) for grid in grids]
    for k, (grid, (truth, doubt)) in enumerate(zip(grids, truths or _references(grids, options.threads))):
        for count, (found, scheme) in enumerate(zip(rows.values(), chosen), start=1):
            row = {"cells": list(grid.grid.cells), **_timed(grid, scheme, options, truth)}
            row["resolved"] = not row["failure"] and row["error"] > max(2 * doubt, truth.round_off)
            found.append(row | {"order": _order(found[-1], row) if found else None})
            if progress:
                progress((sum(work[:k]) + work[k] * count / len(chosen)) / sum(work))
    exact = not own and exact_profile(finest) is not None
    against = (
        f"{own}, whose own error is not known" if own else "the exact solution" if exact else FINE_REFERENCE
    )
    return Convergence(
        case=finest.name,
        solver=options.model_dump(exclude={"threads"}),
        cfl=float(finest.cfl),
        reference="file" if own else "exact" if exact else "fine grid",
        schemes=rows,
        notes=[*notes, *_caveats(finest, options, against, rows)],
    )


def _grids(case: Case, cells: Iterable[Any]) -> list[Case]:
    nx, *rest = case.grid.cells
    grids = {}
    for count in cells if isinstance(cells, Iterable) else [cells]:
        whole = isinstance(count, int | np.integer) and count >= 1
        grid = case.updated(
            cells=[count, *(max((2 * count * n + nx) // (2 * nx), 1) for n in rest)] if whole else count
        )
        grids[grid.grid.cells] = grid
    order = sorted(grids)
    if len(order) < 2 or any(coarse[0] == fine[0] for coarse, fine in pairwise(order)):
        raise InputError("an order needs two or more grids that differ along x, such as --cells 100 200 400")
    return [grids[counts] for counts in order]


def _references(grids: list[Case], threads: int) -> Iterator[tuple[Reference, float]]:
    """Each grid's reference, and that reference's own error. The finest grid's serves where it can."""
    finest = grids[-1]
    for grid in grids:
        if exact_profile(grid) is not None:
            yield Reference(grid, reference(grid)), 0.0
            continue
        cells = grid.grid.cells
        source = grid if np.mod(finest.grid.cells, cells).any() else finest
        best = coarsened(reference(source, threads), cells)
        yield Reference(grid, best), reference_error(source, best[0], threads)


def _timed(case: Case, scheme: Scheme, settings: SolverSettings, truth: Reference) -> dict[str, Any]:
    seconds: list[float] = []
    try:
        case.stepper(scheme, settings).advance(case.end_time, case.cfl, 1)  # Any compiling is done here.
        while len(seconds) < _REPEATS and sum(seconds) < _BRIEF_SECONDS:
            run = march(case, scheme, settings, [0.0, float(case.end_time)])
            next(run)  # The set-up is the same for every scheme, and is not timed.
            started = time.perf_counter()
            result = next(run)
            seconds.append(time.perf_counter() - started)
    except (BlowUpError, StallError) as error:
        return failed(error) | {"seconds": None}
    return truth.figures(result.fields) | succeeded(result) | {"seconds": min(seconds)}


def _order(coarse: dict[str, Any], fine: dict[str, Any]) -> float | None:
    if not (coarse["resolved"] and fine["resolved"]):
        return None
    return math.log(coarse["error"] / fine["error"]) / math.log(fine["cells"][0] / coarse["cells"][0])


def _caveats(
    case: Case, settings: SolverSettings, against: str, rows: dict[str, list[dict[str, Any]]]
) -> Iterator[str]:
    field = case.law.fields(case.grid.dimensions)[0]
    yield f"Error: in {field} on {case.name}, against {against}."
    limit = _TIME_ORDER.get(settings.integrator)
    reason = f", and {settings.integrator.upper()} at a fixed CFL number to {limit}" if limit else ""
    yield f"A jump holds any scheme's order to about 1{reason}."
    everything = [row for grids in rows.values() for row in grids]
    if any(not row["resolved"] and not row["failure"] for row in everything):
        floor = "the reference's own error" if against == FINE_REFERENCE else "round-off"
        yield f"(?) is too near {floor} to trust, or to give an order."
    yield from (f"On {row['cells'][0]} cells, {row['failure']}." for row in everything if row["failure"])
