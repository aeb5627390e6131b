"""``fvschemes report``."""

import argparse
import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from .arguments import CASE_HELP, add_planes

if TYPE_CHECKING:
    from ..reporting.run_record import Run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "runs", nargs="+", metavar="RUN|STUDY|SCHEME", help="folders of runs, seeds or studies; or schemes"
    )
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="folder for index.html")
    parser.add_argument(
        "--case", action="append", default=[], help=f"{CASE_HELP}, to run too; may be repeated"
    )
    add_planes(parser, "also run the 2-D benchmarks, and draw them")
    parser.add_argument("--publish", action="store_true", help="also save the comparison as a W&B report")


def resolved_settings(run: "Run") -> dict[str, Any]:
    """The values that a run trained with, where its options leave them to a default or to the case."""
    from ..cases.case import Case
    from ..envs.cell_env import training_case
    from ..reporting.run_record import CONFIG
    from ..training.config import BOOKKEEPING, TrainConfig

    config = TrainConfig.parse(run.setup.options, run.folder / CONFIG)
    # A case that has changed or gone is known only by its fingerprint, and a trial's by its study.
    name = f"{', '.join(config.cases or [config.case])} ({run.setup.problem[: None if run.role else 6]})"
    own: dict[str, Any] = {"cells": "the case's", "cfl": "the case's"}
    with suppress(InputError):
        # An agent's file is never run for a report, so its fingerprint stays in the name.
        case = None if config.traits.designs else training_case(config)
        if isinstance(case, Case) and (run.role or case.has_fingerprint(run.setup.problem)):
            name = config.case
            own = {"cells": case.grid.cells[0], "cfl": case.cfl}
    settings = config.model_dump(exclude={"seed", *BOOKKEEPING})
    settings |= settings.pop("attributes", {})
    settings |= {key: value for key, value in own.items() if settings[key] is None}
    # Without a digest, nothing says that two objects of one name are the same.
    objects = {
        key: f"{text} ({run.setup.identities.get(key, '')[-6:] or f'of {run.folder}'})"
        for key, text in run.setup.objects.items()
    }
    # A callback may have stopped it. A released study kept only the round that it chose.
    steps = config.total_steps if run.role else int(run.metrics["history"][-1]["solver_step"])
    return settings | {"case": name, "steps": steps, "reward": "built in"} | objects


def _runs_in(folder: Path) -> list["Run"]:
    from ..reporting.run_record import CONFIG, Run
    from ..studies.as_runs import SUMMARY, study_runs

    if (folder / SUMMARY).exists():
        return study_runs(folder)
    if any(folder.glob("trial-*")):
        raise InputError(f"the study in {folder} has not ended; finish it with fvschemes tune")
    return [Run.open(path.parent) for path in sorted(folder.glob(f"seed-*/{CONFIG}"))] or [Run.open(folder)]


def _refuse_other_files(word: str) -> None:
    """A study's storage holds no schemes, and no more does its study file or a run's other files."""
    path = Path(word.removeprefix("sqlite:///"))
    if path.name in ("summary.json", "metrics.json", "config.json", "model.zip"):
        raise InputError(f"{word} is only one file of a run or a study; give its folder, {path.parent}")
    is_storage = "://" in word
    if os.path.isfile(path):
        with path.open("rb") as stream:
            is_storage = stream.read(13) == b"SQLite format"
    if is_storage or path.suffix == ".toml":
        found = sorted(
            each.parent for home in (path.parent, Path("studies")) for each in home.glob("*/trial-0")
        )
        example = f", such as {found[0]}" if found else ", which fvschemes tune names at its end"
        raise InputError(f"{word} holds no schemes; give the study's folder{example}")


def run(arguments: argparse.Namespace) -> None:
    from ..catalogue.lookup import load_case
    from ..evaluation.comparing import load_distinct
    from ..reporting.comparison import compare
    from ..reporting.html_report import render_report
    from ..reporting.wandb_report import publish
    from ..support.files import check_writable_file, write_text

    folders = {Path(word).resolve(): Path(word) for word in arguments.runs if os.path.isdir(word)}
    others = [word for word in arguments.runs if not os.path.isdir(word)]
    for word in others:
        _refuse_other_files(word)
    schemes = load_distinct(others)
    runs = {run.folder.resolve(): run for folder in folders.values() for run in _runs_in(folder)}
    described = [(run, resolved_settings(run)) for run in runs.values()]
    cases = list(dict.fromkeys(map(load_case, arguments.case)))
    page = arguments.out / "index.html"
    check_writable_file(page)
    comparisons = compare(described, schemes, arguments.planes, cases)
    write_text(page, render_report(comparisons))
    print(f"wrote {page}", flush=True)
    if arguments.publish:
        print(f"published {publish(comparisons, arguments.out)}")
