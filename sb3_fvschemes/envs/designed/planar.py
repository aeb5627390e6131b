"""The family that trains an :class:`Agent` in 2-D, and judges it there."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

from ...catalogue.planes import random_flows
from ...catalogue.planes.shapes import Group
from ...catalogue.planes.validation import VALIDATION
from ...evaluation.checks import overshoot
from ...evaluation.planes.evaluation import YARDSTICK, measure
from ...schemes.scheme import STEEPENED_SETTINGS, Scheme
from ...schemes.slant import Slant
from ..family import Figures
from .family import Designed

# The power of each group's error in the score. Edges differ far more from scheme to scheme than gases do.
_WEIGHTS = {
    "named edges": 0.05,
    "drawn shapes": 0.05,
    "named edges, RK3": 0.025,
    "drawn shapes, RK3": 0.025,
    "long travel": 0.1,
    "sheared gas, half time": 0.35,
    "sheared gas": 0.35,
    "rigid gas": 0.05,
}
# No smooth shape may have over this many times MP5's error; each 1 beyond is a defect of this size.
SMOOTH_LIMIT = 1.1
_SMOOTH_DEFECT = 0.02
# The same for an oblique wave of six cells. rls-twin squares it off already, and has 2.07.
SHORT_WAVE_LIMIT = 2.25
_USUAL_CFL = 0.2


class Planar(Designed):
    name = "slant"
    own_options = (
        "agent",
        "cases",
        "units",
        "action_cost",
        "gas_share",
        "episode_steps",
        "stirred_steps",
        "critic_lead",
    )
    defaults: ClassVar = {"case": random_flows.NAME, "zoom": False}
    usual_agent = Slant
    validation_cases = ()
    plane_validation = VALIDATION
    yardstick = "MP5"
    search: ClassVar = {
        "action_cost": {"low": 0.1, "high": 0.8, "log": True},
        "episode_steps": {"low": 6, "high": 40, "log": True},
        "noise": {"low": 0.12, "high": 0.3},
        "gas_share": {"low": 0.15, "high": 0.7, "log": True},
        "stirred_steps": {"low": 4, "high": 60, "log": True},
        "learning_rate": {"low": 2e-3, "high": 5e-3, "log": True},
    }

    @staticmethod
    def standard_figures(scheme: Scheme) -> Figures:
        return figures_on(VALIDATION, scheme)

    @staticmethod
    def defects(figures: Mapping[str, float]) -> dict[str, float]:
        error = figures.get("smooth_error", math.inf)
        short = figures.get("short_waves", math.inf)
        return Designed.defects(figures) | {
            f"a short oblique wave has {short:.2f} times MP5's error": _SMOOTH_DEFECT
            * (short - SHORT_WAVE_LIMIT),
            f"a smooth shape has {error:.2f} times MP5's error": _SMOOTH_DEFECT * (error - SMOOTH_LIMIT),
        }


def figures_on(suite: Mapping[str, Group], scheme: Scheme) -> Figures:
    """:param suite: the validation groups, or some of them"""
    own, plain = _measured(suite, scheme)
    # A swirl's velocity comes from Python at every stage, which is slow.
    edges = {
        title: group._replace(cases=tuple(case for case in group.cases if case.law.is_plain))
        for title, group in suite.items()
        if group.is_binary
    }
    in_stages, _ = _measured(edges, scheme, integrator="rk3")
    groups = own["groups"] | {f"{title}, RK3": group for title, group in in_stages["groups"].items()}
    figures: Figures = {"failures": sum(group["ratio_to_mp5"] is None for group in groups.values())}
    if figures["failures"]:
        return figures
    # A gas has less variation than its fine reference, which hides what a scheme adds.
    carried = [case.name for group in suite.values() for case in group.cases if case.law.is_scalar]
    powers = {title: power for title, power in _WEIGHTS.items() if title in groups}
    product = math.prod(groups[title]["ratio_to_mp5"] ** power for title, power in powers.items())
    return figures | {
        "score": product ** (1 / math.fsum(powers.values())),
        "variation_excess": max(
            own["cases"][name]["variation_excess"] - max(plain["cases"][name]["variation_excess"], 0)
            for name in carried
        ),
        "overshoot": overshoot(scheme, _USUAL_CFL),
        "smooth_error": groups["smooth shapes"]["worst_ratio"],
        **{
            title.replace(",", "").replace(" ", "_").lower(): group["ratio_to_mp5"]
            for title, group in groups.items()
        },
    }


def _measured(suite: Any, scheme: Scheme, **settings: Any) -> tuple[Any, Any]:
    """Its figures, and MP5's."""
    usual: dict[str, Any] = STEEPENED_SETTINGS | ({} if scheme.has_one_step else {"integrator": "rk3"})
    found = measure(suite, [scheme], **usual | settings)
    return found["schemes"][scheme.name], found["schemes"][YARDSTICK]
