"""One trial: a training run that is judged on the validation cases alone.

PyTorch loads on first use, so that a study's bookkeeping needs none of it.
"""

import secrets
import sys
import warnings
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import optuna
from optuna.trial import FrozenTrial, TrialState

from ..checking.long_runs import check
from ..envs.cell_env import training_case
from ..errors import BlowUpError, DivergedError, InputError
from ..reporting.tracking import Tracker
from ..schemes.catalogue import load_scheme
from ..support.files import write_json
from ..training.config import TrainConfig
from .as_runs import ROUNDS, ROUNDS_VERSION
from .backlog import is_untuned, options_of, original_number
from .definition import NOT_SEARCHABLE, StudyDefinition, with_values

_SEEDS = 2**31


def check_trainable(config: TrainConfig) -> None:
    from ..envs.vec_env import make_vec_env

    make_vec_env(training_case(config), envs=config.envs, **config.env_options)


def describe(trial: FrozenTrial) -> str:
    options = ", ".join(
        f"{name} {value:.4g}" if isinstance(value, float) else f"{name} {value}"
        for name, value in options_of(trial).items()
    )
    figures = trial.user_attrs
    if trial.state == TrialState.COMPLETE and "score" in figures:
        outcome = f"score {figures['score']:.3f}, variation excess {figures['variation_excess']:.1%}"
    else:
        outcome = figures.get("failure", trial.state.name.lower())
    return f"trial {trial.number} ({options}): {outcome}"


@dataclass(frozen=True)
class Experiment:
    """What all the trials of a study share."""

    name: str
    definition: StudyDefinition
    base: TrainConfig
    folder: Path

    def config(self, options: dict[str, Any], seed: int) -> TrainConfig:
        return with_values(self.base, options | {"seed": seed % _SEEDS})

    def baseline(self, config: TrainConfig) -> tuple[str, float]:
        """The classic scheme that learning has to beat, and its validation score."""
        from ..training.learner import Learner

        return Learner(config).baseline()

    def train(
        self, label: str, config: TrainConfig, on_validation: Callable[[int, float], None] | None = None
    ) -> dict[str, Any]:
        """Train as one W&B run of the study's group, keep the scheme, and give its validation figures.

        :param on_validation: gets the step and the best objective so far; it may raise to stop the run
        """
        from ..training.learner import Learner, Row
        from ..training.provenance import documented

        folder = self.folder / label
        folder.mkdir(parents=True, exist_ok=True)
        learner = Learner(config)
        options = config.model_dump(exclude={"attributes"}) | config.attributes
        labels: Any = {"group": self.name, "name": label, "job_type": "trial"}
        tracker = Tracker(folder, secrets.token_hex(6), options, config.wandb, config.wandb_project, **labels)

        def after_round(row: Row) -> None:
            tracker.log(row)
            if on_validation and (objective := learner.interim_objective) is not None:
                on_validation(learner.step, objective)

        try:
            learner.learn(after_round)
            row = learner.best
            if "validation/objective" not in row:
                raise DivergedError("every scheme that it gave blew up in validation")
            figures = {key: row[f"validation/{key}"] for key in ("objective", "score", "variation_excess")}
            tracker.log({f"trial/{key}": value for key, value in figures.items()})
        except BlowUpError as error:  # The same options and seed would only blow up again.
            raise DivergedError(str(error)) from None
        finally:
            tracker.finish(failed=not isinstance(sys.exception(), optuna.TrialPruned | None))
        scheme = documented(learner.scheme(label), self.definition.preset, learner, row)
        scheme.save(folder / "scheme.json")
        write_json(folder / ROUNDS, {"version": ROUNDS_VERSION, "kept": row, "history": learner.history})
        return figures | {"missed": scheme.faults}

    def failed_trials(self, label: str) -> list[str]:
        """Check a kept scheme as a run would. One that another machine keeps cannot be checked here."""
        from ..training.provenance import with_verdict

        path = self.folder / label / "scheme.json"
        if not path.exists():
            return []
        scheme = load_scheme(path)
        if "check" not in scheme.provenance:
            scheme = with_verdict(scheme, check(scheme))
            scheme.save(path)
        return scheme.provenance["check"]["failed"]

    def run_trial(self, trial: optuna.Trial) -> float | tuple[float, float] | None:
        """Its objectives, or None if it is pruned."""
        stored = trial.study.get_trials(deepcopy=False)[trial.number]
        untuned = is_untuned(trial.study, stored)
        options = options_of(stored)  # It may have been queued with some, in the search space or not.
        with warnings.catch_warnings(action="ignore" if untuned else "default", category=UserWarning):
            for name in self.definition.space:
                # Optuna cannot store a queued one beyond the choices, or 0 on a log scale.
                with suppress(ValueError) if name in options else nullcontext():
                    options[name] = self.definition.suggest(trial, name)
        seed = self.base.seed + original_number(stored)
        trial.set_user_attr("seed", seed)
        single = self.definition.objective == "error"  # Optuna cannot prune on two objectives.

        def on_validation(step: int, merit: float) -> None:
            trial.report(merit, step)
            if not untuned and trial.should_prune():
                raise optuna.TrialPruned

        try:
            if fixed := sorted(options.keys() & set(NOT_SEARCHABLE)):
                raise InputError(f"a trial cannot have its own {fixed[0]}; queue it without that")
            config = self.config(options, seed)
            figures = self.train(f"trial-{trial.number}", config, on_validation if single else None)
        except optuna.TrialPruned:
            return None
        except (DivergedError, InputError) as error:
            check_trainable(self.base)  # A case file that has gone is not the fault of these options.
            # Pruned, not failed: the sampler then learns to avoid the region, and nothing retries it.
            trial.set_user_attr("failure", str(error))
            return None
        for key, value in figures.items():
            trial.set_user_attr(key, value)
        return figures["objective"] if single else (figures["score"], figures["variation_excess"])
