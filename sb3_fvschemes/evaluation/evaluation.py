"""Measuring schemes beside the classic ones: on any cases, or on groups of 2-D cases."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from ..cases.case import Case
from ..catalogue.benchmarks import BENCHMARKS_1D, UNSCORED
from ..catalogue.lookup import CaseLike, load_case
from ..catalogue.planes.benchmarks import benchmarks
from ..catalogue.planes.shapes import Group
from ..errors import InputError
from ..schemes.catalogue import SchemeLike
from ..schemes.classic import CLASSIC
from ..schemes.scheme import STEEPENED_LIMIT, Scheme
from ..solver.settings import SolverSettings
from ..solving.marching import Progress
from ..solving.solver_choice import (
    DEFAULT_SCHEME,
    choose_settings,
    is_above_safe_cfl,
    warn_above_safe_cfl,
    warn_of_settings,
)
from ..support.files import PathLike
from ..support.machine import available_cpus, side_by_side
from ..support.text import listed
from . import volume_of_fluid
from .case_runs import CaseRuns, Outcome, runs_on
from .comparing import distinct_names, load_distinct
from .references import references_from_file, remembered_references
from .scores import Evaluation
from .scoresheet import Scoresheet

YARDSTICKS = ("van-albada", "koren")
_HIGH_ORDER = ("weno5-z", "teno5", "mp5", "hy-thinc", "mp5-thinc", "ppm", "weno5-js", "weno7-z", "teno6")
RIVALS = (*YARDSTICKS, "wide-koren", "weno3-z", *_HIGH_ORDER)
# ``scripts/study_slant.py`` finds the tuned settings on the validation cases.
RIVALS_2D = ("hy-thinc", "hy-thinc:2.4", "mp5-thinc", "mp5-thinc:4", "slant-rule", "slant-rule:0.36")
_MOST_THREADS = 4  # A reference of the 2-D benchmarks is too small to share among more.
_ABOUT_RIVALS_2D = (
    "A β after a colon was tuned on the 2-D validation cases. slant-rule is the formula of rls-slant with a "
    "hand-made rule at contacts, set there too; the cap of 0.36 was picked on these benchmarks. plic and "
    "thinc-sw are volume-of-fluid methods: they sweep in a solver of their own, and need data of 0 and 1."
)


def evaluate(
    *schemes: SchemeLike,
    cases: Iterable[CaseLike] | None = None,
    cells: Any = None,
    cfl: float | None = None,
    rivals: bool = False,
    progress: Progress | None = None,
    reference_file: PathLike | None = None,
    statistics: bool = False,
    **settings: Any,
) -> Evaluation:
    """Measure each scheme's error and oscillation on each case. The answer is a dict that prints as a table.

    ``evaluate("rls-a")["schemes"]["rls-a"]`` holds ``score``, the geometric mean of its errors over
    van Albada's; ``variation_excess``, its worst; and the figures of each of its ``cases``. Where a
    scheme blows up, its figures are None and ``failure`` says when and where. A case whose reference has
    an error as large as the schemes' differences is not ``ranked``, and is in no score.

    :param schemes: by default, the recommended one
    :param cases: names, case files or :class:`Case` objects; by default the 1-D benchmarks
    :param rivals: add the classic rivals that can run under these settings
    :param progress: called with the share of the work that is done
    :param reference_file: for one case, your own reference: a finer result, or a table from another code
    :param statistics: add to each case the curves of its energy spectrum, if it is periodic, and of its
        mixing width and mixed mass, if it has an interface. The last two take runs of their own
    :param settings: as for :func:`solve`. All schemes get the same, the yardsticks too
    """
    named = load_distinct(schemes or [DEFAULT_SCHEME])
    options, notes = choose_settings(named, settings)
    given = distinct_names(BENCHMARKS_1D if cases is None else [load_case(case) for case in cases])
    if not given:
        raise InputError("there is no case to evaluate on; give at least one")
    if reference_file is not None and len(given) > 1:
        raise InputError("a reference file fits one case; name that alone, as with --case CASE")
    problems = {name: case.updated(cells=cells) for name, case in given.items()}
    all_runs = {name: runs_on(case, options, cfl) for name, case in problems.items()}
    own = None if reference_file is None else references_from_file(reference_file, [*problems.values()])[0]
    highest_cfl = max(runs.case.cfl for runs in all_runs.values())
    others = [CLASSIC[name] for name in RIVALS if rivals and CLASSIC[name] not in named]
    added = [rival for rival in others if rival.has_one_step or options.integrator != "one-step"]
    chosen = distinct_names([*named, *added])
    notes += _notes_on_rivals(others, added, options, highest_cfl)
    notes += _notes_on_handicaps([*chosen.values(), CLASSIC["mp5"]], options)
    notes += filter(None, dict.fromkeys(case.law.remark(options.flux) for case in problems.values()))
    warn_of_settings(named, list(problems.values()), options)
    for scheme in named:
        warn_above_safe_cfl(scheme, options, highest_cfl)

    sheet = Scoresheet(options, list(chosen), len(named), notes)
    papers = SolverSettings(threads=options.threads)
    for done, (name, case) in enumerate(problems.items()):
        runs = all_runs.pop(name)
        truth = own or remembered_references(case, runs.times, False, options.threads)[0]
        outcomes = {}
        for count, (label, scheme) in enumerate(chosen.items(), start=1):
            (outcomes[label],) = runs.outcomes(scheme)
            if progress:
                progress((done + count / len(chosen)) / len(problems))
        yardsticks = {key: runs.outcomes(CLASSIC[key])[0] for key in (*YARDSTICKS, "mp5")}
        # A CFL number that was chosen for one step would not suit Runge-Kutta.
        usual_cfl = None if options.integrator == "one-step" else cfl
        usual = runs if options == papers else runs_on(case, papers, usual_cfl)
        sheet.add_case(name, runs.case, truth, outcomes, yardsticks)
        sheet.add_ratios(name, "default_solver", truth, usual.outcomes(CLASSIC["van-albada"])[0])
        if statistics:
            sheet.add_statistics(name, runs.case, chosen, options)
    return sheet.scored([name for name, case in given.items() if case is not UNSCORED] or list(given))


def evaluate_2d(
    *schemes: SchemeLike,
    rivals: bool = False,
    progress: Progress | None = None,
    statistics: bool = False,
    **settings: Any,
) -> Evaluation:
    """Measure schemes on the 2-D benchmarks, beside MP5. The answer is a dict that prints as a table.

    ``evaluate_2d("rls-slant")["schemes"]["rls-slant"]`` holds ``groups`` and ``cases``. Each of those has a
    ``ratio_to_mp5`` and a ``variation_excess``, which are None where the scheme blew up. Where ``ranked``
    is false, the ratio is within the reference's own error of the other schemes', and ranks nothing. The
    first call takes a minute or two more, for references that it then keeps.

    :param schemes: by default, the recommended one
    :param rivals: add the hand-made rivals
    :param progress: called with the share of the work that is done
    :param statistics: as for :func:`evaluate`, on one turbulent flow and on the shocked interface
    :param settings: as for :func:`solve`. All schemes get the same
    """
    suite = benchmarks()
    studied = [suite["turbulence"].cases[0].name, "richtmyer-meshkov"] if statistics else []
    return evaluate_groups(suite, *schemes, studied=studied, rivals=rivals, progress=progress, **settings)


def evaluate_groups(
    suite: Mapping[str, Group],
    *schemes: SchemeLike,
    rivals: bool = False,
    progress: Progress | None = None,
    studied: Sequence[str] = (),
    **settings: Any,
) -> Evaluation:
    """As :func:`evaluate_2d`, on any groups of cases. They are solved side by side.

    :param studied: the cases that get statistics
    """
    named = load_distinct(schemes or [DEFAULT_SCHEME])
    options, notes = choose_settings(named, settings)
    members = [(title, group, case) for title, group in suite.items() for case in group.cases]
    warn_of_settings(named, [case for *_, case in members], options)
    chosen = distinct_names(load_distinct([*named, "mp5", *RIVALS_2D * rivals]))
    methods = volume_of_fluid.METHODS if rivals and options.integrator == "one-step" else {}
    notes += [*_notes_on_handicaps(chosen.values(), options), *[_ABOUT_RIVALS_2D] * rivals]

    def solved(runs: CaseRuns, group: Group) -> dict[str, list[Outcome]]:
        return {name: runs.outcomes(scheme) for name, scheme in chosen.items()} | {
            name: [Outcome({"failure": None}, {"u": volume_of_fluid.carry(runs.case, method)})]
            for name, method in methods.items()
            if group.is_binary
        }

    all_runs = [
        runs_on(case, options, _capped_cfl(case, options), tuple(group.times(case).values()), "mp5")
        for _, group, case in members
    ]
    sheet = Scoresheet(options, [*chosen, *methods], len(named), notes)
    groups: dict[str, list[str]] = {}
    all_truths = []
    threads = max(options.threads, min(available_cpus(), _MOST_THREADS))
    for (_, group, case), runs in zip(members, all_runs):
        all_truths.append(remembered_references(case, runs.times, group.returns, threads))
        if progress:
            progress(len(all_truths) / len(members) / 2)
    with side_by_side(solved, all_runs, [group for _, group, _ in members]) as finished:
        for done, ((title, group, case), runs, truths) in enumerate(zip(members, all_runs, all_truths), 1):
            found = next(finished)
            for k, (when, truth) in enumerate(zip(group.times(case), truths)):
                outcomes = {name: each[k] for name, each in found.items()}
                yardstick = {"mp5": runs.outcomes(CLASSIC["mp5"])[k]}
                sheet.add_case(case.name + when, runs.case, truth, outcomes, yardstick)
                groups.setdefault(title + when, []).append(case.name + when)
            if case.name in studied:
                sheet.add_statistics(case.name, runs.case, chosen, options)
            if progress:
                progress((1 + done / len(members)) / 2)
    return sheet.grouped(groups)


def _capped_cfl(case: Case, settings: SolverSettings) -> float | None:
    """Runge-Kutta cannot take the CFL numbers that a group's cases have for one step."""
    return STEEPENED_LIMIT if settings.integrator != "one-step" and case.cfl > STEEPENED_LIMIT else None


def _notes_on_rivals(
    rivals: Sequence[Scheme], added: Sequence[Scheme], settings: SolverSettings, cfl: float
) -> Iterator[str]:
    if absent := [rival.name for rival in rivals if rival not in added]:
        remedy = "To compare them, use --integrator rk3 with evaluate."
        yield f"Left out, with no one-step form: {listed(absent)}. {remedy}"
    if strained := [rival.name for rival in added if is_above_safe_cfl(rival, settings, cfl)]:
        yield f"CFL {cfl:g} is above the range in which these were checked: {listed(strained)}."


def _notes_on_handicaps(schemes: Iterable[Scheme], settings: SolverSettings) -> Iterator[str]:
    """One set of settings for all can flatter the scheme that it was taken from."""
    used = settings.model_dump(include={"flux", "variables"})
    names = [
        each.name for each in schemes if any(each.solver.get(key, used[key]) != used[key] for key in used)
    ]
    if names:
        yield (
            f"Not under their own settings, so perhaps not at their best: {listed(dict.fromkeys(names))}. "
            "'evaluate' takes the settings of the first named scheme that has any."
        )
