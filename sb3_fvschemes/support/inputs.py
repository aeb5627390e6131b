"""No output replaces an input, by any spelling of its path or through any link.

Each command, and each Python call that writes, runs under :func:`protecting_inputs`. There the readers note
what they open, and outputs are reserved before the work begins. Whichever comes second is refused.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError

PathLike = str | os.PathLike[str]


class _Files(NamedTuple):
    """By its real path, each file as the user spelt it."""

    inputs: dict[str, PathLike]
    outputs: dict[str, PathLike]


_in_use: ContextVar[_Files | None] = ContextVar("files in use", default=None)


def _files() -> _Files:
    return _in_use.get() or _Files({}, {})


@contextmanager
def protecting_inputs() -> Iterator[None]:
    """A block, or a decorator. It also protects the inputs of any such block around it."""
    token = _in_use.set(_Files(dict(_files().inputs), dict(_files().outputs)))
    try:
        yield
    finally:
        _in_use.reset(token)


def note_inputs(*paths: PathLike) -> None:
    for path in paths:
        if output := _among(_files().outputs, path):
            raise _would_replace(output, path)
        _files().inputs[os.path.realpath(path)] = path


def reserve_outputs(*paths: PathLike) -> None:
    """Refuse a path that is an input, or the same file as another of these."""
    taken: dict[object, PathLike] = {}
    for path in paths:
        if source := _among(_files().inputs, path):
            raise _would_replace(path, source)
        if (identity := _identity(path)) in taken:
            raise InputError(f"the outputs {taken[identity]} and {path} are one file; give each its own")
        taken[identity] = path
        if os.path.isfile(real := os.path.realpath(path)):  # What is not there yet cannot be an input.
            _files().outputs[real] = path


def check_replaceable(path: PathLike) -> None:
    """The last guard, as a file is written. A run may bring its own JSON records up to date."""
    source = _among(_files().inputs, path)
    if source and not Path(source).suffix == Path(path).suffix == ".json":
        raise _would_replace(path, source)


def _identity(path: PathLike) -> object:
    real = os.path.realpath(path)
    try:
        found = os.stat(real)
    except OSError:
        return os.path.normcase(real)
    return found.st_dev, found.st_ino


def _among(files: dict[str, PathLike], path: PathLike) -> PathLike | None:
    """Identities are not kept, since a replaced file hands its own on to another."""
    identity = _identity(path)
    return next((given for real, given in files.items() if _identity(real) == identity), None)


def _would_replace(output: PathLike, source: PathLike) -> InputError:
    named = "an input" if os.fspath(output) == os.fspath(source) else f"the input {source}"
    return InputError(f"{output} is {named}, and writing would destroy it; give the output another name")
