"""``fvschemes report``."""

import argparse
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError

if TYPE_CHECKING:
    from ..reporting.run_record import Run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("runs", nargs="+", type=Path, metavar="RUN_DIR", help="folders of finished runs")
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="folder for index.html")
    parser.add_argument("--publish", action="store_true", help="also save the comparison as a W&B report")


def resolved_settings(run: "Run") -> dict[str, Any]:
    """The values that a run trained with, where its options leave them to a default or to the case."""
    from ..envs.episodes import training_case
    from ..reporting.run_record import CONFIG
    from ..training.config import BOOKKEEPING, TrainConfig

    config = TrainConfig.parse(run.setup.options, run.folder / CONFIG)
    # A case that has changed or gone is known only by its fingerprint.
    name = f"{config.case} ({run.setup.problem[:6]})"
    own: dict[str, Any] = {"cells": "the case's", "cfl": "the case's"}
    with suppress(InputError):
        if (case := training_case(config)).has_fingerprint(run.setup.problem):
            name = config.case
            own = {"cells": case.grid.cells[0], "cfl": case.cfl}
    settings = config.model_dump(exclude={"seed", *BOOKKEEPING})
    settings |= {key: value for key, value in own.items() if settings[key] is None}
    return settings | {"case": name, "steps": config.total_steps, "reward": run.setup.reward or "built in"}


def run(arguments: argparse.Namespace) -> None:
    from ..reporting.comparison import compare
    from ..reporting.html_report import render_report
    from ..reporting.run_record import Run
    from ..reporting.wandb_report import publish
    from ..support.files import check_writable_file, write_text

    folders = {folder.resolve(): folder for folder in arguments.runs}.values()
    comparisons = compare([Run.open(folder) for folder in folders], resolved_settings)
    page = arguments.out / "index.html"
    check_writable_file(page)
    write_text(page, render_report(comparisons))
    print(f"wrote {page}", flush=True)
    if arguments.publish:
        print(f"published {publish(comparisons, arguments.out)}")
