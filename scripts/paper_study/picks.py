"""The rules that pick α0 and the schemes. They see the validation cases alone."""

import math
from collections.abc import Iterable, Mapping, Sequence
from statistics import median
from typing import NamedTuple

from sb3_fvschemes import Scheme, evaluate
from sb3_fvschemes.catalogue.validation import VALIDATION

from .plan import FULL_RUN, Plan

ACCURATE = "rls-paper"
DISSIPATIVE = "paper-d"
# The validation cases that resemble the paper's Burgers, Sod and Shu-Osher problems.
KIN = ("steepening-waves", "weak-tube", "sonic-tube", "entropy-waves")
# Limits on validation excess: for the paper's accurate scheme, its dissipative one, and rls-a.
CLEAN = 0.04
QUIET = 0.01
RLS_A_LIMIT = 0.03


class Checkpoint(NamedTuple):
    """A validated round. It has no figures if it blew up on any case.

    :param excess: its worst on all the validation cases
    :param kin_excess: its worst on ``KIN``
    :param ratios: its error over van Albada's on each of ``KIN``
    """

    run: str
    step: int
    score: float | None = None
    excess: float | None = None
    kin_excess: float | None = None
    ratios: Sequence[float] = ()

    @property
    def merit(self) -> float:
        """Its worst figure on ``KIN``, as a share of its limit. Below 1, it does what RLS-A is said to."""
        return math.inf if self.kin_excess is None else max(*self.ratios, self.kin_excess / CLEAN)

    @property
    def smears(self) -> bool:
        """Whether it does what RLS-D is said to: stay quiet, with more error than van Albada."""
        return self.excess is not None and self.excess <= QUIET and min(self.ratios) > 1


# Each run's checkpoints, by the run's name.
Histories = dict[str, list[Checkpoint]]


def checkpoints(run: str, history: Iterable[Mapping[str, float]]) -> list[Checkpoint]:
    kin = [case for case in VALIDATION if case.name in KIN]
    yardstick = evaluate("van-albada", cases=kin)["schemes"]["van-albada"]["cases"]
    found = []
    for row in history:
        if not (step := int(row["solver_step"])):  # The untrained actor is no checkpoint.
            continue
        if "validation/score" in row:
            score, excess = row["validation/score"], row["validation/variation_excess"]
            kin_excess = max(row[f"validation/{case}/variation_excess"] for case in KIN)
            ratios = [row[f"validation/{case}/error"] / yardstick[case]["error"] for case in KIN]
            found.append(Checkpoint(run, step, score, excess, kin_excess, ratios))
        elif "validation/failures" in row:
            found.append(Checkpoint(run, step))
    return found


def _or_infinite(figure: float | None) -> float:
    return math.inf if figure is None else figure


def best(pool: Sequence[Checkpoint]) -> Checkpoint:
    return min(pool, key=lambda checkpoint: checkpoint.merit)


def typical_merit(plan: Plan, histories: Histories, alpha0: float) -> float:
    """The median, over the sweep's seeds, of a run's best merit."""
    return median(best(histories[name]).merit for name in plan.sweep_names(alpha0))


def best_alpha0(plan: Plan, histories: Histories) -> float:
    return min(plan.sweep, key=lambda alpha0: typical_merit(plan, histories, alpha0))


def paper_pair(plan: Plan, histories: Histories) -> dict[str, Checkpoint]:
    """The accurate and the dissipative pick. The sweep stands in only where the full-size run has none."""
    full = histories[FULL_RUN]
    every = [*full, *(checkpoint for name in plan.sweep_runs() for checkpoint in histories[name])]
    accurate = best(full) if best(full).merit < 1 else best(every)
    smearing = [c for c in full if c.smears] or [c for c in every if c.smears]
    # The least oscillating of all is in effect first order, and so only the last resort.
    smearing = smearing or [min(every, key=lambda c: _or_infinite(c.excess))]
    typical = sorted(smearing, key=lambda c: _or_infinite(c.score))[(len(smearing) - 1) // 2]
    return {ACCURATE: accurate, DISSIPATIVE: typical}


def best_seed(schemes: Iterable[Scheme]) -> Scheme:
    """The rule of rls-a: the lowest validation score within the limit on excess, or else the least excess."""

    def rank(scheme: Scheme) -> tuple[float, float]:
        figures = scheme.provenance["validation"]
        return max(_or_infinite(figures["variation_excess"]), RLS_A_LIMIT), _or_infinite(figures["score"])

    return min(schemes, key=rank)
