"""The rule by which a run keeps one of its validated rounds."""

import math

from .config import TrainConfig
from .validation import LIMITS, Figures, Limit

# The metrics of one round, by the names that W&B shows.
Row = dict[str, float]

NO_GAIN = "training did not help, since it is no better than its untrained actor"
# A point of excess or overshoot over its limit weighs as much as 0.1 of score.
_PENALTY = 10.0
# A round has learned something if its objective is lower than the untrained actor's by this share.
_LEAST_GAIN = 0.01
_BLEW_UP = Limit(0, 1, "it blew up", "A validation case lost its solution. Try a lower --learning-rate.")


def as_row(figures: Figures) -> Row:
    """Validation figures by their logged names, without those of a blow-up."""
    finite = {key: value for key, value in figures.items() if value is not None and math.isfinite(value)}
    return {f"validation/{key}": value for key, value in finite.items()}


def _broken(config: TrainConfig, row: Row) -> list[tuple[Limit, float]]:
    """Each limit that a round's scheme breaks, with its figure."""
    if not row.keys() >= {"validation/score", "validation/overshoot"}:
        return [(_BLEW_UP, math.inf)]
    limits = {name: LIMITS[name] for name in ("variation_excess", "overshoot", *config.traits.limits)}
    limits["variation_excess"] = limits["variation_excess"]._replace(most=config.max_excess)
    found = [(limit, row.get(f"validation/{name}", math.inf)) for name, limit in limits.items()]
    return [(limit, value) for limit, value in found if value > limit.most]


def misses(config: TrainConfig, row: Row) -> list[str]:
    """Each limit that a round's scheme breaks, in words."""
    return [limit.missed.format(value=value, most=limit.most) for limit, value in _broken(config, row)]


def advice(config: TrainConfig, row: Row) -> str:
    """What those limits measure, and what to try."""
    calmer = "a higher --alpha0" if "alpha0" in config.traits.options else "a higher --action-cost"
    return " ".join(dict.fromkeys(limit.advice.format(calmer=calmer) for limit, _ in _broken(config, row)))


def objective(config: TrainConfig, row: Row) -> float:
    """The score, with penalties for its misses; infinite for a scheme that blew up. Lower is better."""
    beyond = sum(limit.weight * (value - limit.most) for limit, value in _broken(config, row))
    return row.get("validation/score", math.inf) + _PENALTY * beyond


def has_learned(config: TrainConfig, row: Row, history: list[Row]) -> bool:
    """Whether a round is better than the untrained actor. Not every stored run has validated that."""
    if not history or history[0]["solver_step"] > 0:
        return row["solver_step"] > 0
    return objective(config, row) < (1 - _LEAST_GAIN) * objective(config, history[0])


def faults(config: TrainConfig, row: Row, history: list[Row]) -> list[str]:
    """All that is wrong with a round's scheme, in words."""
    return [*[NO_GAIN] * (not has_learned(config, row, history)), *misses(config, row)]


def rank(config: TrainConfig, row: Row, history: list[Row]) -> tuple[bool, float]:
    """Lower is better. No gain in score makes up for a fault, if any round is without one."""
    return bool(faults(config, row, history)), objective(config, row)
