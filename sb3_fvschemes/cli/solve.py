"""``fvschemes solve``."""

import argparse
from pathlib import Path

from ..solver.settings import SolverSettings
from .arguments import CASE_HELP, SCHEME_HELP, add_grid_arguments, add_options, given_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", metavar="CASE", help=CASE_HELP)
    parser.add_argument("--scheme", default="rls-a", help=f"{SCHEME_HELP} (default: rls-a)")
    add_grid_arguments(parser)
    parser.add_argument("--end-time", type=float, metavar="T", help="end time, in place of the case's")
    parser.add_argument(
        "--time-step", type=float, metavar="DT", help="a fixed step, in place of the CFL number's"
    )
    parser.add_argument("--out", type=Path, metavar="FILE", help="write the result: .npz, .csv or .vti")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the result: .png, .pdf or .svg")
    parser.add_argument(
        "--reference",
        action=argparse.BooleanOptionalAction,
        help="measure against the reference (default: where it is exact, or a 1-D benchmark's)",
    )
    add_options(parser, SolverSettings, "solver options")


def run(arguments: argparse.Namespace) -> None:
    from ..canvas import check_format
    from ..cases.benchmarks import BENCHMARKS_1D
    from ..cases.catalogue import load_case
    from ..cases.measures import mean_error, variation_excess
    from ..cases.references import exact_profile, reference
    from ..cases.solve import solve
    from ..files import check_writable_file
    from ..reporting.progress import progress_bar
    from ..reporting.solution_figures import plot_result
    from ..schemes.catalogue import load_scheme
    from ..solver.laws import Euler
    from ..solver.result_files import check_ending
    from ..text import percent, printable

    settings = SolverSettings.parse(given_options(arguments, SolverSettings))
    scheme, given = load_scheme(arguments.scheme), load_case(arguments.case)
    case = given.updated(cells=arguments.cells, cfl=arguments.cfl, end_time=arguments.end_time)
    for path, check in [(arguments.out, check_ending), (arguments.plot, check_format)]:
        if path is not None:
            check(path)
            check_writable_file(path)

    with progress_bar(printable(case.name)) as progress:
        result = solve(
            case, scheme, time_step=arguments.time_step, progress=progress, **settings.model_dump()
        )
    if arguments.out:
        result.save(arguments.out)
    cells = " x ".join(map(str, case.grid.cells))
    print(
        printable(f"{case.name} with {scheme.name}: {cells} cells, t = {result.t:g} in {result.steps} steps")
    )
    print(settings.describe())
    if isinstance(case.law, Euler) and settings.positivity != "off":
        print(f"positivity limiting acted {result.limited} times")

    cheap = exact_profile(case) is not None or (given in BENCHMARKS_1D and case.grid.cells[0] <= 1600)
    expected = None
    if cheap if arguments.reference is None else arguments.reference:
        with progress_bar("reference") as progress:
            expected = case.law.to_primitive(
                reference(case, settings.threads, progress), case.grid.dimensions
            )
        excess = variation_excess(result.measured, expected[0], case.periodic)
        print(f"error {mean_error(result.measured, expected[0]):.4e}, variation excess {percent(excess)}")
    if arguments.plot:
        plot_result(result, case.name, scheme.name, expected, arguments.plot)
    for path in filter(None, [arguments.out, arguments.plot]):
        print(f"wrote {path}")
