"""How a five-cell scheme is judged: on the wide validation cases, with RK3 and in one step."""

import math
from collections.abc import Mapping
from statistics import geometric_mean
from typing import Any

from ...cases.case import Case
from ...catalogue.validation import SHORT_WAVES, WIDE_VALIDATION
from ...evaluation.checks import contact_width, overshoot, wave_gain
from ...evaluation.evaluation import evaluate
from ...schemes.catalogue import load_scheme
from ...schemes.scheme import Scheme
from ...support.machine import side_by_side
from ..family import Figures, case_figures

SETTINGS: dict[str, dict[str, Any]] = {
    "rk3": {"flux": "hllc", "variables": "characteristic", "integrator": "rk3"},
    "one-step": {"flux": "hybrid", "variables": "characteristic", "integrator": "one-step"},
}
# A smooth wave's error over MP5's, and the growth of a wave that is too short to be resolved.
WAVE_ERROR_LIMIT = 1.5
WAVE_GAIN_LIMIT = 1.2
# For each 1 over the limit.
_ERROR_DEFECT = 0.002
_GAIN_DEFECT = 0.005


def validate(scheme: Scheme, on_waves: bool = True) -> Figures:
    """The score is the geometric mean over its integrators; each other figure is the worse of the two.

    :param on_waves: whether to measure short waves too
    """
    labels = [label for label in SETTINGS if scheme.has_one_step or label != "one-step"]
    _solve_side_by_side(scheme, labels)
    found = {label: _measured(scheme, WIDE_VALIDATION, label) for label in labels}
    cases = {f"{label}/{name}": case for label, run in found.items() for name, case in run["cases"].items()}
    figures = case_figures(cases)
    if figures["failures"]:
        return figures
    measures = {"contact_width": contact_width} | (
        {"wave_gain": wave_gain, "wave_error": _wave_error} if on_waves else {}
    )
    return {
        "score": geometric_mean(run["score"] for run in found.values()),
        "variation_excess": max(_added_excess(run["cases"], label) for label, run in found.items()),
        "worst_case": max(_worst_case(run["cases"], label) for label, run in found.items()),
        "overshoot": overshoot(scheme, WIDE_VALIDATION[0].cfl),
        **{name: max(measure(scheme, label) for label in labels) for name, measure in measures.items()},
        **{f"{label}/score": run["score"] for label, run in found.items()},
        **figures,
    }


def _solve_side_by_side(scheme: Scheme, labels: list[str]) -> None:
    """Solve the cases on spare cores. ``evaluate`` remembers each solution, so its next call only reads."""
    with side_by_side(
        lambda case: [_measured(scheme, (case,), label) for label in labels], WIDE_VALIDATION[::-1]
    ) as solved:
        list(solved)


def _measured(scheme: Scheme, cases: tuple[Case, ...], integrator: str) -> dict[str, Any]:
    return evaluate(scheme, cases=cases, **SETTINGS[integrator])["schemes"][scheme.name]


def _added_excess(cases: Mapping[str, Any], integrator: str) -> float:
    """The worst excess beyond MP5's on the same case: some is the solver's own, as at a sonic point."""
    plain = _measured(load_scheme("mp5"), WIDE_VALIDATION, integrator)["cases"]
    return max(
        case["variation_excess"] - max(plain[name]["variation_excess"], 0) for name, case in cases.items()
    )


def _worst_case(cases: Mapping[str, Any], integrator: str) -> float:
    """The greatest error over MP5's. A mean would hide one case of squared waves behind sharp contacts."""
    plain = _measured(load_scheme("mp5"), WIDE_VALIDATION, integrator)["cases"]
    return max(case["error"] / plain[name]["error"] for name, case in cases.items())


def _wave_error(scheme: Scheme, integrator: str) -> float:
    """Its worst error on a short wave, over MP5's."""
    own, plain = (_measured(each, SHORT_WAVES, integrator)["cases"] for each in (scheme, load_scheme("mp5")))
    return max((own[name]["error"] or math.inf) / plain[name]["error"] for name in own)


def defects(figures: Mapping[str, float]) -> dict[str, float]:
    error, gain = (figures.get(key, math.inf) for key in ("wave_error", "wave_gain"))
    return {
        f"a smooth wave has {error:.2f} times MP5's error": _ERROR_DEFECT * (error - WAVE_ERROR_LIMIT),
        f"a wave of under eight cells grows {gain:.2f} times": _GAIN_DEFECT * (gain - WAVE_GAIN_LIMIT),
    }
