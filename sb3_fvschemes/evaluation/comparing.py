"""What comparisons share: names, failures and the form of their answers."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import Any

from ..results.result import Result
from ..schemes.catalogue import SchemeLike, load_scheme
from ..schemes.scheme import Scheme
from ..solver.settings import SolverSettings
from ..support.text import listed, percent, printable

WHY_UNRANKED = "the reference's own error is as large as the schemes' differences"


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


def can_rank(figures: Iterable[float | None], doubt: float | None) -> bool:
    """Whether the best and the worst of these differ by more than the reference's own error."""
    known = [figure for figure in figures if figure is not None]
    return not doubt or len(known) < 2 or max(known) - min(known) > doubt


def too_close(figures: Mapping[str, float | None], doubt: float | None) -> str | None:
    """The first two schemes that the reference's own error does not tell apart, in words."""
    known = [name for name in figures if figures[name] is not None]
    pairs = (pair for pair in combinations(known, 2) if not can_rank(map(figures.get, pair), doubt))
    return next(map(listed, pairs), None)


def succeeded(result: Result) -> dict[str, Any]:
    return {"steps": result.steps, "limited": result.limited, "redone": result.redone, "failure": None}


def failed(error: Exception) -> dict[str, Any]:
    """The figures of a run that blew up or stalled."""
    missing = ("error", "velocity_error", "variation_excess", "drift", "steps", "limited", "redone")
    return {**dict.fromkeys(missing), "fields": {}, "resolved": False, "failure": str(error)}


def is_doubtful(row: Mapping[str, Any]) -> bool:
    return not (row["failure"] or row.get("resolved", True))


def error_text(row: Mapping[str, Any]) -> str:
    return "fails" if row["failure"] else f"{row['error']:.3e}" + " (?)" * is_doubtful(row)


def oscillation(*fields: Mapping[str, Any]) -> str:
    """The worst variation excess of some fields, or their worst drift if all should be uniform."""
    excesses, drifts = (
        [figures[key] for figures in fields if figures.get(key) is not None]
        for key in ("variation_excess", "drift")
    )
    if excesses or not drifts:
        return percent(max(excesses, default=None))
    return f"drift {percent(max(drifts))[1:]}"
