"""The errors that users see. Each message is one line that names the cause and the remedy."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class FVSchemesError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(FVSchemesError, ValueError):
    """An option, a name or a file is wrong."""


class BlowUpError(FVSchemesError, ArithmeticError):
    """A solution stopped being finite, or lost positive density or pressure.

    :param time: the time at the start of the step that failed
    :param cell: the first bad cell, ``(ix,)`` or ``(ix, iy)``
    """

    def __init__(self, message: str, time: float, cell: tuple[int, ...]) -> None:
        super().__init__(message, time, cell)
        self.time = time
        self.cell = cell

    def __str__(self) -> str:
        return str(self.args[0])


class DivergedError(FVSchemesError):
    """Training gave no usable scheme."""


@contextmanager
def within(place: object) -> Iterator[None]:
    """Put ``place`` before the message of any mistake in the input."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def hide_passwords(text: str) -> str:
    """``text`` without the password of any database URL in it."""
    text = re.sub(r"(:/+[^\s:/]*:)\S*@", r"\1***@", text)
    return re.sub(r"(?i)(password=)[^\s&]+", r"\1***", text)


def unknown(what: str, given: object, choices: Iterable[str], otherwise: str = "") -> InputError:
    """The error for a name that is none of ``choices``, with the nearest one as a suggestion."""
    valid = list(choices)
    nearest = get_close_matches(str(given)[:200].lower(), valid, n=1)
    suggestion = f" (did you mean {nearest[0]!r}?)" if nearest else ""
    tail = f", or {otherwise}" if otherwise else ""
    return InputError(f"unknown {what} {repr(given)[:200]}{suggestion}; choose from {', '.join(valid)}{tail}")
