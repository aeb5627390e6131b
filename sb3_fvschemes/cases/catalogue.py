"""Finding a case by name or file."""

import os

from ..errors import unknown
from ..files import PathLike
from .benchmarks import BENCHMARKS
from .case import Case

CaseLike = Case | PathLike


def load_case(case: CaseLike) -> Case:
    """The case that a benchmark's name or a case file stands for."""
    if isinstance(case, Case):
        return case
    if isinstance(case, str) and case.lower() in BENCHMARKS:
        return BENCHMARKS[case.lower()]
    if not os.path.exists(case):
        raise unknown("case", str(case), BENCHMARKS, "give a case file")
    from .case_file import read_case

    return read_case(case)
