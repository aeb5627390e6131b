"""Draw every figure and table of docs/paper.md from the shipped schemes, or retrain them first."""

import argparse
import sys
from pathlib import Path

from paper_study import flows, recipes, runs
from paper_study.setting import THREADS, Setting

from sb3_fvschemes.cli import guarded
from sb3_fvschemes.errors import InputError
from sb3_fvschemes.files import check_writable, write_text

EXPERIMENTS = {
    experiment.__name__.replace("_", "-"): experiment
    for experiment in (
        recipes.scores,
        recipes.paper_training,
        flows.profiles,
        flows.refinement,
        flows.leblanc,
        recipes.reward_terms,
        recipes.alpha0_sweep,
        recipes.ablations,
        recipes.tubes,
        flows.two_dimensions,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--out", type=Path, default=Path("reproduction"), help="folder for figures and tables"
    )
    parser.add_argument(
        "--only", nargs="+", choices=EXPERIMENTS, default=list(EXPERIMENTS), help="experiments to run"
    )
    parser.add_argument("--retrain", action="store_true", help="train every scheme again; repeat to resume")
    parser.add_argument("--workers", type=int, default=THREADS, help="training runs at once")
    arguments = parser.parse_args()
    if arguments.workers < 1:
        raise InputError(f"workers is {arguments.workers}; give a number from 1")
    check_writable(arguments.out)

    schemes = Path(__file__).parent / "paper_study" / "schemes"
    if arguments.retrain:
        schemes = arguments.out / "schemes"
        try:
            runs.retrain(arguments.out / "runs", arguments.workers)
        except KeyboardInterrupt:
            raise KeyboardInterrupt("stopped; run the same command again to go on") from None
        runs.collect(arguments.out / "runs", schemes)
    setting = Setting(schemes, arguments.out)
    for name in arguments.only:
        text = f"## {EXPERIMENTS[name].__doc__}\n\n{EXPERIMENTS[name](setting)}\n"
        write_text(arguments.out / f"{name}.md", text)
        print(text, flush=True)
    print(f"Figures and tables are in {arguments.out}")


if __name__ == "__main__":
    sys.exit(guarded(main))
