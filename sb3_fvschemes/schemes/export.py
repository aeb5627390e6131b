"""A scheme as source code for another solver."""

import json
import re
import textwrap
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..errors import InputError, unknown
from .catalogue import SchemeLike, load_scheme
from .knots import is_odd, sectors
from .printing import languages
from .printing.entries import Entries
from .scheme import STEEPENED_LIMIT, WIDTHS, Scheme
from .scheme_file import check_compiled

TARGETS = ("python", "c", "fortran", "pyclaw", "openfoam", "jax-fluids")
# These solvers show a limiter only the ratio a/b, which cannot tell a stencil from its negative.
_RATIO_ONLY = ("pyclaw", "openfoam")
_PRINTERS = {
    "python": languages.NumPy,
    "c": languages.C,
    "fortran": languages.Fortran,
    "jax-fluids": languages.Jax,
}
# The names after fv_ that the templates for agents define.
_TAKEN = (
    *(
        "min",
        "max",
        "where",
        "real",
        "scheme",
        "agent_face",
        "plain5",
        "face5",
        "face9",
        "face5_row",
        "face9_row",
    ),
    *("face_across", "faces_across", "gas_faces_across", "scalar_places", "gas_places", "index_of"),
    *("gas_faces", "gas_faces9", "gas_row", "gas_row9", "gas_loop5", "gas_loop9"),
)
# Increments where a·b > 0, in the arithmetic that all the target languages share.
_FORMULAS: dict[object, str] = {
    "van-leer": "a * b / (a + b)",
    "van-albada": "a * b / (a * a + b * b) * ((a + b) / 2 + a * b * (b - a) / (3 * (a * a + b * b)))",
}


def export(scheme: SchemeLike, to: str) -> str:
    """Self-contained source code for a learned scheme or a classic limiter.

    :param to: "python", "c", "fortran" or "jax-fluids"; for a three-cell limiter, also "pyclaw" or "openfoam"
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
    return templates.get_template(f"{target}{'_agents' * bool(chosen.players)}.jinja").render(
        target=target,
        about=_about(chosen),
        identifier="fv" + "".join(word.capitalize() for word in words)[:40] + "Scheme",
        label="FV-" + "-".join(words).upper()[:40],
        safe_cfl=float(chosen.safe_cfl or 0),
        formula=_FORMULAS.get(chosen.name),
        sectors=_sectors(chosen),
        odd=_is_odd(chosen),
        **_agents(chosen, target),
    )


def _is_odd(scheme: Scheme) -> bool:
    return scheme.knots is None or is_odd(scheme.knots)


def _check_exportable(scheme: Scheme, target: str) -> None:
    for player in scheme.players:
        check_compiled(player, "exported")
    if scheme.knots is None and not scheme.players and scheme.name not in _FORMULAS:
        raise InputError(
            f"{scheme.name} is neither learned nor a classic three-cell limiter; export one such as rls-twin"
        )
    if scheme.left_knots is not None:
        raise InputError(
            f"{scheme.name} treats its two faces differently; train with --mirror-symmetry to export"
        )
    if target in _RATIO_ONLY and scheme.players:
        others = ", ".join(other for other in TARGETS if other not in _RATIO_ONLY)
        raise InputError(
            f"{scheme.name} needs {WIDTHS[scheme.width]} cells, and {target} shows a limiter only the ratio "
            f"of two differences; export a three-cell scheme such as rls-a, or choose from {others}"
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
    table = sectors(scheme.knots)
    rows = np.column_stack([table.starts, table.rows])
    odd = _is_odd(scheme)
    if rows[1, 0] == 0:
        rows = rows[1:]
    return [_literals(row) for row in rows if row[0] < 2 or not odd]


def _agents(scheme: Scheme, target: str) -> dict[str, object]:
    """The printed functions of a scheme of agents, and what its template says of them."""
    if not scheme.players:
        return {}
    entries = Entries(scheme.players[0])
    printer = _PRINTERS[target]()
    lead = scheme.players[0].design
    signals = {name for player in scheme.players for name in player.design.signals}
    about_five = "Their signals are neutral, so prefer nine." if signals else "They give the same faces."
    across, places = entries.across(in_one_step=target != "jax-fluids")
    return {
        "functions": printer.printed([*entries.functions(by_wave=target == "jax-fluids"), *across], _TAKEN),
        "places": places,
        "needs_across": bool(signals & {"slant", "deformation"}),
        "printer": printer,
        "counts": entries.counts,
        "agent": re.sub(r"\W", "_", lead.name, flags=re.ASCII),
        "cells": lead.cells,
        "needs_nine": "rough_near" in signals,
        "about_five": "They clip the peaks of waves under about 60 cells long."
        if "rough_near" in signals
        else about_five,
        "about_cfl": (
            "In a one-step method it is the wave's own CFL number, up to 1."
            if scheme.has_one_step
            else "This scheme has no one-step form, so cfl and dt_dx must be 0."
        ),
    }


def _about(scheme: Scheme) -> list[str]:
    """The provenance and CFL range, as lines that are harmless inside any language's comment."""
    if scheme.safe_cfl is None:
        cfl = "not checked"
    elif scheme.safe_cfl == 0:
        cfl = "none; it overshoots at jumps at every CFL number checked"
    else:
        stages = 3 if scheme.players else 2
        highest = min(scheme.safe_cfl, STEEPENED_LIMIT) if scheme.steepens else scheme.safe_cfl
        cfl = f"checked not to overshoot up to CFL {highest:g}, with SSP-RK{stages}"
    facts = {"scheme": scheme.name, "CFL range": cfl}
    facts |= {
        key: scheme.provenance[key]
        for key in ("source", "command", "call", "seed", "date", "versions", "frozen")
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
