"""TOML as people type it."""

import re
import tomllib
from collections.abc import Collection
from difflib import get_close_matches
from typing import Any

from ..errors import InputError
from .limits import MAX_KEY_PARTS, MAX_TOML_VALUES

# A string that is never closed matches too, so that no text is scanned twice.
_STRING_OR_COMMENT = re.compile(
    r'''("""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"*|"(?:[^"\\\n]++|\\.)*+"?'''
    r"""|'''(?:[^']++|'(?!''))*+'*|'[^'\n]*+'?|#.*)"""
)
# A number, a file's name, or one of the words that a key with a default can take.
_VALUE = re.compile(
    r"[-+]?\.?\d[\d._/e+-]*|.+\.(csv|npz|txt|dat|py|toml)"
    r"|outflow|periodic|wall|non-?reflecting|euler|burgers|advection|default|five-cell|twin|paper|smoke"
)
_SPELLINGS = [
    (r"(?i)\btrue\b", "true"),
    (r"(?i)\bfalse\b", "false"),
    ("[\u00a0\u202f]", " "),
    ("−", "-"),
    (r"(?<=[-+=,\[ \t])\.(?=\d)", "0."),
    (r"(?<![\w.])\d++\.(?=[\s,\]}\0]|[eE][-+]?\d|$)", r"\g<0>0"),
]


def parse_toml(text: str, source: object, keys: Collection[str] = ()) -> dict[str, Any]:
    """Tables with keys in lower case and ``_`` for ``-``.

    :param keys: the keys of the top level. One title line on top is skipped, unless it is one and a value.
    """
    text = _respelled(_without_title(text, source, keys), source)
    try:
        return _fold_keys(tomllib.loads(text), source)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        remedy = (
            'write key = value, with text and formulas in "straight quotes" and numbers with a decimal point'
        )
        if re.search("scape|hex value", str(error)):
            remedy = "write a path with / in place of \\"
        raise InputError(
            f"{source} is not valid TOML, or is cut off: {str(error)[-200:]}; {remedy}"
        ) from None


def _folded(key: str) -> str:
    return key.strip().lower().replace("-", "_")


def _without_title(text: str, source: object, keys: Collection[str]) -> str:
    title, _, rest = text.lstrip().partition("\n")
    if not rest.strip() or any(mark in title for mark in "=[#:"):
        return text
    words = re.findall(r"[\w./+-]+", title[:200].lower())
    for length in (1, 2):
        values = words[length:]
        # A title may start with a key's word, as "Speed test" does. A key is followed by a value.
        if not (values and all(map(_VALUE.fullmatch, values))) and '"' not in title:
            continue
        # Before a lone number, a misspelt key is more likely than a title.
        likeness = 0.8 if length == len(values) == 1 and re.fullmatch(r"[\d._e]+", values[0]) else 1.0
        if key := get_close_matches(_folded("_".join(words[:length])), keys, n=1, cutoff=likeness):
            raise InputError(
                f"{source}: the first line, {title[:60]!r}, starts like the key {key[0]!r} but has no =; "
                f"write {key[0]} = ..., or put # before a title"
            )
    return text.replace(title, "", 1)


def _respelled(text: str, source: object) -> str:
    """``text`` with True, .5 and the like as TOML spells them. What would take long to parse is refused."""
    if sum(map(text.count, ",=[{\n\"'")) > MAX_TOML_VALUES:
        raise InputError(
            f"{source} is over the limit of {MAX_TOML_VALUES:,} lines and values; is it the right file?"
        )
    if "\0" in text:
        raise InputError(f"{source} is not a text file; give a TOML file")
    parts = _STRING_OR_COMMENT.split(text)
    code = "\0".join(parts[::2])
    # The parser's time grows as the square of a key's parts.
    if re.search(rf"(?:\.[\w \t\0-]*+){{{MAX_KEY_PARTS}}}", code):
        raise InputError(f"{source} has a key of over {MAX_KEY_PARTS} dotted parts; is it the right file?")
    for loose, strict in _SPELLINGS:
        code = re.sub(loose, strict, code)
    parts[::2] = code.split("\0")
    for k, part in enumerate(parts):
        if "\ufffd" in part and not part.startswith("#"):
            line = "".join([*parts[:k], part.partition("\ufffd")[0]]).count("\n") + 1
            raise InputError(f"{source}, line {line}: not UTF-8 or UTF-16 text; save it again as UTF-8")
    return "".join(parts)


def _fold_keys(value: Any, source: object) -> Any:
    if isinstance(value, list):
        return [_fold_keys(item, source) for item in value]
    if isinstance(value, int) and value.bit_length() > 1000:
        raise InputError(f"{source} has a whole number of over 300 digits; correct it")
    if not isinstance(value, dict):
        return value
    folded: dict[str, Any] = {}
    for key, item in value.items():
        name = _folded(key)
        if name in folded:
            raise InputError(f"{source}: key {name!r} is given twice, in different spellings; keep one")
        folded[name] = _fold_keys(item, source)
    return folded
