"""How a five-cell scheme is judged: on the wide validation cases, with RK3 and in one step."""

import math
from collections.abc import Mapping
from functools import cache
from statistics import geometric_mean
from typing import Any

from ...cases.case import Case
from ...cases.checks import contact_width, overshoot, wave_gain
from ...cases.evaluation import evaluate
from ...cases.validation import SHORT_WAVES, WIDE_VALIDATION
from ...schemes.catalogue import load_scheme
from ...schemes.scheme import Scheme
from ..family import Figures, case_figures

SETTINGS: dict[str, dict[str, Any]] = {
    "rk3": {"flux": "hllc", "variables": "characteristic", "integrator": "rk3"},
    "one-step": {"flux": "hybrid", "variables": "characteristic", "integrator": "one-step"},
}
# The most error on a smooth wave, over MP5's, that goes unpunished; and what each MP5's worth more costs.
WAVE_LIMIT, _WAVE_DEFECT = 1.5, 0.02


def validate(scheme: Scheme) -> Figures:
    """The score is the geometric mean over both integrators; each other figure is the worse of the two."""
    found = {label: _measured(scheme, WIDE_VALIDATION, label) for label in SETTINGS}
    figures = case_figures(
        {f"{label}/{name}": case for label, run in found.items() for name, case in run["cases"].items()}
    )
    if figures["failures"]:
        return figures
    return {
        "score": geometric_mean(run["score"] for run in found.values()),
        "variation_excess": max(run["variation_excess"] for run in found.values()),
        "overshoot": overshoot(scheme, WIDE_VALIDATION[0].cfl),
        "contact_width": max(contact_width(scheme, label) for label in SETTINGS),
        "wave_gain": max(wave_gain(scheme, label) for label in SETTINGS),
        "wave_error": max(_wave_error(scheme, label) for label in SETTINGS),
        **{f"{label}/score": run["score"] for label, run in found.items()},
        **figures,
    }


@cache
def _at_usual_cfl(cases: tuple[Case, ...], integrator: str) -> list[Case]:
    return [case.for_integrator(integrator) for case in cases]


def _measured(scheme: Scheme, cases: tuple[Case, ...], integrator: str) -> dict[str, Any]:
    return evaluate(scheme, cases=_at_usual_cfl(cases, integrator), **SETTINGS[integrator])["schemes"][
        scheme.name
    ]


def _wave_error(scheme: Scheme, integrator: str) -> float:
    """Its worst error on a short wave, over MP5's."""
    own, plain = (_measured(each, SHORT_WAVES, integrator)["cases"] for each in (scheme, load_scheme("mp5")))
    return max((own[name]["error"] or math.inf) / plain[name]["error"] for name in own)


def defect(figures: Mapping[str, float]) -> float:
    return _WAVE_DEFECT * (
        max(figures.get("wave_error", math.inf) - WAVE_LIMIT, 0) + max(figures["wave_gain"] - 1, 0)
    )
