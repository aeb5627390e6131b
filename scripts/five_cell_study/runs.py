"""The study's training runs, and the choices made among them. Nothing here sees a benchmark or unseen tube.

The shipped ``rls-5`` is, of the kept rounds of ``SEEDS``, the one with the lowest validation objective.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from scheme_bundle import Bundle

from sb3_fvschemes import Scheme
from sb3_fvschemes.envs.five_cell.validation import validate
from sb3_fvschemes.schemes.kernels.network import MAX_STEEPNESS
from sb3_fvschemes.training.config import resolve
from sb3_fvschemes.training.learner import Learner
from sb3_fvschemes.training.provenance import documented
from sb3_fvschemes.training.selection import Row, as_row, merit

from . import ablations

PRESET = "five-cell"
SEEDS = [f"seed{seed}" for seed in range(10)]
CONSTANTS = [k / 80 for k in range(13)]


def planned() -> Iterator[tuple[str, dict[str, Any]]]:
    """Each run's name and options."""
    for seed, name in enumerate(SEEDS):
        yield name, {"seed": seed}
    for name, changes in ablations.ABLATIONS.items():
        for seed in ablations.SEEDS:
            yield f"{name}-seed{seed}", {"seed": seed, "eval_every": resolve(PRESET).steps, **changes}


def train(name: str, folder: Path, reward: Any = None, **options: Any) -> Bundle:
    """One run's kept scheme, and its kept and last rounds. A run that ``folder`` holds is not made again."""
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


def retrain(folder: Path) -> Bundle:
    runs = [train(name, folder, **options) for name, options in planned()]
    return Bundle(
        {name: scheme for run in runs for name, scheme in run.schemes.items()},
        {name: record for run in runs for name, record in run.records.items()},
    )


def objective(row: Row) -> float:
    return merit(resolve(PRESET), row)


def pick(bundle: Bundle) -> Scheme:
    best = min(SEEDS, key=lambda name: objective(bundle.records[name]["kept"]))
    return replace(bundle.schemes[best], name="rls-5")


def constant(steer: float) -> Scheme:
    return Scheme.from_weights(f"s = {steer:g}", [[0, 0, 0, 0]], [0], [0], math.atanh(steer / MAX_STEEPNESS))


def validated_constants() -> dict[Scheme, Row]:
    return {scheme: as_row(validate(scheme)) for scheme in map(constant, CONSTANTS)}


def best_constants(rows: dict[Scheme, Row]) -> list[Scheme]:
    """By the rule that picks ``rls-5``; and by score alone, whatever it does to waves and variation."""
    by_rule = min(rows, key=lambda scheme: objective(rows[scheme]))
    by_score = min(rows, key=lambda scheme: rows[scheme].get("validation/score", math.inf))
    return list(dict.fromkeys([by_rule, by_score]))
