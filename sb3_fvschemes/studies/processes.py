"""Running jobs side by side in processes that stop cleanly with their parent."""

import multiprocessing
import multiprocessing.connection
import os
import signal
import threading
from collections.abc import Callable, Sequence
from types import FrameType
from typing import Any

from ..errors import FVSchemesError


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
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, interrupt_once)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    try:
        pipe.send(job())
    except FVSchemesError as error:
        pipe.send(error)
    except KeyboardInterrupt:
        pass


def run_jobs(jobs: Sequence[Callable[[], Any]], workers: int, may_die: bool = False) -> list[Any]:
    """Each job's result, with at most ``workers`` running at once. One worker needs no new process.

    :param may_die: go on if a job's process is killed; its result is then None
    """
    if workers == 1:
        return [job() for job in jobs]
    context = multiprocessing.get_context("spawn")
    results: list[Any] = [None] * len(jobs)
    waiting, running = list(enumerate(jobs)), dict[Any, tuple[int, Any]]()
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                (index, job), (receiver, sender) = waiting.pop(0), context.Pipe(duplex=False)
                process = context.Process(target=_child, args=(job, sender))
                process.start()
                sender.close()
                running[receiver] = index, process
            for ready in multiprocessing.connection.wait(list(running)):
                index, process = running.pop(ready)
                results[index] = _collect(ready, process, may_die)
    finally:
        for _, process in running.values():
            process.terminate()
        for _, process in running.values():
            process.join()
    return results


def _collect(pipe: Any, process: Any, may_die: bool) -> Any:
    try:
        result = pipe.recv()
    except EOFError:
        result = (
            None if may_die else FVSchemesError("a worker process died; run the same command again to go on")
        )
    process.join()
    if isinstance(result, FVSchemesError):
        raise result
    return result
