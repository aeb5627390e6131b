"""An agent's design as a record, which is all that the rest of the package knows of it."""

import hashlib
import inspect
import os
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ...compiling.function_data import check_size, functions_as_data, functions_from_data
from ...compiling.functions import Callee, Unknown, record_function
from ...compiling.source_check import checked_results, some_of
from ...errors import InputError, unknown
from ...support.python_files import last_subclass
from ...support.text import listed
from .agent import Agent
from .probes import ROUGH_ONES, probes_for
from .signals import SIGNALS

WAVES = ("contact", "shear", "sound", "gas-sound")
MOST_ACTIONS = 16
_MOST_RESULTS = {"observe": 64, "candidates": 8}
# In the order in which they run.
METHODS = ("candidates", "gate", "observe", "face")
_FLAGS = ("one_step", "steepens", "both_faces")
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
    both_faces: bool
    candidates: Callee | None
    gate: Callee | None
    observe: Callee | None
    face: Callee

    def __post_init__(self) -> None:
        for method, function in self.methods.items():
            check_size(function)
            offered = _offered(method, self.cells, self.actions, self.candidates)
            for name, length in function.parameters.items():
                if offered.get(name) != Unknown(length):
                    raise InputError(f"{self.name}.{method} takes {name}, which does not fit its design")
            if function.outputs > (most := _MOST_RESULTS.get(method, 1)):
                wanted = f"at most {most}" if most > 1 else "one"
                raise InputError(f"{self.name}.{method} gives {function.outputs} numbers; give {wanted}")
        if self.both_faces and (self.actions or self.gate):
            raise InputError(f"{self.name}.both_faces needs actions = 0 and no gate; set it to False")
        if self.footprint > 9:
            raise InputError(f"{self.name} has candidates, which reach a cell further; give at most 7 cells")
        if self.actions and not self.observe:
            raise InputError(f"{self.name} has no method observe; write it")
        if self.cells < 5 and (rough := [name for name in self.signals if name.startswith("rough")]):
            raise InputError(f"{self.name} asks for {rough[0]}, which needs five cells; raise its cells")

    @property
    def inputs(self) -> int:
        return self.observe.outputs if self.observe else 0

    @property
    def methods(self) -> dict[str, Callee]:
        return {name: getattr(self, name) for name in METHODS if getattr(self, name)}

    @property
    def is_limiter(self) -> bool:
        return self.cells == 3 and self.both_faces and not self.signals and set(WAVES[:3]) <= set(self.waves)

    @property
    def digest(self) -> str:
        facts = [
            getattr(value, "digest", value) for value in (getattr(self, each.name) for each in fields(self))
        ]
        return hashlib.sha256(repr(facts).encode()).hexdigest()

    def takes(self, parameter: str) -> bool:
        return any(parameter in method.parameters for method in self.methods.values())

    @cached_property
    def signals(self) -> list[str]:
        return [name for name in SIGNALS if self.takes(name)]

    @property
    def footprint(self) -> int:
        """The cells along a sweep that a face depends on."""
        own = self.cells + 2 * self.takes("jumps")
        return max([own, *(2 * SIGNALS[name].along + 1 for name in self.signals)])

    @property
    def wave_reach(self) -> int:
        """The neighbours on each side whose own stencils or speeds it reads."""
        nearest = int(self.takes("jumps") or self.takes("closing"))
        return max([nearest, *(SIGNALS[name].along - 2 for name in self.signals)])

    @property
    def cells_across(self) -> int:
        return max((SIGNALS[name].across for name in self.signals), default=0)

    def probes(self) -> dict[str, Any]:
        return probes_for(self.cells, self.actions, self.candidates.outputs if self.candidates else 0)

    def acts_on(self, family: str, is_split_gas: bool = False) -> bool:
        return family in self.waves or (is_split_gas and f"gas-{family}" in self.waves)

    def as_data(self) -> dict[str, Any]:
        methods = self.methods
        functions, names = functions_as_data(list(methods.values()))
        facts = {key: getattr(self, key) for key in ("name", "cells", "actions", *_FLAGS)}
        return facts | {"waves": list(self.waves), **dict(zip(methods, names)), "functions": functions}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Design":
        facts = _checked_facts(data["name"], data)
        functions = functions_from_data(data["functions"])
        if missing := [data[m] for m in METHODS if data.get(m) is not None and data[m] not in functions]:
            raise InputError(f"it has no function {missing[0][:40]!r}; save the scheme again")
        return cls(data["name"], **facts, **{method: functions.get(data.get(method)) for method in METHODS})  # type: ignore[arg-type]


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
    flags = {key: bool(given[key]) for key in _FLAGS}
    return {"cells": cells, "actions": actions, "waves": tuple(w for w in WAVES if w in waves), **flags}


def _offered(method: str, cells: int, actions: int, candidates: Callee | None) -> dict[str, Unknown]:
    """``cell_values`` is ``u`` with the centre's value left in. ``side`` is above 0 at a right face."""
    if method == "candidates":
        return {"u": Unknown(cells)}
    offered = dict.fromkeys(("u", "cell_values"), Unknown(cells))
    offered |= dict.fromkeys(("cfl", "side", *SIGNALS), Unknown())
    offered |= {"jumps": Unknown(candidates.outputs)} if candidates else {}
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
    """Record a user's agent as it is now, and refuse it unless the record computes what NumPy does."""
    design = recorded(agent)
    given = {name: some_of(values, ROUGH_ONES) for name, values in design.probes().items()}
    given["cfl"] *= design.one_step
    for method, function in design.methods.items():
        source = getattr(agent, method)
        with _explained(f"{design.name}.{method}"):
            results = checked_results(
                source, _asked(source, given), function.given(given.get), len(ROUGH_ONES)
            )
        given |= {"gate": results[0]} if method == "gate" else {}
    return design


def recorded(agent: Agent) -> Design:
    """Record it as it is now."""
    name = type(agent).__name__
    facts = _checked_facts(name, {key: getattr(agent, key) for key in Agent.__annotations__})
    if not callable(getattr(agent, "face", None)):
        raise InputError(f"{name} has no method face; write it")
    methods: dict[str, Any] = dict.fromkeys(METHODS)
    fixed: dict[str, Any] = {} if facts["one_step"] else {"cfl": np.float64(0)}
    for method in METHODS:
        if callable(source := getattr(agent, method, None)):
            offered = _offered(method, facts["cells"], facts["actions"], methods["candidates"]) | fixed
            offered |= {} if facts["actions"] or method != "face" else {"action": ()}
            with _explained(f"{name}.{method}"):
                recording = record_function(source, method, _asked(source, offered))
            methods[method] = recording.function
            if method == "gate":  # A condition stays one.
                fixed["gate"] = Unknown(0, recording.dtypes)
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
