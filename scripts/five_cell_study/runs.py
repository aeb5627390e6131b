"""The study's training runs. Nothing here sees a benchmark or an unseen tube.

The shipped ``rls-5`` is, of the kept rounds of ``SEEDS``, the one with the lowest validation objective.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from scheme_bundle import Bundle

from sb3_fvschemes.training.config import resolve
from sb3_fvschemes.training.learner import Learner
from sb3_fvschemes.training.provenance import documented
from sb3_fvschemes.training.selection import merit

PRESET = "five-cell"
SEEDS = range(10)


def train(name: str, folder: Path, reward: Any = None, **options: Any) -> Bundle:
    """One run's kept scheme and validated rounds. A run that ``folder`` already holds is not made again."""
    path = folder / f"{name}.tar.xz"
    if not path.exists():
        config = resolve(PRESET, **options)
        learner = Learner(config, reward=reward)
        learner.learn(lambda row: None)
        assert learner.kept is not None
        row = learner.kept["row"]
        scheme = documented(learner.scheme(name), PRESET, config, row, reward and reward.__name__)
        Bundle({name: scheme}, {name: {"kept": row, "last": learner.history[-1]}}).save(path)
        print(f"trained {name}", flush=True)
    return Bundle.open(path)


def objective(record: Mapping[str, Any]) -> float:
    return merit(resolve(PRESET), record["kept"])


def pick(bundle: Bundle) -> Any:
    best = min((f"seed{seed}" for seed in SEEDS), key=lambda name: objective(bundle.records[name]))
    return replace(bundle.schemes[best], name="rls-5")
