"""Timing steps and commands."""

import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from sb3_fvschemes import FVSchemesError, load_case, load_scheme
from sb3_fvschemes.catalogue.lookup import CaseLike
from sb3_fvschemes.solving.solver_choice import choose_settings

Timer = Callable[[], float]
# A solve is repeated until it has taken this many seconds.
SHORTEST_TIMING = 0.03


@contextmanager
def on_one_core() -> Iterator[None]:
    """Keep this process and its children on one core, since a shared host's cores differ in speed."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def seconds_of(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def step_timer(scheme: str, cells: int, problem: CaseLike = "riemann-2d-1", **settings: Any) -> Timer:
    """Nanoseconds a cell-step, over about three million cell-steps."""
    chosen = load_scheme(scheme)
    case = load_case(problem).updated(cells=cells)
    stepper = case.stepper(chosen, choose_settings([chosen], settings)[0])
    count = math.prod(case.grid.cells)
    steps = max(3_000_000 // count, 2)
    run = partial(stepper.advance, math.inf, case.cfl, steps)
    run()
    return lambda: 1e9 * seconds_of(run) / (steps * count)


def interleaved(repeats: int, *timers: Timer) -> np.ndarray:
    """Each timer's repeats, taken in turn so that a drift in the machine's speed cancels in ratios."""
    return np.array([[timer() for timer in timers] for _ in range(repeats)]).T


def run_command(*words: object, cache: str | None = None) -> tuple[float, float]:
    """The seconds and the peak gigabytes of one fvschemes command, run in an empty folder."""
    environment = os.environ | {"WANDB_MODE": "offline"} | ({"FVSCHEMES_CACHE": cache} if cache else {})
    # A small parent, because a child's peak memory starts from that of the process it was forked from.
    meter = (
        "import resource, subprocess, sys, time; started = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", meter, sys.executable, "-m", "sb3_fvschemes", *map(str, words)]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise FVSchemesError(f"fvschemes {words[0]} failed: {done.stderr[-300:]}")
    seconds, peak = map(float, done.stdout.split())
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9
