"""A worker takes trials until the study has its total, however many workers there are."""

import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import optuna
from optuna.exceptions import ExperimentalWarning, UpdateFinishedTrialError
from optuna.trial import FrozenTrial, TrialState

from .storage import Database, retry
from .trial import Experiment

_RANDOM_TRIALS = 6


@contextmanager
def quiet_optuna() -> Iterator[None]:
    """Optuna's own log would repeat ours, and print a traceback for each stop."""
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ExperimentalWarning)
            yield
    finally:
        optuna.logging.set_verbosity(level)


def count_originals(trials: list[FrozenTrial]) -> int:
    """How many trials count towards the study's total. A retry stands for one already counted."""
    return sum(retry.retried_trial_number(trial) is None for trial in trials)


def work(database: Database, experiment: Experiment) -> None:
    """Run trials until none is left to start and none is running elsewhere."""
    definition = experiment.definition
    with database.turn():
        storage = database.connect(definition.heartbeat)
    pruner = optuna.pruners.MedianPruner(n_startup_trials=4, n_warmup_steps=experiment.base.total_steps // 2)
    study = optuna.load_study(
        study_name=experiment.name,
        storage=storage,
        pruner=pruner if definition.prune else optuna.pruners.NopPruner(),
    )
    while True:
        # One turn counts and starts a trial, so the total is exact and no two workers share a trial.
        with ExitStack() as turn:
            turn.enter_context(database.turn())
            optuna.storages.fail_stale_trials(study)
            trials = study.get_trials(deepcopy=False)
            states = {trial.state for trial in trials}
            if TrialState.WAITING in states or count_originals(trials) < definition.trials:
                # One seed for every trial would repeat the same point.
                seed = experiment.base.seed + len(trials)
                study.sampler = optuna.samplers.TPESampler(seed=seed, n_startup_trials=_RANDOM_TRIALS)
                _run_one(study, experiment, turn)
                continue
        if TrialState.RUNNING not in states:
            return
        time.sleep(0.5)  # If that trial's worker has died, it falls to this one.


def _run_one(study: optuna.Study, experiment: Experiment, turn: ExitStack) -> None:
    numbers = []

    def objective(trial: optuna.Trial) -> float | tuple[float, float]:
        numbers.append(trial.number)
        options = experiment.suggest(trial)
        turn.close()
        return experiment.run_trial(trial, options)

    try:
        study.optimize(objective, n_trials=1)
    except UpdateFinishedTrialError:  # This worker stalled, and another has taken its trial over.
        return
    except BaseException:
        # Ctrl-C or a full disk says nothing about the trial, so it waits for the next worker.
        for number in numbers:
            if study.trials[number].state == TrialState.FAIL:
                retry(study, study.trials[number])
        raise
    print(describe(study.trials[numbers[0]]), file=sys.stderr)


def describe(trial: FrozenTrial) -> str:
    options = ", ".join(
        f"{name} {value:.4g}" if isinstance(value, float) else f"{name} {value}"
        for name, value in trial.params.items()
    )
    figures = trial.user_attrs
    if trial.state == TrialState.COMPLETE:
        outcome = f"score {figures['score']:.3f}, variation excess {figures['variation_excess']:.1%}"
    else:
        outcome = figures.get("failure", trial.state.name.lower())
    return f"trial {trial.number} ({options}): {outcome}"
