"""A digest of what a user's Python object does. A name would not tell two closures of one function apart."""

import dis
import hashlib
import io
import logging
import secrets
import sys
from collections.abc import Iterator, Mapping
from functools import cached_property
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, slice, type(...), np.generic, np.dtype)
_MOST_OBJECTS = 200_000
_PACKAGE = __name__.partition(".")[0]


def identity_of(thing: Any) -> str | None:
    """It covers code, and the values that the code holds or names. None if some of that cannot be read."""
    digest = hashlib.sha256()
    # Objects stay in here, so that no id is used twice.
    seen: dict[int, tuple[int, Any]] = {}
    waiting = [thing]
    while waiting:
        item = waiting.pop()
        if isinstance(item, _PLAIN):
            digest.update(repr(item).encode() + b";")
        elif id(item) in seen and not isinstance(item, tuple | frozenset):
            digest.update(b"seen %d;" % seen[id(item)][0])
        else:
            seen[id(item)] = len(seen), item
            try:
                parts = list(_parts(item))
            except Exception:  # An object may refuse to be copied in any way that it likes.
                return None
            if len(seen) > _MOST_OBJECTS:
                return None
            waiting += [*parts, len(parts), type(item).__name__]
    return digest.hexdigest()[:20]


def _is_library(module: str) -> bool:
    path = getattr(sys.modules.get(module), "__file__", None) or ""
    return module.partition(".")[0] in {*sys.stdlib_module_names, _PACKAGE} or "-packages" in path


def _is_known_by_name(thing: Any) -> bool:
    if isinstance(thing, FunctionType | type):
        return _is_library(str(thing.__module__)) and not getattr(thing, "__closure__", None)
    return isinstance(thing, ModuleType | np.ufunc)


def _global_names(code: CodeType) -> Iterator[str]:
    yield from (
        step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")
    )
    for constant in code.co_consts:
        yield from _global_names(constant) if isinstance(constant, CodeType) else ()


def _parts(item: Any) -> Iterator[Any]:
    if _is_known_by_name(item):
        yield getattr(item, "__module__", None), getattr(item, "__qualname__", item.__name__)
    elif isinstance(item, FunctionType):
        yield from (item.__code__, item.__defaults__, item.__kwdefaults__)
        yield from (cell.cell_contents for cell in item.__closure__ or ())
        for name in _global_names(item.__code__):
            value = item.__globals__.get(name)
            yield value
            if isinstance(value, ModuleType) and not _is_library(value.__name__):
                yield [getattr(value, each, None) for each in item.__code__.co_names]
    elif isinstance(item, CodeType):
        yield from (item.co_code, item.co_consts, item.co_names)
    elif isinstance(item, MethodType):
        yield from (item.__func__, item.__self__)
    elif isinstance(item, type):
        own = {
            name: value for name, value in vars(item).items() if callable(value) or not name.startswith("_")
        }
        yield from (item.__bases__, own)
    elif isinstance(item, property | cached_property | staticmethod | classmethod):
        yield from (getattr(item, name, None) for name in ("fget", "func", "__func__"))
    elif isinstance(item, np.ndarray):
        yield from (
            item.shape,
            item.dtype,
            item.tolist() if item.dtype == object else hashlib.sha256(item.tobytes()).digest(),
        )
    elif hasattr(item, "detach"):  # A tensor is copied by its address.
        yield item.detach().cpu().numpy()
    elif isinstance(item, set | frozenset):
        yield from sorted(item, key=repr)
    elif isinstance(item, tuple | list | Mapping):
        yield from item.items() if isinstance(item, Mapping) else item
    elif not isinstance(item, io.IOBase | logging.Logger):  # Those two only take notes.
        yield from _copied(item)


def _copied(item: Any) -> Iterator[Any]:
    """What ``copy`` would rebuild it from, less what it has only cached."""
    recipe = item.__reduce_ex__(2)
    for part in [recipe] if isinstance(recipe, str) else recipe:
        if isinstance(part, dict):
            yield {
                k: v
                for k, v in part.items()
                if not isinstance(getattr(type(item), str(k), None), cached_property)
            }
        else:
            yield list(part) if isinstance(part, Iterator) else part


def known_identity(thing: Any) -> str:
    """What cannot be read gets a digest of its own, so that it is never taken to be the same as another."""
    return identity_of(thing) or f"unknown {secrets.token_hex(6)}"
