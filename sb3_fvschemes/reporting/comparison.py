"""Runs grouped by their settings, so that seeds stand together and only like is compared with like."""

import statistics
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any, TypeVar

from ..evaluation.comparing import distinct_names
from ..evaluation.evaluation import evaluate
from ..evaluation.planes.evaluation import PlaneEvaluation, evaluate_2d
from ..schemes.catalogue import NAMES
from ..schemes.scheme import WIDTHS, Scheme
from ..solver.settings import SolverSettings
from ..solving.marching import Progress
from ..support.text import listed, number, percent
from .run_record import Run

Item = TypeVar("Item")
Settings = dict[str, Any]

# The learning curves of a report, by the names that runs log. Each algorithm has its own losses.
CURVES = {
    "validation/score": "Validation score",
    "validation/variation_excess": "Validation variation excess",
    "reward/stability": "Stability reward",
    "reward/accuracy": "Accuracy reward",
    "reward/sharpness": "Sharpness reward",
    "reward/total": "Total reward",
    "rollout/ep_rew_mean": "Episode return",
    "train/critic_loss": "Critic loss",
    "train/actor_loss": "Actor loss",
    "train/value_loss": "Value loss",
    "train/policy_gradient_loss": "Policy loss",
}
TABLE_NOTE = (
    "Each cell gives the error over van Albada's, then the variation excess, which measures oscillation. "
    "The score is the geometric mean of the scored cases, with the worst excess. Lower is better."
)
MIX_NOTE = (
    "These runs were measured under different solver settings, so each kind has a section of its own. "
    "Compare figures within a section: their unit, van Albada's error, depends on the solver. "
    "Only the column 'with its solver' has one unit throughout, van Albada's error in the default solver, "
    "and it credits a scheme with what its solver gains."
)


@dataclass(frozen=True)
class Group:
    """Runs that differ only in their seed."""

    label: str
    settings: Settings
    runs: list[Run]

    def curve(self, metric: str) -> tuple[list[float], list[float], list[float], list[float]]:
        """Steps, and the median, lowest and highest value at each."""
        values: dict[float, list[float]] = {}
        for run in self.runs:
            for row in run.metrics["history"]:
                if metric in row:
                    values.setdefault(row["solver_step"], []).append(row[metric])
        steps = sorted(values)
        columns = [values[step] for step in steps]
        return steps, list(map(statistics.median, columns)), list(map(min, columns)), list(map(max, columns))


@dataclass(frozen=True)
class Comparison:
    """Groups that were validated on the same cases, and other schemes, all under the same solver settings.

    :param schemes: those that were named beside the runs, by their labels
    :param measured: their benchmarks
    :param planes: the 2-D benchmarks of the runs, and then of those schemes and the rivals
    """

    groups: list[Group]
    schemes: dict[str, Scheme] = field(default_factory=dict)
    measured: dict[str, Any] | None = None
    planes: PlaneEvaluation | None = None

    def with_planes(self, progress: Progress | None = None) -> "Comparison":
        own = [
            replace(run.scheme, name=_seed_label(group, run)) for group in self.groups for run in group.runs
        ]
        found = evaluate_2d(
            *own, *self.schemes.values(), rivals=True, progress=progress, **self.solver.model_dump()
        )
        return replace(self, planes=found)

    def plane_table(self) -> tuple[list[str], list[tuple[str, list[tuple[str, str]]]]]:
        """As :meth:`table`, for the groups of 2-D benchmarks."""
        assert self.planes is not None
        left = dict(self.planes["schemes"])
        entries = [
            (group.label, [left.pop(_seed_label(group, run)) for run in group.runs]) for group in self.groups
        ]
        titles = list(self.planes["groups"])

        def cell(seeds: list[Any], title: str) -> tuple[str, str]:
            found = [seed["groups"].get(title) for seed in seeds]
            return _cell(found, "ratio_to_mp5") if all(found) else ("-", "")

        entries += [(name, [figures]) for name, figures in left.items()]
        return titles, [(label, [cell(seeds, title) for title in titles]) for label, seeds in entries]

    @property
    def pictured(self) -> list[str]:
        """In ``planes``: the first run of each group, and the named schemes."""
        return [*(_seed_label(group, group.runs[0]) for group in self.groups), *self.schemes]

    @property
    def runs(self) -> list[Run]:
        return [run for group in self.groups for run in group.runs]

    @property
    def tables(self) -> list[dict[str, Any]]:
        return [*(run.metrics["benchmarks"] for run in self.runs), *filter(None, [self.measured])]

    @property
    def solver(self) -> SolverSettings:
        return SolverSettings.parse(self.tables[0]["solver"])

    @property
    def title(self) -> str:
        if not self.groups:
            return "Named schemes"
        where = ", trained in 2-D" if self.runs[0].is_planar else ""
        return f"{WIDTHS[self.runs[0].scheme.width].capitalize()}-cell schemes{where}"

    @property
    def conditions(self) -> str:
        numbers = [case["cfl"] for case in self.tables[0]["cases"].values()]
        span = " to ".join(f"{cfl:g}" for cfl in sorted({min(numbers), max(numbers)}))
        return (
            f"In these benchmarks and profiles, every scheme runs with: {self.solver.describe()}, CFL {span}."
        )

    @property
    def faults(self) -> list[str]:
        """What training found wrong with any of its schemes."""
        named = {run.folder.resolve().name: run.scheme for run in self.runs} | self.schemes
        return [f"{name}: {listed(scheme.faults)}." for name, scheme in named.items() if scheme.faults]

    @property
    def curves(self) -> dict[str, str]:
        logged = {name for run in self.runs for row in run.metrics["history"] for name in row}
        return {metric: title for metric, title in CURVES.items() if metric in logged}

    @property
    def rivals(self) -> dict[str, dict[str, Any]]:
        """The figures of the named schemes, and of each classic one that a run was measured beside."""
        tables = [list(run.metrics["benchmarks"]["schemes"].items()) for run in self.runs]
        found = dict(self.measured["schemes"]) if self.measured else {}
        return found | {
            name: figures for _own, *others in tables for name, figures in others if name not in found
        }

    def table(self, mixed: bool) -> tuple[list[str], list[tuple[str, list[tuple[str, str]]]]]:
        """Column names, and for each group and rival a pair a column: error ratio and excess.

        :param mixed: add the one column that can be read across solver settings
        """
        totals = {"score": "score"}
        if all("score_to_mp5" in figures for each in self.tables for figures in each["schemes"].values()):
            totals["over MP5's"] = "score_to_mp5"
        totals |= {"with its solver": "score_to_default_solver"} if mixed else {}
        cases = self.tables[0]["cases"]
        entries = [(group.label, [run.benchmark for run in group.runs]) for group in self.groups]
        rows = []
        for label, seeds in [*entries, *((name, [figures]) for name, figures in self.rivals.items())]:
            cells = [_cell(seeds, key) for key in totals.values()]
            cells += [
                _cell([s["cases"].get(name, {}) for s in seeds], "ratio_to_van_albada") for name in cases
            ]
            rows.append((label, cells))
        return [
            *totals,
            *(name if case["scored"] else f"{name} (not scored)" for name, case in cases.items()),
        ], rows


def _seed_label(group: Group, run: Run) -> str:
    return group.label if len(group.runs) == 1 else f"{group.label}, run {group.runs.index(run) + 1}"


def _cell(seeds: list[dict[str, Any]], key: str) -> tuple[str, str]:
    ratios, excesses = ([seed.get(name) for seed in seeds] for name in (key, "variation_excess"))
    return spread(ratios, lambda r: number(r, ".3f" if r >= 0.01 else ".1e")), spread(excesses, percent)


def spread(values: Sequence[float | None], style: Callable[[float], str] = number) -> str:
    """One value, or the median and range of several. None stands for a blow-up."""
    found = [value for value in values if value is not None]
    if not found:
        return "fails"
    text = style(statistics.median(found))
    if len(found) > 1:
        text += f" ({style(min(found))} to {style(max(found))})"
    return text if len(found) == len(values) else f"{text}; {len(values) - len(found)} of {len(values)} fail"


def differing(settings: Sequence[Settings]) -> list[str]:
    """The options whose values are not the same in all of ``settings``."""
    names = dict.fromkeys(name for each in settings for name in each)
    return [name for name in names if any(each.get(name) != settings[0].get(name) for each in settings)]


def rounded(value: Any) -> Any:
    return float(f"{value:.4g}") if isinstance(value, float) else value


def compare(
    runs: Sequence[Run], settings_of: Callable[[Run], Settings], schemes: Sequence[Scheme] = ()
) -> list[Comparison]:
    """:param settings_of: gives what makes a run's setting, its ``family`` included and its seed left out
    :param schemes: each joins every comparison whose solver can run it
    """
    described = [(run, settings_of(run)) for run in runs]
    taken = {*NAMES, *(scheme.name for scheme in schemes)}
    names = Counter([*taken, *(run.scheme.name for run in runs)])
    comparisons = []
    for alike in _split(described, lambda pair: (pair[0].scheme.width, pair[0].solver, pair[0].is_planar)):
        varied = differing([settings for _, settings in alike])
        groups = []
        for seeds in _split(alike, lambda pair: (pair[0].role, repr(pair[1]))):
            run, settings = seeds[0]
            label = run.setup.preset
            if len(seeds) == 1:
                label = run.scheme.name if names[run.scheme.name] == 1 else str(run.folder)
            elif 1 <= len(varied) <= 2:
                label = ", ".join(f"{name} {rounded(settings.get(name))}" for name in varied)
            label = _unused(run.role or label, taken)
            groups.append(Group(label, settings, [run for run, _ in seeds]))
        comparisons.append(Comparison(groups))
    return _with_schemes(comparisons, schemes)


def _unused(label: str, taken: set[str]) -> str:
    found = next(name for k in count(1) if (name := label if k == 1 else f"{label} #{k}") not in taken)
    taken.add(found)
    return found


def _with_schemes(comparisons: list[Comparison], schemes: Sequence[Scheme]) -> list[Comparison]:
    def joined(comparison: Comparison, chosen: Sequence[Scheme], **settings: Any) -> Comparison:
        if not chosen:
            return comparison
        return replace(comparison, schemes=distinct_names(chosen), measured=evaluate(*chosen, **settings))

    found = []
    for each in comparisons:
        able = [scheme for scheme in schemes if scheme.has_one_step or each.solver.integrator != "one-step"]
        found.append(joined(each, able, **each.solver.model_dump()))
    placed = [scheme for each in found for scheme in each.schemes.values()]
    # One that fits nowhere is set beside the other named ones, under settings that suit them all.
    return found if all(scheme in placed for scheme in schemes) else [*found, joined(Comparison([]), schemes)]


def solvers_differ(comparisons: Sequence[Comparison]) -> bool:
    return len({comparison.solver for comparison in comparisons}) > 1


def _split(items: Iterable[Item], key: Callable[[Item], Hashable]) -> list[list[Item]]:
    parts: dict[Hashable, list[Item]] = {}
    for item in items:
        parts.setdefault(key(item), []).append(item)
    return list(parts.values())
