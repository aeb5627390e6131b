"""The names of a gas's tracers."""

import re
from collections.abc import Sequence
from typing import Any

from ...errors import InputError
from ...support.limits import MAX_TRACERS

# Names that a state, a case file or a result has other uses for.
_TAKEN = re.compile(
    r"[xyzut]|where|type|elsewhere|version|steps|limited|times|snapshots_.*|speed|schlieren|vorticity"
    r"|density|velocity(_[xy])?|pressure|gamma"
)


def checked_names(names: Any) -> tuple[str, ...]:
    given = (names,) if isinstance(names, str) or not isinstance(names, Sequence) else tuple(names)
    if len(given) > MAX_TRACERS:
        raise InputError(f"there are {len(given)} tracers, over the limit of {MAX_TRACERS}; give fewer")
    for k, name in enumerate(given):
        if not isinstance(name, str) or not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", name):
            raise InputError(f"a tracer is named {repr(name)[:60]}; use small letters, digits and _")
        if _TAKEN.fullmatch(name) or name in given[:k]:
            raise InputError(f"the tracer's name {name!r} is taken; choose another")
    return given
