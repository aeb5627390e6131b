"""The names that solvers, ParaView and people give to the columns of a state."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

from ..errors import InputError


class MissingColumnError(InputError):
    """A file lacks a column that was asked for."""


def _position(axis: str, k: int) -> list[str]:
    forms = "{a}c {a}coord {a}coordinate coordinate{a} {a}position position{a} {a}centre {a}center x{n} x{n}v"
    vectors = " points:{k} coordinates:{k} position:{k} cellcenters:{k} c:{k}"
    return (forms + vectors).format(a=axis, k=k, n=k + 1).split()


def _velocity(axis: str, k: int) -> list[str]:
    forms = "u{a} v{a} vel{a} {a}vel {a}velocity vel{n} velocity:{k} vel:{k} u:{k} v:{k}"
    return forms.format(a=axis, k=k, n=k + 1).split()


# For each column, its names from the surest down. The first rank that a file uses decides.
_NAMES = {
    "x": [["x"], [*_position("x", 0), "position", "pos"]],
    "y": [["y"], _position("y", 1)],
    "u": [["u"], ["q", "phi", "value", "scalar", "solution", "u0"]],
    "density": [["density"], ["rho", "ρ", "dens", "den"], ["d"]],
    "velocity_x": [["velocityx", "velocity"], [*_velocity("x", 0), "vel"], ["u"]],
    "velocity_y": [["velocityy"], _velocity("y", 1), ["v"]],
    "depth": [["depth"], ["waterdepth"], ["h"]],
    "bed": [["bed"], ["bathymetry", "topography"], ["b"]],
    "gamma": [["gamma", "γ"]],
    "pressure": [["pressure"], ["pres", "press", "prs", "staticpressure"], ["p"]],
}
_CONSERVED = re.compile(r"[xy]?(mom|rho[uve]).*|.*energy|e|etot")
UNIT = re.compile(r"[(\[]\s*([^()\[\]]{0,40})[)\]]")


def plain_name(heading: str) -> str:
    """A heading in lower case, without unit or punctuation. A vector's component ends in :0, :1 or :2."""
    name = re.sub(r"\[([012ijk])\]", lambda part: f":{'012ijk'.index(part[1]) % 3}", heading[:200].lower())
    name = re.sub(r"[_ ]([012])$", r":\1", re.split(r"[(\[]", name)[0].strip())
    return re.sub(r"[^\w:]|_", "", name)


def unit(heading: str) -> str | None:
    """The unit in a heading's brackets. They may also hold a component, an argument or a dash."""
    found = UNIT.search(heading)
    return found[1] if found and not re.fullmatch(r"[-012ijkxyt, ]*", found[1]) else None


def candidates(headings: Sequence[str], wanted: Sequence[str]) -> dict[str, list[int]]:
    """For each wanted column that ``headings`` have, the places that may be it."""
    places: dict[str, list[int]] = {}
    for k, heading in enumerate(headings):
        places.setdefault(plain_name(heading), []).append(k)
    found = {}
    for column in wanted:
        ranks = _NAMES.get(column, [[plain_name(column)]]) + [["v"]] * (
            column == "velocity_x" and "y" not in wanted
        )
        for rank in ranks:
            if matches := [k for name in rank for k in places.get(name, [])]:
                found[column] = sorted(matches)
                break
    return found


def find_columns(headings: Sequence[str], wanted: Sequence[str], source: object, what: str) -> list[int]:
    """The place of each wanted column.

    :param what: "column" or "array"
    """
    found = candidates(headings, wanted)
    for column in wanted:
        if column not in found:
            hint = _hint(column, [name for k, name in enumerate(headings) if [k] not in found.values()])
            raise MissingColumnError(
                f"{source} has no {what} {column!r}{hint}; its {what}s must include {', '.join(wanted)}"
            )
        if len(found[column]) > 1:
            first, second = (headings[k].strip() for k in found[column][:2])
            raise InputError(f"{source}: {column} is there twice, as {first!r} and {second!r}; keep one")
    return [found[column][0] for column in wanted]


def _hint(column: str, spare: Sequence[str]) -> str:
    names = {plain_name(heading): heading.strip()[:60] for heading in spare}
    if column.startswith(("velocity", "pressure")) and (kept := list(filter(_CONSERVED.fullmatch, names))):
        return f" (convert conserved variables such as {names[kept[0]]!r} to velocity and pressure)"
    # Another component of a vector is no misspelling.
    others = [name for name in names if not re.search(r":\d$|^velocity[xyz]$", name)]
    similar = get_close_matches(plain_name(column), others, n=1)
    return f" (is {names[similar[0]]!r} meant to be it?)" if similar else ""
