"""Runs grouped by their settings, so that the seeds of one setting stand together."""

import statistics
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ..text import number, percent
from .run_record import Run

# The learning curves of a report, by the names that runs log.
CURVES = {
    "validation/score": "Validation score",
    "validation/variation_excess": "Validation variation excess",
    "reward/stability": "Stability reward",
    "reward/accuracy": "Accuracy reward",
    "train/critic_loss": "Critic loss",
    "train/actor_loss": "Actor loss",
}


@dataclass(frozen=True)
class Group:
    """:param settings: its values of the options that differ between groups"""

    label: str
    settings: dict[str, Any]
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


def group_runs(runs: Sequence[Run], ignored: Iterable[str]) -> list[Group]:
    """:param ignored: options that do not make a setting, such as the seed"""
    settings = [{**run.setup.options, "reward": run.setup.reward or "built in"} for run in runs]
    names = dict.fromkeys(name for setting in settings for name in setting if name not in ignored)
    differing = [name for name in names if any(s.get(name) != settings[0].get(name) for s in settings)]
    members: dict[str, tuple[dict[str, Any], list[Run]]] = {}
    for run, setting in zip(runs, settings):
        own = {name: setting.get(name) for name in differing}
        members.setdefault(repr(own), (own, []))[1].append(run)
    groups = []
    for index, (own, seeds) in enumerate(members.values(), start=1):
        brief = ", ".join(f"{name} {value}" for name, value in own.items())
        label = brief if 0 < len(own) <= 2 else f"{seeds[0].setup.preset} #{index}"
        groups.append(Group(seeds[0].scheme.name if len(seeds) == 1 else label, own, seeds))
    return groups


def spread(values: Sequence[float | None], style: Callable[[float], str] = number) -> str:
    """One value, or the median and range of several. None stands for a blow-up."""
    found = [value for value in values if value is not None]
    if not found:
        return "fails"
    text = style(statistics.median(found))
    if len(found) > 1:
        text += f" ({style(min(found))} to {style(max(found))})"
    return text if len(found) == len(values) else f"{text}; {len(values) - len(found)} of {len(values)} fail"


def benchmark_table(groups: Sequence[Group]) -> tuple[list[str], list[tuple[str, list[tuple[str, str]]]]]:
    """Column names, and for each setting and classic scheme a pair a column: error ratio and excess."""
    own, *classic = groups[0].runs[0].metrics["benchmarks"]["schemes"].items()
    entries = [(group.label, [run.benchmark for run in group.runs]) for group in groups]
    rows = []
    for label, seeds in [*entries, *((name, [figures]) for name, figures in classic)]:
        columns = [(seeds, "score")]
        columns += [
            ([seed["cases"].get(case, {}) for seed in seeds], "ratio_to_van_albada")
            for case in own[1]["cases"]
        ]
        cells = [
            (
                spread([f.get(key) for f in figures]),
                spread([f.get("variation_excess") for f in figures], percent),
            )
            for figures, key in columns
        ]
        rows.append((label, cells))
    return ["score", *own[1]["cases"]], rows
