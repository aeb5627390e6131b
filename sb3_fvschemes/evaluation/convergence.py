"""How errors fall as the grid is refined, and which scheme reaches an error first."""

import math
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from ..cases.case import Case
from ..cases.exact import exact_profile
from ..catalogue.lookup import CaseLike, load_case
from ..errors import InputError
from ..schemes.catalogue import SchemeLike
from ..solver.settings import SolverSettings
from ..solving.marching import Progress
from ..solving.solver_choice import (
    DEFAULT_SCHEME,
    choose_settings,
    ready,
    warn_above_safe_cfl,
    warn_of_settings,
)
from ..support.files import PathLike
from ..support.text import listed, number, printable, table
from .comparing import (
    Findings,
    can_rank,
    distinct_names,
    error_text,
    is_doubtful,
    load_distinct,
    oscillation,
    too_close,
)
from .measures import Reference
from .race import at_its_best, bounded, measured, standings, timed_solve
from .references import fine_references, reference_of, references_from_file

_TIME_ORDER = {"rk2": 2, "rk3": 3}


class Convergence(Findings):
    """``case``, ``solver``, ``cfl``, ``reference``, ``notes``, and ``schemes``, each with a row a grid.

    ``settings`` has each scheme's solver and CFL number. With several schemes, ``race`` has an ``error``, and
    the ``seconds`` in which each of the ``schemes`` reaches it.
    """

    def table(self) -> str:
        doubts = ["reference_error"] if self["reference"] == "fine grid" else []
        is_moving = any(row["velocity_error"] for grids in self["schemes"].values() for row in grids)
        rows = [
            [
                name,
                " x ".join(map(str, row["cells"])),
                error_text(row),
                *(number(row[key], ".1e") for key in doubts),
                *[number(row["velocity_error"], ".3e")] * is_moving,
                number(row["order"], "z.2f"),
                oscillation(row),
                number(row["steps"], "d"),
                number(row["seconds"], ".3g"),
            ]
            for name, grids in self["schemes"].items()
            for row in grids
        ]
        errors = ["error", *["reference's own"] * len(doubts), *["velocity's error"] * is_moving]
        grids = table(["scheme", "cells", *errors, "order", "variation excess", "steps", "seconds"], rows)
        return f"{grids}\n\n{self._race_table()}" if self["race"] else grids

    def _race_table(self) -> str:
        finishes = self["race"]["schemes"]
        rows = [
            [
                name,
                bounded(own["cells"], own["bound"], ".0f"),
                bounded(own["seconds"], own["bound"]),
                bounded(own["time_ratio"], own["ratio_bound"]),
                oscillation(own),
            ]
            for name, own in finishes.items()
        ]
        header = [f"to reach an error of {self['race']['error']:.2e}", "cells along x", "seconds"]
        return table([*header, f"time over {next(iter(finishes))}'s", "variation excess"], rows)

    def solvers(self) -> dict[str, list[str]]:
        """The schemes that ran under each set of settings, by its description."""
        found: dict[str, list[str]] = {}
        for name, own in self["settings"].items():
            words = f"{SolverSettings.parse(own['solver']).describe()}; CFL {own['cfl']:g}"
            found.setdefault(words, []).append(name)
        return found

    def notes(self) -> list[str]:
        if len(self.solvers()) == 1:
            return super().notes()
        own = (f"{listed(names)}: {words}." for words, names in self.solvers().items())
        return list(map(printable, [*own, *self["notes"]]))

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
    error: float | None = None,
    own_settings: bool = False,
    common_grid: bool = False,
    **settings: Any,
) -> Convergence:
    """Measure errors, observed orders and seconds on each grid. The answer is a dict that prints as a table.

    :param schemes: by default, the recommended one
    :param cells: two or more counts along x, with y in the case's proportion; or a pair for each grid
    :param progress: called with the share of the work that is done
    :param reference_file: as for :func:`evaluate`. It must be as fine as the finest grid
    :param error: the one that the schemes race to; by default, the least that all of them reach
    :param own_settings: give each scheme its own settings, and with Runge-Kutta its highest safe CFL number
    :param common_grid: average every result over the coarsest grid's cells, and measure it there
    :param settings: as for :func:`solve`. All schemes get the same
    """
    if error is not None and not (isinstance(error, int | float) and 0 < error < math.inf):
        raise InputError(f"error is {error!r}; give a positive number, such as 1e-3")
    chosen = distinct_names(load_distinct(schemes or [DEFAULT_SCHEME]))
    shared, notes = choose_settings(list(chosen.values()), settings)
    options = {name: choose_settings([scheme], settings)[0] for name, scheme in chosen.items()}
    if own_settings:
        notes = []
    elif set(options.values()) != {shared}:
        notes.append("Some lose their own settings here. To race each at its best, give --own-settings.")
        options = dict.fromkeys(chosen, shared)
    grids = _grids(load_case(case).updated(cfl=cfl, end_time=end_time), cells)
    finest = grids[-1]
    cfls = {}
    for name, scheme in chosen.items():
        is_free = own_settings and cfl is None
        cfls[name] = (
            at_its_best(finest, scheme, options[name]) if is_free else ready(finest, options[name])
        ).cfl
        warn_of_settings([scheme], [finest], options[name])
        warn_above_safe_cfl(scheme, options[name], cfls[name])
    if common_grid and any(np.mod(grid.grid.cells, grids[0].grid.cells).any() for grid in grids):
        raise InputError("--common-grid needs multiples of the coarsest grid, such as --cells 48 96 144")
    truths = _references(grids, reference_file, shared.threads, common_grid)

    rows: dict[str, list[dict[str, Any]]] = {name: [] for name in chosen}
    work = [grid.grid.cells[0] * math.prod(grid.grid.cells) for grid in grids]
    for k, (grid, truth) in enumerate(zip(grids, truths)):
        for count, (name, found) in enumerate(rows.items(), start=1):
            solver = partial(timed_solve, chosen[name], options[name])
            row = measured(solver, grid.updated(cfl=cfls[name]), truth, shared.precision)
            row["reference_error"] = truth.own_error
            found.append(row | {"order": _order(found[-1], row) if found else None})
            if progress:
                progress((sum(work[:k]) + work[k] * count / len(chosen)) / sum(work))
        for found in rows.values():
            found[k]["ranked"] = can_rank([each[k]["error"] for each in rows.values()], truth.own_error)
    used = {
        name: {"solver": options[name].model_dump(exclude={"threads"}), "cfl": float(cfls[name])}
        for name in chosen
    }
    is_rising = any((own[-1]["error"] or 0) > (own[0]["error"] or math.inf) for own in rows.values())
    if common_grid:
        notes.append("Every result is averaged over the coarsest grid's cells, and measured there.")
    elif is_rising:
        notes.append(
            "An error grows with the grid, which is judged on finer detail. For a race, give --common-grid."
        )
    race = (
        None
        if is_rising
        else _race(rows, error, truths[-1].round_off(shared.precision), truths[-1].own_error)
    )
    notes += _caveats(finest, {each.integrator for each in options.values()}, truths, rows)
    if shared.precision == "single":
        notes.append("In single precision, errors level off near a millionth of the solution.")
    return Convergence(
        case=finest.name,
        **next(iter(used.values())),
        settings=used,
        reference=truths[-1].kind,
        schemes=rows,
        race=race,
        notes=[*notes, *(_verdict(race) if race else ())],
    )


def _race(
    rows: dict[str, list[dict[str, Any]]], error: float | None, round_off: float, doubt: float | None
) -> Any:
    clear = ([row["error"] for row in own if (row["error"] or 0) > round_off] for own in rows.values())
    reached = [errors[-1] for errors in clear if errors]
    if error is None and len(reached) < 2:
        return None
    error = error or max(reached)
    return {
        "error": error,
        "resolved": error > max(2 * (doubt or 0), round_off),
        "schemes": standings(rows, error),
    }


def _verdict(race: dict[str, Any]) -> Iterator[str]:
    (first, _), *others = race["schemes"].items()
    yield f"The race is to an error of {race['error']:.2e}, with times interpolated between the grids."
    for name, own in others:
        if not (ratio := own["time_ratio"]):
            continue
        winner, loser, lead = (first, name, ratio) if ratio >= 1 else (name, first, 1 / ratio)
        if own["ratio_bound"] in ("", "over" if ratio >= 1 else "under"):
            at_least = "at least " * bool(own["ratio_bound"])
            yield f"{winner} reaches that error {at_least}{lead:.3g} times sooner than {loser}."
    if any(own["bound"] for own in race["schemes"].values()):
        yield "A time is only 'over' or 'under' where no two grids lie either side of the error; add grids."
    if not race["resolved"]:
        yield "That error is too near the reference's own, or round-off, to trust; give a larger --error."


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


def _references(grids: list[Case], path: PathLike | None, threads: int, common: bool) -> list[Reference]:
    """One for each grid. The finest grid's fine run serves each grid that it can."""
    finest = grids[-1]
    if common:
        return _references([grids[0], finest], path, threads, False)[:1] * len(grids)
    if path is not None:
        return references_from_file(path, grids)
    nested = [grid for grid in grids if not np.mod(finest.grid.cells, grid.grid.cells).any()]
    is_exact = exact_profile(finest) is not None
    shared = {} if is_exact else dict(zip(nested, fine_references(nested, (finest.end_time,), threads)))
    return [shared.get(grid) or reference_of(grid, threads) for grid in grids]


def _order(coarse: dict[str, Any], fine: dict[str, Any]) -> float | None:
    if not (coarse["resolved"] and fine["resolved"]):
        return None
    return math.log(coarse["error"] / fine["error"]) / math.log(fine["cells"][0] / coarse["cells"][0])


def _caveats(
    case: Case, integrators: set[str], truths: list[Reference], rows: dict[str, list[dict[str, Any]]]
) -> Iterator[str]:
    field = case.law.fields(case.grid.dimensions)[0]
    kind = truths[-1].kind
    against = {"exact": "the exact solution", "fine grid": "MP5 on a finer grid"}.get(kind, truths[-1].source)
    yield f"Error: in {field} on {case.name}, against {against}."
    limits = {name: order for name, order in _TIME_ORDER.items() if name in integrators}
    reason = "".join(f", and {name.upper()} at a fixed CFL number to {k}" for name, k in limits.items())
    yield f"A jump holds any scheme's order to about 1{reason}."
    everything = [row for grids in rows.values() for row in grids]
    if any(map(is_doubtful, everything)):
        floor = "the reference's own error, or round-off," if kind == "fine grid" else "round-off"
        yield f"(?) is too near {floor} to trust, or to give an order."
    for truth, on_grid in zip(truths, zip(*rows.values())):
        if pair := too_close({name: row["error"] for name, row in zip(rows, on_grid)}, truth.own_error):
            yield (
                f"On {on_grid[0]['cells'][0]} cells, schemes that differ by less than the reference's own "
                f"error, such as {pair}, are not ranked."
            )
    yield from (f"On {row['cells'][0]} cells, {row['failure']}." for row in everything if row["failure"])
