"""Running jobs side by side in processes that stop cleanly with their parent."""

import multiprocessing
import multiprocessing.connection
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from types import FrameType
from typing import Any

from ..errors import FVSchemesError

_SECONDS_TO_STOP = 30


def interrupt_once(_number: int, _frame: FrameType | None) -> None:
    """A signal handler that lets the clean-up after it finish."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


def _die_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os.kill(os.getpid(), signal.SIGTERM)


def _child(job: Callable[[], Any], pipe: Any) -> None:
    try:
        signal.signal(signal.SIGTERM, interrupt_once)
        threading.Thread(target=_die_with_parent, daemon=True).start()
        try:
            result = job()
        except (FVSchemesError, OSError, MemoryError) as error:  # The command explains these in one line.
            result = error
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        pipe.send(result)
    except (KeyboardInterrupt, BrokenPipeError):
        pass


@contextmanager
def results_of(jobs: Sequence[Callable[[], Any]]) -> Iterator[Iterator[Any]]:
    """Start all the jobs, and give their results as they end: None for one whose process was killed.

    Those that are left at the end of the block are stopped. A single job needs no new process.
    """
    if len(jobs) == 1:
        yield iter([jobs[0]()])
        return
    context = multiprocessing.get_context("spawn")
    pipes = []
    processes = []
    try:
        for job in jobs:
            receiver, sender = context.Pipe(duplex=False)
            process = context.Process(target=_child, args=(job, sender))
            # Ctrl-C reaches a child only through its parent, or it would break into the child's imports.
            handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
            try:
                process.start()
                processes.append(process)
            finally:
                signal.signal(signal.SIGINT, handler)
            sender.close()
            pipes.append(receiver)
        yield _receive(pipes)
    finally:
        _stop(processes)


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
