"""A scheme as source code for another solver."""

import json
import re
import textwrap
from pathlib import Path

from ..errors import InputError, unknown
from . import kinds
from .catalogue import SchemeLike, load_scheme
from .knots import is_odd, sector_table
from .scheme import Scheme

TARGETS = ("python", "c", "fortran", "pyclaw", "openfoam")
# These solvers show a limiter only the ratio a/b, which cannot tell a stencil from its negative.
_RATIO_ONLY = ("pyclaw", "openfoam")
# Increments where a·b > 0, in the arithmetic that all the target languages share.
_FORMULAS = {
    kinds.VAN_LEER: "a * b / (a + b)",
    kinds.VAN_ALBADA: "a * b / (a * a + b * b) * ((a + b) / 2 + a * b * (b - a) / (3 * (a * a + b * b)))",
}


def export(scheme: SchemeLike, to: str) -> str:
    """Self-contained source code for a three-cell scheme.

    :param to: "python", "c", "fortran", "pyclaw" or "openfoam"
    """
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    target, chosen = to.lower(), load_scheme(scheme)
    if target not in TARGETS:
        raise unknown("export target", to, TARGETS)
    if chosen.knots is None and chosen.kind not in _FORMULAS:
        raise InputError(
            f"{chosen.name} is not a three-cell limiter; export a learned scheme or a classic limiter"
        )
    if chosen.left_knots is not None:
        raise InputError(
            f"{chosen.name} treats its two faces differently; train with --mirror-symmetry to export"
        )
    odd = chosen.knots is None or is_odd(chosen.knots)
    if not odd and target in _RATIO_ONLY:
        raise InputError(
            f"{chosen.name} is not a function of a/b, as {target} needs; train with --sign-symmetry"
        )

    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    return templates.get_template(f"{target}.jinja").render(
        about=_about(chosen),
        formula=_FORMULAS.get(chosen.kind),
        sectors=_sectors(chosen, odd),
        odd=odd,
        identifier="fv"
        + "".join(word.capitalize() for word in re.findall("[A-Za-z0-9]+", chosen.name))[:40]
        + "Scheme",
    )


def _sectors(scheme: Scheme, odd: bool) -> list[list[str]]:
    """Rows of (starting angle, weight of a, weight of b). An odd scheme needs only half a turn."""
    if scheme.knots is None:
        return []
    rows = sector_table(scheme.knots).T
    if rows[1, 0] == 0:
        rows = rows[1:]
    return [[f"{value + 0.0: .16e}" for value in row] for row in rows if row[0] < 2 or not odd]


def _about(scheme: Scheme) -> list[str]:
    """The provenance and CFL range, as lines that are harmless inside any language's comment."""
    if scheme.safe_cfl is None:
        cfl = "not checked"
    elif scheme.safe_cfl == 0:
        cfl = "none; it overshoots at jumps at every CFL number checked"
    else:
        cfl = f"checked not to overshoot up to CFL {scheme.safe_cfl:g}, with SSP-RK2"
    facts = {"scheme": scheme.name, "CFL range": cfl}
    facts |= {
        key: scheme.provenance[key]
        for key in ("source", "command", "seed", "date", "versions")
        if key in scheme.provenance
    }
    lines = []
    for key, value in facts.items():
        text = f"{key}: {value if isinstance(value, str) else json.dumps(value)}"
        # Printable ASCII only, with nothing that ends or continues a comment: */, \ and trigraphs.
        text = re.sub(r"[^ -~]|\\|(?<=\?)\?|(?<=\*)/|(?<=/)\*", "_", text)
        lines += textwrap.wrap(text, 96, subsequent_indent="  ", break_on_hyphens=False)
    return lines
