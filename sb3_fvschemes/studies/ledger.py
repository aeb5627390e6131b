"""Where a study stands: which trials count towards its total, and which must run again.

All of it is read from the stored trials, so a worker may die between any two of its steps.
"""

import copy
import warnings
from typing import Any

import optuna
from optuna.exceptions import ExperimentalWarning
from optuna.storages import RetryHeartbeatStaleTrialCallback
from optuna.trial import FrozenTrial, TrialState

# A trial that has cost this many workers their lives is given up.
MAX_CRASHES = 6
# Marks a trial that stopped through no fault of its own, as on Ctrl-C or a full disk.
INTERRUPTED = "interrupted"
# A study's attribute: the number of the trial that has the preset's own options. An old study has none.
UNTUNED = "untuned trial"

with warnings.catch_warnings(action="ignore", category=ExperimentalWarning):
    _retry = RetryHeartbeatStaleTrialCallback()


def original_number(trial: FrozenTrial) -> int:
    """A retry stands for the trial that first had its options."""
    number = _retry.retried_trial_number(trial)
    return trial.number if number is None else number


def is_untuned(study: optuna.Study, trial: FrozenTrial) -> bool:
    return original_number(trial) == study.user_attrs.get(UNTUNED)


def options_of(trial: FrozenTrial) -> dict[str, Any]:
    """Its parameters, and any that were queued for it and that Optuna cannot store."""
    return trial.system_attrs.get("fixed_params", {}) | trial.params


def is_in_range(trial: FrozenTrial) -> bool:
    """A queued trial may lie outside the search space."""
    try:
        optuna.create_trial(state=TrialState.PRUNED, params=trial.params, distributions=trial.distributions)
    except ValueError:
        return False
    return options_of(trial) == trial.params


def queue_again(study: optuna.Study, trial: FrozenTrial) -> None:
    blank = copy.deepcopy(trial)
    blank.user_attrs = {}
    if not is_in_range(trial):  # Optuna takes such values only as it did at first: from its queue.
        blank.system_attrs = blank.system_attrs | {"fixed_params": options_of(trial)}
        blank.params = {}
        blank.distributions = {}
    _retry(study, blank)


class Ledger:
    def __init__(self, study: optuna.Study, total: int) -> None:
        trials = study.get_trials(deepcopy=False)
        attempts: dict[int, list[FrozenTrial]] = {}
        for trial in trials:
            attempts.setdefault(original_number(trial), []).append(trial)

        self.running = [trial for trial in trials if trial.state == TrialState.RUNNING]
        self.to_retry: list[FrozenTrial] = []
        self.given_up: list[FrozenTrial] = []
        unstarted = total
        for chain in attempts.values():
            if all(trial.state == TrialState.FAIL for trial in chain):
                if not chain[-1].params:  # It ended before it had options, so a new trial takes its place.
                    continue
                crashes = sum(INTERRUPTED not in trial.user_attrs for trial in chain)
                (self.to_retry if crashes < MAX_CRASHES else self.given_up).append(chain[-1])
            unstarted -= 1
        waiting = sum(trial.state == TrialState.WAITING for trial in trials)
        self.to_start = max(unstarted, 0) + waiting + len(self.to_retry)

    @property
    def unfinished(self) -> int:
        return self.to_start + len(self.running)
