"""Running a user's own Python file."""

import sys
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from ..errors import InputError
from .files import read_text
from .limits import MAX_SETTINGS_BYTES

_T = TypeVar("_T")


def last_subclass(path: Path, base: type[_T]) -> type[_T]:
    """The last that the file defines.

    Python's own import would keep old code after an edit within a second.
    """
    source = read_text(path, MAX_SETTINGS_BYTES)
    module = ModuleType(f"fvschemes_{base.__name__.lower()}_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # A dataclass looks its module up there.
    try:
        exec(compile(source, str(path), "exec"), vars(module))
    except Exception as error:  # A user's code can raise anything.
        raise InputError(
            f"{path} fails with {type(error).__name__}: {error}; run it with python to see where"
        ) from None
    classes = [
        value for value in vars(module).values() if isinstance(value, type) and issubclass(value, base)
    ]
    if not (own := [found for found in classes if found.__module__ == module.__name__]):
        raise InputError(f"{path} defines no subclass of {base.__name__}; add one")
    return own[-1]
