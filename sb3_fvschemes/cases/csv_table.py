"""Columns of numbers from a CSV file, as people and spreadsheets save one."""

import csv
import re
from array import array
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..files import read_text
from ..limits import MAX_TABLE_BYTES

_DELIMITERS = ",;\t| "
_TITLE_LINES = 100


def read_columns(path: Path, names: Sequence[str]) -> tuple[np.ndarray, Sequence[int]]:
    """The named columns, one a row of the array, and the line of the file that each entry came from."""
    lines = read_text(path, MAX_TABLE_BYTES).split("\n")
    try:
        start, delimiter, header = _find_header(lines, names, path)
        wanted = [header.index(name) for name in names]
        numbers, origins, marks = array("d"), array("q"), dict[str, str]()
        reader = csv.reader(
            (line.strip(" ") for line in lines[start + 1 :]), delimiter=delimiter, skipinitialspace=True
        )
        for cells in reader:
            row = start + 1 + reader.line_num
            if not "".join(cells).strip() or cells[0].startswith("# "):
                continue
            if len(cells) <= max(wanted) or "".join(cells[len(header) :]).strip():
                fault = (
                    "is the file cut off?"
                    if len(cells) < len(header)
                    else "with decimal commas, separate by ;"
                )
                raise InputError(
                    f"{path}, row {row}: {len(cells)} values under {len(header)} headings; {fault}"
                )
            numbers.extend(_number(cells[k], f"row {row}, column {header[k]}", marks, path) for k in wanted)
            origins.append(row)
    except csv.Error as error:
        raise InputError(f"{path} is not a CSV file ({error}); check its quotes") from None
    return np.array(numbers).reshape(-1, len(names)).T, origins


def _heading(cell: str) -> str:
    """A heading without its case, its unit in brackets or a comment sign."""
    name = re.sub(r"[\s-]+", "_", re.split(r"[(\[]", cell)[0].strip().lstrip("#").strip().lower())
    return "velocity_x" if name == "velocity" else name


def _find_header(lines: list[str], names: Sequence[str], path: Path) -> tuple[int, str, list[str]]:
    nearest: list[str] = []
    for index, line in enumerate(lines[:_TITLE_LINES]):
        for delimiter in _DELIMITERS:
            cells = next(
                csv.reader([line.strip(" ").lstrip("# ")], delimiter=delimiter, skipinitialspace=True), []
            )
            header = [_heading(cell) for cell in cells]
            if set(names) <= set(header):
                if twice := [name for name in names if header.count(name) > 1]:
                    raise InputError(f"{path}, row {index + 1}: column {twice[0]!r} is there twice; keep one")
                return index, delimiter, header
            if len(set(names) & set(header)) > len(set(names) & set(nearest)):
                nearest = header
    missing = next(name for name in names if name not in nearest)
    similar = get_close_matches(missing, [name for name in nearest if name not in names], n=1)
    hint = f" (is {similar[0]!r} meant to be it?)" if similar else ""
    raise InputError(f"{path} has no column {missing!r}{hint}; its header must name {', '.join(names)}")


def _number(cell: str, place: str, marks: dict[str, str], path: Path) -> float:
    """:param marks: where each decimal mark was first seen; a file may use only one"""
    for mark in ".,":
        if mark in cell and mark not in marks:
            marks[mark] = f"{cell.strip()!r} in {place}"
            if len(marks) == 2:
                raise InputError(
                    f"{path} has both {marks['.']} and {marks[',']}, so its decimal mark is ambiguous; "
                    "use one mark throughout, and no thousands separator"
                )
    try:
        return float(cell.replace(",", ".").replace("−", "-").replace("_", "?"))
    except ValueError:
        raise InputError(f"{path}, {place}: {cell[:40]!r} is not a number; correct it") from None
