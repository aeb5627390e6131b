"""The names that solvers, ParaView and people give to the columns of a state."""

import re
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import InputError


class Wanted(NamedTuple):
    """The columns to read: positions, the fields that a file must have, and those that it may."""

    axes: tuple[str, ...]
    fields: tuple[str, ...]
    optional: tuple[str, ...] = ()

    @property
    def needed(self) -> tuple[str, ...]:
        return *self.axes, *self.fields

    @property
    def names(self) -> tuple[str, ...]:
        return *self.needed, *self.optional

    def among(self, headings: Sequence[str], source: object, what: str = "column") -> dict[str, int]:
        """The place of each that ``headings`` have."""
        found = candidates(headings, self.names)
        for column in self.needed:
            if column not in found:
                raise InputError(
                    f"{source} has no {what} {column!r} among {', '.join(map(repr, headings))[:200]}; give "
                    f"the primitive variables, under the names {', '.join(self.needed)}"
                )
        for column, places in found.items():
            if len(places) > 1:
                first, second = (headings[k].strip() for k in places[:2])
                raise InputError(f"{source}: {column} is there twice, as {first!r} and {second!r}; keep one")
        return {column: places[0] for column, places in found.items()}


class Columns(NamedTuple):
    """What a file holds.

    :param values: each wanted column that it has
    :param times: each that it records
    :param spare: the headings of the rest
    :param place: names an entry's place in the file
    """

    values: dict[str, np.ndarray]
    times: np.ndarray
    spare: list[str]
    place: Callable[[int], str]

    @property
    def time(self) -> float | None:
        """Its time, if it records one and no other."""
        times = self.times[np.isfinite(self.times)]
        return float(times[-1]) if times.size and np.allclose(times, times[-1], SAME_TIME, 0) else None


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
    "density": [["density"], ["rho", "ρ", "dens", "den", "airdensity"], ["d"]],
    "velocity_x": [["velocityx", "velocity"], [*_velocity("x", 0), "vel"], ["u"]],
    "velocity_y": [["velocityy"], _velocity("y", 1), ["v"]],
    "depth": [["depth"], ["waterdepth"], ["h"]],
    "bed": [["bed"], ["bathymetry", "topography", "topo", "bottom", "bedelevation", "bedlevel", "zb"], ["b"]],
    "gamma": [["gamma", "γ"]],
    "pressure": [["pressure"], ["pres", "press", "prs", "staticpressure", "airpressure"], ["p"]],
}
# Tables give a time to six digits or so.
SAME_TIME = 1e-5
_STATED_TIME = re.compile(
    # As in time=0.2, t = 0.2 or SOLUTIONTIME=0.2, but not a temperature T or the time that the run took,
    r"(?i)(?<![\w-])(?<!cpu )(?<!wall )(?<!clock )(?<!run )(?<!start )(?<!elapsed )"
    r"(?:(?:solution_?|sim_?)?time(?: value)?|(?-i:t))\s*(?:[(\[]\w*[)\]])?\s*[=:]\s*\"?"
    # nor a date or an hour.
    r"((?:\d++(?:\.\d*+|,\d++)?+|\.\d++)(?:[ed][-+]?\d++)?+)(?![-:/.]\d)"
)
UNIT = re.compile(r"[(\[]\s*([^()\[\]]{0,40})[)\]]")


def plain_name(heading: str) -> str:
    """A heading in lower case, without unit or punctuation. A vector's component ends in :0, :1 or :2."""
    # SWASHES writes (i-0.5)*dx, h[i] and topo[i].
    name = re.sub(r"^\([ij]-0\.5\)\*d|(?:(?<=\bh)|(?<=topo))\[i\]|\[i\]\[j\]", "", heading[:200].lower())
    name = re.sub(r"\[([012ijk])\]", lambda part: f":{'012ijk'.index(part[1]) % 3}", name)
    name = re.sub(r"[_ ]([012])$", r":\1", re.split(r"[(\[]", name)[0].strip())
    return re.sub(r"[^\w:]|_", "", name)


def is_clock(heading: str) -> bool:
    """A capital T is a temperature."""
    name = plain_name(heading)
    return (
        name in ("time", "timevalue", "solutiontime", "simulationtime") or name == heading.strip()[:1] == "t"
    )


def stated_time(lines: Sequence[str]) -> list[float]:
    """The first time that a table's title or comments give, if any."""
    found = _STATED_TIME.findall("\n".join(lines))
    return [float(re.sub("[dD]", "e", time).replace(",", ".")) for time in found[:1]]


def note_units(source: object, units: Sequence[str]) -> None:
    if units:
        message = f"{source} has units ({', '.join(units)}); values are taken as they stand, unconverted"
        warnings.warn(message, stacklevel=1)


def unit(heading: str) -> str | None:
    """The unit in a heading's brackets. They may also hold a component, an argument or a dash."""
    found = UNIT.search(heading)
    return found[1] if found and not re.fullmatch(r"[-012.5ijkxyt, ]*", found[1]) else None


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
