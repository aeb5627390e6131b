"""Where a study stands: which trials count towards its total, and which must run again.

All of it is read from the stored trials, so a worker may die between any two of its steps.
"""

from typing import Any

import optuna
from optuna.trial import FrozenTrial, TrialState

# A trial that has cost this many workers their lives is given up.
MAX_CRASHES = 6
# Marks a trial that stopped through no fault of its own, as on Ctrl-C or a full disk.
INTERRUPTED = "interrupted"
# A study's attribute: the number of the trial that has the preset's own options. An old study has none.
UNTUNED = "untuned trial"
# Optuna's own mark on a retry: the number of the trial that first had its options.
_RETRY_OF = "failed_trial"


def original_number(trial: FrozenTrial) -> int:
    return trial.system_attrs.get(_RETRY_OF, trial.number)


def is_untuned(study: optuna.Study, trial: FrozenTrial) -> bool:
    return original_number(trial) == study.user_attrs.get(UNTUNED)


def options_of(trial: FrozenTrial) -> dict[str, Any]:
    """Its parameters, and any that were queued for it and that Optuna cannot store."""
    return trial.system_attrs.get("fixed_params", {}) | trial.params


def queue_again(study: optuna.Study, trial: FrozenTrial) -> None:
    """As ``enqueue_trial`` does, since only so does Optuna take values outside the search space."""
    marks = {"fixed_params": options_of(trial), _RETRY_OF: original_number(trial)}
    study.add_trial(optuna.create_trial(state=TrialState.WAITING, system_attrs=marks))


class Backlog:
    """What a study still lacks of its ``total`` of trials."""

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
                if not options_of(chain[-1]):  # It ended before it had any, so a new trial takes its place.
                    continue
                crashes = sum(INTERRUPTED not in trial.user_attrs for trial in chain)
                (self.to_retry if crashes < MAX_CRASHES else self.given_up).append(chain[-1])
            unstarted -= 1
        waiting = sum(trial.state == TrialState.WAITING for trial in trials)
        self.to_start = max(unstarted, 0) + waiting + len(self.to_retry)

    @property
    def unfinished(self) -> int:
        return self.to_start + len(self.running)
