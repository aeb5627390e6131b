"""From a design's one face to the two faces of a cell. The solver and every export do it this way."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...compiling import minmod
from ...compiling.functions import Callee, named
from .design import Design
from .signals import SIGNALS, Surroundings, stencil_of

# A tabulated flux's slopes differ by this share where it is linear.
_SLOPE_ROUND_OFF = 1e-9


@named
def mc(a: Any, b: Any) -> Any:
    """MC's increment. It serves at the upwind face, by which nothing leaves, and in a wave at rest."""
    return minmod(minmod(a, b), 0.25 * (a + b))


def wave_cfl(speed: Any, dt_dx: Any = 1.0) -> Any:
    """The share of a cell that a wave of this speed crosses in one step. It is an agent's ``cfl``."""
    return np.minimum(abs(speed * dt_dx), 1)


@dataclass(frozen=True)
class Candidate:
    """A note of each cell: the increment of one of a design's candidates, at the right or the left face."""

    design: Design
    number: int
    side: int

    def __call__(self, host: Surroundings, cell: int) -> Any:
        assert self.design.candidates
        u = stencil_of(_towards(self.side, host.differences(self.design.cells, cell)))
        return self.design.candidates.given({"u": u}.get)[self.number]


def candidates_of(design: Design) -> list[tuple[Candidate, Candidate]]:
    """Each one's left and right face."""
    count = design.candidates.outputs if design.candidates and design.takes("jumps") else 0
    return [(Candidate(design, k, -1), Candidate(design, k, 1)) for k in range(count)]


def _jumps(design: Design, host: Surroundings) -> list[Any]:
    if host.is_isolated:
        return [0.0] * len(candidates_of(design))
    a, b = host.differences(3)
    return [
        abs(a + (host.noted(left, 0) - host.noted(right, -1)))
        + abs(b + (host.noted(left, 1) - host.noted(right, 0)))
        for left, right in candidates_of(design)
    ]


def _either(side: Any, rightward: Sequence[Any], leftward: Sequence[Any]) -> list[Any]:
    if isinstance(side, int | float):
        return list(rightward if side > 0 else leftward)
    return [np.where(side > 0, *pair) for pair in zip(rightward, leftward)]


def _towards(side: Any, differences: Sequence[Any]) -> list[Any]:
    return _either(side, differences, [-change for change in reversed(differences)])


class Side:
    """One face that an agent sets, and what its methods are given for that.

    :param side: above 0 for the right face, and otherwise the left
    :param signals: those that are known so far. The cell's other face may share it
    """

    def __init__(
        self, design: Design, host: Surroundings, side: Any, cfl: Any, signals: dict[str, Any]
    ) -> None:
        self.design = design
        self._host = host
        self._signals = signals
        u = stencil_of(_towards(side, host.differences(design.cells)))
        self._own = {"u": u, "cell_values": u, "cfl": cfl, "side": side}
        if design.takes("cell_values") and "y" not in host.fields:  # A wave of two variables has no level.
            values = [host.x(0, k - design.cells // 2) for k in range(design.cells)]
            self._own["cell_values"] = _either(side, values, values[::-1])

    def _call(self, method: Callee, **given: Any) -> tuple[Any, ...]:
        # In order, so that each process records the same loops, and finds them in the cache.
        for name in sorted(method.parameters.keys() & {*SIGNALS, "jumps"} - self._signals.keys()):
            found = _jumps(self.design, self._host) if name == "jumps" else SIGNALS[name].of(self._host)
            self._signals[name] = found
        return method.given((self._own | self._signals | given).__getitem__)

    def opposite(self) -> "Side":
        """The cell's other face, at the start of a step."""
        other = copy.copy(self)
        reversed_rows = {name: self._own[name][::-1] for name in ("u", "cell_values")}
        other._own = reversed_rows | {"cfl": 0.0, "side": -self._own["side"]}
        return other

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
        self._design = design
        self._host = host
        # Those that either side has worked out so far.
        self.signals: dict[str, Any] = {}
        if courant is None:
            self.sides = [Side(design, host, side, 0.0, self.signals) for side in (1.0, -1.0)]
        else:
            self._cfl = wave_cfl(courant)
            self.sides = [Side(design, host, courant, self._cfl, self.signals)]

    def gates(self, guards_fans: bool) -> list[Any]:
        """Of its sides. In a scalar law, steepening would freeze a weak fan into a shock."""
        gates = [side.gate() for side in self.sides]
        if guards_fans and self._design.steepens:
            return [gate * (SIGNALS["closing"].of(self._host) >= -_SLOPE_ROUND_OFF) for gate in gates]
        return gates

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
        # A flux that mixes both sides of a face needs the upwind face at mid-step too, or it is first order.
        gain = 1.0 if self._upwinds else 1 + self._cfl
        if self._design.both_faces:
            upwind = gain * self.sides[0].opposite().increment((), 1.0)
            return _either(self._courant, [upwind, increments[0]], [increments[0], upwind])
        slope = gain * mc(*self._host.differences(3))
        return [np.where(sets, increments[0], own) for (_, sets), own in zip(self.sets(), (-slope, slope))]
