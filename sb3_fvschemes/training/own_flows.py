"""What a scheme that was trained on a user's own flows gains there, on the same grid and in equal time."""

from collections.abc import Sequence
from typing import Any

from ..cases.case import Case
from ..catalogue.planes.shapes import Group
from ..evaluation.evaluation import evaluate_groups
from ..evaluation.race import race
from ..schemes.scheme import Scheme
from ..support.text import number, percent, table

RIVALS = ("mp5", "hy-thinc:2.4", "rls-flow")
_GROUP = "own"


def own_figures(scheme: Scheme, cases: Sequence[Case]) -> dict[str, Any]:
    """For it and each rival: the error over its own, on the same grid and in its time, and the excess."""
    found = evaluate_groups({_GROUP: Group(tuple(cases))}, scheme, *RIVALS)["schemes"]
    raced = race(cases, scheme, *RIVALS)["schemes"]
    groups = {name: figures["groups"][_GROUP] for name, figures in found.items()}
    own = next(iter(groups.values()))["ratio_to_mp5"]
    rows = {
        name: {
            "same_grid": group["ratio_to_mp5"] / own if own and group["ratio_to_mp5"] else None,
            "equal_time": in_race["equal_time_error"],
            "variation_excess": group["variation_excess"],
        }
        for (name, group), in_race in zip(groups.items(), raced.values())
    }
    return {"count": len(cases), "schemes": rows}


def own_table(figures: dict[str, Any]) -> str:
    rows = [
        [name, number(row["same_grid"]), number(row["equal_time"]), percent(row["variation_excess"])]
        for name, row in figures["schemes"].items()
    ]
    return "\n".join(
        [
            f"On {figures['count']} new variations of your flows",
            table(["scheme", "on the same grid", "in equal time", "worst variation excess"], rows),
            f"Each error is over that of {rows[0][0]}, so above 1 it wins. None was trained or chosen on.",
        ]
    )
