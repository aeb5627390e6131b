"""A worker takes trials until the study has its total, however many workers there are."""

import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import optuna
from optuna.exceptions import ExperimentalWarning, UpdateFinishedTrialError
from optuna.trial import FrozenTrial, TrialState

from ..errors import FVSchemesError
from .backlog import INTERRUPTED, Backlog, queue_again
from .storage import DATABASE_ERRORS, Database, is_cut_off
from .strategy import pruner_of, sampler_of
from .trial import Experiment, describe


@contextmanager
def quiet_optuna() -> Iterator[None]:
    """Optuna's own log would repeat ours. It also warns that ``ask`` starts no heartbeat: a worker does."""
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore", category=ExperimentalWarning):
            warnings.filterwarnings("ignore", "Heartbeat of storage")
            yield
    finally:
        optuna.logging.set_verbosity(level)


def work(database: Database, experiment: Experiment) -> bool:
    """Run trials until none is left to start and none is running elsewhere. Gives True."""
    with quiet_optuna(), database.clear_errors():
        worker = _Worker(database, experiment)
        while True:
            try:
                if not worker.step():
                    return True
            except DATABASE_ERRORS as error:
                if not is_cut_off(error):
                    raise


class _Worker:
    """It asks and tells, since ``Study.optimize`` fails on a trial that another worker has taken over."""

    def __init__(self, database: Database, experiment: Experiment) -> None:
        self.database = database
        self.experiment = experiment
        self.total = experiment.definition.trials
        with database.turn():
            self.storage = database.connect()
        pruner = pruner_of(experiment.definition, experiment.base.total_steps)
        self.study = optuna.load_study(study_name=experiment.name, storage=self.storage, pruner=pruner)
        self._study_id = self.storage.get_study_id_from_name(experiment.name)
        self._awaited: set[int] = set()

    def step(self) -> bool:
        """Run a trial or wait a moment. Gives False at the study's end."""
        optuna.storages.fail_stale_trials(self.study)
        backlog = Backlog(self.study, self.total)
        if backlog.to_start:
            if trial := self._take():
                self._run(trial)
        elif backlog.running:
            self._wait_for(backlog.running)
        return backlog.unfinished > 0

    def _take(self) -> optuna.Trial | None:
        """One turn counts and starts a trial, so the total is exact and no two workers share a trial."""
        with self.database.turn():
            backlog = Backlog(self.study, self.total)
            if not backlog.to_start:
                return None
            for trial in backlog.to_retry:
                queue_again(self.study, trial)
                print(f"trial {trial.number} did not finish, and is queued again", file=sys.stderr)
            # One seed for every trial would repeat the same point.
            seed = self.experiment.base.seed + len(self.study.get_trials(deepcopy=False))
            self.study.sampler = sampler_of(self.experiment.definition, seed)
            return self.study.ask()

    def _run(self, trial: optuna.Trial) -> None:
        try:
            with suppress(UpdateFinishedTrialError), self._beating(trial.number):
                values = self.experiment.run_trial(trial)
                state = TrialState.PRUNED if values is None else TrialState.COMPLETE
                self.study.tell(trial, values, state, skip_if_finished=True)
        except BaseException as error:
            with suppress(UpdateFinishedTrialError, *DATABASE_ERRORS):
                if isinstance(error, KeyboardInterrupt | FVSchemesError | OSError):
                    trial.set_user_attr(INTERRUPTED, True)
                self.study.tell(trial, state=TrialState.FAIL, skip_if_finished=True)
            raise
        ended = self.study.get_trials(deepcopy=False)[trial.number]
        taken = f"trial {trial.number} was taken from this worker while it stalled"
        print(taken if ended.state == TrialState.FAIL else describe(ended), file=sys.stderr)

    def _wait_for(self, trials: list[FrozenTrial]) -> None:
        for number in {trial.number for trial in trials} - self._awaited:
            # Optuna never finds a trial stale that has no beat at all, so each gets one from here.
            self._beat(number)
            self._awaited.add(number)
            rule = f"it runs again if its worker is silent for {self.database.grace} s"
            print(f"Waiting for trial {number}; {rule}", file=sys.stderr)
        time.sleep(0.5)

    def _beat(self, number: int) -> None:
        trial_id = self.storage.get_trial_id_from_study_id_trial_number(self._study_id, number)
        self.storage.record_heartbeat(trial_id)

    @contextmanager
    def _beating(self, number: int) -> Iterator[None]:
        def beat() -> None:
            while not done.wait(self.database.heartbeat):
                with suppress(*DATABASE_ERRORS):  # The next beat may get through.
                    self._beat(number)

        self._beat(number)
        done = threading.Event()
        thread = threading.Thread(target=beat, daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
