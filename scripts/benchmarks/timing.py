"""Timing steps and commands."""

import math
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sb3_fvschemes import Case, FVSchemesError, load_scheme
from sb3_fvschemes.solving.solver_choice import choose_settings, ready

RECOMMENDED = "rls-flow"
Timer = Callable[[], float]
_CELL_STEPS = 400_000


def processor() -> str:
    facts = Path("/proc/cpuinfo").read_text()
    name, family = (re.findall(rf"{key}\s*: (.*)", facts) for key in ("model name", "cpu family"))
    described = f"{name[0]}, family {family[0]}" if name and family else platform.machine()
    return f"{described}, {'with' if 'avx512f' in facts else 'without'} AVX-512, {os.cpu_count()} cores"


def verdict(value: float, target: str) -> str:
    """:param target: such as "≤ 1.4", or empty"""
    if not target:
        return ""
    sign, limit = target.split()
    return "met" if (value <= float(limit) if sign == "≤" else value >= float(limit)) else "**missed**"


@contextmanager
def on_one_core() -> Iterator[None]:
    """Keep this process and its children on one core, since a shared host's cores differ in speed."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def seconds_of(work: Callable[[], object], clock: Timer = time.perf_counter) -> float:
    started = clock()
    work()
    return clock() - started


@cache
def _state_at(case: Case, scheme: str, share: float) -> np.ndarray:
    chosen = load_scheme(scheme)
    stepper = case.stepper(chosen, choose_settings([chosen], {"integrator": "one-step"})[0])
    while stepper.time < share * case.end_time:
        stepper.advance(share * case.end_time, 0.8, 100)
    return stepper.conserved.copy()


def step_timer(
    scheme: str, case: Case, share: float = 0.0, clock: Timer = time.thread_time, **settings: Any
) -> Timer:
    """Nanoseconds a cell and step, from the scheme's own state at this share of the run."""
    chosen = load_scheme(scheme)
    options = choose_settings([chosen], settings)[0]
    stepper = case.stepper(chosen, options)
    state, cfl = _state_at(case, scheme, share), ready(case, options).cfl
    cells = math.prod(case.grid.cells)
    steps = min(max(_CELL_STEPS // cells, 12 if cells < 200_000 else 4), 200)

    def run() -> None:
        last = stepper.steps + steps
        while stepper.steps < last:
            stepper.advance(math.inf, cfl, last - stepper.steps)

    def timer() -> float:
        stepper.restart(state, 0.0)
        return 1e9 * seconds_of(run, clock) / (steps * cells)

    timer()
    return timer


def interleaved(repeats: int, *timers: Timer) -> np.ndarray:
    """Each timer's repeats, taken in turn so that a drift in the machine's speed cancels in ratios."""
    return np.array([[timer() for timer in timers] for _ in range(repeats)]).T


class Usage(NamedTuple):
    seconds: float
    processor_seconds: float
    gigabytes: float


def run_command(*words: object, cache: str | None = None, package: Path | None = None) -> Usage:
    """One fvschemes command, run in an empty folder.

    :param package: a folder with another release's ``sb3_fvschemes``
    """
    variables = {
        "WANDB_MODE": "offline",
        "FVSCHEMES_CACHE": cache,
        "PYTHONPATH": package and package.resolve(),
    }
    environment = os.environ | {name: str(value) for name, value in variables.items() if value}
    # A small parent, because a child's peak memory starts from that of the process it was forked from.
    meter = (
        "import resource, subprocess, sys, time; started = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
        "print(time.perf_counter() - started, used.ru_utime + used.ru_stime, used.ru_maxrss * 1024 / 1e9)"
    )
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", meter, sys.executable, "-m", "sb3_fvschemes", *map(str, words)]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise FVSchemesError(f"fvschemes {words[0]} failed: {done.stderr[-600:]}")
    return Usage(*map(float, done.stdout.split()))
