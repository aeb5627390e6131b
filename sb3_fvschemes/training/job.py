"""The work inside a claimed run folder: learn, save, measure and report."""

import math
import sys
import time
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..cases.case import Case
from ..checking.long_runs import check
from ..envs.designed.flows import Flows
from ..envs.transition import Reward
from ..evaluation.evaluation import YARDSTICKS, evaluate, evaluate_2d
from ..reporting import run_record
from ..reporting.plane_figures import draw_benchmarks
from ..reporting.progress import progress_bar
from ..reporting.run_record import METRICS, SCHEME, Run, RunConfig
from ..reporting.scheme_figures import plot_scheme
from ..reporting.solution_figures import plot_comparison
from ..reporting.tracking import Tracker
from ..schemes.catalogue import NAMES
from ..solving.solver_choice import CFLWarning
from ..support.canvas import save
from ..support.files import atomic_writer, write_json
from ..support.interrupts import deferred_signals
from .checkpoint import load_checkpoint, save_checkpoint
from .config import Extras, TrainConfig
from .learner import Learner
from .own_flows import own_figures
from .provenance import documented, what_ran, with_verdict
from .run_folder import CHECKPOINT
from .selection import Row, objective
from .summary import PLANES, PROFILES, last_screen, picture_of


@dataclass
class Job:
    """:param objects: in words, the arguments that no command line can name"""

    folder: Path
    setup: RunConfig
    config: TrainConfig
    objects: dict[str, str]
    verbose: bool
    extras: Extras

    @property
    def name(self) -> str:
        name = self.folder.resolve().name
        return f"{name} (run)" if name.lower() in NAMES else name

    def complete(self, case: Case | Flows, reward: Reward | None, signals: list[int]) -> Run:
        """Do whatever the run still lacks. ``metrics.json`` is written last, and marks it finished."""
        advice = ""
        if not (self.folder / METRICS).exists():
            started = time.monotonic()
            learner = Learner(self.config, case, reward, self.extras)
            if (self.folder / CHECKPOINT).exists():
                load_checkpoint(learner, self.folder / CHECKPOINT)
            tracker = Tracker(
                self.folder,
                self.setup.wandb_id,
                what_ran(learner),
                self.config.wandb,
                project=self.config.wandb_project,
                name=self.name,
                job_type="train",
                own_group=self.extras.group,
            )
            try:
                self._learn(learner, tracker, signals)
                # The checkpoint holds all that was learned, so from here a signal need not wait.
                with deferred_signals(at_once=True):
                    if signals:
                        raise KeyboardInterrupt
                    self._conclude(learner, tracker, started)
            finally:
                tracker.finish(failed=not (self.folder / METRICS).exists())
            advice = tracker.advice
        (self.folder / CHECKPOINT).unlink(missing_ok=True)
        run = Run.open(self.folder)
        if math.isfinite(found := objective(self.config, run.metrics["validation"])):
            run.metrics["validation"].setdefault("validation/objective", found)  # Not every run stored it.
        if self.verbose:
            print(f"{last_screen(run, self.config)}\n{advice}".rstrip())
        return run

    def _learn(self, learner: Learner, tracker: Tracker, signals: list[int]) -> None:
        config = self.config

        def after_round(row: Row) -> None:
            tracker.log(row)
            if "validation/score" in row:
                excess = row["validation/variation_excess"]
                bar.set_postfix_str(
                    f"validation score {row['validation/score']:.3f}, excess {excess:.1%}", False
                )
            bar.update(learner.step - bar.n)
            if config.keep_checkpoints and learner.latest_scheme and learner.step:
                kept = documented(learner.latest_scheme, self.setup.preset, learner, row, self.objects)
                kept.save(self.folder / "checkpoints" / f"step-{learner.step:08}.json")
            stop = bool(signals)
            is_due = learner.reached(config.checkpoint_every) or learner.step >= config.total_steps
            if stop or (is_due and learner.step):
                save_checkpoint(learner, self.folder / CHECKPOINT)
            if stop:
                raise KeyboardInterrupt
            if (trial := self._pruning_trial) and (interim := learner.interim_objective) is not None:
                from optuna import TrialPruned

                trial.report(interim, learner.step)
                if trial.should_prune():
                    tracker.finish()
                    raise TrialPruned

        pause = 0.5 if sys.stderr.isatty() else 10.0  # A log file needs few lines.
        with tqdm(
            desc="training",
            total=config.total_steps,
            initial=learner.step,
            unit="step",
            mininterval=pause,
            disable=not self.verbose,
        ) as bar:
            learner.learn(after_round)

    @property
    def _pruning_trial(self) -> Any:
        """Optuna cannot prune on two objectives."""
        study = getattr(self.extras.trial, "study", None)
        return None if study is not None and len(study.directions) > 1 else self.extras.trial

    def _conclude(self, learner: Learner, tracker: Tracker, started: float) -> None:
        objects = dict(self.objects)
        if learner.step < (planned := self.config.total_steps):
            tracker.correct({"steps": learner.step})
            objects["callback"] = (
                f"<one that stopped it at step {learner.step} of {planned}; no command gives this scheme>"
            )
        scheme = documented(learner.scheme(self.name), self.setup.preset, learner, learner.best, objects)
        verdict = None
        if self.extras.long_trials:
            with progress_bar("long trials") as progress:
                verdict = check(scheme, progress=progress if self.verbose else None)
            scheme = with_verdict(scheme, verdict)
        scheme.save(self.folder / SCHEME)
        with atomic_writer(self.folder / "model.zip") as stream:
            learner.model.save(stream)  # type: ignore[arg-type]

        # The last screen gives the CFL range itself.
        with (
            progress_bar("benchmarks") as progress,
            warnings.catch_warnings(action="ignore", category=CFLWarning),
        ):
            flows, suite = learner.solver.flows, self.config.suite
            # Under action 0 our own 1-D designs are MP5, and in 1-D a slant agent has no say.
            untrained = [flows.team.untrained] if flows and self.config.family == "agent" else []
            evaluation = evaluate(
                scheme, *untrained, rivals=True, progress=progress if self.verbose else None
            )
        figures = [self.folder / PROFILES, self.folder / picture_of(self.config)]
        plot_comparison(
            evaluation, [*dict.fromkeys([self.name, *YARDSTICKS, suite.baseline])], None, figures[0]
        )
        plot_scheme(scheme, figures[1])
        planes = None
        if suite.groups:
            with progress_bar("2-D benchmarks") as progress:
                planes = evaluate_2d(scheme, progress=progress if self.verbose else None)
            figures.append(self.folder / PLANES)
            save(draw_benchmarks(planes, list(planes["schemes"])), figures[-1])
            tracker.log_planes(planes, self.name)
        tracker.log_outcome(evaluation, self.name, self.folder / SCHEME, figures)
        own = own_figures(scheme, flows.tested) if flows and flows.tested else None
        metrics = {
            "version": run_record.VERSION,
            "score": evaluation["schemes"][self.name]["score"],
            "variation_excess": evaluation["schemes"][self.name]["variation_excess"],
            "seconds": time.monotonic() - started,
            "validation": learner.best,
            "check": verdict,
            "benchmarks": evaluation,
            "benchmarks_2d": planes,
            **({"own_flows": own} if own else {}),
            "history": learner.history,
        }
        write_json(self.folder / METRICS, metrics)
