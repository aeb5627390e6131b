"""A scheme as source code for another solver."""

import json
import re
import textwrap
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError, unknown
from .agents.checks import is_scale_free
from .catalogue import SchemeLike, load_scheme
from .knots import is_odd
from .printing import languages
from .printing.entry_points import EntryPoints
from .printing.precision import ANY_SCALE
from .scheme import STEEPENED_LIMIT, WIDTHS, Scheme
from .scheme_file import check_compiled

_PRINTERS = {
    "python": languages.NumPy,
    "c": languages.C,
    "fortran": languages.Fortran,
    "pyclaw": languages.NumPy,
    "openfoam": languages.C,
    "jax-fluids": languages.Jax,
}
TARGETS = tuple(_PRINTERS)
# These solvers show a limiter only the ratio a/b, which cannot tell a stencil from its negative.
_RATIO_ONLY = ("pyclaw", "openfoam")
_CELLS = ("far_left", "left", "centre", "right", "far_right")


class _ScalarFace(NamedTuple):
    """Each language wraps the recorded function ``inner`` in this. With no ``names`` it takes an array."""

    name: str
    inner: str
    cells: int
    names: tuple[str, ...]
    about: str


def export(scheme: SchemeLike, to: str) -> str:
    """Self-contained source code for a scheme.

    :param to: "python", "c", "fortran" or "jax-fluids"; for a three-cell limiter, also "pyclaw" or "openfoam"
    """
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    target = to.lower()
    chosen = load_scheme(scheme)
    if target not in TARGETS:
        raise unknown("export target", to, TARGETS)
    _check_exportable(chosen, target)
    chosen.warn_of_faults()
    template = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    ).get_template(f"{target}.jinja")
    entry_points = EntryPoints(chosen.reconstruction)
    functions, places = entry_points.functions(by_wave=target == "jax-fluids")
    printer = _PRINTERS[target]()
    facts = _facts(chosen, entry_points, target) | {"places": places, "printer": printer}
    taken = re.findall(r"\bfv_(\w+)", template.render(facts, functions=""))
    return template.render(facts, functions=printer.printed(functions, taken))


def _check_exportable(scheme: Scheme, target: str) -> None:
    for agent in scheme.agents:
        check_compiled(agent, "exported")
    if any(each.design.takes("side") for each in scheme.reconstruction.team):
        raise InputError(
            f"{scheme.name} treats its two faces differently; train with --mirror-symmetry to export"
        )
    if target not in _RATIO_ONLY:
        return
    others = ", ".join(other for other in TARGETS if other not in _RATIO_ONLY)
    design = scheme.reconstruction.design
    if not design.is_limiter:
        raise InputError(
            f"{scheme.name} is no limiter but a scheme of {WIDTHS[scheme.width]} cells, and {target} shows a "
            f"limiter only the ratio of two differences; export one such as rls-a, or choose from {others}"
        )
    if not scheme.has_one_step:
        raise InputError(f"{scheme.name} has no one-step form, as {target} needs; choose from {others}")
    a, b = np.random.default_rng(0).normal(size=(2, 1000))
    is_of_ratio = np.allclose(scheme.increment(a, b), b * scheme.increment(a / b, 1.0), 1e-9, 1e-9)
    if not is_of_ratio or (scheme.knots is not None and not is_odd(scheme.knots)):
        raise InputError(
            f"{scheme.name} is not a function of a/b, as {target} needs; train with --sign-symmetry"
        )


def _facts(scheme: Scheme, entry_points: EntryPoints, target: str) -> dict[str, object]:
    """What the templates say of a scheme."""
    designs = [each.design for each in scheme.reconstruction.team]
    signals = {name for design in designs for name in design.signals}
    words = re.findall("[A-Za-z0-9]+", scheme.name)
    about_five = "Five cells give the same faces."
    if signals or scheme.footprint > 5:
        about_five = "Five cells leave the signals neutral, so prefer nine."
    if "rough_near" in signals:
        about_five = "Five cells clip the peaks of waves under about 60 cells long."
    is_jax = target == "jax-fluids"
    return {
        "target": target,
        "about": _about(scheme),
        "identifier": "fv" + "".join(word.capitalize() for word in words)[:40] + "Scheme",
        "label": "FV-" + "-".join(words).upper()[:40],
        "safe_cfl": float(scheme.safe_cfl or 0),
        "is_limiter": designs[0].is_limiter,
        "counts": entry_points.counts,
        "needs_nine": "rough_near" in signals,
        "needs_across": bool(signals & {"slant", "deformation", "lone", "vorticity", "compression"}),
        "needs_corners": scheme.reconstruction.cells_across > 0,
        "is_scale_free": is_jax and all(map(is_scale_free, designs)),
        "fits_single": (is_jax or _PRINTERS[target] is languages.C) and entry_points.fits_single(ANY_SCALE),
        "fits_single_at_unit_size": is_jax and entry_points.fits_single([1.0]),
        "about_five": about_five,
        "faces": _scalar_faces(scheme, about_five),
    }


def _scalar_faces(scheme: Scheme, about_five: str) -> list[_ScalarFace]:
    design = scheme.reconstruction.design
    if design.is_limiter:
        about = "The value at the centre cell's right face. For its left face, reverse the stencil."
        return [_ScalarFace("face", "lone_face", 3, _CELLS[1:4], about)]
    agent = re.sub(r"\W", "_", design.name, flags=re.ASCII)
    alone = (
        f"The right face of the centre cell, under the agent {agent} with its signals neutral. For the left, "
        "reverse the cells. cfl is 0 in a Runge-Kutta stage. "
    )
    if scheme.has_one_step:
        alone += "In a one-step method it is the wave's own CFL number, up to 1."
    else:
        alone += "This scheme has no one-step form, so cfl and dt_dx must be 0."
    nine = "The same from nine cells, for a scalar or a contact wave, with the signals that those give."
    plain = "MP5, with no actor: for shear, and for a wave that steepens itself or opens into a fan."
    five = _ScalarFace("face5", "contact_face5", 5, _CELLS, f"fv_face9 from five cells. {about_five}")
    return [
        _ScalarFace("agent_face", "lone_face", design.cells, (), alone),
        _ScalarFace("face9", "contact_face9", 9, (), nine),
        *([five] if scheme.width <= 5 else []),
        _ScalarFace("plain5", "plain_face", 5, _CELLS, plain),
    ]


def _about(scheme: Scheme) -> list[str]:
    """The provenance and CFL range, as lines that are harmless inside any language's comment."""
    if scheme.safe_cfl is None:
        cfl = "not checked"
    elif scheme.safe_cfl == 0:
        cfl = "none; it overshoots at jumps at every CFL number checked"
    else:
        stages = 3 if scheme.needs_rk3 else 2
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
