"""A user's own agent or reward, with the attributes that the options set."""

import copy
import dataclasses
import inspect
import runpy
from functools import partial
from typing import Any

from ..errors import InputError, unknown
from ..support.inputs import note_inputs
from .settings import EnvSettings
from .transition import Reward


def own_reward(settings: EnvSettings, given: Reward | None = None) -> Reward | None:
    """``given``, or else the reward in the settings' file; None for the built-in one."""
    if given is not None and not callable(given):
        raise InputError(f"reward is {repr(given)[:60]}; give a function of a Transition, or its file")
    if given is None and settings.reward_file:
        given = _reward_in(settings.reward_file)
    if given is None and _changes(settings, "reward"):
        raise InputError("the built-in reward has options, and no attributes; set those, or give your own")
    return with_attributes(given, "reward", settings)


def _reward_in(path: str) -> Reward:
    note_inputs(path)
    try:
        names = runpy.run_path(path, run_name="fvschemes_reward")
        own = [each for each in names.values() if getattr(each, "__module__", "") == "fvschemes_reward"]
        classes = [each for each in own if isinstance(each, type) and "__call__" in dir(each)]
        found = names.get("reward") or (classes[-1] if classes else None)
        found = found() if isinstance(found, type) else found
    except Exception as error:  # A user's code can raise anything.
        raise InputError(f"{path} fails with {type(error).__name__}: {error}; run it to see where") from None
    if not callable(found):
        raise InputError(f"{path} defines no reward; add a function named reward, or a class with __call__")
    return found


def attributes_of(target: Any) -> dict[str, Any]:
    """What can be set on it, with the present values. For a function, its parameters that have defaults."""
    if inspect.isroutine(target) or isinstance(target, partial):
        parameters = inspect.signature(target).parameters.values()
        return {each.name: each.default for each in parameters if each.default is not each.empty}
    members = inspect.getmembers(target, lambda value: not callable(value))
    return {name: value for name, value in members if not name.startswith("_")}


def with_attributes(target: Any, owner: str, settings: EnvSettings) -> Any:
    """A copy of ``target`` with those attributes that the settings give for ``owner``."""
    if not (changes := _changes(settings, owner)):
        return target
    known = attributes_of(target)
    for name in changes.keys() - known.keys():
        raise unknown(f"attribute of the {owner}", name, known)
    if inspect.isroutine(target) or isinstance(target, partial):
        return partial(target, **changes)
    if dataclasses.is_dataclass(target):  # Its __post_init__ may derive more from its fields.
        fields = [each.name for each in dataclasses.fields(target) if each.init and each.name in changes]
        target = dataclasses.replace(target, **{name: changes.pop(name) for name in fields})  # type: ignore[type-var]
    target = copy.copy(target)
    vars(target).update(changes)
    return target


def _changes(settings: EnvSettings, owner: str) -> dict[str, Any]:
    named = settings.attributes.items()
    return {name.partition(".")[2]: value for name, value in named if name.startswith(f"{owner}.")}
