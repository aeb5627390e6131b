"""A user's limiter or face formula, as an agent with no action. Either may branch on its values."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ..compiling import TINY
from ..compiling.symbols import Symbol, through_every_branch
from ..errors import InputError
from .agents.agent import Agent
from .agents.limiter import Limiter

# r is kept within this and its inverse, where a difference is 0.
_LEAST_RATIO = 1e-30


class _Formula:
    """A function that is recorded along each of its branches."""

    def __init__(self, function: Callable[..., Any], takes: str) -> None:
        self.function = function
        self.takes = takes

    def __call__(self, *values: Any) -> Any:
        if not isinstance(values[0], Symbol):
            return self.function(*values)
        try:
            found = through_every_branch(self.function, *values)
        except InputError:
            raise
        except (TypeError, ValueError, AttributeError) as error:
            raise InputError(
                f"the formula fails ({error}); give a function of {self.takes}, in plain NumPy"
            ) from error
        if not isinstance(found, Symbol) and (np.ndim(found) or np.asarray(found).dtype.kind not in "biuf"):
            raise InputError(f"the formula gives {repr(found)[:60]}; it must give one number")
        return found


def own_limiter(limiter: Callable[..., Any]) -> Limiter:
    share_at = _Formula(limiter, "r")

    def own_increment(a: Any, b: Any) -> Any:
        least = np.maximum(_LEAST_RATIO * abs(a), TINY)
        ahead = np.where(abs(b) > least, b, least)
        return np.where((a == 0) & (b == 0), 0, 0.5 * share_at(a / ahead) * ahead)

    return Limiter(own_increment)


class Face(Agent):
    """It has a one-step form only if the formula names a sixth value, whose default, if any, is 0."""

    actions = 0
    both_faces = True

    def __init__(self, face: Callable[..., Any]) -> None:
        self.formula = _Formula(face, "five cells' values")
        self.one_step = False
        with suppress(TypeError, ValueError, IndexError):
            sixth = list(inspect.signature(face).parameters.values())[5]
            self.one_step = sixth.kind <= sixth.POSITIONAL_OR_KEYWORD and sixth.default in (sixth.empty, 0)

    def face(self, cell_values: Any, cfl: Any) -> Any:
        return self.formula(*cell_values, *[cfl] * self.one_step) - cell_values[2]
