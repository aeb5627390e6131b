"""Columns of numbers from a text table, as people, programs and spreadsheets save one."""

import csv
import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..support.files import read_text
from ..support.limits import MAX_LINE_LENGTH, MAX_TABLE_BYTES, MAX_TABLE_ROWS, MAX_TABLE_VALUES
from .csv_layout import Layout, find_layout, holds_data, split_lines
from .csv_numbers import NumberReader

_BATCH = 1024


def read_columns(path: Path, names: Sequence[str], most_rows: int) -> tuple[np.ndarray, np.ndarray]:
    """The named columns, one a row of the array, and the row of the file that each entry came from.

    :param most_rows: reading stops soon after this many
    """
    text = read_text(path, MAX_TABLE_BYTES, errors="replace")
    if not text or text.isspace():
        raise InputError(f"{path} is empty; give a header, and one row a cell")
    if text.count("\n") > MAX_TABLE_ROWS:
        raise InputError(f"{path} is over the limit of {MAX_TABLE_ROWS:,} rows; give an .npz file")
    try:
        layout = find_layout(text, names, path)
        lines = islice(chain.from_iterable(_lines(text, path)), layout.start, None)
        return _read_rows(split_lines(lines, layout.delimiter, quoted='"' in text), layout, most_rows, path)
    except csv.Error as error:
        raise InputError(f"{path} is not a CSV file ({error}); check its quotes") from None


def _lines(text: str, path: Path) -> Iterator[list[str]]:
    """A long text's lines, some at a time."""
    start = 0
    while start < len(text):
        end = start + MAX_LINE_LENGTH
        if end < len(text) and (end := text.rfind("\n", start, end)) < 0:
            raise InputError(f"{path} has a line of over {MAX_LINE_LENGTH:,} characters; give one row a cell")
        yield text[start:end].split("\n")
        start = end + 1


def _read_rows(
    rows: Iterator[list[str]], layout: Layout, most_rows: int, path: Path
) -> tuple[np.ndarray, np.ndarray]:
    numbers = NumberReader(path)
    tables = [np.empty(0)]
    origins = [np.empty(0, int)]
    first = layout.start + 1
    values = 0
    width = len(layout.header)
    while most_rows >= 0 and (batch := list(islice(rows, _BATCH))):
        if (values := values + sum(map(len, batch))) > MAX_TABLE_VALUES:
            raise InputError(f"{path} is over the limit of {MAX_TABLE_VALUES:,} values; give an .npz file")
        # The first test is quick, and settles most rows.
        kept = [
            k
            for k, row in enumerate(batch)
            if row and (row[0].lstrip(" -")[:1].isdigit() or holds_data(" ".join(row)))
        ]
        for k in kept:
            if len(batch[k]) != width and (fault := _ragged(batch[k], layout)):
                raise InputError(
                    f"{path}, row {first + k}: {len(batch[k])} values under {width} headings; {fault}"
                )
        if kept:
            origins.append(first + np.array(kept))
            cells = list(chain.from_iterable(map(itemgetter(*layout.wanted), map(batch.__getitem__, kept))))
            tables.append(numbers.read(cells, partial(_place, origins[-1], layout)))
        first = first + len(batch)
        most_rows = most_rows - len(kept)
    numbers.finish()
    return np.concatenate(tables).reshape(-1, len(layout.wanted)).T, np.concatenate(origins)


def _place(rows: np.ndarray, layout: Layout, cell: int) -> str:
    row, column = divmod(cell, len(layout.wanted))
    return f"row {rows[row]}, column {layout.header[layout.wanted[column]].strip()[:60]}"


def _ragged(cells: list[str], layout: Layout) -> str | None:
    """What is wrong with a row that is not as wide as the header, if anything."""
    width = len(layout.header)
    # Between blanks, a value that is left out moves the others up, wherever it is.
    if len(cells) < (width if layout.delimiter == " " else max(layout.wanted) + 1):
        if any(re.search(r"\d[-+]\d+\.", cell) for cell in cells):
            return "two numbers run together; write the file with wider columns"
        return "is a value missing, or the file cut off?"
    if not "".join(cells[width:]).strip():
        return None
    if layout.delimiter == ",":
        return "with decimal commas or thousands separators, separate by ;"
    return "give each column one heading, and no number a space"
