"""``fvschemes evaluate``."""

import argparse
import json
from pathlib import Path

from ..solver.settings import SolverSettings
from .arguments import CASE_HELP, SCHEME_HELP, add_grid_arguments, add_options, given_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("schemes", nargs="+", metavar="SCHEME", help=SCHEME_HELP)
    parser.add_argument(
        "--case", action="append", help=f"{CASE_HELP}; may be repeated (default: the 1-D benchmarks)"
    )
    add_grid_arguments(parser)
    parser.add_argument(
        "--no-rivals", action="store_true", help="leave out the classic schemes that were not named"
    )
    parser.add_argument("--json", action="store_true", help="print every figure as JSON")
    add_options(parser, SolverSettings, "solver options, the same for every scheme")


def run(arguments: argparse.Namespace) -> None:
    from ..cases.catalogue import load_case
    from ..cases.evaluation import RIVALS, evaluate
    from ..cases.solve import warn_above_safe_cfl
    from ..reporting.progress import progress_bar
    from ..reporting.tables import benchmark_text
    from ..schemes.catalogue import load_scheme

    # A case file is told from a scheme by its ending, so it may stand among them.
    files = [word for word in arguments.schemes if Path(word).suffix.lower() == ".toml"]
    named = [word for word in dict.fromkeys(arguments.schemes) if word not in files]
    schemes = list(dict.fromkeys(map(load_scheme, named or ["rls-a"])))
    cases = [load_case(case) for case in [*files, *(arguments.case or [])]]
    highest_cfl = arguments.cfl or max((case.cfl for case in cases), default=0)
    for scheme in schemes:
        warn_above_safe_cfl(scheme, highest_cfl)
    with progress_bar("evaluating") as progress:
        evaluation = evaluate(
            *schemes,
            *([] if arguments.no_rivals else map(load_scheme, RIVALS)),
            cases=cases or None,
            cells=arguments.cells,
            cfl=arguments.cfl,
            progress=progress,
            **given_options(arguments, SolverSettings),
        )
    if arguments.json:
        print(json.dumps(evaluation, indent=1, allow_nan=False))
    else:
        print(benchmark_text(evaluation, list(evaluation["schemes"])[: len(schemes)]))
