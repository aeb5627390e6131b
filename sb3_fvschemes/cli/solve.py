"""``fvschemes solve``."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from ..solver.settings import SolverSettings
from ..solving.solver_choice import DEFAULT_SCHEME
from ..support.interrupts import deferred_signals
from ..support.text import printable
from .arguments import SCHEME_HELP, SOLVER_TITLE, add_options, add_shared, given_options

if TYPE_CHECKING:
    from ..cases.case import Case
    from ..results.result import Result

_USUAL_SNAPSHOTS = 40
_CHEAP_CELLS = 1600


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_shared(parser, "case")
    parser.add_argument("--scheme", action="append", help=f"{SCHEME_HELP} (default: {DEFAULT_SCHEME})")
    add_shared(parser, "--cells", "--cfl", "--end-time")
    for flag, purpose in [
        ("--out", "write the result: .nc, .npz, .csv, .vti, or a .pvd series"),
        ("--plot", "draw the result: .png, .pdf, .svg, or a .gif movie"),
    ]:
        parser.add_argument(
            flag, type=Path, action="append", default=[], metavar="FILE", help=f"{purpose}; may be repeated"
        )

    group = parser.add_argument_group("more output")
    add_shared(group, "--field")
    group.add_argument(
        "--snapshots",
        type=int,
        metavar="N",
        help=f"keep so many evenly spaced times (default for a .pvd or .gif: {_USUAL_SNAPSHOTS})",
    )
    group.add_argument(
        "--history", type=Path, metavar="FILE.csv", help="write totals and extremes at each step"
    )
    group.add_argument(
        "--reference",
        action=argparse.BooleanOptionalAction,
        help="measure against the reference (default: where it is exact, or a 1-D benchmark's)",
    )
    add_shared(group, "--reference-file")

    group = parser.add_argument_group("long runs")
    group.add_argument(
        "--checkpoint",
        type=Path,
        metavar="DIR",
        help="save the run there, at intervals and on Ctrl-C or a batch queue's signal",
    )
    group.add_argument("--checkpoint-every", type=float, metavar="SECONDS", help="the interval (default: 60)")
    group.add_argument(
        "--resume", action="store_true", help="go on from the checkpoint, or start if there is none yet"
    )

    add_options(parser, SolverSettings, SOLVER_TITLE)
    group = parser.add_argument_group("time steps")
    group.add_argument(
        "--time-step", type=float, metavar="DT", help="a fixed step, in place of the CFL number's"
    )
    group.add_argument("--max-time-step", type=float, metavar="DT", help="a cap on each step")


@deferred_signals(at_once=True)
def run(arguments: argparse.Namespace) -> None:
    from ..cases.exact import exact_profile
    from ..catalogue.benchmarks import BENCHMARKS_1D
    from ..catalogue.lookup import load_case
    from ..evaluation.references import reference_of, references_from_file
    from ..reporting.progress import progress_bar
    from ..reporting.solution_figures import plot_result
    from ..solving.solve import room_for, solve
    from ..support.files import check_room

    scheme, *more = dict.fromkeys(arguments.scheme or [DEFAULT_SCHEME])
    if more:
        raise InputError(
            "solve takes one --scheme; to compare several, run 'fvschemes evaluate SCHEME... --case CASE'"
        )
    given = load_case(arguments.case)
    outs = list(dict.fromkeys(arguments.out))
    case = given.updated(cells=arguments.cells, cfl=arguments.cfl, end_time=arguments.end_time)
    truth = references_from_file(arguments.reference_file, [case])[0] if arguments.reference_file else None
    snapshots = _check_outputs(arguments, case)
    # A movie needs the snapshots in memory, and the files are then written from those.
    has_movie = any(path.suffix.lower() == ".gif" for path in arguments.plot)
    check_room(room_for(outs, case, snapshots) if has_movie else [])
    with progress_bar(printable(case.name)) as progress:
        result = solve(
            case,
            scheme,
            time_step=arguments.time_step,
            max_time_step=arguments.max_time_step,
            progress=progress,
            snapshots=snapshots,
            history=arguments.history or False,
            out=[] if has_movie else outs,
            checkpoint=arguments.checkpoint,
            checkpoint_every=arguments.checkpoint_every,
            resume=arguments.resume,
            **given_options(arguments, SolverSettings),
        )
    for path in outs if has_movie else []:
        result.save(path)
    print(*_describe(case, result, arguments.time_step), sep="\n", flush=True)

    cheap = exact_profile(case) is not None or (given in BENCHMARKS_1D and case.grid.cells[0] <= _CHEAP_CELLS)
    if not truth and (cheap if arguments.reference is None else arguments.reference):
        with progress_bar("reference") as progress:
            truth = reference_of(case, result.settings.threads, progress)
    if truth:
        print(*truth.report(result.fields), sep="\n")
    elif arguments.reference is None:
        print("not measured; --reference compares it with a run on a finer grid")
    for path in arguments.plot:
        plot_result(result, truth.fields if truth else None, arguments.field, path)
    for path in [*outs, *arguments.plot, *filter(None, [arguments.history])]:
        print(f"wrote {path}")


def _check_outputs(arguments: argparse.Namespace, case: "Case") -> int | None:
    """Fail before the long work. Gives the number of snapshots."""
    from ..results.result import PLOT_ENDINGS, check_movie
    from ..results.result_figures import check_field
    from ..results.result_files import check_ending
    from ..solving.solve import check_outputs, check_snapshots
    from ..support.canvas import check_format

    endings = {path: check_ending(path) for path in arguments.out}
    endings |= {path: "." + check_format(path, PLOT_ENDINGS) for path in arguments.plot}
    series = {path: ending for path, ending in endings.items() if ending in (".npz", ".nc", ".pvd", ".gif")}
    kept = bool({".npz", ".gif"} & set(series.values()))
    snapshots = arguments.snapshots
    if snapshots is None and {".pvd", ".gif"} & set(series.values()):
        snapshots = _USUAL_SNAPSHOTS
    if snapshots is not None:
        if not series:
            raise InputError(
                "--snapshots needs a file for them: --out FILE.npz, FILE.nc or FILE.pvd, or --plot FILE.gif"
            )
        check_snapshots(case, snapshots, kept)
    if arguments.field is not None:
        if not arguments.plot:
            raise InputError("--field chooses what is drawn; add --plot FILE")
        check_field(arguments.field, case.law.fields(case.grid.dimensions), case.grid.dimensions)
    for path, ending in endings.items():
        if ending == ".gif":
            check_movie(path, snapshots)
    check_outputs([*endings, *filter(None, [arguments.history])], snapshots, arguments.checkpoint)
    return snapshots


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
