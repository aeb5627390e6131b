"""The objective by which a run keeps one of its validated rounds."""

import math

from ..envs.family import Figures
from ..evaluation.checks import OVERSHOOT_TOLERANCE
from .config import TrainConfig

# The metrics of one round, by the names that W&B shows.
Row = dict[str, float]

# A point of excess or overshoot over its limit weighs as much as 0.1 of score.
_PENALTY = 10.0
# By a phrase in a missed limit: what that limit measures, and what to try.
_ADVICE = {
    "blew up": "A validation case lost its solution. Try a lower --learning-rate, or another --seed.",
    "its excess": (
        "Excess is oscillation: total variation beyond the reference's. Try {calmer}, or more --steps."
    ),
    "overshoots": "That is how far an advected jump leaves its range. Try {calmer}, or a lower --cfl.",
    "freezes a fan": (
        "A fan should spread, but is kept steep. Set steepens in the agent, and let its face steepen nothing "
        "at action 0."
    ),
    "MP5's error": "Smooth data are squared off, as if they were a front. Try {calmer}, or another --seed.",
    "grows": "A wave too short for the grid should die away. Try {calmer}, or another --seed.",
}
_OTHERWISE = (
    "On a straight line the face should lie on that line. Try a higher --accuracy-weight, or more --steps."
)


def as_row(figures: Figures) -> Row:
    """A family's validation figures by their logged names, without those of a blow-up."""
    finite = {key: value for key, value in figures.items() if value is not None and math.isfinite(value)}
    return {f"validation/{key}": value for key, value in finite.items()}


def misses(config: TrainConfig, row: Row) -> dict[str, float]:
    """Each limit that a round's scheme breaks, in words, and by how much."""
    figures = {key.removeprefix("validation/"): value for key, value in row.items()}
    if "score" not in figures or "overshoot" not in figures:
        return {"it blew up": math.inf}
    excess, overshoot = figures["variation_excess"], figures["overshoot"]
    beyond = {
        f"its excess is over the limit of {config.max_excess:.1%}": excess - config.max_excess,
        f"it overshoots a jump by {overshoot:.1%}": overshoot - OVERSHOOT_TOLERANCE,
        **config.agents.defects(figures),
    }
    return {words: amount for words, amount in beyond.items() if amount > 0}


def advice(config: TrainConfig, missed: str) -> str:
    calmer = "a higher --alpha0" if "alpha0" in config.model_dump() else "a higher --action-cost"
    return next((text for phrase, text in _ADVICE.items() if phrase in missed), _OTHERWISE).format(
        calmer=calmer
    )


def merit(config: TrainConfig, row: Row) -> float:
    """Error under limits on oscillation; infinite for a scheme that blew up. Lower is better."""
    return row.get("validation/score", math.inf) + _PENALTY * sum(misses(config, row).values())
