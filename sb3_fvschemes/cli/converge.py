"""``fvschemes converge``."""

import argparse
from pathlib import Path

from ..solver.settings import SolverSettings
from .arguments import (
    CASE_HELP,
    SCHEME_HELP,
    SOLVER_TITLE,
    add_end_time,
    add_grid_arguments,
    add_json,
    add_options,
    add_reference_file,
    announce,
    check_plot,
    given_options,
    report,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s CASE [SCHEME ...] --cells N N [N ...] [options]"
    parser.add_argument("case", metavar="CASE", help=CASE_HELP)
    parser.add_argument(
        "schemes", nargs="*", metavar="SCHEME", help=f"{SCHEME_HELP}; by default, the recommended one"
    )
    add_grid_arguments(
        parser,
        nargs="+",
        action="extend",
        required=True,
        help="each grid's cells along x, with y in the case's proportion; or NXxNY",
    )
    add_end_time(parser)
    add_reference_file(parser)
    add_json(parser)
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the errors against cells and seconds")
    add_options(parser, SolverSettings, SOLVER_TITLE)


def run(arguments: argparse.Namespace) -> None:
    from ..evaluation.convergence import converge
    from ..reporting.convergence_figure import plot_convergence
    from ..reporting.progress import progress_bar

    check_plot(arguments.plot)
    with progress_bar("converging") as progress:
        study = converge(
            arguments.case,
            *arguments.schemes,
            cells=arguments.cells,
            cfl=arguments.cfl,
            end_time=arguments.end_time,
            reference_file=arguments.reference_file,
            progress=progress,
            **given_options(arguments, SolverSettings),
        )
    report(study, str(study), arguments.json)
    if arguments.plot:
        plot_convergence(study, arguments.plot)
        announce(arguments.plot, arguments.json)
