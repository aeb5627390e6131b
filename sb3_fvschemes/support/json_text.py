"""JSON that holds one object, and only finite numbers."""

import json
import math
from typing import Any

from ..errors import InputError
from .limits import MAX_JSON_VALUES


def parse_json(text: str, source: object) -> dict[str, Any]:
    if sum(map(text.count, ",[{")) > MAX_JSON_VALUES:
        raise InputError(f"{source} is over the limit of {MAX_JSON_VALUES:,} values; is it the right file?")
    unusable = []

    def number(word: str) -> float:
        if not math.isfinite(value := float(word)):
            unusable.append((word, value))
        return value

    def integer(word: str) -> float:
        return int(word) if len(word) <= 300 else number(word)  # Python is slow over long ones.

    try:
        data = json.loads(text, parse_constant=number, parse_float=number, parse_int=integer)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not valid JSON, or is cut off: {error}; use a whole copy") from None
    if not isinstance(data, dict):
        raise InputError(f"{source} does not hold a JSON object; is it the right file?")
    if unusable:
        word, value = unusable[0]
        raise InputError(f"{source}: {_key_of(value, data)} holds {word[:20]}; every number must be finite")
    return data


def _key_of(wanted: object, data: dict[str, Any]) -> str:
    pending: list[tuple[str, Any]] = [("", data)]
    while pending:
        key, value = pending.pop()
        if value is wanted:
            return key.removeprefix(".")
        if isinstance(value, dict):
            pending += [(f"{key}.{name}"[:200], item) for name, item in value.items()]
        elif isinstance(value, list):
            pending += [(key, item) for item in value]
    return "a key that is given twice"
