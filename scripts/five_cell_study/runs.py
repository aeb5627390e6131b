"""The study's training runs. Nothing here sees a benchmark or an unseen tube.

No seed is picked: the shipped ``rls-twin`` is the preset's own, seed 0.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from scheme_bundle import EVIDENCE, Bundle

from sb3_fvschemes import Scheme, check
from sb3_fvschemes.training.config import resolve
from sb3_fvschemes.training.learner import Learner
from sb3_fvschemes.training.provenance import documented, with_verdict

from . import rivals

PRESET = "twin"
SHIPPED = "rls-twin"
SEEDS = [f"seed{seed}" for seed in range(10)]
# The recipe with one part taken away.
ABLATIONS: dict[str, dict[str, Any]] = {
    "no-action-cost": {"action_cost": 0},
    "wider-gate": {"lone_fronts": False},
    "no-smearing": {"smearing": 0},
    "no-shock-cost": {"shock_cost": 0},
    "contacts-alone": {"shock_share": 0},
}
ABLATED_SEEDS = range(3)
RIVALS = "rivals"
BUNDLE = "five-cell.tar.xz"


def planned() -> Iterator[tuple[str, dict[str, Any]]]:
    """Each run's name and options."""
    for seed, name in enumerate(SEEDS):
        yield name, {"seed": seed}
    for name, changes in ABLATIONS.items():
        for seed in ABLATED_SEEDS:
            yield f"{name}-seed{seed}", {"seed": seed, **changes}


def train(name: str, folder: Path, **options: Any) -> Bundle:
    """One run's kept scheme, and its kept and last rounds. A run that ``folder`` holds is not made again."""
    path = folder / f"{name}.tar.xz"
    if not path.exists():
        learner = Learner(resolve(PRESET, **options))
        learner.learn(lambda row: None)
        row = learner.best
        scheme = documented(learner.scheme(name), PRESET, learner, row)
        if name in SEEDS:
            scheme = with_verdict(scheme, check(scheme))
        Bundle({name: scheme}, {name: {"kept": row, "last": learner.history[-1]}}).save(path)
        print(f"trained {name}", flush=True)
    return Bundle.open(path)


def tune_rivals(folder: Path) -> Bundle:
    path = folder / f"{RIVALS}.tar.xz"
    if not path.exists():
        Bundle({}, {RIVALS: rivals.validated()}).save(path)
    return Bundle.open(path)


def retrain(folder: Path) -> Bundle:
    runs = [*(train(name, folder, **options) for name, options in planned()), tune_rivals(folder)]
    return Bundle(
        {name: scheme for run in runs for name, scheme in run.schemes.items()},
        {name: record for run in runs for name, record in run.records.items()},
    )


def shipped(bundle: Bundle) -> Scheme:
    return replace(bundle.schemes[SEEDS[resolve(PRESET).seed]], name=SHIPPED)


def best_thinc() -> str:
    """The name of the THINC scheme that the stored study found best on the validation cases."""
    return rivals.sharpest(Bundle.open(EVIDENCE / BUNDLE).records[RIVALS], *rivals.PUBLISHED)
