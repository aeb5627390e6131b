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
from ..support.interrupts import Interrupted

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)
_SECONDS_TO_STOP = 30


@contextmanager
def stopping_on_signals(advice: str, heeded: Sequence[int] = STOP_SIGNALS) -> Iterator[None]:
    """The first signal ends the block. A cluster sends more, so from then on only Ctrl-C is heard."""

    def stop(received: int, _frame: object) -> None:
        for number in heeded:
            signal.signal(number, signal.default_int_handler if number == signal.SIGINT else signal.SIG_IGN)
        previous.clear()
        raise Interrupted("", received)

    previous = {number: signal.getsignal(number) for number in heeded}
    try:
        for number in heeded:
            signal.signal(number, stop)
        yield
    except KeyboardInterrupt as stopped:
        raise Interrupted(f"stopped; {advice}", getattr(stopped, "exit_code", 130) - 128) from None
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _child(job: Callable[[], Any], pipe: Any) -> None:
    def stop_with_parent() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os.kill(os.getpid(), signal.SIGTERM)

    heeded = [number for number in STOP_SIGNALS if number != signal.SIGINT]
    with suppress(KeyboardInterrupt, BrokenPipeError), stopping_on_signals("", heeded):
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
            # Ctrl-C reaches a child only through its parent, or it would break into the child's imports.
            handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
            try:
                process.start()
                started[receiver] = process
            finally:
                signal.signal(signal.SIGINT, handler)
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
