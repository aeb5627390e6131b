"""What comparisons share: names, failures, doubts about the reference and the form of their answers."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..cases.case import Case
from ..cases.exact import exact_profile
from ..results.result import Result
from ..schemes.catalogue import SchemeLike, load_scheme
from ..schemes.scheme import Scheme
from ..solver.settings import SolverSettings
from ..support.text import percent, printable
from .measures import Reference, mean_error
from .references import coarsened, fine_solution, refinement

FINE_REFERENCE = "van Albada on a finer grid"
_AMPLE_REFINEMENT = 16


class Findings(dict[str, Any]):
    """Plain data, as ``--json`` prints it, that shows itself as a table with notes under it."""

    def table(self) -> str:
        raise NotImplementedError

    def cfl_numbers(self) -> set[float]:
        raise NotImplementedError

    def solver(self) -> str:
        first, *others = self.cfl_numbers()
        cfl = "each case's own CFL number" if others else f"CFL {first:g}"
        return f"{SolverSettings.parse(self['solver']).describe()}; {cfl}"

    def notes(self) -> list[str]:
        return [f"Every scheme: {self.solver()}.", *map(printable, self.get("notes", []))]

    def __repr__(self) -> str:
        return "\n".join([self.table(), "", *self.notes()])

    def _repr_markdown_(self) -> str:
        return "\n\n".join([self.table(), *self.notes()]).replace("<", "&lt;")


def load_distinct(schemes: Iterable[SchemeLike]) -> list[Scheme]:
    return list(dict.fromkeys(map(load_scheme, dict.fromkeys(schemes))))


def distinct_names(items: Sequence[Any]) -> dict[str, Any]:
    named: dict[str, Any] = {}
    for item in items:
        name = item.name
        copy = 1
        while name in named:
            copy += 1
            name = f"{item.name} ({copy})"
        named[name] = item
    return named


def reference_error(case: Case, field: np.ndarray, threads: int) -> float:
    """A fine-grid reference's own error, estimated as its change from half the cells.

    :param field: its ``u`` or density, on the case's grid or a coarser one
    """
    halved = case.updated(cells=[refinement(case) // 2 * n for n in case.grid.cells])
    return mean_error(coarsened(fine_solution(halved, threads), field.shape)[0], field)


def describe_reference(case: Case, truth: Reference, threads: int) -> str:
    """What it is, with its own error where its grid is not much finer than the case's."""
    if exact_profile(case) is not None:
        return "exact"
    if refinement(case) >= _AMPLE_REFINEMENT:
        return FINE_REFERENCE
    doubt = reference_error(case, truth.measured, threads)
    return f"{FINE_REFERENCE}, whose own error may be as much as {doubt:.1e}"


def succeeded(result: Result) -> dict[str, Any]:
    return {"steps": result.steps, "limited": result.limited, "redone": result.redone, "failure": None}


def failed(error: Exception) -> dict[str, Any]:
    """The figures of a run that blew up or stalled."""
    missing = ("error", "variation_excess", "drift", "steps", "limited", "redone")
    return {**dict.fromkeys(missing), "fields": {}, "failure": str(error)}


def oscillation(*fields: Mapping[str, Any]) -> str:
    """The worst variation excess of some fields, or their worst drift if all should be uniform."""
    excesses, drifts = (
        [figures[key] for figures in fields if figures.get(key) is not None]
        for key in ("variation_excess", "drift")
    )
    if excesses or not drifts:
        return percent(max(excesses, default=None))
    return f"drift {percent(max(drifts))[1:]}"
