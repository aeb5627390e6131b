"""Figures, names and tables as plain text. The tables are valid Markdown too."""

from collections.abc import Iterable, Sequence


def number(value: float | None, style: str = ".3f") -> str:
    return "-" if value is None else format(value, style)


def percent(value: float | None) -> str:
    return f"{100 * value:+.1e}%" if value and abs(value) >= 1000 else number(value, "+z.1%")


def listed(names: Iterable[str]) -> str:
    """As in "a, b and c"."""
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def printable(text: object) -> str:
    """Users' names on one line, with no control characters."""
    return "".join(character if character.isprintable() else " " for character in str(text))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [[printable(cell).replace("|", "\\|") for cell in row] for row in [header, *rows]]
    widths = [max(3, *map(len, column)) for column in zip(*lines)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)
