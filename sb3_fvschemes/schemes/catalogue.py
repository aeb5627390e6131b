"""Finding a scheme by name, file or run folder."""

import os
from pathlib import Path

from ..errors import InputError, unknown
from ..support.files import PathLike
from .classic import CLASSIC
from .classic.thinc import with_beta
from .scheme import Scheme
from .slant import RULES, rule_scheme
from .stored import SHIPPED, read_scheme, shipped_scheme

NAMES = (*CLASSIC, *SHIPPED)

SchemeLike = Scheme | PathLike


def load_scheme(scheme: SchemeLike) -> Scheme:
    """The scheme that a name, a ``scheme.json`` or a run folder stands for. Nothing is unpickled."""
    if isinstance(scheme, Scheme):
        return scheme
    if not isinstance(scheme, str | os.PathLike):
        raise InputError(
            f"{repr(scheme)[:60]} is no scheme; give a name or a file, make one of a function with "
            "Scheme.from_limiter or Scheme.from_face, or of a model with distil"
        )
    name = scheme.lower() if isinstance(scheme, str) else ""
    if name in CLASSIC:
        return CLASSIC[name]
    if name in SHIPPED:
        return shipped_scheme(name)
    if not os.path.exists(scheme):
        if name in RULES:
            return rule_scheme(name)
        if steepened := with_beta(name):
            return steepened
        raise unknown("scheme", str(scheme), (*NAMES, *RULES), "give a scheme file or a run folder")
    path = Path(scheme)
    if not path.is_dir():
        return read_scheme(path)
    if not (path / "scheme.json").exists():
        raise InputError(f"{path} holds no scheme.json; give a finished run, or finish it with --resume")
    return read_scheme(path / "scheme.json")
