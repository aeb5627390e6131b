"""TOML, with what case and study files may add to it: a title line, any letter case, and ``.5`` or ``5.``."""

import re
import tomllib
from collections.abc import Collection
from difflib import get_close_matches
from typing import Any

from ..errors import InputError

# Strings and comments match first, so that what is in them stays as it is.
_LOOSE_VALUE = re.compile(
    r"""(?P<kept>"{3}[\s\S]*?"{3}|'{3}[\s\S]*?'{3}|"(?:[^"\\\n]|\\.)*"|'.*?'|\#.*)"""
    r"|(?i:\btrue\b|\bfalse\b)|(?<![\w.])(?P<whole>\d*)\.(?P<part>\d*)(?![a-df-zA-DF-Z_])"
)
# A number, a quote, a file's name, or one of the words that a key with a default can take.
_VALUE = re.compile(r'[\d."]|^(outflow|periodic|wall|non-?reflecting|result|default|twin|slant|paper|smoke)$')


def parse_toml(text: str, source: object, keys: Collection[str] = ()) -> dict[str, Any]:
    """Tables with keys in lower case and ``_`` for ``-``.

    :param keys: the keys of the top level, which tell a title from a line that lacks its ``=``
    """
    text = _LOOSE_VALUE.sub(_strict, _without_title(text.replace("\u00a0", " "), keys))
    if re.search(
        r"(?m)^(?:[^=#,.\n]*+\.){50}", text
    ):  # The parser's time grows as the square of a key's parts.
        raise InputError(f"{source} has a key of over 50 dotted parts; is it the right file?")
    try:
        tables = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else text.rstrip().rpartition("\n")[2]
        raise InputError(
            f"{source} is not valid TOML, or is cut off: {str(error)[-200:]}, in {line[:80]!a}; write key = "
            'value, with text and formulas in "straight quotes", numbers with a decimal point, a path with / '
            "in place of \\, and # before a title"
        ) from None
    return _folded_keys(tables, source)


def _strict(found: re.Match[str]) -> str:
    if found["whole"] or found["part"]:
        return f"{found['whole'] or 0}.{found['part'] or 0}"
    return found["kept"] or found[0].lower()


def _folded(key: str) -> str:
    return key.strip().lower().replace("-", "_")


def _without_title(text: str, keys: Collection[str]) -> str:
    """A key and a value are no title, but a line that lacks its ``=``."""
    title, _, rest = text.lstrip().partition("\n")
    name, _, value = " ".join(title[:200].lower().split()).rpartition(" ")
    is_key = _VALUE.search(value) and get_close_matches(_folded(name.replace(" ", "_")), keys, cutoff=0.8)
    if is_key or not rest.strip() or set(title) & set("=[#:"):
        return text
    return text.replace(title, "", 1)


def _folded_keys(value: Any, source: object, as_written: bool = False) -> Any:
    if isinstance(value, list):
        return [_folded_keys(item, source) for item in value]
    if isinstance(value, int) and value.bit_length() > 1000:
        raise InputError(f"{source} has a whole number of over 300 digits; correct it")
    if isinstance(value, str) and "\ufffd" in value:
        raise InputError(f"{source}: {value[:60]!r} is not UTF-8 or UTF-16 text; save it again as UTF-8")
    if not isinstance(value, dict):
        return value
    folded: dict[str, Any] = {}
    for key, item in value.items():
        # The attributes of a user's agent or reward are Python's names, so their case counts.
        name = key if as_written or key.startswith(("agent.", "reward.")) else _folded(key)
        if name in folded:
            raise InputError(f"{source}: key {name!r} is given twice, in different spellings; keep one")
        folded[name] = _folded_keys(item, source, name in ("agent", "reward"))
    return folded
