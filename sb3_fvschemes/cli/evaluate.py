"""``fvschemes evaluate``."""

import argparse
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..solver.settings import SolverSettings
from .arguments import (
    CASE_HELP,
    SOLVER_TITLE,
    add_options,
    add_planes,
    add_shared,
    announce,
    check_plot,
    given_options,
    report,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_shared(parser, "schemes")
    parser.add_argument(
        "--case", action="append", help=f"{CASE_HELP}; may be repeated (default: the 1-D benchmarks)"
    )
    add_planes(parser, "run the 2-D benchmarks, in place of the 1-D ones")
    add_shared(parser, "--reference-file", "--cells", "--cfl")
    parser.add_argument(
        "--no-rivals", action="store_true", help="leave out the classic schemes that were not named"
    )
    add_shared(
        parser, "--plot", help="draw the schemes, zoomed where they differ most, with any spectra and mixing"
    )
    add_shared(parser, "--field", "--json")
    add_options(parser, SolverSettings, SOLVER_TITLE)


def run(arguments: argparse.Namespace) -> None:
    from ..catalogue.benchmarks import BENCHMARKS_1D
    from ..catalogue.lookup import load_case
    from ..evaluation.comparing import load_distinct
    from ..evaluation.evaluation import evaluate, evaluate_2d
    from ..reporting.plane_figures import draw_benchmarks, shown_schemes
    from ..reporting.progress import progress_bar
    from ..reporting.solution_figures import check_comparison, plot_comparison, with_rivals
    from ..solving.solver_choice import DEFAULT_SCHEME
    from ..support.canvas import save

    # A case file is told from a scheme by its ending, so it may stand among them.
    files = [word for word in arguments.schemes if Path(word).suffix.lower() == ".toml"]
    schemes = load_distinct([word for word in arguments.schemes if word not in files] or [DEFAULT_SCHEME])
    arguments.case = list(dict.fromkeys([*files, *(arguments.case or [])])) or None
    for option in ("case", "cells", "cfl", "field", "reference_file") if arguments.planes else ():
        if getattr(arguments, option) is not None:
            flag = "--" + option.replace("_", "-")
            raise InputError(f"--2d runs fixed benchmarks, so it takes no {flag}; leave one of them out")
    cases = list(dict.fromkeys(map(load_case, arguments.case or BENCHMARKS_1D)))
    if arguments.plot is not None:
        check_comparison(cases, len(schemes), arguments.field)
    elif arguments.field is not None:
        raise InputError("--field chooses what is drawn; add --plot FILE")
    check_plot(arguments.plot)
    options: dict[str, Any] = given_options(arguments, SolverSettings) | {"rivals": not arguments.no_rivals}
    options["statistics"] = arguments.plot is not None
    with progress_bar("evaluating") as progress:
        if arguments.planes:
            evaluation = evaluate_2d(*schemes, progress=progress, **options)
        else:
            options |= {name: getattr(arguments, name) for name in ("cells", "cfl", "reference_file")}
            evaluation = evaluate(*schemes, cases=cases, progress=progress, **options)
    named = list(evaluation["schemes"])[: len(schemes)]
    report(evaluation, evaluation.text(named), arguments.json)
    if arguments.plot is None:
        return
    if arguments.planes:
        save(draw_benchmarks(evaluation, shown_schemes(evaluation, named)), arguments.plot)
    else:
        plot_comparison(evaluation, with_rivals(evaluation, named), arguments.field, arguments.plot)
    announce(arguments.plot, arguments.json)
