"""Training a plan's runs, and gathering what the experiments need from them."""

import warnings
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from scheme_bundle import Bundle

from sb3_fvschemes import Scheme, distil, load_scheme, train
from sb3_fvschemes.errors import FVSchemesError
from sb3_fvschemes.evaluation.checks import safe_cfl
from sb3_fvschemes.reporting.run_record import Run
from sb3_fvschemes.solving.solver_choice import CFLWarning
from sb3_fvschemes.studies.processes import results_of

from . import picks
from .plan import AFTERTHOUGHTS, FULL_RUN, Plan, Runs


def _train(runs: list[tuple[Path, dict[str, Any]]]) -> bool:
    from .wide_layers import fast_wide_layers  # It loads PyTorch, which only training needs.

    # Many of these runs are meant to overshoot.
    with fast_wide_layers(), warnings.catch_warnings(action="ignore", category=CFLWarning):
        for folder, options in runs:
            run = train(
                out=folder, resume=folder.exists(), verbose=False, wandb="off", long_trials=False, **options
            )
            print(f"{folder.name}: trained in {run.metrics['seconds']:.0f} s", flush=True)
    return True


def _train_all(runs: Runs, folder: Path, workers: int) -> None:
    queue = [(folder / name, options) for name, options in runs.items()]
    with results_of(
        [partial(_train, queue[k::workers]) for k in range(min(workers, len(queue)))]
    ) as finished:
        if not all(finished):
            raise FVSchemesError("a worker process died; run the same command again to go on")


def _checkpoints(names: list[str], folder: Path) -> picks.Histories:
    return {name: picks.checkpoints(name, Run.open(folder / name).metrics["history"]) for name in names}


def _without(change: str, run: Run) -> Scheme:
    if change == "select":
        return load_scheme(max(run.folder.glob("checkpoints/*.json")))
    from stable_baselines3 import TD3

    options: dict[str, Any] = {change: 0}
    scheme = distil(TD3.load(run.folder / "model.zip"), f"without-{change}", **options)
    origin = {key: run.scheme.provenance[key] for key in ("command", "seed", "solver_step", "versions")}
    return replace(
        scheme, safe_cfl=safe_cfl(scheme), provenance=origin | scheme.provenance | {"distilled_with": options}
    )


def _picked(name: str, pick: picks.Checkpoint, folder: Path) -> Scheme:
    scheme = load_scheme(folder / pick.run / "checkpoints" / f"step-{pick.step:08}.json")
    # The recorded command alone would round otherwise at full size, and keep another checkpoint.
    study = {"trained_and_picked_by": "python scripts/reproduce_paper.py --retrain"}
    return replace(scheme, name=name, provenance=scheme.provenance | study)


def retrain(plan: Plan, folder: Path, workers: int) -> Bundle:
    """Train what ``folder`` lacks, and pick the schemes. Finished runs are kept, and stopped ones resume."""
    _train_all(plan.sweep_runs(), folder, workers)
    histories = _checkpoints(list(plan.sweep_runs()), folder)
    later = plan.later_runs(picks.best_alpha0(plan, histories))
    _train_all(later, folder, workers)
    histories |= _checkpoints([FULL_RUN, *plan.domain_names], folder)

    schemes = {name: load_scheme(folder / name) for name in later if name != FULL_RUN}
    schemes["rls-a"] = picks.best_seed(schemes[f"default-seed{seed}"] for seed in plan.seeds[:5])
    for change, seed in product(AFTERTHOUGHTS, plan.repeats):
        schemes[f"without-{change}-seed{seed}"] = _without(change, Run.open(folder / f"default-seed{seed}"))
    for name, pick in picks.paper_pair(plan, histories).items():
        schemes[name] = _picked(name, pick, folder)
    return Bundle(schemes, {name: [c._asdict() for c in history] for name, history in histories.items()})
