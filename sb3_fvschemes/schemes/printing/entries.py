"""What a scheme of agents offers a host, recorded as functions from cells to faces."""

import copy
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from ...compiling.functions import Callee, Function, Unknown, named, record_function
from ...compiling.networks import Network
from ..agents.design import Design
from ..agents.faces import Cell, Side
from ..agents.player import Player, plain_player
from ..agents.signals import SIGNALS, Surroundings
from ..kernels import gas_waves

WIDEST = 9
_acoustics = named(gas_waves.acoustics)
_joined = named(gas_waves.joined)
_calmed_shares = named(gas_waves.calmed_shares)


def _renamed(callee: Any, name: str) -> Any:
    found = copy.copy(callee)
    found.name = name
    found.digest = f"{name} {callee.digest}"
    return found


def _with_policy(player: Player) -> Design:
    """A design with no action left to take: its face runs the player's gate and actor."""
    design = player.design
    parts = {name: getattr(design, name) for name in ("gate", "observe", "face")} | {"actor": player.policy}
    own: dict[str, Any] = {
        name: part and _renamed(part, f"{design.name.lower()}_{name}") for name, part in parts.items()
    }

    def increment(**given: Any) -> Any:
        (gate,) = own["gate"].given(given.get) if own["gate"] else (1.0,)
        action: tuple[Any, ...] = ()
        if isinstance(actor := own["actor"], Network) and actor.inputs:
            actor.parameters = {"gate": 0, **actor.parameters}  # Printed, it gives 0 where the gate is shut.
            action = actor(gate, own["observe"].given((given | {"gate": gate}).get))
        elif actor:
            action = tuple(np.where(gate != 0, value, 0.0) for value in actor())
        return own["face"].given((given | {"gate": gate, "action": action}).get)[0]

    unknown = {"u": Unknown(design.cells), "cfl": Unknown()} | dict.fromkeys(SIGNALS, Unknown())
    face = record_function(increment, f"{design.name}_increment", unknown).function
    return replace(design, actions=0, gate=None, observe=None, face=face)


def _host(rows: dict[str, Any], is_isolated: bool, is_entropy: bool = False) -> Surroundings:
    """:param rows: each field along the sweep, centred on the cell"""

    def read(field: str, along: int) -> Any:
        return rows[field][len(rows[field]) // 2 + along]

    return Surroundings(read, set(rows), is_entropy, is_isolated=is_isolated)


class Entries:
    def __init__(self, player: Player) -> None:
        self._player = player
        self._designs = {each: _with_policy(each) for each in (*player.team, plain_player())}

    def _scalar(self, name: str, player: Player, count: int, is_isolated: bool) -> Function:
        design = self._designs[player]

        def face(cells: Any, cfl: Any) -> Any:
            host = _host({"x": cells}, is_isolated)
            return cells[count // 2] + Side(design, host, host.differences(design.cells), cfl, {}).increment(
                (), 1.0
            )

        return record_function(
            face, name, {"cells": Unknown(count), "cfl": Unknown()}, keeps_unused=True
        ).function

    def _gas(self, name: str, count: int, one_step: bool) -> Function:
        i = count // 2

        def faces(density: Any, u: Any, v: Any, w: Any, p: Any, gamma: Any, dt_dx: Any) -> list[Any]:
            """Density, three velocities and pressure at the left face, and then at the right."""
            impedance, admittance, sound, softness = zip(*map(_acoustics, density, p, [gamma] * count))

            def wave(family: str, speed: Any, **rows: Any) -> list[Any]:
                design = self._designs[self._player.on(family, True)]
                host = _host(rows | {"speed": speed}, count < WIDEST, family == "contact")
                cell = Cell(design, host, speed[i] * dt_dx if one_step else None)
                return cell.placed([side.increment((), 1.0) for side in cell.sides])

            leftward, rightward = (
                wave(
                    "sound",
                    [x + sign * c for x, c in zip(u, sound)],
                    x=p,
                    y=u,
                    weight=[sign * z for z in impedance],
                )
                for sign in (-1, 1)
            )
            entropy = wave("contact", u, x=density, y=p, weight=[-each for each in softness])
            shears = [wave("shear", u, x=row) for row in (v, w)]

            def changes(side: int, of_shear: Any, of_sound: Any) -> list[Any]:
                waves = of_sound * leftward[side], entropy[side], of_sound * rightward[side]
                in_density, in_u, in_p = _joined(*waves, admittance[i], softness[i])
                return [in_density, in_u, *(of_shear * shear[side] for shear in shears), in_p]

            shares: Any = 1.0, 1.0
            if one_step:
                leaving = density[i] + np.where(u[i] > 0, changes(1, 1.0, 1.0)[0], changes(0, 1.0, 1.0)[0])
                shares = _calmed_shares(density[i - 2 : i + 3], p[i - 2 : i + 3], leaving, abs(u[i]) * dt_dx)
            centre = [row[i] for row in (density, u, v, w, p)]
            left, right = (
                [own + step for own, step in zip(centre, changes(side, *shares))] for side in (0, 1)
            )
            is_usable = reduce(np.minimum, (left[0], right[0], left[4], right[4])) > 0
            if one_step:
                is_usable = is_usable & (left[0] + right[0] <= gas_waves.DRAINING * density[i])
            return [np.where(is_usable, *pair) for pair in zip(left + right, centre + centre)]

        rows = dict.fromkeys(("density", "u", "v", "w", "p"), Unknown(count))
        return record_function(
            faces, name, rows | {"gamma": Unknown(), "dt_dx": Unknown()}, keeps_unused=True
        ).function

    @property
    def counts(self) -> list[int]:
        """The cells that its functions take. With five, the signals are neutral."""
        return [WIDEST, 5] if self._player.width <= 5 else [WIDEST]

    def functions(self, by_wave: bool) -> list[Callee]:
        """:param by_wave: whether the host splits a gas into its waves itself"""
        lead = self._player
        found = [
            self._scalar("lone_face", lead, lead.design.cells, True),
            self._scalar("plain_face", plain_player(), 5, True),
        ]
        for count in self.counts:
            for family in ("contact", "shear", "sound")[: 3 if by_wave else 1]:
                found.append(self._scalar(f"{family}_face{count}", lead.on(family), count, count < WIDEST))
            methods: list[tuple[str, bool]] = [("stage", False), ("step", lead.downwind is not None)]
            found += (
                [] if by_wave else [self._gas(f"gas_{name}{count}", count, flag) for name, flag in methods]
            )
        return found  # type: ignore[return-value]
