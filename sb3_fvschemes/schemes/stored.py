"""Schemes from files: a user's, and those that are shipped."""

from dataclasses import replace
from functools import cache
from pathlib import Path

from ..support.files import PathLike, read_json
from .scheme import Scheme, from_data

SHIPPED_FOLDER = Path(__file__).parent / "shipped"
SHIPPED = tuple(sorted(path.stem for path in SHIPPED_FOLDER.glob("*.json")))


def read_scheme(path: PathLike) -> Scheme:
    return from_data(read_json(path), path)


@cache
def shipped_scheme(name: str) -> Scheme:
    return replace(read_scheme(SHIPPED_FOLDER / f"{name}.json"), name=name)
