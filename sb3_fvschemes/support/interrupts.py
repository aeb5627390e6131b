"""Turning Ctrl-C and a batch queue's signals into a request to stop at the next safe point."""

import atexit
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

# Queues warn of a time limit with USR1 or USR2, and end a job with TERM or XCPU. A lost login sends HUP.
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU")
STOP_SIGNALS = tuple(getattr(signal, name) for name in _NAMES if hasattr(signal, name))


class Interrupted(KeyboardInterrupt):
    """Work stopped on a signal. The message says how to go on.

    The exit code is 130 after Ctrl-C, and 143 after any other signal, so a job script has one to test for.
    """

    def __init__(self, message: str, signal_number: int = signal.SIGINT) -> None:
        super().__init__(message)
        self.exit_code = 128 + (signal.SIGINT if signal_number == signal.SIGINT else signal.SIGTERM)


@contextmanager
def deferred_signals(at_once: bool = False) -> Iterator[list[int]]:
    """Gives a list that signals are added to. Only a second Ctrl-C interrupts, since queues repeat theirs.

    :param at_once: the first signal interrupts too, so that work with nothing to save can clear up
    """
    received: list[int] = []

    def note(number: int, _frame: FrameType | None) -> None:
        received.append(number)
        if (at_once and len(received) == 1) or (number == signal.SIGINT and received.count(number) > 1):
            raise Interrupted("stopped", number)

    note.stops_work = True  # type: ignore[attr-defined]
    previous = {number: signal.signal(number, note) for number in STOP_SIGNALS if _may_handle(number)}
    try:
        yield received
    finally:
        for number, handler in previous.items():
            if number in received:  # Nor may a repeat change the exit code while Python shuts down.
                atexit.register(signal.signal, number, signal.SIG_IGN)
            signal.signal(number, handler)


def _may_handle(number: int) -> bool:
    """The rarer signals are left to whoever has claimed them, as nohup does HUP."""
    handler = signal.getsignal(number)
    is_free = handler == signal.SIG_DFL or hasattr(handler, "stops_work")
    return threading.current_thread() is threading.main_thread() and (
        is_free or number in (signal.SIGINT, signal.SIGTERM)
    )
