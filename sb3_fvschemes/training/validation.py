"""How a scheme is judged in training: suites of validation cases, and limits on their figures."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from statistics import geometric_mean
from typing import Any, NamedTuple

from ..cases.case import Case
from ..catalogue.planes import validation as planes
from ..catalogue.planes.shapes import Group
from ..catalogue.validation import SHORT_WAVES, VALIDATION, WIDE_VALIDATION
from ..checking.long_runs import failed_trials
from ..envs.families import Family
from ..evaluation.checks import OVERSHOOT_TOLERANCE, contact_width, fan_steepness, overshoot, wave_gain
from ..evaluation.evaluation import evaluate, evaluate_groups
from ..schemes.catalogue import load_scheme
from ..schemes.scheme import Scheme
from ..support.machine import side_by_side

# Validation figures by name. None stands for a case on which the scheme blew up.
Figures = dict[str, float | None]

SETTINGS: dict[str, dict[str, Any]] = {
    "rk3": {"flux": "hllc", "variables": "characteristic", "integrator": "rk3"},
    "one-step": {"flux": "hybrid", "variables": "characteristic", "integrator": "one-step"},
}
# The power of each 2-D group's error in the score. Edges differ far more between schemes than gases do.
_POWERS = {
    "named edges": 0.05,
    "drawn shapes": 0.05,
    "named edges, RK3": 0.025,
    "drawn shapes, RK3": 0.025,
    "long travel": 0.1,
    "sheared gas, half time": 0.35,
    "sheared gas": 0.35,
    "rigid gas": 0.05,
}
FLOW_POWERS = {
    "drawn gas": 0.45,
    "sheared gas, half time": 0.25,
    "sheared gas": 0.1,
    "named edges": 0.05,
    "drawn shapes": 0.025,
    "drawn shapes, RK3": 0.025,
    "long travel": 0.025,
    "rigid gas": 0.025,
    "lines": 0.05,
}
_USUAL_CFL = VALIDATION[0].cfl


class Limit(NamedTuple):
    """:param weight: what each 1 beyond ``most`` counts for, where a point of variation excess counts 0.01
    :param missed: a miss in words, which may show its ``value`` and the ``most``
    :param advice: what the figure measures, and what to try. ``calmer`` is the option that damps the agents
    """

    most: float
    weight: float
    missed: str
    advice: str


_SQUARED = "Smooth data are squared off, as if they were a front. Try {calmer}, or another --seed."
LIMITS = {
    # A run's own max_excess takes the place of the most.
    "variation_excess": Limit(
        math.nan,
        1,
        "its excess is over the limit of {most:.1%}",
        "Excess is oscillation: total variation beyond the reference's. Try {calmer}, or another --seed.",
    ),
    "overshoot": Limit(
        OVERSHOOT_TOLERANCE,
        1,
        "it overshoots a jump by {value:.1%}",
        "That is how far an advected jump leaves its range. Try {calmer}, or a lower --cfl.",
    ),
    # Coarse grids with shocks would not show this.
    "slope_defect": Limit(
        0,
        1,
        "it is only first order on smooth data",
        "On a straight line the face should lie on that line. Try a higher --accuracy-weight.",
    ),
    "wave_error": Limit(1.5, 0.002, "a smooth wave has {value:.2f} times MP5's error", _SQUARED),
    "wave_gain": Limit(
        1.2,
        0.005,
        "a wave of under eight cells grows {value:.2f} times",
        "A wave too short for the grid should die away. Try {calmer}, or another --seed.",
    ),
    "worst_case": Limit(1.15, 0.01, "a validation case has {value:.2f} times MP5's error", _SQUARED),
    # The twin reward is blind to this, since a false shock agrees with its twin.
    "fan_steepness": Limit(
        3,
        0.02,
        "it freezes a fan into a false shock, {value:.1f} times too steep",
        "A fan should spread, but is kept steep. Set steepens in the agent, and let its face steepen nothing "
        "at action 0.",
    ),
    # rls-twin squares an oblique wave of six cells off already, and has 2.07.
    "short_waves": Limit(2.25, 0.02, "a short oblique wave has {value:.2f} times MP5's error", _SQUARED),
    "turbulence": Limit(1.02, 0.1, "turbulence has {value:.2f} times MP5's error", _SQUARED),
    "failed_trials": Limit(
        0,
        1,
        "it fails {value:.0f} of check's trials",
        "What helps on your flows does harm on others. Try a lower --own-share, or another --seed.",
    ),
    "smooth_error": Limit(1.1, 0.02, "a smooth shape has {value:.2f} times MP5's error", _SQUARED),
}


def validate(scheme: Scheme, family: Family, cfl: float = _USUAL_CFL, own: Sequence[Case] = ()) -> Figures:
    """``score``, ``variation_excess``, ``overshoot``, and whatever else the family's limits need.

    :param cfl: the number that a limiter was trained at
    :param own: a user's own flows, which count for half of the score
    """
    figures = SUITES[family.validation].measure(scheme, family.limits, cfl)
    if figures["failures"]:
        return figures
    if "fan_steepness" in family.limits:
        figures["fan_steepness"] = fan_steepness(scheme)
    if "failed_trials" in family.limits:  # Our own flows hold the like of each trial, and a user's need not.
        figures["failed_trials"] = failed_trials(scheme) if own else 0
    if own:
        found = evaluate(scheme, cases=own)["schemes"][scheme.name]
        rows = found["cases"].values()
        if any(row["failure"] for row in rows):
            return {"failures": 1}
        # The table's own score would leave out a flow whose reference is too rough to rank schemes by.
        score = geometric_mean([ratio for row in rows if (ratio := row["ratio_to_van_albada"])] or [1])
        figures |= {"own_score": score, "own_variation_excess": found["variation_excess"]}
        figures["score"] = geometric_mean([figures["score"] or math.inf, score])
    return figures


def _as_limiter(scheme: Scheme, limits: Collection[str], cfl: float) -> Figures:
    # A scheme meant for a larger CFL number is judged there.
    found = evaluate(scheme, cases=VALIDATION, cfl=cfl if cfl > _USUAL_CFL else None)["schemes"][scheme.name]
    return {
        "score": found["score"],
        "variation_excess": found["variation_excess"],
        "overshoot": overshoot(scheme, cfl),
        "slope_defect": round(abs(float(scheme.increment(1, 1)) - 0.5), 12),
        **_case_figures(found["cases"]),
    }


def _case_figures(cases: Mapping[str, Mapping[str, Any]]) -> Figures:
    """The count of failures, and each case's error and excess, from an evaluation's rows."""
    figures: Figures = {"failures": sum(bool(case["failure"]) for case in cases.values())}
    for name, case in cases.items():
        figures |= {f"{name}/{key}": case[key] for key in ("error", "variation_excess")}
    return figures


def _on_lines(scheme: Scheme, limits: Collection[str], cfl: float) -> Figures:
    """The score is the geometric mean over its integrators; each other figure is the worse of the two."""
    labels = [label for label in SETTINGS if scheme.has_one_step or label != "one-step"]
    # Spare cores solve the cases first. ``evaluate`` remembers each solution, so its next call only reads.
    with side_by_side(
        lambda case: [_measured(scheme, (case,), label) for label in labels], WIDE_VALIDATION[::-1]
    ) as solved:
        list(solved)
    found = {label: _measured(scheme, WIDE_VALIDATION, label) for label in labels}
    figures = _case_figures({f"{k}/{name}": row for k in labels for name, row in found[k]["cases"].items()})
    if figures["failures"]:
        return figures
    pairs = _beside_mp5(scheme, WIDE_VALIDATION, labels)
    figures |= {
        "score": geometric_mean(run["score"] for run in found.values()),
        # Some excess is the solver's own, as at a sonic point.
        "variation_excess": _added_excess(pairs),
        # A mean would hide one case of squared waves behind sharp contacts.
        "worst_case": _worst_ratio(pairs),
        "overshoot": overshoot(scheme, _USUAL_CFL),
        "contact_width": max(contact_width(scheme, label) for label in labels),
        **{f"{label}/score": run["score"] for label, run in found.items()},
    }
    if "wave_error" in limits:
        figures["wave_error"] = _worst_ratio(_beside_mp5(scheme, SHORT_WAVES, labels))
        figures["wave_gain"] = max(wave_gain(scheme, label) for label in labels)
    return figures


def _measured(scheme: Scheme, cases: tuple[Case, ...], integrator: str) -> dict[str, Any]:
    return evaluate(scheme, cases=cases, **SETTINGS[integrator])["schemes"][scheme.name]


def _beside_mp5(scheme: Scheme, cases: tuple[Case, ...], integrators: list[str]) -> list[tuple[Any, Any]]:
    """Its row and MP5's, for each case under each integrator."""
    runs = [
        [_measured(each, cases, k)["cases"] for each in (scheme, load_scheme("mp5"))] for k in integrators
    ]
    return [(own[name], plain[name]) for own, plain in runs for name in own]


def _added_excess(pairs: list[tuple[Any, Any]]) -> float:
    return max(own["variation_excess"] - max(plain["variation_excess"], 0) for own, plain in pairs)


def _worst_ratio(pairs: list[tuple[Any, Any]]) -> float:
    return max((own["error"] or math.inf) / plain["error"] for own, plain in pairs)


def figures_on(suite: Mapping[str, Group], scheme: Scheme, powers: Mapping[str, float] = _POWERS) -> Figures:
    """:param suite: the 2-D validation groups, or some of them"""
    found = evaluate_groups(suite, scheme)["schemes"]
    own, plain = found[scheme.name], found["mp5"]
    # A swirl's velocity comes from Python at every stage, which is slow.
    edges = {
        title: group._replace(cases=tuple(case for case in group.cases if case.law.is_plain))
        for title, group in suite.items()
        if group.is_binary
    }
    in_stages = evaluate_groups(edges, scheme, integrator="rk3")["schemes"][scheme.name]
    groups = own["groups"] | {f"{title}, RK3": group for title, group in in_stages["groups"].items()}
    figures: Figures = {"failures": sum(group["ratio_to_mp5"] is None for group in groups.values())}
    if figures["failures"]:
        return figures
    # A gas has less variation than its fine reference, which hides what a scheme adds.
    carried = [case.name for group in suite.values() for case in group.cases if case.law.is_scalar]
    powers = {title: power for title, power in powers.items() if title in groups}
    product = math.prod(groups[title]["ratio_to_mp5"] ** power for title, power in powers.items())
    return figures | {
        "score": product ** (1 / math.fsum(powers.values())),
        "variation_excess": _added_excess([(own["cases"][name], plain["cases"][name]) for name in carried]),
        "overshoot": overshoot(scheme, _USUAL_CFL),
        "smooth_error": groups["smooth shapes"]["worst_ratio"],
        **{
            title.replace(",", "").replace(" ", "_").lower(): group["ratio_to_mp5"]
            for title, group in groups.items()
        },
    }


def _flows() -> dict[str, Group]:
    return planes.flow_validation() | {"lines": Group(WIDE_VALIDATION)}


class Suite(NamedTuple):
    """:param cases: its 1-D cases, and ``groups`` its 2-D ones. With those, a run is measured in 2-D too
    :param baseline: the classic scheme that learning has to beat
    :param yardstick: the one whose error is the unit of the score
    """

    measure: Callable[[Scheme, Collection[str], float], Figures]
    cases: tuple[Case, ...]
    groups: Callable[[], Mapping[str, Group]] | None
    baseline: str
    yardstick: str


SUITES = {
    "limiter": Suite(_as_limiter, VALIDATION, None, "van-albada", "van Albada"),
    "lines": Suite(_on_lines, WIDE_VALIDATION, None, "mp5", "van Albada"),
    "planes": Suite(
        lambda scheme, *_: figures_on(planes.VALIDATION, scheme), (), lambda: planes.VALIDATION, "mp5", "MP5"
    ),
    "flows": Suite(lambda scheme, *_: figures_on(_flows(), scheme, FLOW_POWERS), (), _flows, "mp5", "MP5"),
}
