"""Every training run behind the documented figures, and the rules that pick schemes from them."""

import shutil
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from sb3_fvschemes import Scheme, distil, load_scheme, train
from sb3_fvschemes.cases.checks import safe_cfl
from sb3_fvschemes.errors import FVSchemesError
from sb3_fvschemes.files import write_json
from sb3_fvschemes.reporting.run_record import Run
from sb3_fvschemes.studies.processes import results_of
from sb3_fvschemes.training.config import resolve

SEEDS = range(10)
# rls-a is picked from the seeds that were fixed first; the rest show how the recipe varies.
CANDIDATE_SEEDS = range(5)
ABLATION_SEEDS = range(3)
ALPHA0_SWEEP = (0.1, 1, 10, 100, 1000)
FULL_ALPHA0 = (50, 1000)
ALGORITHMS = ("sac", "ddpg", "ppo")

# The paper's recipe at a size that trains in a minute, for the experiments that need many runs.
RECIPES: dict[str, tuple[str, dict[str, Any]]] = {
    "default": ("default", {}),
    "reduced": ("paper", {"width": 64, "batch_size": 256, "steps": 6000}),
}
# Each change that the default preset makes, and the options that undo it.
ABLATIONS: dict[str, dict[str, Any]] = {
    "blame": {"blame": "domain"},
    "sign-symmetry": {"sign_symmetry": False},
    "mirror-symmetry": {"mirror_symmetry": False},
    "gamma": {"gamma": 0.999},
    "random-states": {"random_states": False},
    "sharpness": {"sharpness": 0},
    "zoom": {"zoom": False},
    "decay": {"noise": 0.2, "noise_decay": 1, "learning_rate_decay": 1},
}
# These leave training as it is, so they are undone on the default runs' own actors.
AFTERTHOUGHTS = ("snap", "pin", "select")


def planned_runs() -> dict[str, tuple[str, dict[str, Any]]]:
    """Each run's name, preset and options. The long ones come first."""
    runs: dict[str, tuple[str, dict[str, Any]]] = {
        f"paper-{a}": ("paper", {"alpha0": a}) for a in FULL_ALPHA0
    }
    runs |= {f"default-seed{seed}": ("default", {"seed": seed, "keep_checkpoints": True}) for seed in SEEDS}
    runs["rls-d"] = "default", {"alpha0": 1000, "sharpness": 0, "noise_decay": 1, "max_excess": 0}
    runs["cfl-0.5"] = "default", {"cfl": 0.5}
    runs |= {f"algo-{algo}": ("default", {"algo": algo}) for algo in ALGORITHMS}
    for recipe, (preset, base) in RECIPES.items():
        # These ask what a reward teaches, so no validation case picks the round.
        last = base | {
            "select": "last",
            "eval_every": resolve(preset, **base).steps,
            "keep_checkpoints": False,
        }
        runs[f"{recipe}-stability-only"] = preset, last | {"accuracy_weight": 0, "sharpness": 0}
        runs[f"{recipe}-accuracy-only"] = preset, last | {"alpha0": 0, "sharpness": 0}
        runs[f"{recipe}-leblanc"] = preset, last | {"case": "leblanc"}
        runs |= {f"{recipe}-alpha0-{a}": (preset, last | {"alpha0": a}) for a in ALPHA0_SWEEP}
    for change, options in ABLATIONS.items():
        runs |= {f"without-{change}-seed{s}": ("default", options | {"seed": s}) for s in ABLATION_SEEDS}
    return runs


def _train(names: list[str], folder: Path) -> bool:
    for name in names:
        preset, options = planned_runs()[name]
        run = train(
            preset, out=folder / name, resume=(folder / name).exists(), verbose=False, wandb="off", **options
        )
        print(f"{name}: trained in {run.metrics['seconds']:.0f} s", flush=True)
    return True


def retrain(folder: Path, workers: int) -> None:
    """Train what ``folder`` lacks. A finished run is kept, and a stopped one resumes."""
    names = list(planned_runs())
    with results_of([partial(_train, names[k::workers], folder) for k in range(workers)]) as finished:
        if not all(finished):
            raise FVSchemesError("a worker process died; run the same command again to go on")


def _validation(scheme: Scheme) -> tuple[float, float]:
    figures = scheme.provenance["validation"]
    return (figures["score"], figures["variation_excess"]) if figures["score"] else (float("inf"),) * 2


def _most_accurate(schemes: list[Scheme]) -> Scheme:
    """The lowest validation score within the limit on excess, or else the least excess."""
    limit = resolve().max_excess
    return min(schemes, key=lambda scheme: (max(_validation(scheme)[1], limit), _validation(scheme)[0]))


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


def collect(runs: Path, schemes: Path) -> None:
    """Copy each run's scheme, and pick the accurate and dissipative ones on the validation cases."""
    schemes.mkdir(parents=True, exist_ok=True)
    for name in planned_runs():
        shutil.copy(runs / name / "scheme.json", schemes / f"{name}.json")
    _most_accurate([load_scheme(runs / f"default-seed{seed}") for seed in CANDIDATE_SEEDS]).save(
        schemes / "rls-a.json"
    )
    for change, seed in product(AFTERTHOUGHTS, ABLATION_SEEDS):
        _without(change, Run.open(runs / f"default-seed{seed}")).save(
            schemes / f"without-{change}-seed{seed}.json"
        )
    kept = [
        load_scheme(path) for a in FULL_ALPHA0 for path in sorted(runs.glob(f"paper-{a}/checkpoints/*.json"))
    ]
    _most_accurate(kept).save(schemes / "paper-a.json")
    min(kept, key=lambda scheme: _validation(scheme)[1]).save(schemes / "paper-d.json")

    keys = ("solver_step", "validation/score", "validation/variation_excess")
    histories = {f"paper-{a}": Run.open(runs / f"paper-{a}").metrics["history"] for a in FULL_ALPHA0}
    validated = {
        name: [row for row in rows if "validation/failures" in row] for name, rows in histories.items()
    }
    write_json(
        schemes / "history.json",
        {name: {key: [row.get(key) for row in rows] for key in keys} for name, rows in validated.items()},
    )
