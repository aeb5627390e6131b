"""A whole study: open it, work through its trials, and conclude."""

import re
from functools import partial
from itertools import chain, count
from pathlib import Path

import optuna
from optuna.study import StudyDirection
from optuna.trial import TrialState

from ..errors import FVSchemesError, InputError
from ..reporting.study_figures import PLOTS
from ..reporting.wandb_client import check_settings
from ..support.files import check_writable
from ..support.inputs import reserve_outputs
from ..support.text import listed
from ..training.config import TrainConfig
from .as_runs import SUMMARY
from .backlog import UNTUNED, Backlog
from .conclusion import conclude_study
from .definition import StudyDefinition, check_same_study
from .processes import results_of
from .storage import Database
from .trial import Experiment, check_trainable
from .worker import quiet_optuna, work


def run_study(
    definition: StudyDefinition, database: Database, out: Path | None, workers: int, conclude: bool = True
) -> None:
    """Continue the study, or start it, up to its total of trials.

    :param out: the folder for trials and plots; by default one named after the study
    :param conclude: check the best trial on fresh seeds, and draw the plots
    """
    name = definition.name or definition.preset
    given = definition.base_config
    # What cannot be trained or logged is refused before a study exists.
    for config in definition.extremes():
        check_trainable(config)
    check_settings(given.wandb, given.wandb_project)
    home = database.file.parent if database.file else Path("studies")
    check_writable(out or home)

    with quiet_optuna(), database.clear_errors():
        study, base = _open(database, definition, name, home)
        folder = out or _folder(home, study.user_attrs["definition"].get("folder", name))
        _check_own(folder, study)
        experiment = Experiment(name, definition, base, folder)
        if unfinished := Backlog(study, definition.trials).unfinished:
            # A worker ends only once the study has, so the first to do so speaks for one that has stalled.
            with results_of([partial(work, database, experiment)] * min(workers, unfinished)) as results:
                if not any(results):
                    raise FVSchemesError(
                        "every worker was killed, perhaps for want of memory; "
                        "run the command again to go on, with fewer --workers if need be"
                    )
        if conclude:
            conclude_study(study, experiment, workers)


def _folder(home: Path, name: str) -> Path:
    return home / re.sub(r"^\.|[^\w.-]", "_", name)


def _unused_name(home: Path, name: str) -> str:
    """A study of the same name in another storage keeps its trials."""
    names = chain([name], (f"{name}-{copy}" for copy in count(2)))
    return next(each for each in names if not any(_folder(home, each).glob("trial-*")))


def _check_own(folder: Path, study: optuna.Study) -> None:
    """Each trial of a study has a folder by its number, so a higher number is another study's."""
    check_writable(folder)
    reserve_outputs(folder / SUMMARY, *(folder / name for name in PLOTS))
    found = {path.name for path in folder.glob("trial-*")}
    if found - {f"trial-{trial.number}" for trial in study.trials if trial.state != TrialState.WAITING}:
        raise InputError(f"{folder} holds the trials of another study; choose another --out")


def _open(
    database: Database, definition: StudyDefinition, name: str, home: Path
) -> tuple[optuna.Study, TrainConfig]:
    goals = ["objective"] if definition.objective == "error" else ["score", "variation_excess"]
    directions = [StudyDirection.MINIMIZE] * len(goals)
    with database.turn():
        study = optuna.create_study(
            study_name=name, storage=database.connect(), directions=directions, load_if_exists=True
        )
        new = not study.user_attrs and study.directions == directions and not study.trials
        if new:
            study.set_metric_names(goals)
            study.set_user_attr("definition", definition.record() | {"folder": _unused_name(home, name)})
            study.set_user_attr(UNTUNED, 0)
            study.enqueue_trial(definition.untuned)
    stored = study.user_attrs.get("definition")
    if not isinstance(stored, dict) or not {"identity", "options"} <= stored.keys():
        raise InputError(f"study {name!r} was not made by fvschemes tune; choose another --name")
    base = check_same_study(stored, definition, name)
    print(f"{'Starting' if new else 'Continuing'} study {name!r} in {database}")
    print(
        "It searches", listed(f"{option} in {span}" for option, span in definition.space.items()), flush=True
    )
    return study, base
