"""``fvschemes check``."""

import argparse
from pathlib import Path

from ..errors import FVSchemesError
from ..solver.settings import SolverSettings
from .arguments import SCHEME_HELP, SOLVER_TITLE, add_options, add_shared, given_options, report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_shared(parser, "scheme", nargs="?", help=f"{SCHEME_HELP}; by default, the recommended one")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="seed of the search (default: 0)")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="write each failing trial there as a case file"
    )
    add_shared(parser, "--json")
    add_options(parser, SolverSettings, f"{SOLVER_TITLE}. With no --integrator, each that it takes is tried")


def run(arguments: argparse.Namespace) -> None:
    from ..checking.long_runs import check
    from ..reporting.progress import progress_bar
    from ..solving.solver_choice import DEFAULT_SCHEME

    scheme = DEFAULT_SCHEME if arguments.scheme is None else arguments.scheme
    with progress_bar("checking") as progress:
        options = given_options(arguments, SolverSettings)
        verdict = check(scheme, seed=arguments.seed, out=arguments.out, progress=progress, **options)
    report(verdict, repr(verdict), arguments.json)
    if not verdict["passed"]:
        remedy = "; add --out DIR to get those trials as case files" if arguments.out is None else ""
        raise FVSchemesError(f"{verdict['scheme']} is not safe on long runs{remedy}")
