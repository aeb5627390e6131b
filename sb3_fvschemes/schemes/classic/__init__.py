"""The hand-made schemes, each declared beside its formula. A test checks each recorded ``safe_cfl``."""

from collections.abc import Iterator, Mapping
from functools import cache

from ..scheme import Scheme
from . import high_order, limiters, ppm, thinc

_ENTRIES = limiters.SCHEMES | high_order.SCHEMES | ppm.SCHEMES | thinc.SCHEMES


@cache
def _scheme(name: str) -> Scheme:
    return _ENTRIES[name].scheme(name)


class _Schemes(Mapping[str, Scheme]):
    """Each is recorded when it is first asked for, so that a command starts at once."""

    def __getitem__(self, name: str) -> Scheme:
        return _scheme(name)

    def __iter__(self) -> Iterator[str]:
        return iter(_ENTRIES)

    def __len__(self) -> int:
        return len(_ENTRIES)


CLASSIC = _Schemes()
