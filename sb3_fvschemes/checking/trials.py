"""The fixed trials. Each is stated as a case file's tables, so that a user can run one that fails."""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ..case_files.case_file import case_from
from ..cases.case import Case
from ..schemes.scheme import Scheme
from ..solver.settings import SolverSettings
from .figures import (
    CREEP,
    ENERGY_GAIN,
    GAIN,
    HOLE,
    OVERSHOOT,
    OVERSHOOT_IN_2D,
    PRESSURE_DRIFT,
    SPIKE,
    TERRACES,
    Figure,
)


@dataclass(frozen=True, eq=False)
class Trial:
    """:param kind: what is tried, in the plural; trials of one kind share a row of the verdict
    :param in_short_steps: whether it is cheap enough to run at a low CFL number too
    :param origin: the same trial at another CFL number, whose initial state it shares
    """

    kind: str
    name: str
    figure: Figure
    tables: dict[str, Any]
    in_short_steps: bool = True
    origin: "Trial | None" = None

    @cached_property
    def case(self) -> Case:
        if self.origin:
            return self.origin.case.updated(cfl=self.tables["cfl"])
        return case_from(self.tables, self.name)

    def at(self, cfl: float) -> "Trial":
        return replace(self, tables=self.tables | {"cfl": cfl}, origin=self)

    def measure(self, scheme: Scheme, settings: SolverSettings) -> float:
        return self.figure.measure(self.case, scheme, settings)

    def as_case_file(self, comment: list[str]) -> str:
        def lines(table: dict[str, Any]) -> list[str]:
            return [f"{key} = {json.dumps(value)}" for key, value in table.items() if key != "region"]

        text = [f"# {line}" for line in comment] + lines(self.tables)
        for region in self.tables["region"]:
            text += ["", "[[region]]", *lines(region)]
        return "\n".join(text) + "\n"


def periodic_line(equation: str, cells: int, end_time: float, *regions: dict[str, Any]) -> dict[str, Any]:
    """Cells are one unit wide, so at a speed of 1 the time counts the cells travelled."""
    grid = {"domain": [0, cells], "cells": cells, "boundary": "periodic"}
    return {"equation": equation, **grid, "end_time": end_time, "region": list(regions)}


def periodic_box(
    speed: list[float] | None, cells: int, end_time: float, *regions: dict[str, Any]
) -> dict[str, Any]:
    """The same in 2-D: a scalar at this speed, or else a gas."""
    line = periodic_line("advection" if speed else "euler", cells, end_time, *regions)
    return line | {"domain": [[0, cells]] * 2} | ({"speed": speed} if speed else {})


def _advected(kind: str, name: str, cells: int, travel: int, u: str, figure: Figure = OVERSHOOT) -> Trial:
    return Trial(kind, name, figure, periodic_line("advection", cells, travel, {"u": u}))


def _stream(cells: int, travel: int, density: str, velocity: float = 1, pressure: Any = 1) -> dict[str, Any]:
    state = {"density": density, "velocity": velocity, "pressure": pressure}
    return periodic_line("euler", cells, travel / velocity, state)


def _sine(cells: int, waves: int) -> Trial:
    name = f"a sine of {cells / waves:.3g} cells"
    return _advected("short waves", name, cells, 2000, f"sin(2*pi*{waves}*x/{cells} + 1)", GAIN)


def _oblique_sine(cells: int, waves: int, wind: float) -> Trial:
    tables = periodic_box([1, wind], cells, 1000, {"u": f"sin(2*pi*({waves}*x + y)/{cells} + 1)"})
    return Trial("oblique waves", f"a sine of {cells / waves:.3g} by {cells} cells", GAIN, tables)


# From -1 to 1, with a new value in each cell.
_NOISE = "(2*((43758.5453*sin(12.9898*floor(x)**2 + 1)) % 1) - 1)"
_SLOTTED_DISC = periodic_box(
    [1, 1], 40, 200, {"u": "hypot(x - 20, y - 20) < 12 and not (abs(x - 20) < 2 and y < 24)"}
)
_RING = periodic_box([1, -0.37], 24, 400, {"u": "6.5 < hypot(x - 12, y - 12) < 9.5"})
_HEAVY_DISC = periodic_box(
    None,
    16,
    60,
    {"density": "1 + 99*(hypot(x - 8, y - 8) < 4.5)", "velocity": [3, 2], "pressure": f"1 + 1e-10*{_NOISE}"},
)
_FINE_TUBE = {
    "equation": "euler",
    "domain": [0, 1.2],
    "cells": 1800,
    "end_time": 0.3,
    "region": [
        {"density": 0.2, "velocity": 0, "pressure": 0.15},
        {"x": [0, 0.36], "density": 1, "velocity": 0.4, "pressure": 1.2},
    ],
}


def _stirred(u: str, v: str, *, density: Any = 1) -> dict[str, Any]:
    state = {"density": density, "velocity": [u, v], "pressure": 1}
    return periodic_box(None, 16, 300, state)


_VORTICES = _stirred(
    "1 + 0.3*sin(pi*x/4)*cos(pi*y/4) + 0.06*sin(pi*y/8)", "0.6 - 0.3*cos(pi*x/4)*sin(pi*y/4)"
)
_STIRRED_DISC = _stirred(*_VORTICES["region"][0]["velocity"], density="1 + 2*(hypot(x - 8, y - 8) < 4.5)")
_SWIRL = "0.4*exp(0.5 - hypot(x - 12, y - 12)**2/11.52)"
_LONE_VORTEX = periodic_box(
    None,
    24,
    200,
    {
        "density": 1,
        "velocity": [f"0.5 - {_SWIRL}*(y - 12)/2.4", f"0.25 + {_SWIRL}*(x - 12)/2.4"],
        "pressure": f"0.7 - ({_SWIRL})**2/2",
    },
)
_SHEARED_SLAB = periodic_box(
    None,
    24,
    800,
    {"density": "1 + 2*(6 < y < 18)", "velocity": ["0.3 + 0.3*sin(pi*y/12)", 0.5], "pressure": 1},
) | {"domain": [[0, 4], [0, 24]], "cells": [4, 24]}
_RESTLESS = _stirred(*(f"1e-3*{_NOISE.replace('floor(x)', f'(floor(x) + {n}*floor(y))')}" for n in (16, 17)))


def _sound(cells: int, strength: float, drift: float) -> Trial:
    """A simple wave in a gas whose speed of sound is 1. It steepens into shocks, and must then die away."""
    wave = f"{strength}*sin(2*pi*x/{cells} + 1)"
    state = {"density": f"1 + {wave}", "velocity": f"{drift} + {wave}", "pressure": f"1/1.4 + {wave}"}
    return Trial(
        "loud sound",
        f"a sound wave of {cells} cells",
        ENERGY_GAIN,
        periodic_line("euler", cells, 1500, state),
    )


def _moving_blast(u: float, v: float) -> Trial:
    """A weak blast beside a heavy disc. The speed of sound around them is 1.2."""
    state = {
        "density": "1 + 4*(hypot(x - 32, y - 32) < 12.8)",
        "velocity": [u, v],
        "pressure": "1 + 9*(hypot(x - 12.8, y - 32) < 6.4)",
    }
    tables = periodic_box(None, 64, 9.6, state)
    return Trial("moving frames", f"a blast that drifts at ({u}, {v})", HOLE, tables, in_short_steps=False)


def _ramped_disc(cells: int, speed: list[float]) -> Trial:
    """It ends where it began, after 16 laps."""
    u = f"(hypot(x - {cells / 2}, y - {cells / 2}) < {0.3 * cells}) * (0.1 + x/{cells})"
    tables = periodic_box(speed, cells, 16 * cells, {"u": u})
    return Trial(
        "carried ramps", f"a ramped disc on {cells} × {cells} cells", TERRACES, tables, in_short_steps=False
    )


_STIRRED_RAMP = periodic_box(
    None,
    32,
    500,
    {
        "density": "1 + (hypot(x - 16, y - 16) < 9.6) * (0.1 + x/32)",
        "velocity": ["2 + 0.03*sin(pi*y/16)", 1],
        "pressure": 1,
    },
)
_SLAB = _stream(100, 600, "1 + 999*(30 < x < 70)", velocity=10, pressure=f"1 + 1e-10*{_NOISE}")

TRIALS = (
    _advected("noise", "noise", 128, 2000, f"1 + 1e-6*{_NOISE}"),
    Trial("noise", "noise in a gas", OVERSHOOT, _stream(64, 1000, f"1 + 1e-6*{_NOISE}")),
    *(_sine(cells, 1) for cells in (4, 5, 6, 7, 8, 9, 10, 12, 14, 17, 20)),
    # On a prime number of cells, every phase meets the grid.
    *(_sine(31, waves) for waves in (3, 4, 5, 6, 7)),
    _advected("dented fronts", "a rippled box", 96, 2000, "(24 < x < 72) + 0.05*sin(2*pi*x/8)"),
    _advected("dented fronts", "a notched box", 40, 2000, "(10 < x < 30) - 0.2*(13 < x < 15 or 25 < x < 28)"),
    *(_advected("thin layers", f"a pulse of {n} cells", 30, 2000, f"10 < x < {10 + n}") for n in (3, 4, 6)),
    Trial("thin layers", "a hot layer", OVERSHOOT, _stream(40, 400, "1 - 0.8*(18 < x < 22)")),
    _advected("ramps", "a sawtooth", 100, 10_000, "x/100"),
    _advected("ramps", "a short sawtooth", 24, 2400, "x/24"),
    Trial("oblique edges", "a slotted disc", OVERSHOOT_IN_2D, _SLOTTED_DISC),
    Trial("oblique edges", "a thin ring", OVERSHOOT_IN_2D, _RING, in_short_steps=False),
    *(_oblique_sine(*wave) for wave in ((6, 1, 1), (13, 2, -1), (9, 1, 0.4))),
    Trial("oblique contacts", "a disc 100 times as dense", PRESSURE_DRIFT, _HEAVY_DISC, in_short_steps=False),
    Trial("eddies", "vortices round a dense disc", ENERGY_GAIN, _STIRRED_DISC, in_short_steps=False),
    Trial("eddies", "drifting vortices", ENERGY_GAIN, _VORTICES),
    Trial("eddies", "a small vortex", ENERGY_GAIN, _LONE_VORTEX, in_short_steps=False),
    Trial("eddies", "a dense slab in smooth shear", ENERGY_GAIN, _SHEARED_SLAB),
    Trial("eddies", "noise in velocity", ENERGY_GAIN, _RESTLESS),
    *(_sound(cells, *wave) for cells in (6, 7, 8) for wave in ((0.04, 0), (0.02, -0.55))),
    Trial("heavy contacts", "a slab 1000 times as dense", PRESSURE_DRIFT, _SLAB),
    *(_moving_blast(*velocity) for velocity in ((4, 4), (0, -6), (-8, 4), (16, -16))),
    _ramped_disc(40, [1, 0.5]),
    _ramped_disc(32, [-1, 1]),
    Trial("stirred ramps", "a ramped disc in gentle shear", CREEP, _STIRRED_RAMP, in_short_steps=False),
    Trial("refined grids", "a shock tube on 1,800 cells", SPIKE, _FINE_TUBE, in_short_steps=False),
)
