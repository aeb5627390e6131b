"""Finding a case by name or file."""

import os
from functools import cache
from pathlib import Path

from ..cases.case import Case
from ..errors import InputError, unknown
from ..support.files import PathLike
from ..support.inputs import note_inputs
from .benchmarks import BENCHMARKS
from .planes.benchmarks import EDGES, GAS_FLOWS

CaseLike = Case | PathLike

# The field's standard flows, as case files that a user can copy. They are in no score.
FLOWS = {path.stem: path for path in sorted(Path(__file__).with_name("flows").glob("*.toml"))}
_FILES = FLOWS | GAS_FLOWS
_EDGES = {case.name: case for case in EDGES}


def load_case(case: CaseLike) -> Case:
    """The case that a built-in case's name or a case file stands for."""
    found = _find(case)
    note_inputs(*found.files)
    return found


def _find(case: CaseLike) -> Case:
    if isinstance(case, Case):
        return case
    if not isinstance(case, str | os.PathLike):
        raise InputError(f"{repr(case)[:60]} is no case; give a name, a case file or a Case")
    if isinstance(case, str) and case.lower() in BENCHMARKS:
        return BENCHMARKS[case.lower()]
    # These names are newer than case files, so a user's file of the same name keeps its place.
    if isinstance(case, str) and case.lower() in _FILES | _EDGES and not os.path.isfile(case):
        return _flow(case.lower())
    if not os.path.exists(case):
        raise unknown("case", str(case), [*BENCHMARKS, *_FILES, *_EDGES], "give a case file")
    return _read(case)


@cache
def _flow(name: str) -> Case:
    return _EDGES.get(name) or _read(_FILES[name])


def _read(path: PathLike) -> Case:
    from ..case_files.case_file import read_case

    return read_case(path)
