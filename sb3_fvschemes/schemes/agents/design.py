"""An agent's design as a record, which is all that the rest of the package knows of it."""

import inspect
import os
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...compiling.function_data import check_size, functions_as_data, functions_from_data
from ...compiling.functions import Callee, Unknown, record_function
from ...errors import InputError, unknown
from ...support.python_files import last_subclass
from ...support.text import listed
from .agent import Agent
from .signals import SIGNALS

WAVES = ("contact", "shear", "sound", "gas-sound")
MOST_ACTIONS = 16
MOST_INPUTS = 64
_METHODS = ("gate", "observe", "face")
_PACKAGE = str(Path(__file__).parents[2])


@dataclass(frozen=True)
class Design:
    """Its fields are those of :class:`.agent.Agent`."""

    name: str
    cells: int
    actions: int
    one_step: bool
    waves: tuple[str, ...]
    steepens: bool
    gate: Callee | None
    observe: Callee | None
    face: Callee

    def __post_init__(self) -> None:
        for method in _METHODS:
            if function := getattr(self, method):
                check_size(function)
                for name, length in function.parameters.items():
                    if _offered(method, self.cells, self.actions).get(name) != Unknown(length):
                        raise InputError(f"{self.name}.{method} takes {name}, which does not fit its design")
                if function.outputs > (MOST_INPUTS if method == "observe" else 1):
                    most = f"at most {MOST_INPUTS}" if method == "observe" else "one"
                    raise InputError(f"{self.name}.{method} gives {function.outputs} numbers; give {most}")
        if self.actions and not self.observe:
            raise InputError(f"{self.name} has no method observe; write it")
        if self.cells < 5 and (rough := [name for name in self.signals if name.startswith("rough")]):
            raise InputError(f"{self.name} asks for {rough[0]}, which needs five cells; raise its cells")

    @property
    def inputs(self) -> int:
        return self.observe.outputs if self.observe else 0

    @property
    def signals(self) -> list[str]:
        taken = {
            name for method in (self.gate, self.observe, self.face) if method for name in method.parameters
        }
        return [name for name in SIGNALS if name in taken]

    @property
    def footprint(self) -> int:
        """The cells along a sweep that a face depends on."""
        return max([self.cells, *(2 * SIGNALS[name].along + 1 for name in self.signals)])

    @property
    def cells_across(self) -> int:
        return max((SIGNALS[name].across for name in self.signals), default=0)

    def acts_on(self, family: str, is_split_gas: bool = False) -> bool:
        return family in self.waves or (is_split_gas and f"gas-{family}" in self.waves)

    def as_data(self) -> dict[str, Any]:
        methods = {method: getattr(self, method) for method in _METHODS if getattr(self, method)}
        functions, names = functions_as_data(list(methods.values()))
        facts = {key: getattr(self, key) for key in ("name", "cells", "actions", "one_step", "steepens")}
        return facts | {"waves": list(self.waves), **dict(zip(methods, names)), "functions": functions}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Design":
        facts = _checked_facts(data["name"], data)
        functions = functions_from_data(data["functions"])
        if missing := [data[m] for m in _METHODS if data.get(m) is not None and data[m] not in functions]:
            raise InputError(f"it has no function {missing[0][:40]!r}; save the scheme again")
        return cls(data["name"], **facts, **{method: functions.get(data.get(method)) for method in _METHODS})  # type: ignore[arg-type]


def _checked_facts(name: str, given: Any) -> dict[str, Any]:
    cells, actions, waves = given["cells"], given["actions"], given["waves"]
    if type(cells) is not int or cells not in (3, 5, 7, 9):
        raise InputError(f"{name}.cells is {cells!r}; give 3, 5, 7 or 9")
    if type(actions) is not int or not 0 <= actions <= MOST_ACTIONS:
        raise InputError(f"{name}.actions is {actions!r}; give a whole number up to {MOST_ACTIONS}")
    waves = (waves,) if isinstance(waves, str) else waves
    if not isinstance(waves, tuple | list | set | frozenset) or not waves:
        raise InputError(f"{name}.waves is {waves!r}; give a tuple of some of {listed(WAVES[:3])}")
    for family in waves:
        if family not in WAVES:
            raise unknown(f"family in {name}.waves", family, WAVES)
    flags = {key: bool(given[key]) for key in ("one_step", "steepens")}
    return {"cells": cells, "actions": actions, "waves": tuple(w for w in WAVES if w in waves), **flags}


def _offered(method: str, cells: int, actions: int) -> dict[str, Unknown]:
    offered = {"u": Unknown(cells), "cfl": Unknown()} | dict.fromkeys(SIGNALS, Unknown())
    offered |= {"gate": Unknown()} if method != "gate" else {}
    return offered | ({"action": Unknown(actions)} if method == "face" and actions else {})


def as_agent(agent: Any) -> Agent:
    """:param agent: an instance, a class, or a Python file, whose last subclass of Agent is taken"""
    if isinstance(agent, str | os.PathLike):
        agent = last_subclass(Path(agent), Agent)
    if isinstance(agent, type) and issubclass(agent, Agent):
        with _explained(agent.__name__):
            return agent()
    if not isinstance(agent, Agent):
        raise InputError(f"{repr(agent)[:60]} is no agent; give an instance of a subclass of Agent")
    return agent


def design_of(agent: Agent) -> Design:
    """Record it as it is now."""
    name = type(agent).__name__
    facts = _checked_facts(name, {key: getattr(agent, key) for key in Agent.__annotations__})
    if not callable(getattr(agent, "face", None)):
        raise InputError(f"{name} has no method face; write it")
    methods: dict[str, Any] = dict.fromkeys(_METHODS)
    for method in _METHODS:
        if callable(source := getattr(agent, method, None)):
            offered: dict[str, Any] = _offered(method, facts["cells"], facts["actions"])
            offered |= {} if facts["one_step"] else {"cfl": 0.0}
            offered |= {} if facts["actions"] or method != "face" else {"action": ()}
            with _explained(f"{name}.{method}"):
                methods[method] = record_function(source, method, _asked(source, offered)).function
    return Design(name, **facts, **methods)


def _asked(source: Any, offered: dict[str, Any]) -> dict[str, Any]:
    """A method's arguments, by the names of its parameters."""
    parameters = inspect.signature(source).parameters.values()
    for each in parameters:
        is_needed = each.default is each.empty and each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
        if is_needed and each.name not in offered:
            raise unknown("parameter", each.name, offered)
    return {each.name: offered[each.name] for each in parameters if each.name in offered}


@contextmanager
def _explained(what: str) -> Iterator[None]:
    """Turn whatever a user's code raises into an error that gives its line."""
    try:
        yield
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [f for f in frames if not f.filename.startswith(_PACKAGE) and "site-packages" not in f.filename]
        own = [frame for frame in own if not frame.filename.endswith("contextlib.py")]
        place = f", line {own[-1].lineno} of {own[-1].filename}" if own else ""
        cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}; mend that line"
        raise InputError(f"{what}{place}: {cause}") from error
