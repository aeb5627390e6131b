"""Names that are moving."""

from typing import Any

from ..evaluation import evaluate_2d, evaluate_groups
from ..scores import Evaluation as PlaneEvaluation
from ..scores import cell

__all__ = ["YARDSTICK", "PlaneEvaluation", "cell", "evaluate_2d", "measure"]
YARDSTICK = "mp5"


def measure(suite: Any, schemes: Any, **settings: Any) -> PlaneEvaluation:
    return evaluate_groups(suite, *schemes, **settings)
