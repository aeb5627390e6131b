"""How errors fall as the grid is refined."""

import math
import time
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from ..cases.case import Case
from ..cases.exact import exact_profile
from ..catalogue.lookup import CaseLike, load_case
from ..errors import BlowUpError, InputError
from ..schemes.catalogue import SchemeLike
from ..schemes.scheme import Scheme
from ..solver.settings import SolverSettings
from ..solving.marching import Progress, StallError, march
from ..solving.solver_choice import (
    DEFAULT_SCHEME,
    choose_settings,
    ready,
    warn_above_safe_cfl,
    warn_of_settings,
)
from ..support.files import PathLike
from ..support.text import number, table
from .comparing import (
    Findings,
    can_rank,
    distinct_names,
    error_text,
    failed,
    is_doubtful,
    load_distinct,
    oscillation,
    succeeded,
    too_close,
)
from .measures import Reference
from .references import fine_references, reference_of, references_from_file

_TIME_ORDER = {"rk2": 2, "rk3": 3}
# A solve that is over sooner is repeated, and the least time counts.
_BRIEF_SECONDS = 0.2
_REPEATS = 3


class Convergence(Findings):
    """``case``, ``solver``, ``cfl``, ``reference``, ``notes``, and ``schemes``, each with a row a grid."""

    def table(self) -> str:
        doubts = ["reference_error"] if self["reference"] == "fine grid" else []
        rows = [
            [
                name,
                " x ".join(map(str, row["cells"])),
                error_text(row),
                *(number(row[key], ".1e") for key in doubts),
                number(row["order"], "z.2f"),
                oscillation(row),
                number(row["steps"], "d"),
                number(row["seconds"], ".3g"),
            ]
            for name, grids in self["schemes"].items()
            for row in grids
        ]
        errors = ["error", *["reference's own"] * len(doubts)]
        return table(["scheme", "cells", *errors, "order", "variation excess", "steps", "seconds"], rows)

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

    :param schemes: by default, the recommended one
    :param cells: two or more counts along x, with y in the case's proportion; or a pair for each grid
    :param progress: called with the share of the work that is done
    :param reference_file: as for :func:`evaluate`. It must be as fine as the finest grid
    :param settings: as for :func:`solve`. All schemes get the same
    """
    chosen = distinct_names(load_distinct(schemes or [DEFAULT_SCHEME]))
    options, notes = choose_settings(list(chosen.values()), settings)
    grids = _grids(ready(load_case(case).updated(cfl=cfl, end_time=end_time), options), cells)
    finest = grids[-1]
    warn_of_settings(list(chosen.values()), [finest], options)
    for scheme in chosen.values():
        warn_above_safe_cfl(scheme, options, finest.cfl)
    truths = _references(grids, reference_file, options.threads)

    rows: dict[str, list[dict[str, Any]]] = {name: [] for name in chosen}
    work = [grid.grid.cells[0] * math.prod(grid.grid.cells) for grid in grids]
    for k, (grid, truth) in enumerate(zip(grids, truths)):
        for count, (found, scheme) in enumerate(zip(rows.values(), chosen.values()), start=1):
            row = {"cells": list(grid.grid.cells), **_timed(grid, scheme, options, truth)}
            row["reference_error"] = truth.own_error
            found.append(row | {"order": _order(found[-1], row) if found else None})
            if progress:
                progress((sum(work[:k]) + work[k] * count / len(chosen)) / sum(work))
        for found in rows.values():
            found[k]["ranked"] = can_rank([each[k]["error"] for each in rows.values()], truth.own_error)
    return Convergence(
        case=finest.name,
        solver=options.model_dump(exclude={"threads"}),
        cfl=float(finest.cfl),
        reference=truths[-1].kind,
        schemes=rows,
        notes=[*notes, *_caveats(finest, options, truths, rows)],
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


def _references(grids: list[Case], path: PathLike | None, threads: int) -> list[Reference]:
    """One for each grid. The finest grid's fine run serves each grid that it can."""
    finest = grids[-1]
    if path is not None:
        return references_from_file(path, grids)
    nested = [grid for grid in grids if not np.mod(finest.grid.cells, grid.grid.cells).any()]
    is_exact = exact_profile(finest) is not None
    shared = {} if is_exact else dict(zip(nested, fine_references(nested, (finest.end_time,), threads)))
    return [shared.get(grid) or reference_of(grid, threads) for grid in grids]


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
    case: Case, settings: SolverSettings, truths: list[Reference], rows: dict[str, list[dict[str, Any]]]
) -> Iterator[str]:
    field = case.law.fields(case.grid.dimensions)[0]
    kind = truths[-1].kind
    against = {"exact": "the exact solution", "fine grid": "MP5 on a finer grid"}.get(kind, truths[-1].source)
    yield f"Error: in {field} on {case.name}, against {against}."
    limit = _TIME_ORDER.get(settings.integrator)
    reason = f", and {settings.integrator.upper()} at a fixed CFL number to {limit}" if limit else ""
    yield f"A jump holds any scheme's order to about 1{reason}."
    everything = [row for grids in rows.values() for row in grids]
    if any(map(is_doubtful, everything)):
        floor = "the reference's own error" if kind == "fine grid" else "round-off"
        yield f"(?) is too near {floor} to trust, or to give an order."
    for truth, on_grid in zip(truths, zip(*rows.values())):
        if pair := too_close({name: row["error"] for name, row in zip(rows, on_grid)}, truth.own_error):
            yield (
                f"On {on_grid[0]['cells'][0]} cells, schemes that differ by less than the reference's own "
                f"error, such as {pair}, are not ranked."
            )
    yield from (f"On {row['cells'][0]} cells, {row['failure']}." for row in everything if row["failure"])
