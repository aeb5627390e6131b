"""Columns of numbers from a text table, as people, programs and spreadsheets save one."""

import csv
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..files import read_text
from ..limits import MAX_LINE_LENGTH, MAX_TABLE_BYTES, MAX_TABLE_ROWS, MAX_TABLE_VALUES
from .column_names import UNIT, candidates, find_columns, unit
from .csv_numbers import NumberReader, is_number

# A comma comes late, because between the others it is a decimal mark. " " stands for any blanks.
_DELIMITERS = ";\t|, "
_COMMENT = re.compile(r"\s*(#(?![A-Z#/]+[!?0]*(\W|$))|[%!]|//)")  # A spreadsheet's #N/A is none.
# How much of a file's top is searched for its header.
_HEADER_LINES, _HEADER_LENGTH = 1000, 500_000
_BATCH = 1024


def read_columns(path: Path, names: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The named columns, one a row of the array, and the row of the file that each entry came from."""
    text = read_text(path, MAX_TABLE_BYTES, errors="replace")
    if text.count("\n") > MAX_TABLE_ROWS:
        raise InputError(f"{path} is over the limit of {MAX_TABLE_ROWS:,} rows; give an .npz file")
    top = text[:_HEADER_LENGTH].split("\n")[:_HEADER_LINES]
    try:
        start, header = _find_header(top, names, path)
        wanted = find_columns(header, names, path, "column")
        units = [f"{name} in {unit(header[k])}" for name, k in zip(names, wanted) if unit(header[k])]
        below = [(k, line) for k, line in enumerate(top[start:], start) if _holds_data(line)]
        if below and _has_no_number(below[0][1]):
            start, units = below[0][0] + 1, [" ".join(below.pop(0)[1].split())[:100]]
        if units:
            warnings.warn(
                f"{path} has units ({', '.join(units)}); values are taken as they stand, unconverted",
                stacklevel=1,
            )
        sample = [line for _, line in below[:2]]
        delimiter = _row_delimiter(sample[0], len(header)) if sample else ","
        if delimiter == " " and _has_index(sample, len(header)):
            header, wanted = ["", *header], [k + 1 for k in wanted]
        rows = _split(islice(_lines(text, path), start, None), delimiter, quoted='"' in text)
        return _read_rows(rows, start + 1, header, wanted, delimiter, path)
    except csv.Error as error:
        raise InputError(f"{path} is not a CSV file ({error}); check its quotes") from None


def _lines(text: str, path: Path) -> Iterator[str]:
    """The lines of a long text, without holding them all."""

    def blocks() -> Iterator[list[str]]:
        start = 0
        while start < len(text):
            end = start + MAX_LINE_LENGTH
            if end < len(text) and (end := text.rfind("\n", start, end)) < 0:
                raise InputError(
                    f"{path} has a line of over {MAX_LINE_LENGTH:,} characters; give one row a cell"
                )
            yield text[start:end].split("\n")
            start = end + 1

    return chain.from_iterable(blocks())


def _split(lines: Iterable[str], delimiter: str, quoted: bool = True) -> Iterator[list[str]]:
    if not quoted:
        return (line.split(delimiter.strip(" ") or None) for line in lines)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _cells(line: str, delimiter: str) -> list[str]:
    return next(_split([line[:MAX_LINE_LENGTH]], delimiter), [])


def _holds_data(line: str) -> bool:
    return bool(line.strip(_DELIMITERS + '"-=+:')) and not _COMMENT.match(line)


def _has_no_number(line: str) -> bool:
    """Whether it is a line of names or of units, in which 1 stands for none."""
    words = re.findall(r'[^;\t|, "]+', line.lower())
    return set(words) != {"1"} and not any(
        is_number(word) or word in ("nan", "inf") or word[0] in "#*" for word in words if word != "1"
    )


def _find_header(lines: list[str], names: Sequence[str], path: Path) -> tuple[int, list[str]]:
    """How many lines come before the rows, and the headings.

    The header names the most columns. Of a title and a header that name as many, it is the shorter.
    """
    most, start, header = 0, 0, list[str]()
    for index, line in enumerate(lines):
        if most == len(names) and _holds_data(line) and not _has_no_number(line):
            break
        for cells in _readings(line):
            count = len(candidates(cells, names))
            if count > most or (count == most > 0 and len(cells) < len(header)):
                most, start, header = count, index + 1, cells
    rows = list(filter(_holds_data, lines))
    if most == 0 and rows and not any(map(_has_no_number, rows)):
        if len(names) == 2 and len(_cells(rows[0], _row_delimiter(rows[0], 2))) == 2:
            return 0, list(names)  # x and u can hardly be anything else.
        raise InputError(
            f"{path} has no header, so its columns are ambiguous; name them on a line on top, "
            f"such as {','.join(names)}"
        )
    return start, header


def _readings(line: str) -> Iterator[list[str]]:
    """The headings that a line would give, under each delimiter."""
    line = re.sub(r"(?i)^\s*+([#%!/]+|variables\s*=) *", "", line)
    for delimiter in _DELIMITERS.strip(" "):
        yield _cells(line, delimiter)
    # Between blanks, a unit belongs to the name before it.
    joined = UNIT.sub(lambda unit: "\0" + unit[0].replace(" ", ""), " ".join(line.split()))
    yield _cells(joined.replace(" \0", "").replace("\0", ""), " ")


def _row_delimiter(line: str, columns: int) -> str:
    """Not always the header's: NumPy writes a header as it is given."""
    present = [mark for mark in _DELIMITERS if mark in line.strip(" ") or mark == " "]
    fitting = [mark for mark in present if len(_cells(line, mark)) == columns]
    return (fitting or present)[0]


def _has_index(sample: list[str], columns: int) -> bool:
    """Whether rows start with the numbering that pandas and R write under no heading."""
    rows = [_cells(line, " ") for line in sample]
    return all(len(row) == columns + 1 and row[0].isdigit() for row in rows)


def _read_rows(
    rows: Iterator[list[str]], first: int, header: list[str], wanted: list[int], delimiter: str, path: Path
) -> tuple[np.ndarray, np.ndarray]:
    """:param first: the number of the first row"""
    numbers, tables, origins, values = NumberReader(path), [np.empty(0)], [np.empty(0, int)], 0
    # Between blanks a value that is left out would move the others up, wherever it is.
    least = len(header) if delimiter == " " else max(wanted) + 1
    while batch := list(islice(rows, _BATCH)):
        if (values := values + sum(map(len, batch))) > MAX_TABLE_VALUES:
            raise InputError(f"{path} is over the limit of {MAX_TABLE_VALUES:,} values; give an .npz file")
        kept = [
            k
            for k, cells in enumerate(batch)
            if cells and (cells[0][:1].isdigit() or _holds_data(" ".join(cells)))
        ]
        for k in kept:
            if len(batch[k]) != len(header) and (
                len(batch[k]) < least or "".join(batch[k][len(header) :]).strip()
            ):
                raise _ragged(batch[k], len(header), delimiter, f"{path}, row {first + k}")
        origins.append(first + np.array(kept, int))

        def place(k: int) -> str:
            return (
                f"row {origins[-1][k // len(wanted)]}, column {header[wanted[k % len(wanted)]].strip()[:60]}"
            )

        cells = list(chain.from_iterable(map(itemgetter(*wanted), map(batch.__getitem__, kept))))
        if cells:
            tables.append(numbers.read(cells, place))
        first += len(batch)
    numbers.finish()
    return np.concatenate(tables).reshape(-1, len(wanted)).T, np.concatenate(origins)


def _ragged(cells: list[str], columns: int, delimiter: str, place: str) -> InputError:
    if any(re.search(r"\d[-+]\d+\.", cell) for cell in cells):
        fault = "two numbers run together; write the file with wider columns"
    elif len(cells) < columns:
        fault = "is a value missing, or the file cut off?"
    elif delimiter == ",":
        fault = "with decimal commas or thousands separators, separate by ;"
    else:
        fault = "give each column one heading, and no number a space"
    return InputError(f"{place}: {len(cells)} values under {columns} headings; {fault}")
