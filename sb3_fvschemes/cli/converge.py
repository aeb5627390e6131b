"""``fvschemes converge``."""

import argparse

from ..solver.settings import SolverSettings
from .arguments import SOLVER_TITLE, add_options, add_shared, announce, check_plot, given_options, report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s CASE [SCHEME ...] --cells N N [N ...] [options]"
    add_shared(parser, "case", "schemes")
    grids = "each grid's cells along x, with y in the case's proportion; or NXxNY"
    add_shared(parser, "--cells", nargs="+", action="extend", required=True, help=grids)
    add_shared(parser, "--cfl", "--end-time", "--reference-file", "--json")
    parser.add_argument(
        "--error", type=float, metavar="X", help="the error to race to (default: the least that all reach)"
    )
    parser.add_argument(
        "--own-settings", action="store_true", help="run each scheme under its own settings, at its best"
    )
    parser.add_argument(
        "--common-grid", action="store_true", help="measure every result on the coarsest grid's cells"
    )
    add_shared(parser, "--plot", help="draw the errors against cells and seconds")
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
            error=arguments.error,
            own_settings=arguments.own_settings,
            common_grid=arguments.common_grid,
            progress=progress,
            **given_options(arguments, SolverSettings),
        )
    report(study, str(study), arguments.json)
    if arguments.plot:
        plot_convergence(study, arguments.plot)
        announce(arguments.plot, arguments.json)
