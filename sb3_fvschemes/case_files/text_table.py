"""A text table of cell values. We find the line that names its columns, and pandas reads the rows."""

import csv
import io
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..support.files import read_text
from ..support.limits import MAX_TABLE_BYTES
from .column_names import (
    UNIT,
    Columns,
    Wanted,
    candidates,
    is_clock,
    note_units,
    plain_name,
    stated_time,
    unit,
)

# A comma comes late, because between the others it is a decimal mark. " " stands for any blanks.
_SEPARATORS = ";\t|, "
# Comments, rules and empty rows. A spreadsheet's #N/A is none of them.
_NO_DATA = re.compile(r'(?m)^(?:[ \t]*(?:#(?![A-Z/]+[!?0]*\W)|[%!]|//|ZONE ).*|[-;\t|, "=+:]*)$')
_NUMBER = re.compile(r"[-+−]?[\d.,]*\d\.?(?:[eEdD]?[-+]?\d+)?")
# How much of a file's top is searched for its header, and for its decimal mark.
_TOP_LINES = 1000
_TOP_LENGTH = 500_000
_RAGGED = "give each column one heading; with decimal commas, separate by ; and use no thousands separators"


def read_table(path: Path, wanted: Wanted) -> Columns:
    text = read_text(path, MAX_TABLE_BYTES, errors="replace")
    if not text.strip():
        raise InputError(f"{path} is empty; give a header, and one row a cell")
    top = [line[:20_000] for line in text[:_TOP_LENGTH].split("\n")[:_TOP_LINES]]
    start, header = _find_header(top, wanted, path)
    places = wanted.among(header, path)
    rows = [k for k in range(start, len(top)) if not _NO_DATA.match(top[k])]
    units = [f"{name} in {unit(header[k])}" for name, k in places.items() if unit(header[k])]
    if rows and not _has_numbers(top[rows[0]]):
        units = [" ".join(top[rows.pop(0)].split())[:100]]
    note_units(path, units)
    if not rows:
        raise InputError(f"{path} has 0 rows of data under its header; is it cut off?")

    separator = _separator(top[rows[0]])
    sample = [_cells(top[k], separator) for k in rows]
    if separator == " " and all(len(row) == len(header) + 1 and row[0].isdigit() for row in sample[:2]):
        header = ["", *header]  # The numbering that pandas and R write under no heading.
        places = wanted.among(header, path)
    decimal = _decimal_mark([row[k] for row in sample for k in places.values() if k < len(row)], path)
    if not text.endswith("\n"):
        _check_last_row(text, separator, path)
    padded = max(top[k].count(separator) for k in rows) if separator != " " else len(sample[0])
    table = _parsed(text, rows[0], separator, decimal, max(len(header), padded), path)
    row_numbers = table.index.to_numpy() + rows[0] + 1

    def refuse(faulty: Any, fault: str) -> None:
        for row in row_numbers[np.asarray(faulty)][:1]:
            line = text.split("\n", row)[row - 1].strip()[:100]
            raise InputError(f"{path}, row {row}, {line!r}: {fault}")

    refuse(table.iloc[:, len(header) :].notna().any(axis=1), f"more values than headings; {_RAGGED}")
    if separator == " ":  # Between blanks, a value that is left out moves the others up, wherever it is.
        refuse(table[len(header) - 1].isna(), "a value is missing, or two run together, or it is cut off")
    values = {name: _numbers(table[k], decimal) for name, k in places.items()}
    for name, numbers in values.items():
        remedy = "write plain numbers, with one decimal mark throughout and no thousands separator"
        refuse(np.isnan(numbers), f"{name} is missing, cut off or not a number; {remedy}")
    others = {k: name for k, name in enumerate(header) if name and k not in places.values()}
    clocks = [(name, _numbers(table[k], decimal)) for k, name in others.items() if is_clock(name)]
    # A t that varies is a temperature.
    times = [each for name, each in clocks if plain_name(name) != "t" or np.ptp(each) == 0]
    return Columns(
        values,
        np.concatenate([stated_time(top[: rows[0]]), *times]),
        [name for name in others.values() if not is_clock(name)],
        lambda k: f"{path}, row {row_numbers[k]}",
    )


def _parsed(text: str, start: int, separator: str, decimal: str, width: int, path: Path) -> Any:
    """The rows that hold data, as a data frame whose index counts lines from ``start``."""
    import pandas

    body = _NO_DATA.sub("", text.split("\n", start)[-1]).replace("−", "-")
    # Fortran writes 1D-3, and 1-100 for 1e-100.
    body = re.sub(r"[-+](?<=\d.)\d{3}\b(?!\.)", r"e\g<0>", body.replace("D", "e").replace("d", "e"))
    try:
        with warnings.catch_warnings(action="ignore"):
            return pandas.read_csv(
                io.BytesIO((body if decimal == "." else body.replace(".", "?")).encode()),
                sep=r"\s+" if separator == " " else separator,
                names=range(width + 1),
                decimal=decimal,
                float_precision="round_trip",
                skipinitialspace=True,
                skip_blank_lines=False,
                keep_default_na=False,
                na_values=[""],
            ).dropna(how="all")
    except ValueError as error:
        cause = re.sub(r"(?<=line )\d+", lambda line: str(int(line[0]) + start), str(error).strip()[-100:])
        raise InputError(f"{path} is no table: {cause}; {_RAGGED}") from None


def _numbers(column: Any, decimal: str) -> np.ndarray:
    """NaN for each cell that holds none."""
    import pandas

    if column.dtype.kind not in "fiu":  # With one such cell, pandas leaves all as text.
        column = pandas.to_numeric(column.astype(str).str.replace(decimal, "."), errors="coerce")
    return column.to_numpy(float)


def _cells(line: str, separator: str) -> list[str]:
    line = " ".join(line.split()) if separator == " " else line
    cells = next(csv.reader([line.rstrip(separator + " ")], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _has_numbers(line: str) -> bool:
    """In a line of units, 1 stands for none."""
    words = set(re.findall(r'[^\s;|,"]+', line))
    return words == {"1"} or any(map(_NUMBER.fullmatch, words - {"1"}))


def _separator(row: str) -> str:
    """The one that leaves the most numbers. A header's may differ, since NumPy writes that as it is given."""
    return max(_SEPARATORS, key=lambda mark: sum(bool(_NUMBER.fullmatch(cell)) for cell in _cells(row, mark)))


def _find_header(lines: list[str], wanted: Wanted, path: Path) -> tuple[int, list[str]]:
    """How many lines come before the rows, and the headings.

    The header names the most columns. Of a title and a header that name as many, it is the shorter.
    """

    def count(headings: list[str]) -> int:
        return len(candidates(headings, wanted.names))

    best: tuple[int, int, int, list[str]] = (0, 0, 0, [])
    for number, line in enumerate(lines, start=1):
        if best[0] >= len(wanted.needed) and not _NO_DATA.match(line) and _has_numbers(line):
            break
        headings = max((_headings(line, separator) for separator in _SEPARATORS), key=count)
        best = max(best, (count(headings), -len(headings), number, headings))
    rows = [line for line in lines if not _NO_DATA.match(line)]
    if best[0] == 0 and rows and all(map(_has_numbers, rows)):
        if len(wanted.needed) == 2 == len(_cells(rows[0], _separator(rows[0]))):
            return 0, list(wanted.needed)  # x and u can hardly be anything else.
        raise InputError(
            f"{path} has no header that names its columns, so they are ambiguous; put a line on top "
            f"such as {','.join(wanted.needed)}"
        )
    return best[2:] if best[0] else (0, _headings(rows[0], ",") if rows else [])


def _headings(line: str, separator: str) -> list[str]:
    line = re.sub(r"(?i)^\s*+([#%!/]+|variables\s*=) *", "", line)
    if separator == " ":  # Between blanks, a unit belongs to the name before it.
        line = re.sub(rf"\s*+{UNIT.pattern}(?!\*)", lambda found: "".join(found[0].split()), line)
    return _cells(line, separator)


def _decimal_mark(cells: Sequence[str], path: Path) -> str:
    commas = [cell for cell in cells if "," in cell]
    points = [cell for cell in cells if "." in cell]
    if commas and (points or all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell) for cell in commas)):
        shown = " and ".join(repr(cell[:40]) for cell in dict.fromkeys(commas[:1] + points[:1]))
        raise InputError(
            f"{path} has {shown}, so its decimal mark is ambiguous; write numbers with a decimal point and "
            "no thousands separator"
        )
    return "," if commas else "."


def _check_last_row(text: str, separator: str, path: Path) -> None:
    """A row with no line end is cut off if it is narrower than those above, or its last number is shorter."""
    lines = text[-20_000:].split("\n")[-4:]
    if len(lines) > 1 and all(_has_numbers(line) and not _NO_DATA.match(line) for line in lines):
        *above, last = (_cells(line, separator) for line in lines)
        if all(len(row) > len(last) or len(row[-1]) > max(len(last[-1]), 4) for row in above):
            raise InputError(
                f"{path} seems to be cut off, at {lines[-1][-60:]!r}; if it is whole, end that line"
            )
