"""Numbers as programs and spreadsheets spell them, read many at a time."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from ..errors import InputError

# Python would read 1_000, and Fortran marks its exponents with D or Q.
_LETTERS = {",": ".", "−": "-", "_": "?", "D": "e", "d": "e", "Q": "e", "q": "e"}
_RARE_SPELLINGS = [
    (r"['’ \u00a0\u2009\u202f](?<=\d.)(?=\d{3}(?!\d))", ""),  # 1 250
    (r"(?m)-(?<=\d.)(?=\d{3} *$)", "e-"),  # Fortran's 1.0-100
    (r"(?m)\+(?<=\d.)(?=\d{3} *$)", "e+"),
]
# Each finds a mark that cannot be a thousands separator.
_UNGROUPED = {
    mark: re.compile(rf"[{mark}](?:(?!\d{{3}}(?!\d))|(?<!\d.)|(?<=\d{{4}}.)|(?<=\D0.))") for mark in ".,"
}


def is_number(cell: str) -> bool:
    return re.fullmatch(r"\s*[-+−]?[.,]?\d[\d.,]*+([edq]?[-+]?\d+)?\s*", cell, re.IGNORECASE) is not None


class NumberReader:
    """Reads one file's cells, a batch at a time, and holds the file to one decimal mark."""

    def __init__(self, source: object) -> None:
        self._source = source
        self._first: dict[str, str] = {}  # where each decimal mark was first seen
        self._grouping = ""
        self._comma_is_decimal = False

    def read(self, cells: Sequence[str], place: Callable[[int], str]) -> np.ndarray:
        """:param place: names the row and column of a cell"""
        text = "\n" + "\n".join(cells)
        self._follow_marks(text, cells, place)
        for letter, plain in [(self._grouping, ""), *_LETTERS.items()]:
            text = text.replace(letter, plain)
        for repairs in ([], _RARE_SPELLINGS):
            for rare, plain in repairs:
                text = re.sub(rare, plain, text)
            if len(words := text.split("\n")) == len(cells) + 1:
                with suppress(ValueError):
                    return np.array(words[1:], dtype=float)
        k = next(
            k for k, (cell, word) in enumerate(zip(cells, words[1:])) if "\n" in cell or not _parses(word)
        )
        raise InputError(f"{self._source}, {place(k)}: {_fault(cells[k].strip())}")

    def finish(self) -> None:
        if "," in self._first and not self._comma_is_decimal:
            raise InputError(
                f"{self._source}: the comma of {self._first[',']} may mark decimals or thousands, and no "
                "other number says which; write numbers with a decimal point and no thousands separator"
            )

    def _follow_marks(self, text: str, cells: Sequence[str], place: Callable[[int], str]) -> None:
        present = [mark for mark in ".," if mark in text]
        # A number such as 1,250.5 settles which mark is which.
        if len(present) == 2 and not self._grouping and (both := re.search(r"\.\d{3},\d|,\d{3}\.\d", text)):
            self._grouping = both[0][0]
        for mark in present:
            sure = _UNGROUPED[mark].search(text) if mark in (",", self._grouping) else None
            if mark not in self._first and (sure or mark != self._grouping):
                k = min(text.count("\n", 0, sure.start() if sure else text.index(mark)), len(cells)) - 1
                self._first[mark] = f"{cells[k].strip()[:40]!r} in {place(k)}"
            self._comma_is_decimal |= mark == "," and (bool(sure) or self._grouping == ".")
        if len(self._first) == 2:
            raise InputError(
                f"{self._source} has both {self._first['.']} and {self._first[',']}, so its decimal mark is "
                "ambiguous; use one mark throughout, and no thousands separator"
            )


def _parses(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True


def _fault(cell: str) -> str:
    if not cell:
        return "the value is missing; fill it in"
    if set(cell) <= set("*#"):
        return f"{cell[:40]!r} stands for a number too wide for its column; write the file with wider ones"
    return f"{cell[:40]!r} is not a number; correct it"
