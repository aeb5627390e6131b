"""The design of ``rls-slant`` at contacts, and the best hand-made rule for the same formula.

Along a grid line, a front at a slant should look smeared. To steepen it as in 1-D turns a disc into an
octagon.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .agents.contact import Contact, front_shape, steepened
from .catalogue import load_scheme

# The deformation from which a flow counts as wholly sheared.
_SHEARED = 1e-3


def shear_share(deformation: Any, scale: float = _SHEARED) -> Any:
    return np.minimum(deformation * (1 / scale), 1)


@dataclass
class Slant(Contact):
    """``rls-twin``'s actors stay, frozen, for shocks and for fronts with no slant."""

    def __post_init__(self) -> None:
        self.beside = load_scheme("rls-twin")

    def observe(self, u: Any, cfl: Any, slant: Any, one_way: Any, deformation: Any) -> tuple[Any, ...]:  # type: ignore[override]
        return *front_shape(u), 4 * cfl - 2, 4 * slant, 4 * (1 - one_way), 2 * shear_share(deformation)

    def face(
        self,
        u: Any,
        cfl: Any,
        action: Any,
        gate: Any,
        rough_near: Any,
        rough_across: Any,
        slant: Any,
        deformation: Any,
    ) -> Any:  # type: ignore[override]
        (on_a_line,) = self.beside.actors["contact"](front_shape(u))
        share = np.maximum(slant, shear_share(deformation))
        mixed = on_a_line + share * (action[0] - on_a_line)
        return u[2] + steepened(u, cfl, self.max_steepness * mixed * gate, rough_near, rough_across)


@dataclass
class SlantRule(Contact):
    """s = 0.8·(1 - slant)^power, and at most ``cap`` where the flow deforms.

    Shocks keep ``rls-twin``'s actor.
    """

    actions = 0
    observe = None  # type: ignore[assignment]
    power: float = 1.0
    cap: float = 0.36

    def __post_init__(self) -> None:
        self.beside = load_scheme("rls-twin")

    def face(
        self, u: Any, cfl: Any, gate: Any, rough_near: Any, rough_across: Any, slant: Any, deformation: Any
    ) -> Any:  # type: ignore[override]
        most = self.max_steepness + (self.cap - self.max_steepness) * shear_share(deformation)
        steepness = np.minimum(self.max_steepness * np.maximum(1 - slant, 0) ** self.power, most)
        return u[2] + steepened(u, cfl, steepness * gate, rough_near, rough_across)
