"""Where the manual of release 0.1.0 found the standard flows. They are in :mod:`..catalogue.lookup`."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    if name != "FLOWS":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module("..catalogue.lookup", __package__).FLOWS
