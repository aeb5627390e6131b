"""From a design's one face to the two faces of a cell. The solver and every export do it this way."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...compiling import minmod
from ...compiling.functions import Callee, named
from .design import Design
from .signals import SIGNALS, Surroundings, stencil_of


@named
def mc(a: Any, b: Any) -> Any:
    """MC's increment. It serves at the upwind face, by which nothing leaves, and in a wave at rest."""
    return minmod(minmod(a, b), 0.25 * (a + b))


class Side:
    """One face that an agent sets, and what its methods are given for that.

    :param differences: across the stencil, towards the face
    :param signals: those that are known so far. The cell's other face may share it
    """

    def __init__(
        self, design: Design, host: Surroundings, differences: list[Any], cfl: Any, signals: dict[str, Any]
    ) -> None:
        self.design = design
        self._host = host
        self._own = {"u": stencil_of(differences), "cfl": cfl}
        self._signals = signals

    def _call(self, method: Callee, **given: Any) -> tuple[Any, ...]:
        for name in method.parameters.keys() & SIGNALS.keys() - self._signals.keys():
            self._signals[name] = SIGNALS[name].of(self._host)
        return method.given((self._own | self._signals | given).__getitem__)

    def gate(self) -> Any:
        return self._call(self.design.gate)[0] if self.design.gate else 1.0

    def observation(self, gate: Any) -> tuple[Any, ...]:
        return self._call(self.design.observe, gate=gate) if self.design.observe else ()

    def increment(self, action: Sequence[Any], gate: Any) -> Any:
        return self._call(self.design.face, action=action, gate=gate)[0]


class Cell:
    """The faces that an agent sets in one cell: the upper and the lower, or in one step the downwind one.

    :param courant: the wave's CFL number, with its speed's sign; None in a Runge-Kutta stage
    :param upwinds: whether the flux takes each wave from its upwind side alone
    """

    def __init__(self, design: Design, host: Surroundings, courant: Any, upwinds: bool = True) -> None:
        self._courant = courant
        self._upwinds = upwinds
        self._differences = rightward = host.differences(design.cells)
        leftward = [-change for change in reversed(rightward)]
        signals: dict[str, Any] = {}
        if courant is None:
            self.sides = [Side(design, host, changes, 0.0, signals) for changes in (rightward, leftward)]
        else:
            self._cfl = np.minimum(abs(courant), 1)
            downstream = [np.where(courant > 0, *pair) for pair in zip(rightward, leftward)]
            self.sides = [Side(design, host, downstream, self._cfl, signals)]

    def sets(self) -> list[tuple[int, Any]]:
        """For the lower and the upper face: the side that may set it, and the condition that it does."""
        return (
            [(1, True), (0, True)]
            if self._courant is None
            else [(0, self._courant < 0), (0, self._courant > 0)]
        )

    def placed(self, increments: Sequence[Any]) -> list[Any]:
        """The lower and the upper face's increments, from those of its sides."""
        if self._courant is None:
            return [increments[1], increments[0]]
        half = len(self._differences) // 2
        slope = mc(*self._differences[half - 1 : half + 1])
        # A flux that mixes both sides of a face needs the upwind face at mid-step too, or it is first order.
        slope = slope if self._upwinds else slope * (1 + self._cfl)
        return [np.where(sets, increments[0], own) for (_, sets), own in zip(self.sets(), (-slope, slope))]
