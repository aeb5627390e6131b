"""``fvschemes tune``."""

import argparse
import os
from pathlib import Path

from ..envs.presets import PRESETS
from ..errors import InputError
from ..support.limits import MAX_THREADS
from ..support.machine import available_bytes, available_cpus

_BYTES_PER_WORKER = 10**9


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("study", nargs="?", metavar="STUDY.toml", help="study file (default: the preset's usual search)")
    add("--preset", metavar="|".join(PRESETS), help="training preset that trials start from")
    add("--trials", type=int, metavar="TOTAL", help="the study's total, over all workers and runs")
    add("--workers", type=int, metavar="N", help="processes here (default: one a core, at most 4)")
    add = parser.add_argument_group("less often needed").add_argument
    add("--agent", metavar="FILE", help="a Python file with your own Agent")
    add("--steps", type=int, metavar="N", help="solver steps of each trial")
    add("--name", help="the study's name (default: the study file's, or the preset's)")
    add("--out", type=Path, metavar="DIR", help="folder for trials and plots (default: by the name)")
    add(
        "--storage",
        metavar="URL_OR_FILE",
        default=os.environ.get("FVSCHEMES_STORAGE") or "studies/studies.db",
        help="SQLite file or PostgreSQL URL (default: $FVSCHEMES_STORAGE, or studies/studies.db)",
    )
    add("--join", action="store_true", help="only run trials; leave the check and plots to another")


def usual_workers() -> int:
    return max(1, int(min(available_cpus(), available_bytes() / _BYTES_PER_WORKER, 4)))


def run(arguments: argparse.Namespace) -> None:
    from ..studies.definition import load_definition
    from ..studies.processes import stopping_on_signals
    from ..studies.storage import Database

    train = {name: value for name in ("agent", "steps") if (value := getattr(arguments, name)) is not None}
    definition = load_definition(
        arguments.study, train, preset=arguments.preset, trials=arguments.trials, name=arguments.name
    )
    workers = usual_workers() if arguments.workers is None else arguments.workers
    if not 1 <= workers <= MAX_THREADS:
        raise InputError(f"workers is {workers}; give a number from 1 to {MAX_THREADS}")
    database = Database.at(arguments.storage, definition.heartbeat)

    with stopping_on_signals("run the same command again to go on"):
        from ..studies.study import run_study

        run_study(definition, database, arguments.out, workers, conclude=not arguments.join)
