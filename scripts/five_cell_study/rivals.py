"""The hand-made rivals, each tuned on the validation cases by the rule that picks a run's round."""

from itertools import product

import numpy as np

from sb3_fvschemes import Scheme, load_scheme
from sb3_fvschemes.compiling.networks import Network
from sb3_fvschemes.schemes.agents.contact import Contact
from sb3_fvschemes.schemes.agents.shock import Shock
from sb3_fvschemes.schemes.weights import MAX_SHOCK_SHARE, MAX_STEEPNESS
from sb3_fvschemes.training import selection
from sb3_fvschemes.training.config import resolve
from sb3_fvschemes.training.selection import Row, as_row
from sb3_fvschemes.training.validation import validate

PUBLISHED = ("hy-thinc", "mp5-thinc")
CONSTANT = "constant"
SLOPED = "sloped"
_LONE = ",lone"
_BETAS = [k / 5 for k in range(8, 21)]
_STEEPNESSES = (0.4, 0.6, 0.8)
_OPENINGS = (0.45, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8)
_SHOCK_SHARES = (0, 0.1, 0.15, 0.2, 0.3)
_SLOPED_OPENINGS = (0.6, 0.65, 0.7, 0.75)
_LEVELS = (0.1, 0.2, 0.3)
_SLOPES = (0.2, 0.4, 0.6)


def objective(row: Row) -> float:
    return selection.objective(resolve("twin"), row)


def rival(name: str) -> Scheme:
    """A THINC scheme by its name, or our formula with no actor.

    ``constant:S,OPENING,SHOCK_SHARE`` has one s. ``sloped:OPENING,LEVEL,SLOPE`` has the greatest s on
    contacts, and in a shock about LEVEL + SLOPE·(|b| - |a|)/S, which a search found to suit shocks.
    Either may end in ``,lone``, for the gate that keeps to lone fronts.
    """
    family, _, text = name.partition(":")
    if family in PUBLISHED:
        return load_scheme(name)
    numbers = [float(number) for number in text.removesuffix(_LONE).split(",")]
    if family == CONSTANT:
        steepness, opening, share = numbers
        shocks = Scheme.from_agent(Shock(share * steepness), 1) if share else None
    else:
        steepness, opening, most = MAX_STEEPNESS, numbers[0], MAX_STEEPNESS * MAX_SHOCK_SHARE
        level, slope = np.divide(numbers[1:], most)
        # Its one unit is 1 + (|b| - |a|)/S, which is never negative.
        rule = Network([([[0, -0.25, 0.25, 0]], [1], "relu"), ([[slope]], [level - slope], "tanh")])
        shocks = Scheme.from_agent(Shock(most), rule)
    contacts = Contact(steepness, opening, lone_fronts=text.endswith(_LONE))
    contacts.beside = shocks
    return Scheme.from_agent(contacts, 1, name)


def candidates() -> list[str]:
    constants = product(_STEEPNESSES, _OPENINGS, _SHOCK_SHARES)
    sloped = product(_SLOPED_OPENINGS, _LEVELS, _SLOPES)
    formulas = [
        *(f"{CONSTANT}:{s:g},{opening:g},{share:g}" for s, opening, share in constants),
        *(f"{SLOPED}:{opening:g},{level:g},{slope:g}" for opening, level, slope in sloped),
    ]
    return [
        *(f"{family}:{beta:g}" for family, beta in product(PUBLISHED, _BETAS)),
        *(name + gate for name, gate in product(formulas, ("", _LONE))),
    ]


def validated() -> dict[str, Row]:
    """Each candidate's figures, without those of single cases."""
    rows = {name: as_row(validate(rival(name), resolve("twin").traits)) for name in candidates()}
    return {name: {key: row[key] for key in row if key.count("/") == 1} for name, row in rows.items()}


def ranked(rows: dict[str, Row], family: str) -> list[str]:
    """One family's candidates, from the best on."""
    return sorted((name for name in rows if name.startswith(f"{family}:")), key=lambda n: objective(rows[n]))


def sharpest(rows: dict[str, Row], *families: str) -> str:
    """The best score within the limit on excess, whatever its worst case. It flatters the rival."""
    limit = resolve("twin").max_excess
    names = [name for family in families for name in ranked(rows, family)]
    within = [name for name in names if rows[name].get("validation/variation_excess", 1) <= limit]
    return min(within, key=lambda name: rows[name]["validation/score"])


def tuned(rows: dict[str, Row]) -> list[Scheme]:
    """Each family's best by the rule that picks a run's round, and its sharpest."""
    picks = [(ranked(rows, family)[0], sharpest(rows, family)) for family in (CONSTANT, SLOPED, *PUBLISHED)]
    return [rival(name) for name in dict.fromkeys(name for pair in picks for name in pair)]
