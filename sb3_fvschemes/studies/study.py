"""A whole study: open it, work through its trials, check the best one, and draw it."""

import re
import statistics
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import optuna
from optuna.trial import FrozenTrial, TrialState

from ..errors import DivergedError, FVSchemesError
from ..files import check_writable, write_json
from ..reporting.study_figures import plot_study
from ..reporting.tables import number, percent, table
from ..training.config import TrainConfig, command_for
from ..training.learner import Learner
from .definition import VERSION, StudyDefinition, check_same_study
from .processes import run_jobs
from .storage import Database
from .trial import Experiment
from .worker import count_originals, describe, quiet_optuna, work

# Trials use the seeds from the base seed up, so these are new to the study.
_FRESH_SEED_OFFSET = 1_000_000


def run_study(
    definition: StudyDefinition, database: Database, out: Path | None, workers: int, conclude: bool = True
) -> None:
    """Continue the study, or start it, up to its total of trials.

    :param out: the folder for trials and plots; by default one named after the study
    :param conclude: check the best trial on fresh seeds, and draw the plots
    """
    name = definition.name or definition.preset
    home = database.file.parent if database.file else Path("studies")
    folder = out or home / re.sub(r"^\.|[^\w.-]", "_", name)
    check_writable(folder)
    Learner(definition.base_config)  # A case that cannot be trained on is refused before a study exists.
    with quiet_optuna(), database.clear_errors():
        study, base = _open(database, definition, name)
        experiment = Experiment(name, definition, base, folder)
        if _unfinished(study, definition):
            run_jobs(
                [partial(_work, database, experiment)] * min(workers, definition.trials),
                workers,
                may_die=True,
            )
        if _unfinished(study, definition):
            raise FVSchemesError(
                "every worker died before the study's end; run the same command again to go on"
            )
        if conclude:
            _conclude(study, experiment, workers)


def _open(database: Database, definition: StudyDefinition, name: str) -> tuple[optuna.Study, TrainConfig]:
    goals = ["objective"] if definition.objective == "error" else ["score", "variation_excess"]
    with database.turn():
        storage = database.connect(definition.heartbeat)
        study = optuna.create_study(
            study_name=name, storage=storage, directions=["minimize"] * len(goals), load_if_exists=True
        )
        new = not study.trials and not study.user_attrs
        if new:
            study.set_metric_names(goals)
            study.set_user_attr("definition", definition.record())
    base = check_same_study(study.user_attrs.get("definition"), definition, name)
    print(f"{'Starting' if new else 'Continuing'} study {name!r} in {database}", flush=True)
    return study, base


def _unfinished(study: optuna.Study, definition: StudyDefinition) -> bool:
    trials = study.trials
    return count_originals(trials) < definition.trials or not all(t.state.is_finished() for t in trials)


def _work(database: Database, experiment: Experiment) -> None:
    with quiet_optuna(), database.clear_errors():
        work(database, experiment)


def _train_fresh(experiment: Experiment, label: str, configs: list[TrainConfig]) -> list[dict[str, Any]]:
    checks = []
    for config in configs:
        try:
            figures: dict[str, Any] = experiment.train(f"{label}-seed{config.seed}", config)
        except DivergedError:
            figures = {"score": None, "variation_excess": None}
        checks.append({"seed": config.seed, **figures})
    return checks


def _check_on_fresh_seeds(
    study: optuna.Study, experiment: Experiment, best: FrozenTrial, workers: int
) -> list[dict[str, Any]]:
    key, count = f"fresh seeds of trial {best.number}", experiment.definition.fresh_seeds
    if len(study.user_attrs.get(key, [])) != count:
        print(f"Checking trial {best.number} on {count} fresh seeds", flush=True)
        first = experiment.base.seed + _FRESH_SEED_OFFSET
        configs = [experiment.base.updated(**best.params, seed=first + k) for k in range(count)]
        shares = [configs[k::workers] for k in range(min(workers, count))]
        found = run_jobs(
            [partial(_train_fresh, experiment, f"check-{best.number}", share) for share in shares], workers
        )
        study.set_user_attr(
            key, sorted((check for share in found for check in share), key=lambda check: check["seed"])
        )
    return study.user_attrs[key]


def _conclude(study: optuna.Study, experiment: Experiment, workers: int) -> None:
    trials, limit = study.trials, experiment.base.max_excess
    complete = [trial for trial in trials if trial.state == TrialState.COMPLETE]
    rows = [
        {"number": t.number, "state": t.state.name.lower(), "options": t.params, **t.user_attrs}
        for t in trials
    ]
    plot_study(rows, _importances(study, complete), limit, experiment.folder)
    blown = sum("failure" in row for row in rows)
    pruned = sum(row["state"] == "pruned" for row in rows) - blown
    print(f"{len(complete)} trials complete, {pruned} pruned, {blown} blown up; plots in {experiment.folder}")
    if not complete:
        print("No trial gave a usable scheme; raise alpha0, or train for longer.")
        return
    if len(study.directions) > 1:
        print(
            "Trials that no other beats on both error and oscillation:",
            *map(describe, study.best_trials),
            sep="\n  ",
        )

    best = min(complete, key=lambda trial: trial.user_attrs["objective"])
    print(f"Best on the validation cases, under a limit of {limit:.1%} excess: {describe(best)}")
    checks = _check_on_fresh_seeds(study, experiment, best, workers)
    lines = [[check["seed"], number(check["score"]), percent(check["variation_excess"])] for check in checks]
    print(table(["fresh seed", "validation score", "variation excess"], lines))
    excesses = [check["variation_excess"] for check in checks]
    holds = None not in excesses and statistics.median(excesses) <= limit
    verdict = "Recommended: it holds" if holds else "Not recommended, so run more trials: it does not hold"
    command = command_for(experiment.definition.preset, experiment.base.updated(**best.params))
    print(f"{verdict} the limit on fresh seeds. This trains it:\n  {command}")
    summary = {"best_trial": best.number, "recommended": holds, "command": command, "fresh_seeds": checks}
    write_json(experiment.folder / "summary.json", {"version": VERSION, **summary, "trials": rows})


def _importances(study: optuna.Study, complete: list[FrozenTrial]) -> dict[str, float]:
    if len(complete) < 3:
        return {}
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # It only says that low is good.
        return optuna.importance.get_param_importances(study, target=lambda t: t.user_attrs["objective"])
