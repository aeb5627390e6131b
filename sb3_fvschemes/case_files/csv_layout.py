"""Finding a text table's header and separator, under whatever title, units and comments it has."""

import csv
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..support.limits import MAX_LINE_LENGTH
from .column_names import UNIT, candidates, find_columns, unit
from .csv_numbers import is_number

# A comma comes late, because between the others it is a decimal mark. " " stands for any blanks.
_DELIMITERS = ";\t|, "
_COMMENT = re.compile(r"\s*(#(?![A-Z#/]+[!?0]*(\W|$))|[%!]|//|ZONE )")  # A spreadsheet's #N/A is none.
# How much of a file's top is searched for its header.
_HEADER_LINES = 1000
_HEADER_LENGTH = 500_000


class Layout(NamedTuple):
    start: int  # how many lines come before the rows
    header: list[str]
    wanted: list[int]  # the places of the columns that were asked for
    delimiter: str


def find_layout(text: str, names: Sequence[str], path: Path) -> Layout:
    top = text[:_HEADER_LENGTH].split("\n")[:_HEADER_LINES]
    start, header, delimiter = _find_header(top, names, path)
    wanted = find_columns(header, names, path, "column")
    units = [f"{name} in {unit(header[k])}" for name, k in zip(names, wanted) if unit(header[k])]
    below = [(k, line) for k, line in enumerate(top[start:], start) if holds_data(line)]
    if below and _has_no_number(below[0][1]):
        start = below[0][0] + 1
        units = [" ".join(below.pop(0)[1].split())[:100]]
    if units:
        warnings.warn(
            f"{path} has units ({', '.join(units)}); values are taken as they stand, unconverted",
            stacklevel=1,
        )
    sample = [line for _, line in below[:2]]
    if sample:
        delimiter = _row_delimiter(sample[0], len(header), delimiter)
    if delimiter == " " and _has_index(sample, len(header)):
        header = ["", *header]
        wanted = [k + 1 for k in wanted]
    return Layout(start, header, wanted, delimiter)


def split_lines(lines: Iterable[str], delimiter: str, quoted: bool = True) -> Iterator[list[str]]:
    if not quoted:
        return (line.split(delimiter.strip(" ") or None) for line in lines)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _cells(line: str, delimiter: str) -> list[str]:
    return next(split_lines([line[:MAX_LINE_LENGTH]], delimiter), [])


def holds_data(line: str) -> bool:
    return bool(line.strip(_DELIMITERS + '"-=+:')) and not _COMMENT.match(line)


def _has_no_number(line: str) -> bool:
    """Whether it is a line of names or of units, in which 1 stands for none."""
    words = re.findall(r'[^;\t|, "]+', line.lower())
    return set(words) != {"1"} and not any(
        is_number(word) or word in ("nan", "inf") or word[0] in "#*" for word in words if word != "1"
    )


def _find_header(lines: list[str], names: Sequence[str], path: Path) -> tuple[int, list[str], str]:
    """How many lines come before the rows, the headings, and their delimiter.

    The header names the most columns. Of a title and a header that name as many, it is the shorter.
    """
    most = 0
    start = 0
    header = list[str]()
    delimiter = ","
    for index, line in enumerate(lines):
        if most == len(names) and holds_data(line) and not _has_no_number(line):
            break
        readings = {mark: _headings(line, mark) for mark in _DELIMITERS}
        counts = {mark: len(candidates(cells, names)) for mark, cells in readings.items()}
        mark = max(counts, key=counts.__getitem__)
        if counts[mark] > most or (counts[mark] == most > 0 and len(readings[mark]) < len(header)):
            most = counts[mark]
            start = index + 1
            header = readings[mark]
            delimiter = mark
    rows = list(filter(holds_data, lines))
    if most == 0 and rows and not any(map(_has_no_number, rows)):
        if len(names) == 2 == len(_cells(rows[0], _row_delimiter(rows[0], 2, " "))):
            return 0, list(names), " "  # x and u can hardly be anything else.
        raise InputError(
            f"{path} has no header that names its columns, so they are ambiguous; put a line on top "
            f"such as {','.join(names)}"
        )
    return start, header, delimiter


def _headings(line: str, delimiter: str) -> list[str]:
    line = re.sub(r"(?i)^\s*+([#%!/]+|variables\s*=) *", "", line)
    if delimiter == " ":  # Between blanks, a unit belongs to the name before it.
        line = UNIT.sub(lambda unit: "\0" + unit[0].replace(" ", ""), " ".join(line.split()))
        line = line.replace(" \0", "").replace("\0", "")
    return _cells(line, delimiter)


def _row_delimiter(line: str, columns: int, of_header: str) -> str:
    """The header's if it fits. NumPy writes a header as it is given, whatever separates the rows."""
    cells = _cells(line, of_header)
    if len(cells) >= columns and (
        of_header != " " or not any(cell.endswith((",", ";", "|")) for cell in cells)
    ):
        return of_header
    present = [mark for mark in _DELIMITERS if mark in line.strip(" ") or mark == " "]
    fitting = [mark for mark in present if len(_cells(line, mark)) == columns]
    return (fitting or present)[0]


def _has_index(sample: list[str], columns: int) -> bool:
    """Whether rows start with the numbering that pandas and R write under no heading."""
    rows = [_cells(line, " ") for line in sample]
    return all(len(row) == columns + 1 and row[0].isdigit() for row in rows)
