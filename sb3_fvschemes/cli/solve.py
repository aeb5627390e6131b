"""``fvschemes solve``."""

import argparse
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from ..solver.settings import SolverSettings
from ..support.text import percent, printable
from .arguments import (
    CASE_HELP,
    SCHEME_HELP,
    SOLVER_TITLE,
    add_end_time,
    add_field,
    add_grid_arguments,
    add_options,
    given_options,
)

if TYPE_CHECKING:
    from ..cases.case import Case
    from ..evaluation.measures import Reference
    from ..results.result import Result

_USUAL_SNAPSHOTS = 40
_CHEAP_CELLS = 1600


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", metavar="CASE", help=CASE_HELP)
    parser.add_argument("--scheme", action="append", help=f"{SCHEME_HELP} (default: rls-a)")
    add_grid_arguments(parser)
    add_end_time(parser)
    parser.add_argument(
        "--time-step", type=float, metavar="DT", help="a fixed step, in place of the CFL number's"
    )
    parser.add_argument(
        "--max-time-step", type=float, metavar="DT", help="a cap on each step, for a brief event at a side"
    )
    for flag, purpose in [
        ("--out", "write the result: .npz, .csv, .vti, or a .pvd series"),
        ("--plot", "draw the result: .png, .pdf, .svg, or a .gif movie"),
    ]:
        parser.add_argument(
            flag, type=Path, action="append", default=[], metavar="FILE", help=f"{purpose}; may be repeated"
        )
    add_field(parser)
    parser.add_argument(
        "--snapshots",
        type=int,
        metavar="N",
        help=f"evenly spaced times for a .npz, or for a .pvd or .gif (their default: {_USUAL_SNAPSHOTS})",
    )
    parser.add_argument(
        "--reference",
        action=argparse.BooleanOptionalAction,
        help="measure against the reference (default: where it is exact, or a 1-D benchmark's)",
    )
    add_options(parser, SolverSettings, SOLVER_TITLE)


def run(arguments: argparse.Namespace) -> None:
    from ..cases.exact import exact_profile
    from ..catalogue.benchmarks import BENCHMARKS_1D
    from ..catalogue.lookup import load_case
    from ..evaluation.comparing import describe_reference
    from ..evaluation.measures import Reference
    from ..evaluation.references import reference
    from ..reporting.progress import progress_bar
    from ..reporting.solution_figures import plot_result
    from ..results.result_files import series_writer
    from ..solving.solve import solve

    scheme, *more = dict.fromkeys(arguments.scheme or ["rls-a"])
    if more:
        raise InputError(
            "solve takes one --scheme; to compare several, run 'fvschemes evaluate SCHEME... --case CASE'"
        )
    given = load_case(arguments.case)
    outs = list(dict.fromkeys(arguments.out))
    case = given.updated(cells=arguments.cells, cfl=arguments.cfl, end_time=arguments.end_time)
    snapshots, streamed = _check_outputs(arguments, case)

    with ExitStack() as stack:
        adders = [stack.enter_context(series_writer(path, case.grid)) for path in outs if path in streamed]
        result = solve(
            case,
            scheme,
            time_step=arguments.time_step,
            max_time_step=arguments.max_time_step,
            progress=stack.enter_context(progress_bar(printable(case.name))),
            snapshots=snapshots,
            on_snapshot=(lambda now: [add(now.t, now.fields) for add in adders]) if adders else None,
            **given_options(arguments, SolverSettings),
        )
    for path in outs:
        if path not in streamed:
            result.save(path)
    print(*_describe(case, result, arguments.time_step), sep="\n", flush=True)

    truth = None
    threads = result.settings.threads
    cheap = exact_profile(case) is not None or (given in BENCHMARKS_1D and case.grid.cells[0] <= _CHEAP_CELLS)
    if cheap if arguments.reference is None else arguments.reference:
        with progress_bar("reference") as progress:
            truth = Reference(case, reference(case, threads, progress))
        print(*_measures(truth, result), f"reference: {describe_reference(case, truth, threads)}", sep="\n")
    elif arguments.reference is None:
        print("not measured; --reference compares it with a run on a finer grid")
    for path in arguments.plot:
        plot_result(result, truth.fields if truth else None, arguments.field, path)
    for path in [*outs, *arguments.plot]:
        print(f"wrote {path}")
    if not arguments.scheme:
        print("rls-a is the default, but --scheme rls-twin is more accurate")


def _check_outputs(arguments: argparse.Namespace, case: "Case") -> tuple[int | None, list[Path]]:
    """Fail before the long work. Gives the number of snapshots, and the series to write as they come."""
    from ..results.result import PLOT_ENDINGS, check_movie
    from ..results.result_figures import check_field
    from ..results.result_files import check_ending
    from ..solving.solve import check_snapshots, snapshot_bytes
    from ..support.canvas import check_format
    from ..support.files import check_writable, check_writable_file

    endings = {path: check_ending(path) for path in arguments.out}
    endings |= {path: "." + check_format(path, PLOT_ENDINGS) for path in arguments.plot}
    series = {path: ending for path, ending in endings.items() if ending in (".npz", ".pvd", ".gif")}
    kept = bool({".npz", ".gif"} & set(series.values()))
    snapshots = arguments.snapshots
    if snapshots is None and {".pvd", ".gif"} & set(series.values()):
        snapshots = _USUAL_SNAPSHOTS
    if snapshots is not None:
        if not series:
            raise InputError(
                "--snapshots needs a file for them: --out FILE.npz or FILE.pvd, or --plot FILE.gif"
            )
        check_snapshots(case, snapshots, kept)
    if arguments.field is not None:
        if not arguments.plot:
            raise InputError("--field chooses what is drawn; add --plot FILE")
        check_field(arguments.field, case.law.fields(case.grid.dimensions), case.grid.dimensions)
    for path, ending in endings.items():
        if ending == ".gif":
            check_movie(path, snapshots)
        check_writable_file(path)
        if ending in (".npz", ".pvd"):
            check_writable(path.parent, snapshot_bytes(case, snapshots or 0))
    return snapshots, [] if kept else list(series)


def _describe(case: "Case", result: "Result", time_step: float | None) -> Iterator[str]:

    settings = result.settings
    law = case.law
    yield result.describe()
    solver = settings.integrator if law.is_scalar else settings.describe()  # A scalar has no other setting.
    yield f"{solver}; CFL {'up to ' if time_step else ''}{result.cfl:.3g}"
    if remark := law.remark(settings.flux):
        yield remark
    if (law.positive or law.non_negative) and settings.positivity != "off":
        yield f"positivity limiting acted {result.limited} times"
    if result.redone:
        yield f"steps redone shorter, to stay stable and positive: {result.redone}"
    if result.shortened:
        yield f"steps cut short, to be redone or to land on an output time: {result.shortened}"


def _measures(truth: "Reference", result: "Result") -> Iterator[str]:
    figures = truth.figures(result.fields)
    for name, field in {"": figures, **figures["fields"]}.items():
        oscillation = f"variation excess {percent(field['variation_excess'])}"
        if field["drift"] is not None:
            oscillation = f"drift {field['drift']:.1%} from a uniform reference"
        yield f"{name and f'  in {name}: '}error {field['error']:.4e}, {oscillation}"
