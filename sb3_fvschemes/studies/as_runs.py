"""A study's folder as the runs of a report: the untuned preset, the best trials, and the fresh seeds."""

import shlex
import warnings
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..reporting.run_record import SCHEME, Run, RunConfig, read_metrics
from ..schemes.catalogue import load_scheme
from ..support.files import check_version, read_json
from ..support.limits import MAX_TABLE_BYTES
from ..training.config import TrainConfig
from .definition import VERSION

SUMMARY = "summary.json"
# Beside a trial's scheme: its kept round, and every round.
ROUNDS = "rounds.json"
ROUNDS_VERSION = 1
_BEST_TRIALS = 3


def print_next_steps(folder: Path) -> None:
    """For a folder that holds several runs."""
    if any(folder.glob("*/wandb/offline-run-*")):
        print(f"W&B ran offline. To upload: wandb sync {shlex.quote(str(folder))}/*/wandb")
    print(f"To compare its schemes:\n  fvschemes report {shlex.quote(str(folder))} --out report")


def study_runs(folder: Path) -> list[Run]:
    summary = read_json(folder / SUMMARY, MAX_TABLE_BYTES)
    check_version(summary.get("version"), VERSION, folder / SUMMARY)
    try:
        roles = _roles(summary)
    except (KeyError, TypeError):
        raise InputError(
            f"{folder / SUMMARY} is damaged; run fvschemes tune again to write it anew"
        ) from None
    if absent := [label for label in roles if not (folder / label / SCHEME).exists()]:
        warnings.warn(
            f"{folder} lacks {', '.join(absent)}; copy them from the worker's machine", stacklevel=1
        )
    runs = [_as_run(folder / label, role) for label, role in roles.items() if label not in absent]
    if not runs:
        raise InputError(f"{folder} holds no finished trial; run fvschemes tune first")
    return runs


def _roles(summary: dict[str, Any]) -> dict[str, str]:
    """What each trial's folder is shown as."""
    complete = sorted(
        (row for row in summary["trials"] if "objective" in row), key=lambda row: row["objective"]
    )
    roles = {}
    if (untuned := summary.get("untuned_trial")) is not None:
        roles[f"trial-{untuned}"] = "untuned preset"
    for row in complete[:_BEST_TRIALS]:
        best = row["number"] == summary["best_trial"]
        roles.setdefault(f"trial-{row['number']}", f"trial {row['number']}{' (best)' * best}")
    for kind, key in (("best", "fresh_seeds"), ("untuned", "untuned_fresh_seeds")):
        for check in (each for each in summary.get(key, []) if each["score"] is not None):
            roles[f"check-{summary[f'{kind}_trial']}-seed{check['seed']}"] = f"{kind} options, fresh seeds"
    return roles


def _as_run(folder: Path, role: str) -> Run:
    record = load_scheme(folder).provenance
    config = TrainConfig.parse(record.get("options", {}), folder / SCHEME)
    if (folder / ROUNDS).exists():
        metrics = read_metrics(folder / ROUNDS, ROUNDS_VERSION)
    else:  # Release 0.1.0 kept only the figures of the kept round, in the scheme.
        figures = record.get("validation", {})
        kept = {f"validation/{key}": figures[key] for key in ("score", "variation_excess") if key in figures}
        kept["solver_step"] = record.get("solver_step", config.total_steps)
        metrics = {"validation": kept, "history": [kept]}
    # A study refuses a changed case or agent, so its folder stands for them.
    problem = f"of {folder.resolve().parent.name}"
    setup = RunConfig(
        preset=config.family, options=config.model_dump(), problem=problem, reward=None, wandb_id=""
    )
    return Run(folder, setup, metrics, role)
