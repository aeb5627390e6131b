"""Draw every figure and table behind docs/paper.md from the stored schemes, or retrain them first."""

import argparse
import sys
import warnings
from pathlib import Path

from paper_study import flows, recipes, runs, selection
from paper_study.plan import PLANS
from paper_study.setting import THREADS, Setting
from scheme_bundle import EVIDENCE, Bundle

from sb3_fvschemes.cli import guarded
from sb3_fvschemes.errors import InputError
from sb3_fvschemes.solving.solver_choice import CFLWarning
from sb3_fvschemes.support.files import check_writable, write_text

EXPERIMENTS = {
    experiment.__name__.replace("_", "-"): experiment
    for experiment in (
        selection.paper_training,
        flows.profiles,
        flows.refinement,
        flows.two_dimensions,
        flows.leblanc,
        recipes.reward_terms,
        recipes.alpha0_sweep,
        recipes.ablations,
        recipes.seeds,
        recipes.scores,
        recipes.cases,
        recipes.sharper_solver,
        recipes.tubes,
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
    parser.add_argument(
        "--retrain",
        nargs="?",
        const="full",
        choices=PLANS,
        help="train every scheme again, and resume if repeated; smoke takes a few steps of each kind of run",
    )
    parser.add_argument("--workers", type=int, default=THREADS, help="training runs at once")
    arguments = parser.parse_args()
    if arguments.workers < 1:
        raise InputError(f"workers is {arguments.workers}; give a number from 1")
    check_writable(arguments.out)

    plan = PLANS[arguments.retrain or "full"]
    stored = (arguments.out if arguments.retrain else EVIDENCE) / "paper.tar.xz"
    if arguments.retrain:
        try:
            runs.retrain(plan, arguments.out / "runs", arguments.workers).save(stored)
        except KeyboardInterrupt:
            raise KeyboardInterrupt("stopped; run the same command again to go on") from None
    setting = Setting(plan, Bundle.open(stored), arguments.out)
    warnings.simplefilter("ignore", CFLWarning)  # The tables give each scheme's range, and its oscillation.
    for name in arguments.only:
        text = f"## {EXPERIMENTS[name].__doc__}\n\n{EXPERIMENTS[name](setting)}\n"
        write_text(arguments.out / f"{name}.md", text)
        print(text, flush=True)
    print(f"Figures and tables are in {arguments.out}")


if __name__ == "__main__":
    sys.exit(guarded(main))
