"""Running jobs side by side in processes that stop cleanly with their parent."""

import multiprocessing
import multiprocessing.connection
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from ..errors import FVSchemesError
from ..support.interrupts import STOP_SIGNALS, deferred_signals

_SECONDS_TO_STOP = 30
# These reach a child only through its parent, as SIGTERM, or they would break into the child's imports.
_RELAYED = [number for number in STOP_SIGNALS if number != signal.SIGTERM]


@contextmanager
def stopping_on_signals(advice: str) -> Iterator[None]:
    try:
        with deferred_signals(at_once=True):
            yield
    except KeyboardInterrupt as stopped:
        stopped.args = (f"stopped; {advice}",)
        raise


def _child(job: Callable[[], Any], pipe: Any) -> None:
    def stop_with_parent() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os.kill(os.getpid(), signal.SIGTERM)

    with suppress(KeyboardInterrupt, BrokenPipeError), deferred_signals(at_once=True):
        threading.Thread(target=stop_with_parent, daemon=True).start()
        try:
            pipe.send(job())
        except (FVSchemesError, OSError, MemoryError) as error:  # The command explains these in one line.
            pipe.send(error)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # W&B writes the last of its log as the process exits.


@contextmanager
def results_of(jobs: Sequence[Callable[[], Any]]) -> Iterator[Iterator[Any]]:
    """Start all the jobs, and give their results as they end: None for one whose process was killed.

    Those that are left at the end of the block are stopped. A single job needs no new process.
    """
    if len(jobs) == 1:
        yield iter([jobs[0]()])
        return
    context = multiprocessing.get_context("spawn")
    started = {}
    try:
        for job in jobs:
            receiver, sender = context.Pipe(duplex=False)
            process = context.Process(target=_child, args=(job, sender))
            handlers = {each: signal.signal(each, signal.SIG_IGN) for each in _RELAYED}
            try:
                process.start()
                started[receiver] = process
            finally:
                for number, handler in handlers.items():
                    signal.signal(number, handler)
            sender.close()
        yield _receive(list(started))
    finally:
        _stop(list(started.values()))


def _receive(pipes: list[Any]) -> Iterator[Any]:
    while pipes:
        pipe: Any = multiprocessing.connection.wait(pipes)[0]
        pipes.remove(pipe)
        try:
            result = pipe.recv()
        except EOFError:
            result = None
        if isinstance(result, Exception):
            raise result
        yield result


def _stop(processes: list[Any]) -> None:
    for process in filter(lambda process: process.is_alive(), processes):
        process.terminate()
        if hasattr(signal, "SIGCONT"):  # A stopped process would never hear it.
            os.kill(process.pid, signal.SIGCONT)
    for process in processes:
        process.join(_SECONDS_TO_STOP)
        process.kill()
        process.join()
