"""Print the tables of docs/evidence/five-cell.md from the stored runs, or train all of those again first."""

import argparse
import sys
from pathlib import Path

from five_cell_study import runs
from five_cell_study.runs import BUNDLE
from five_cell_study.tables import TABLES
from scheme_bundle import EVIDENCE, Bundle

from sb3_fvschemes.cli import guarded
from sb3_fvschemes.support.files import check_writable


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=TABLES, default=list(TABLES), help="tables to print")
    parser.add_argument(
        "--retrain",
        type=Path,
        metavar="DIR",
        help=f"train every run into DIR, with a new {BUNDLE} and rls-twin.json; repeat to go on after a stop",
    )
    arguments = parser.parse_args()
    if folder := arguments.retrain:
        check_writable(folder)
        bundle = runs.retrain(folder / "runs")
        bundle.save(folder / BUNDLE)
        runs.shipped(bundle).save(folder / f"{runs.SHIPPED}.json")
    else:
        bundle = Bundle.open(EVIDENCE / BUNDLE)
    for name in arguments.only:
        print(f"## {TABLES[name].__doc__}\n\n{TABLES[name](bundle)}\n", flush=True)


if __name__ == "__main__":
    sys.exit(guarded(main))
