"""``fvschemes evaluate``."""

import argparse
from pathlib import Path

from ..errors import InputError
from ..solver.settings import SolverSettings
from .arguments import (
    CASE_HELP,
    SCHEME_HELP,
    SOLVER_TITLE,
    add_field,
    add_grid_arguments,
    add_json,
    add_options,
    add_planes,
    add_reference_file,
    announce,
    check_plot,
    given_options,
    report,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("schemes", nargs="+", metavar="SCHEME", help=SCHEME_HELP)
    parser.add_argument(
        "--case", action="append", help=f"{CASE_HELP}; may be repeated (default: the 1-D benchmarks)"
    )
    add_planes(parser, "run the 2-D benchmarks, in place of the 1-D ones")
    add_reference_file(parser)
    add_grid_arguments(parser)
    parser.add_argument(
        "--no-rivals", action="store_true", help="leave out the classic schemes that were not named"
    )
    add_json(parser)
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw the schemes, zoomed where they differ most"
    )
    add_field(parser)
    add_options(parser, SolverSettings, SOLVER_TITLE)


def _run_planes(arguments: argparse.Namespace) -> None:
    from ..evaluation.comparing import load_distinct
    from ..evaluation.planes.evaluation import evaluate_2d
    from ..reporting.plane_figures import draw_benchmarks, shown_schemes
    from ..reporting.progress import progress_bar
    from ..reporting.solution_figures import check_comparison
    from ..support.canvas import save

    for option in ("case", "cells", "cfl", "field", "reference_file"):
        if getattr(arguments, option) is not None:
            raise InputError(
                f"--2d runs fixed benchmarks, so it takes no --{option.replace('_', '-')}; leave one "
                "of them out"
            )
    schemes = load_distinct(arguments.schemes)
    check_comparison([], len(schemes) if arguments.plot else 0, None)
    check_plot(arguments.plot)
    with progress_bar("evaluating") as progress:
        settings = given_options(arguments, SolverSettings)
        evaluation = evaluate_2d(*schemes, rivals=not arguments.no_rivals, progress=progress, **settings)
    named = list(evaluation["schemes"])[: len(schemes)]
    report(evaluation, "\n\n".join([*map(evaluation.case_table, named), str(evaluation)]), arguments.json)
    if arguments.plot:
        save(draw_benchmarks(evaluation, shown_schemes(evaluation, named)), arguments.plot)
        announce(arguments.plot, arguments.json)


def run(arguments: argparse.Namespace) -> None:
    if arguments.planes:
        _run_planes(arguments)
        return
    from ..catalogue.benchmarks import BENCHMARKS_1D
    from ..catalogue.lookup import load_case
    from ..evaluation.comparing import load_distinct
    from ..evaluation.evaluation import evaluate
    from ..reporting.progress import progress_bar
    from ..reporting.solution_figures import check_comparison, plot_comparison
    from ..reporting.tables import benchmark_text

    # A case file is told from a scheme by its ending, so it may stand among them.
    files = [word for word in arguments.schemes if Path(word).suffix.lower() == ".toml"]
    schemes = load_distinct([word for word in arguments.schemes if word not in files] or ["rls-a"])
    asked = dict.fromkeys([*files, *(arguments.case or [])])
    cases = list(dict.fromkeys(map(load_case, asked)) or BENCHMARKS_1D)
    if arguments.plot is not None:
        check_comparison(cases, len(schemes), arguments.field)
    elif arguments.field is not None:
        raise InputError("--field chooses what is drawn; add --plot FILE")
    check_plot(arguments.plot)
    with progress_bar("evaluating") as progress:
        evaluation = evaluate(
            *schemes,
            cases=cases,
            cells=arguments.cells,
            cfl=arguments.cfl,
            reference_file=arguments.reference_file,
            rivals=not arguments.no_rivals,
            progress=progress,
            **given_options(arguments, SolverSettings),
        )
    named = list(evaluation["schemes"])[: len(schemes)]
    report(evaluation, benchmark_text(evaluation, named), arguments.json)
    if arguments.plot:
        plot_comparison(evaluation, named, arguments.field, arguments.plot)
        announce(arguments.plot, arguments.json)
