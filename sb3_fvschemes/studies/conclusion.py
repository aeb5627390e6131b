"""The end of a study: its plots, the check of its best trial on fresh seeds, and the verdict."""

import statistics
from contextlib import suppress
from functools import partial
from typing import Any

import optuna
from optuna.trial import FrozenTrial, TrialState

from ..errors import DivergedError, FVSchemesError
from ..reporting.comparison import spread
from ..reporting.study_figures import plot_study
from ..support.files import write_json
from ..support.text import listed, number, percent, table
from ..training.config import TrainConfig, command_for
from .as_runs import SUMMARY, print_next_steps
from .backlog import MAX_CRASHES, Backlog, is_untuned, options_of
from .definition import VERSION
from .processes import results_of
from .trial import Experiment, describe

# Trials use the seeds from the base seed up, so these are new to the study.
_FRESH_SEED_OFFSET = 1_000_000
# An actor that has learned next to nothing can still edge past the classic scheme that it starts from.
_LEAST_LEAD = 0.05

# A training run's seed, objective, score and variation excess. The figures are None after a blow-up.
Outcome = dict[str, Any]


def conclude_study(study: optuna.Study, experiment: Experiment, workers: int) -> None:
    trials = study.trials
    folder = experiment.folder
    # A trial that someone has added by hand has none of our figures.
    ours = [t for t in trials if t.state != TrialState.COMPLETE or "objective" in t.user_attrs]
    complete = [trial for trial in ours if trial.state == TrialState.COMPLETE]
    rows = [
        {"number": t.number, "state": t.state.name.lower(), "options": options_of(t), **t.user_attrs}
        for t in ours
    ]
    plot_study(rows, _importances(complete), experiment.base.max_excess, folder)
    unusable = [trial for trial in ours if "failure" in trial.user_attrs]
    pruned = sum(trial.state == TrialState.PRUNED and trial not in unusable for trial in ours)
    print(f"{len(complete)} trials complete, {pruned} pruned, {len(unusable)} unusable; plots in {folder}")
    for trial in Backlog(study, experiment.definition.trials).given_up:
        print(f"Given up, after its worker died {MAX_CRASHES} times: {describe(trial)}")

    summary: dict[str, Any] = {"best_trial": None, "recommended": False, "command": None, "fresh_seeds": []}
    if complete:
        summary = _judge_best(study, experiment, complete, workers)
    else:
        example = f", such as {describe(unusable[0])}" if unusable else ""
        print(f"No trial gave a usable scheme{example}. Change the search under a new --name.")
    write_json(folder / SUMMARY, {"version": VERSION, **summary, "trials": rows})
    if complete:
        print_next_steps(folder)


def _judge_best(
    study: optuna.Study, experiment: Experiment, complete: list[FrozenTrial], workers: int
) -> dict[str, Any]:
    if len(study.directions) > 1:
        front = map(describe, study.best_trials)
        print("Trials that no other beats on both error and oscillation:", *front, sep="\n  ")
    limit = experiment.base.max_excess
    best = min(complete, key=lambda trial: trial.user_attrs["objective"])
    print(f"Best on the validation cases, under a limit of {limit:.1%} excess: {describe(best)}")

    fresh = _on_fresh_seeds(study, experiment, best, workers)
    lines = [
        [run["seed"], number(run["score"]), number(run.get("objective")), percent(run["variation_excess"])]
        for run in fresh
    ]
    print(table(["fresh seed", "validation score", "with penalties", "variation excess"], lines))
    config = experiment.config(options_of(best), best.user_attrs["seed"])
    rival, bar = experiment.baseline(config)
    unit = config.suite.yardstick
    print(f"A score is the error over {unit}'s; lower is better. To beat: {rival}, at {bar:.3f}.")

    summary: dict[str, Any] = {"untuned_trial": None, "gain": None, "untuned_fresh_seeds": []}
    if is_untuned(study, best):
        print(f"No trial beat the untuned preset, at {best.user_attrs['objective']:.3f}.")
        summary |= {"untuned_trial": best.number, "gain": 0.0}
    elif untuned := next((trial for trial in complete if is_untuned(study, trial)), None):
        usual = _on_fresh_seeds(study, experiment, untuned, workers)
        summary = {"untuned_trial": untuned.number, "gain": _gain(usual, fresh), "untuned_fresh_seeds": usual}

    fault = objection(best.user_attrs, fresh, limit, rival, bar)
    if fault is None and (failed := experiment.failed_trials(f"trial-{best.number}")):
        fault = f"it fails the long trials of {listed(failed)}"
    if fault:
        print(f"Not recommended: {fault}. Run more trials, or train for longer under a new --name.")
    else:
        print(f"Recommended: on fresh seeds it beats {rival} within the limit.")
    command = command_for(experiment.definition.preset, config)
    print(f"This trains it:\n  {command}")
    summary |= {"recommended": fault is None, "objection": fault, "command": command}
    return summary | {"best_trial": best.number, "fresh_seeds": fresh}


def _gain(untuned: list[Outcome], tuned: list[Outcome]) -> float | None:
    """The share of the median objective that tuning saves on fresh seeds, since a trial's may be lucky."""
    before: list[Any] = [run.get("objective") for run in untuned]
    after: list[Any] = [run.get("objective") for run in tuned]
    print(
        f"With penalties, on the same fresh seeds: the untuned preset has {spread(before)}, and the "
        f"best options {spread(after)}."
    )
    if None in before + after:
        return None
    gain = 1 - statistics.median(after) / statistics.median(before)
    is_clear = len(after) > 1 and (max(after) < min(before) or max(before) < min(after))
    doubt = "" if is_clear else ", which these seeds cannot tell from chance"
    print(f"So tuning {'gained' if gain >= 0 else 'lost'} {abs(gain):.1%}{doubt}.")
    return gain


def objection(best: Outcome, fresh: list[Outcome], limit: float, rival: str, bar: float) -> str | None:
    """Why a trial cannot be recommended, if there is a reason.

    :param bar: the validation score of ``rival``, the classic scheme that learning has to beat
    """
    runs = [best, *fresh]
    for run in runs:
        if run["score"] is None:
            return f"it blows up with seed {run['seed']}"
        if run["score"] > (1 - _LEAST_LEAD) * bar:
            return f"it does not beat {rival} by {_LEAST_LEAD:.0%} with seed {run['seed']}"
    if statistics.median(run["variation_excess"] for run in fresh) > limit:
        return "its median excess on fresh seeds is over the limit"
    for run in runs:
        if run.get("missed"):
            return f"with seed {run['seed']} it misses its limits: {listed(run['missed'])}"
        if run["objective"] >= bar:
            return f"with seed {run['seed']}, oscillation or lost order outweighs its lead over {rival}"
    return None


def _train_fresh(experiment: Experiment, label: str, configs: list[TrainConfig]) -> list[Outcome]:
    checks = []
    for config in configs:
        try:
            figures: dict[str, Any] = experiment.train(f"{label}-seed{config.seed}", config)
        except DivergedError:
            figures = dict.fromkeys(["objective", "score", "variation_excess"])
        checks.append({"seed": config.seed, **figures})
    return checks


def _on_fresh_seeds(
    study: optuna.Study, experiment: Experiment, best: FrozenTrial, workers: int
) -> list[Outcome]:
    key = f"fresh seeds of trial {best.number}"
    count = experiment.definition.fresh_seeds
    if len(study.user_attrs.get(key, [])) != count:
        print(f"Checking trial {best.number} on {count} fresh seed{'s' * (count > 1)}", flush=True)
        first = experiment.base.seed + _FRESH_SEED_OFFSET
        configs = [experiment.config(options_of(best), first + k) for k in range(count)]
        train = partial(_train_fresh, experiment, f"check-{best.number}")
        with results_of([partial(train, configs[k::workers]) for k in range(min(workers, count))]) as shares:
            checks = [check for share in shares for check in share or []]
        if len(checks) < count:
            raise FVSchemesError("a worker was killed during the check; run the same command again to go on")
        study.set_user_attr(key, sorted(checks, key=lambda check: check["seed"]))
    return study.user_attrs[key]


def _importances(complete: list[FrozenTrial]) -> dict[str, float]:
    judged = optuna.create_study()
    for trial in (each for each in complete if options_of(each) == each.params):
        with suppress(ValueError):  # A queued trial may lie outside the search space.
            given: Any = {"params": trial.params, "distributions": trial.distributions}
            judged.add_trial(optuna.create_trial(**given, value=trial.user_attrs["objective"]))
    return optuna.importance.get_param_importances(judged) if len(judged.trials) >= 3 else {}
