"""A scheme as source code for another solver."""

import json
import re
import textwrap
from collections.abc import Iterable
from pathlib import Path

from ..errors import InputError, unknown
from .catalogue import SchemeLike, load_scheme
from .classic.limiters import VanAlbada, VanLeer
from .kernels import gate, lone_fronts, shocks, waves
from .knots import is_odd, sector_table
from .scheme import STEEPENED_LIMIT, Scheme
from .weights import Weights

TARGETS = ("python", "c", "fortran", "pyclaw", "openfoam", "jax-fluids")
# These solvers show a limiter only the ratio a/b, which cannot tell a stencil from its negative.
_RATIO_ONLY = ("pyclaw", "openfoam")
_CONSTANTS = {
    gate: ("ROUGH", "FADE", "ROUGH_IF_ISOLATED", "FADE_IF_ISOLATED", "AGAINST_WAVES"),
    shocks: ("FAINT", "MOVING", "SLOWING", "SLOW", "AGAINST_TRAINS"),
    lone_fronts: ("IMPURE", "PURE"),
    waves: ("HEAVY", "VERY_HEAVY"),
}
# What each five-cell entry point says of itself.
_FIVE_CELLS = (
    "It cannot see whether the neighbours are rough, so it clips the peaks",
    "of waves under about 60 cells long, which nine cells keep. Prefer fv_face9.",
)
# Increments where a·b > 0, in the arithmetic that all the target languages share.
_FORMULAS = {
    VanLeer: "a * b / (a + b)",
    VanAlbada: "a * b / (a * a + b * b) * ((a + b) / 2 + a * b * (b - a) / (3 * (a * a + b * b)))",
}


def export(scheme: SchemeLike, to: str) -> str:
    """Self-contained source code for a learned scheme or a classic limiter.

    :param to: "python", "c", "fortran" or "jax-fluids"; on three cells, also "pyclaw" or "openfoam"
    """
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    target = to.lower()
    chosen = load_scheme(scheme)
    if target not in TARGETS:
        raise unknown("export target", to, TARGETS)
    _check_exportable(chosen, target)
    chosen.warn_of_faults()
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    words = re.findall("[A-Za-z0-9]+", chosen.name)
    # A target has a template for each width, or one for both.
    return templates.select_template([f"{target}{chosen.width}.jinja", f"{target}.jinja"]).render(
        target=target,
        about=_about(chosen),
        identifier="fv" + "".join(word.capitalize() for word in words)[:40] + "Scheme",
        label="FV-" + "-".join(words).upper()[:40],
        safe_cfl=float(chosen.safe_cfl or 0),
        formula=_FORMULAS.get(chosen.kind),
        sectors=_sectors(chosen),
        odd=_is_odd(chosen),
        **_actor(chosen),
    )


def _is_odd(scheme: Scheme) -> bool:
    return scheme.knots is None or is_odd(scheme.knots)


def _check_exportable(scheme: Scheme, target: str) -> None:
    if scheme.knots is None and scheme.weights is None and scheme.kind not in _FORMULAS:
        raise InputError(
            f"{scheme.name} is neither learned nor a classic three-cell limiter; export one such as rls-twin"
        )
    if scheme.left_knots is not None:
        raise InputError(
            f"{scheme.name} treats its two faces differently; train with --mirror-symmetry to export"
        )
    if target in _RATIO_ONLY and scheme.width != 3:
        others = ", ".join(other for other in TARGETS if other not in _RATIO_ONLY)
        raise InputError(
            f"{scheme.name} needs five cells, and {target} shows a limiter three; "
            f"export a three-cell scheme such as rls-a, or choose from {others}"
        )
    if target in _RATIO_ONLY and not _is_odd(scheme):
        raise InputError(
            f"{scheme.name} is not a function of a/b, as {target} needs; train with --sign-symmetry"
        )


def _literals(values: Iterable[float]) -> list[str]:
    return [f"{value + 0.0: .16e}" for value in values]


def _sectors(scheme: Scheme) -> list[list[str]]:
    """Rows of (starting angle, weight of a, weight of b). An odd scheme needs only half a turn."""
    if scheme.knots is None:
        return []
    rows = sector_table(scheme.knots).T
    odd = _is_odd(scheme)
    if rows[1, 0] == 0:
        rows = rows[1:]
    return [_literals(row) for row in rows if row[0] < 2 or not odd]


def _network(name: str, weights: Weights, max_steepness: float, gate_opening: float) -> dict[str, object]:
    """It has one row a unit: its four weights, its bias, and its weight in the output."""
    hidden, biases, outputs, output_bias = weights
    numbers = {"output_bias": output_bias, "max_steepness": max_steepness, "gate_opening": gate_opening}
    return {
        "name": name,
        "units": [_literals([*row, bias, output]) for row, bias, output in zip(hidden, biases, outputs)],
        **{key: f"{value + 0.0:.16e}" for key, value in numbers.items()},
    }


def _actor(scheme: Scheme) -> dict[str, object]:
    """The networks of a five-cell scheme, and the constants of their gates."""
    if scheme.weights is None:
        return {"networks": []}
    steepest, opening, share, lone = scheme.gain
    networks = [_network("contact", scheme.weights, steepest, opening)]
    if share:
        networks.append(
            _network("shock", scheme.shock_weights or scheme.weights, scheme.gain.in_shocks, gate.ROUGH)
        )
    constants = {name: getattr(module, name) for module, names in _CONSTANTS.items() for name in names}
    return {
        "networks": networks,
        "five_cells": _FIVE_CELLS,
        "steers_shocks": share > 0,
        "lone_fronts": lone,
        **constants,
    }


def _about(scheme: Scheme) -> list[str]:
    """The provenance and CFL range, as lines that are harmless inside any language's comment."""
    if scheme.safe_cfl is None:
        cfl = "not checked"
    elif scheme.safe_cfl == 0:
        cfl = "none; it overshoots at jumps at every CFL number checked"
    else:
        stages = 2 if scheme.weights is None else 3
        highest = min(scheme.safe_cfl, STEEPENED_LIMIT) if scheme.steepens else scheme.safe_cfl
        cfl = f"checked not to overshoot up to CFL {highest:g}, with SSP-RK{stages}"
    facts = {"scheme": scheme.name, "CFL range": cfl}
    facts |= {
        key: scheme.provenance[key]
        for key in ("source", "command", "call", "seed", "date", "versions")
        if key in scheme.provenance
    }
    if scheme.faults:
        facts["FAULTS"] = "; ".join(scheme.faults)
    reward = scheme.provenance.get("reward", "built in")
    if reward != "built in":
        # Release 0.1.0 stored a command even then, but no command can name a user's function.
        facts.pop("command", None)
        facts["reward"] = reward
    lines = []
    for key, value in facts.items():
        text = f"{key}: {value if isinstance(value, str) else json.dumps(value)}"
        # Printable ASCII only, with nothing that ends or continues a comment: */, \ and trigraphs.
        text = re.sub(r"[^ -~]|\\|(?<=\?)\?|(?<=\*)/|(?<=/)\*", "_", text)
        lines += textwrap.wrap(text, 96, subsequent_indent="  ", break_on_hyphens=False)
    return lines
