"""``fvschemes report``."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("runs", nargs="+", type=Path, metavar="RUN_DIR", help="folders of finished runs")
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="folder for index.html")
    parser.add_argument("--publish", action="store_true", help="also save the comparison as a W&B report")


def run(arguments: argparse.Namespace) -> None:
    from ..files import check_writable_file, write_text
    from ..reporting.comparison import group_runs
    from ..reporting.html_report import render_report
    from ..reporting.run_record import Run
    from ..reporting.wandb_report import publish
    from ..training.config import BOOKKEEPING

    folders = {folder.resolve(): folder for folder in arguments.runs}.values()
    groups = group_runs([Run.open(folder) for folder in folders], ignored=("seed", *BOOKKEEPING))
    page = arguments.out / "index.html"
    check_writable_file(page)
    write_text(page, render_report(groups))
    print(f"wrote {page}", flush=True)
    if arguments.publish:
        print(f"published {publish(groups, arguments.out)}")
