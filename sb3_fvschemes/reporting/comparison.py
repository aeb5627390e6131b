"""Runs grouped by their settings, so that seeds stand together and only like is compared with like.

Every scheme is measured anew, since a run's stored figures may come from another solver and other references.
"""

import statistics
import warnings
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any, NamedTuple

from ..cases.case import Case
from ..evaluation.comparing import distinct_names
from ..evaluation.evaluation import evaluate, evaluate_2d
from ..evaluation.scores import NOT_RANKED, VELOCITY_RATIO, Evaluation
from ..schemes.catalogue import NAMES
from ..schemes.scheme import WIDTHS, Scheme
from ..solver.settings import SolverSettings
from ..solving.solver_choice import choose_settings, own_settings
from ..support.text import listed, number, percent
from .progress import progress_bar
from .run_record import Run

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
MIX_NOTE = (
    "These runs need different solver settings, so each kind has a section of its own. "
    "Compare figures within a section: their unit, van Albada's error, depends on the solver. "
    "Only the column 'with its solver' has one unit throughout, van Albada's error in the paper's solver, "
    "and it credits a scheme with what its solver gains."
)
_CELL_NOTE = "Each cell gives the error over {}'s, then the variation excess, which measures oscillation."


class Table(NamedTuple):
    """:param rows: each has a label, and then cells of one line or two"""

    title: str
    note: str
    columns: list[str]
    rows: list[tuple[str, list[tuple[str, ...]]]]


@dataclass(frozen=True)
class SeedGroup:
    """Runs that differ only in their seed."""

    label: str
    settings: Settings
    runs: list[Run]

    @property
    def names(self) -> list[str]:
        """Those of its runs' schemes in an evaluation."""
        return [self.label, *(f"{self.label}, run {k + 1}" for k in range(1, len(self.runs)))]


class Comparison:
    """Groups that were validated on the same cases, and other schemes, all under the same solver settings.

    :param named: the schemes that were named beside the runs
    :param in_2d: measure the 2-D benchmarks too
    :param cases: a user's own, to measure too
    """

    def __init__(
        self,
        groups: list[SeedGroup],
        named: Sequence[Scheme],
        in_2d: bool = False,
        cases: Sequence[Case] = (),
    ) -> None:
        self.groups = groups
        self.runs = [run for group in groups for run in group.runs]
        self.named: dict[str, Scheme] = distinct_names(named)
        own = [replace(run.scheme, name=name) for each in groups for name, run in zip(each.names, each.runs)]
        self.solver: SolverSettings = choose_settings(own or named, {})[0]
        self.planes = None
        self.own_cases = None
        # The page itself gives each scheme's faults and its range of CFL numbers.
        with warnings.catch_warnings(action="ignore"), progress_bar("benchmarks") as progress:
            options: Any = self.solver.model_dump() | {"progress": progress}
            self.lines = evaluate(*own, *named, rivals=bool(own), **options)
            if in_2d:
                self.planes = evaluate_2d(*own, *named, rivals=True, statistics=True, **options)
            if cases:
                self.own_cases = evaluate(*own, *named, "mp5", cases=cases, statistics=True, **options)

    @property
    def evaluations(self) -> list[Evaluation]:
        return [each for each in (self.lines, self.own_cases, self.planes) if each]

    @property
    def title(self) -> str:
        if not self.runs:
            return "Named schemes"
        where = ", trained in 2-D" if self.runs[0].is_planar else ""
        return f"{WIDTHS[self.runs[0].scheme.width].capitalize()}-cell schemes{where}"

    @property
    def faults(self) -> list[str]:
        """What training found wrong with any of its schemes."""
        schemes = [*((str(run.folder), run.scheme) for run in self.runs), *self.named.items()]
        return [f"{name}: {listed(scheme.faults)}." for name, scheme in schemes if scheme.faults]

    @property
    def curves(self) -> dict[str, str]:
        logged = {name for run in self.runs for row in run.metrics["history"] for name in row}
        return {metric: title for metric, title in CURVES.items() if metric in logged}

    @property
    def varied(self) -> list[str]:
        return _differing([group.settings for group in self.groups])

    def tables(self, mixed: bool) -> Iterator[Table]:
        """:param mixed: add the one column that can be read across solver settings"""
        yield self._by_case("Benchmarks", self.lines, mixed)
        if self.own_cases:
            yield self._by_case("Your cases", self.own_cases, mixed)
        if self.planes:
            titles = self.planes["groups"]
            rows = [(label, _cells(seeds, "groups", titles)) for label, seeds in self._by_group(self.planes)]
            yield Table("2-D benchmarks", " ".join(self.planes.notes()), ["scheme", *titles], rows)
        yield self._velocities()
        if self.runs:
            note = "A run keeps one round, which is chosen on the validation cases alone."
            columns = ["run", "shown as", "seed", "kept round", "validation", "benchmarks", "checked to CFL"]
            yield Table("Runs", note, [*columns, "command"], list(self._run_rows()))
        if self.varied:
            rows = [
                (key, [(shown(each.settings.get(key, "-")),) for each in self.groups]) for key in self.varied
            ]
            yield Table("Settings that differ", "", ["option", *(each.label for each in self.groups)], rows)

    def _by_case(self, title: str, evaluation: Evaluation, mixed: bool) -> Table:
        totals = {"score": "score", "over MP5's": "score_to_mp5"}
        totals |= {"with its solver": "score_to_default_solver"} if mixed else {}
        cases = evaluation["cases"]
        rows = [
            (label, [*(figures_of(seeds, key) for key in totals.values()), *_cells(seeds, "cases", cases)])
            for label, seeds in self._by_group(evaluation)
        ]
        columns = [name if case["scored"] else f"{name} (not scored)" for name, case in cases.items()]
        note = " ".join([_CELL_NOTE.format("van Albada"), *evaluation.notes()])
        return Table(title, note, ["scheme", *totals, *columns], rows)

    def _velocities(self) -> Table:
        """A column for each case, or 2-D group, that has a velocity."""
        columns: list[tuple[str, dict[str, tuple[str, ...]]]] = []
        for evaluation in self.evaluations:
            part = "groups" if "groups" in evaluation else "cases"
            for name in evaluation[part]:
                found = {
                    label: [seed[part][name] for seed in seeds]
                    for label, seeds in self._by_group(evaluation)
                    if name in seeds[0][part]
                }
                if any(seeds[0][VELOCITY_RATIO] for seeds in found.values()):
                    columns.append(
                        (name, {key: figures_of(seeds, VELOCITY_RATIO)[:1] for key, seeds in found.items()})
                    )
        labels = dict.fromkeys(label for _, cells in columns for label in cells)
        rows = [(label, [cells.get(label, ("-",)) for _, cells in columns]) for label in labels]
        note = "Each cell gives the error in velocity over MP5's."
        return Table("Errors in velocity", note, ["scheme", *(name for name, _ in columns)], rows)

    def _by_group(self, evaluation: Any) -> list[tuple[str, list[Any]]]:
        """The figures of each group's seeds, and then those of each other scheme."""
        left = dict(evaluation["schemes"])
        groups = [(group.label, [left.pop(name) for name in group.names]) for group in self.groups]
        return groups + [(name, [figures]) for name, figures in left.items()]

    def _run_rows(self) -> Iterator[tuple[str, list[tuple[str, ...]]]]:
        for group in self.groups:
            for name, run in zip(group.names, group.runs):
                step = int(run.metrics["validation"]["solver_step"])
                cells: list[tuple[str, ...]] = [
                    (group.label,),
                    (str(run.setup.options.get("seed")),),
                    (f"step {step} of {group.settings['steps']}", "" if step else "training did not help"),
                    figures_of([run.validation], "score"),
                    figures_of([self.lines["schemes"][name]], "score"),
                    (str(run.scheme.safe_cfl or "none"),),
                    (str(run.scheme.provenance.get("command", "")),),
                ]
                yield run.folder.resolve().name, cells


def _cells(seeds: list[Any], part: str, names: Iterable[str]) -> list[tuple[str, ...]]:
    key = "ratio_to_van_albada" if part == "cases" else "ratio_to_mp5"
    return [
        figures_of([seed[part][name] for seed in seeds], key) if name in seeds[0][part] else ("-",)
        for name in names
    ]


def figures_of(seeds: list[Any], key: str) -> tuple[str, ...]:
    """A ratio of errors and its variation excess, over some seeds."""
    ratios, excesses = ([seed.get(name) for seed in seeds] for name in (key, "variation_excess"))
    text = spread(ratios, lambda ratio: number(ratio, ".3f" if ratio >= 0.01 else ".1e"))
    is_ranked = all(seed.get("ranked", True) for seed in seeds)
    return text if is_ranked or text == "fails" else NOT_RANKED, spread(excesses, percent)


def spread(values: Sequence[float | None], style: Callable[[float], str] = number) -> str:
    """One value, or the median and range of several. None stands for a blow-up."""
    found = [value for value in values if value is not None]
    if not found:
        return "fails"
    text = style(statistics.median(found))
    if len(found) > 1:
        text += f" ({style(min(found))} to {style(max(found))})"
    return text if len(found) == len(values) else f"{text}; {len(values) - len(found)} of {len(values)} fail"


def shown(value: Any) -> str:
    """An option's value, to four digits."""
    return str(float(f"{value:.4g}") if isinstance(value, float) else value)


def _differing(settings: Sequence[Settings]) -> list[str]:
    names = dict.fromkeys(name for each in settings for name in each)
    return [name for name in names if any(each.get(name) != settings[0].get(name) for each in settings)]


def compare(
    runs: Sequence[tuple[Run, Settings]], named: Sequence[Scheme], in_2d: bool, cases: Sequence[Case] = ()
) -> list[Comparison]:
    """:param runs: each with what makes its setting, which leaves out its seed
    :param named: each joins every comparison whose solver can run it
    """
    taken = {*NAMES, *distinct_names(named)}
    uses = Counter([*taken, *(run.scheme.name for run, _ in runs)])
    comparisons = []
    for alike in _split(runs, lambda run, _: (run.scheme.width, own_settings(run.scheme), run.is_planar)):
        varied = _differing([settings for _, settings in alike])
        groups = []
        for seeds in _split(alike, lambda run, settings: (run.role, repr(settings))):
            run, settings = seeds[0]
            label = run.setup.preset
            if len(seeds) == 1:
                label = run.scheme.name if uses[run.scheme.name] == 1 else str(run.folder)
            elif 1 <= len(varied) <= 2:
                label = ", ".join(f"{name} {shown(settings.get(name))}" for name in varied)
            groups.append(SeedGroup(_unused(run.role or label, taken), settings, [run for run, _ in seeds]))
        in_stages = own_settings(run.scheme).integrator != "one-step"
        comparisons.append(
            Comparison(groups, [each for each in named if in_stages or each.has_one_step], in_2d, cases)
        )
    # One that fits nowhere is set beside the other named ones, under settings that suit them all.
    is_placed = all(any(scheme in each.named.values() for each in comparisons) for scheme in named)
    return comparisons if is_placed else [*comparisons, Comparison([], named, in_2d, cases)]


def _unused(label: str, taken: set[str]) -> str:
    found = next(name for k in count(1) if (name := label if k == 1 else f"{label} #{k}") not in taken)
    taken.add(found)
    return found


def solvers_differ(comparisons: Sequence[Comparison]) -> bool:
    return len({comparison.solver for comparison in comparisons}) > 1


def _split(runs: Iterable[tuple[Run, Settings]], key: Callable[[Run, Settings], Hashable]) -> list[list[Any]]:
    parts: dict[Hashable, list[Any]] = {}
    for pair in runs:
        parts.setdefault(key(*pair), []).append(pair)
    return list(parts.values())
