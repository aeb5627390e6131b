"""What a scheme of agents offers a host, recorded as functions from cells to faces."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial, reduce
from typing import Any

import numpy as np

from ...compiling.functions import Function, Unknown, named, record_function
from ...compiling.networks import Network
from ...compiling.symbols import Symbol, is_number
from ..agents.design import Design
from ..agents.faces import Cell, Side, wave_cfl
from ..agents.reconstruction import Reconstruction, mp5_reconstruction
from ..agents.signals import SIGNALS, Surroundings
from ..kernels import gas_waves
from .precision import fits_single

WIDEST = 9
_sound_speed = named(gas_waves.sound_speed)
_velocity_steps = named(gas_waves.velocity_steps)
_is_cold = named(gas_waves.is_cold)
_wave_weights = named(gas_waves.wave_weights)
_face_changes: Any = named(gas_waves.face_changes)


def _renamed(callee: Any, name: str) -> Any:
    found = copy.copy(callee)
    found.name = name
    found.digest = f"{name} {callee.digest}"
    return found


class _Gated(Network):
    """An actor that is told its gate first, so that its printed form can skip the work where that is shut."""

    def __init__(self, actor: Network) -> None:
        super().__init__(actor.layers, actor.name)
        self.parameters = {"gate": 0, **self.parameters}

    def written_out(self, values: Sequence[Any]) -> Sequence[Any]:
        return [np.where(values[0] != 0, action, 0.0) for action in super().written_out(values[1:])]


def _is_shut_in_a_stage(design: Design) -> bool:
    """Whether its gate is always 0 with Runge-Kutta, as the shock agent's is."""
    gate = design.gate
    if not gate:
        return False
    values = (
        0.0 if name == "cfl" else Symbol("parameter")
        for name, n in gate.parameters.items()
        for _ in range(n or 1)
    )
    return is_number(gate.written_out(list(values))[0], 0)


def _with_policy(agent: Reconstruction, is_shut: bool = False) -> Design:
    """A design with no action left to take: its face runs the agent's gate and actor, unless that is shut."""
    design = agent.design
    parts = {name: getattr(design, name) for name in ("gate", "observe", "face")} | {"actor": agent.policy}
    own: dict[str, Any] = {
        name: part and _renamed(part, f"{design.name.lower()}_{name}") for name, part in parts.items()
    }

    if not design.actions and not design.gate and not design.takes("gate"):
        return replace(design, face=own["face"])

    def increment(**given: Any) -> Any:
        if is_shut:
            return own["face"].given((given | {"gate": 0.0, "action": (0.0,) * design.actions}).get)[0]
        (gate,) = own["gate"].given(given.get) if own["gate"] else (1.0,)
        action: tuple[Any, ...] = ()
        if isinstance(actor := own["actor"], Network) and actor.inputs:
            action = _Gated(actor)(gate, own["observe"].given((given | {"gate": gate}).get))
        elif actor:
            action = tuple(np.where(gate != 0, value, 0.0) for value in actor())
        return own["face"].given((given | {"gate": gate, "action": action}).get)[0]

    unknown = {"u": Unknown(design.cells), "cfl": Unknown()} | dict.fromkeys(SIGNALS, Unknown())
    unknown |= {"cell_values": Unknown(design.cells)}
    unknown |= {"jumps": Unknown(design.candidates.outputs)} if design.candidates else {}
    face = record_function(increment, f"{design.name}_{'shut_' * is_shut}increment", unknown).function
    return replace(design, actions=0, gate=None, observe=None, face=face)


# Gives a variable, by its number, so many cells along the sweep and then so many along each axis across it.
Reader = Callable[..., Any]
# The same four numbers for each value that a function takes.
Places = list[tuple[int, ...]]
_DENSITY, _U, _V, _W, _P = range(5)


def _along(*rows: Any) -> Reader:
    """Each row is centred on the cell."""
    return lambda variable, along: rows[variable][len(rows[variable]) // 2 + along]


def _gathered(formulas: dict[str, Callable[..., Any]], numbers: list[str]) -> tuple[list[Function], Places]:
    """Record formulas of a reader and some numbers, as functions of one array: all that any of them reads."""
    wanted: dict[tuple[int, ...], Any] = {}

    def place(*given: int) -> tuple[int, ...]:
        return (*given, 0, 0)[:4]

    for formula in formulas.values():
        unknown = (Symbol("parameter") for _ in numbers)
        formula(lambda *given: wanted.setdefault(place(*given), Symbol("parameter")), *unknown)
    places = sorted(wanted)

    def recorded(name: str, formula: Callable[..., Any]) -> Function:
        def of_array(cells: Any, **given: Any) -> Any:
            return formula(lambda *at: cells[places.index(place(*at))], *given.values())

        parameters = {"cells": Unknown(len(places))} | dict.fromkeys(numbers, Unknown())
        return record_function(of_array, name, parameters, keeps_unused=True).function

    return [recorded(*pair) for pair in formulas.items()], places


class EntryPoints:
    def __init__(self, lead: Reconstruction) -> None:
        self._lead = lead
        self._designs = {each: _with_policy(each) for each in (*lead.team, mp5_reconstruction())}
        shut = {each: _with_policy(each, True) for each in lead.team if _is_shut_in_a_stage(each.design)}
        self._in_a_stage = self._designs | shut

    def fits_single(self, scales: Sequence[float]) -> bool:
        return all(fits_single(self._designs[each], scales) for each in self._lead.team)

    def _face(self, agent: Reconstruction, read: Reader, cfl: Any, **view: Any) -> Any:
        """:param view: the last two arguments of :class:`Surroundings`"""
        design = self._designs[agent]
        host = Surroundings(lambda _, *place: read(0, *place), {"x"}, **view)
        return read(0, 0) + Side(design, host, 1.0, wave_cfl(cfl), {}).increment((), 1.0)

    def _scalar(self, name: str, agent: Reconstruction, count: int, is_isolated: bool) -> Function:
        def face(cells: Any, cfl: Any) -> Any:
            return self._face(agent, _along(cells), cfl, is_isolated=is_isolated)

        return record_function(
            face, name, {"cells": Unknown(count), "cfl": Unknown()}, keeps_unused=True
        ).function

    def _gas_faces(self, read: Reader, gamma: Any, dt_dx: Any, one_step: bool, **view: Any) -> list[Any]:
        """Density, three velocities and pressure at the left face, and then at the right."""

        @cache
        def sound_at(along: int) -> Any:
            return _sound_speed(read(_DENSITY, along), read(_P, along), gamma)

        def five(variable: int | None, along: int = 0) -> tuple[Any, ...]:
            """With no variable, the speed of sound."""
            cells = range(along - 2, along + 3)
            return tuple(sound_at(k) if variable is None else read(variable, k) for k in cells)

        @cache
        def steps_at(along: int) -> Any:
            return _velocity_steps(*(five(variable, along) for variable in (_U, _V, _W)))

        @cache
        def weights_at(along: int) -> Any:
            cold = _is_cold(read(_U, along), steps_at(along), five(_P, along), five(None, along))
            return _wave_weights(read(_DENSITY, along), read(_U, along), sound_at(along), cold)

        def wave(family: str, x: int, y: int | None = None, sign: int = 0) -> list[Any]:
            variables = {"x": x, "carried": x, "y": y, "along": _U, "across0": _V, "across1": _W}

            @cache
            def field(name: str, along: int, *across: int) -> Any:
                if name in variables:
                    return read(variables[name], along, *across)
                if name == "entropy":
                    return read(_P, along) * read(_DENSITY, along) ** -gamma
                if name == "speed" and not sign:
                    return read(_U, along)
                of_leftward, of_rightward, softness, sound = weights_at(along)
                weight = {-1: -of_leftward, 0: -softness, 1: of_rightward}[sign]
                return {"weight": weight, "sound": sound, "speed": read(_U, along) + sign * sound}[name]

            host = Surroundings(field, {"speed", "sound", *["y"] * (y is not None)}, x == _DENSITY, **view)
            design = (self._designs if one_step else self._in_a_stage)[self._lead.on(family, True)]
            cell = Cell(design, host, field("speed", 0) * dt_dx if one_step else None)
            return cell.placed([side.increment((), 1.0) for side in cell.sides])

        leftward, rightward = (wave("sound", _P, _U, sign) for sign in (-1, 1))
        entropy = wave("contact", _DENSITY, _P)
        shears = [wave("shear", row) for row in (_V, _W)]
        centre = [read(variable, 0) for variable in range(5)]
        density = centre[_DENSITY]

        def face(side: int) -> list[Any]:
            waves = leftward[side], entropy[side], rightward[side]
            cells = five(_DENSITY), five(_U), steps_at(0), five(_P), five(None)
            in_density, in_u, in_p, of_shear = _face_changes(
                waves, weights_at(0)[:3], *cells, dt_dx if one_step else 0.0, 2.0 * side - 1
            )
            changes = in_density, in_u, *(of_shear * shear[side] for shear in shears), in_p
            return [own + change for own, change in zip(centre, changes)]

        left, right = face(0), face(1)
        is_usable = reduce(np.minimum, (left[0], right[0], left[4], right[4])) > 0
        if one_step:
            is_usable = is_usable & (left[0] + right[0] <= gas_waves.DRAINING * density)
        return [np.where(is_usable, *pair) for pair in zip(left + right, centre + centre)]

    def _gas(self, name: str, count: int, one_step: bool) -> Function:
        def faces(density: Any, u: Any, v: Any, w: Any, p: Any, gamma: Any, dt_dx: Any) -> list[Any]:
            return self._gas_faces(
                _along(density, u, v, w, p), gamma, dt_dx, one_step, is_isolated=count < WIDEST
            )

        rows = dict.fromkeys(("density", "u", "v", "w", "p"), Unknown(count))
        return record_function(
            faces, name, rows | {"gamma": Unknown(), "dt_dx": Unknown()}, keeps_unused=True
        ).function

    def _across(self, in_one_step: bool) -> tuple[list[Function], dict[str, Places]]:
        """Those that look across the sweep in 3-D; and the places that they read."""
        lead = self._lead
        face = partial(self._face, lead.on("contact"), axes_across=2)
        methods = {"stage": False} | ({"step": lead.has_one_step} if in_one_step else {})
        faces = {
            f"gas_{name}_near": partial(self._gas_faces, one_step=flag, axes_across=2)
            for name, flag in methods.items()
        }
        of_scalar, scalar_places = _gathered({"contact_face_near": face}, ["cfl"])
        of_gas, gas_places = _gathered(dict(faces), ["gamma", "dt_dx"])
        return of_scalar + of_gas, {"scalar": scalar_places, "gas": gas_places}

    @property
    def counts(self) -> list[int]:
        """The cells that its functions take. With five, the signals are neutral."""
        return [WIDEST, 5] if self._lead.width <= 5 else [WIDEST]

    def functions(self, by_wave: bool) -> tuple[list[Function], dict[str, Places]]:
        """All of them; and the places that are read by those which look across the sweep.

        :param by_wave: whether the host takes only Runge-Kutta stages, and may split a gas into waves itself
        """
        lead = self._lead
        found = [self._scalar("lone_face", lead, lead.design.cells, True)]
        if lead.design.is_limiter:
            return found, {}
        found.append(self._scalar("plain_face", mp5_reconstruction(), 5, True))
        for count in self.counts:
            for family in ("contact", "shear", "sound")[: 3 if by_wave else 1]:
                found.append(self._scalar(f"{family}_face{count}", lead.on(family), count, count < WIDEST))
            methods: list[tuple[str, bool]] = [("stage", False), ("step", lead.has_one_step)]
            found += (
                [] if by_wave else [self._gas(f"gas_{name}{count}", count, flag) for name, flag in methods]
            )
        across, places = self._across(in_one_step=not by_wave)
        return found + across, places
