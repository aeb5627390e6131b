"""A progress bar for work that turns out to be long."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_DELAY_SECONDS = 0.5


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the share that is done. Short work draws nothing."""
    bar: Any = None
    started: float | None = None

    def update(share: float) -> None:
        nonlocal bar, started
        started = started or time.monotonic()
        if bar is None and time.monotonic() - started > _DELAY_SECONDS:
            from tqdm import tqdm

            layout = "{l_bar}{bar}| {elapsed}<{remaining}"
            bar = tqdm(desc=label, total=1000, initial=int(1000 * share), bar_format=layout, mininterval=0.5)
        if bar is not None:
            bar.update(int(1000 * share) - bar.n)

    try:
        yield update
    finally:
        if bar is not None:
            bar.close()
