"""Every feature, through the command line and through Python, on a small input and a large one."""

import re
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import chdir
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import sb3_fvschemes as fv
from sb3_fvschemes.support.text import number, table

from .timing import RECOMMENDED, run_command, seconds_of

_GAS = 'density = "where(hypot(x - 0.4, y - 0.5) < 0.2, 3, 1) + 0.1*sin(2*pi*(x + 2*y))"\n'
_FLOW = 'velocity = ["0.5 + 0.2*sin(2*pi*y)", "0.2*cos(2*pi*x)"]\n'
_STATE = f"{_GAS}{_FLOW}pressure = 1\n"
_INFLOW = (
    'boundary = {{ left = {{ density = 1, velocity = ["{}", 0], pressure = 1 }}, right = "outflow", '
    'bottom = "wall", top = "wall" }}'
)
_GRID = "domain = [[0, 1], [0, 1]]\ncells = 32\nend_time = 1\n"
_PERIODIC = 'boundary = "periodic"'
# What each case file says beyond its grid, and then its state.
_FILES = {
    "gas": (f'equation = "euler"\n{_PERIODIC}', _STATE),
    "open sides": ('equation = "euler"\nboundary = "non-reflecting"', _STATE),
    "a fixed side": ('equation = "euler"\n' + _INFLOW.format("2"), _STATE),
    "a side that depends on time": ('equation = "euler"\n' + _INFLOW.format("2 + 0.1*sin(20*t)"), _STATE),
    "one tracer": (
        f'equation = "euler"\ntracers = ["dye"]\n{_PERIODIC}',
        _STATE + 'dye = "where(x < 0.5, 1, 0)"',
    ),
    "gravity": ('equation = "euler"\ngravity = [0, -1]\nboundary = "wall"', _STATE),
    "two gases": (f'equation = "euler"\n{_PERIODIC}', _STATE + 'gamma = "where(x < 0.5, 1.4, 1.6)"'),
    "water over a bed": (
        f'equation = "shallow-water"\ngravity = 1\nbed = "0.1*sin(2*pi*x)"\n{_PERIODIC}',
        _GAS.replace("density", "depth") + _FLOW,
    ),
    "a velocity field": (
        f'equation = "advection"\nspeed = ["sin(2*pi*y)*cos(t)", "cos(2*pi*x)"]\n{_PERIODIC}',
        _GAS.replace("density", "u"),
    ),
    "your own system": (f'equation = "isothermal.py"\n{_PERIODIC}', _GAS + _FLOW),
}
# Cells along each axis, and the end time, which leaves each about a hundred steps.
_SIZES = ((32, 1.0), (256, 0.12))


def write_cases(folder: Path) -> dict[str, Path]:
    """The same flow with each of the things that a case can have."""
    page = (Path(__file__).parents[2] / "docs" / "systems.md").read_text()
    (system,) = (
        code for code in re.findall(r"(?s)```python\n(.*?)```", page) if "class IsothermalGas" in code
    )
    (folder / "isothermal.py").write_text(system)
    paths = {name: folder / f"{name.replace(' ', '-')}.toml" for name in _FILES}
    for name, (head, state) in _FILES.items():
        paths[name].write_text(f"{_GRID}{head}\n[[region]]\n{state}")
    return paths


class Job(NamedTuple):
    """One input. A feature that only Python or only the command line has lacks the other."""

    words: list[Any] | None
    call: Callable[[], Any] | None


def _flags(options: dict[str, Any]) -> Iterator[Any]:
    for name, value in options.items():
        yield from ["--" + name.replace("_", "-"), *(value if isinstance(value, list) else [value])]


def _solve(case: Any, plot: str | None = None, **options: Any) -> Job:
    def call() -> Any:
        result = fv.solve(case, RECOMMENDED, **options)
        return result.plot(plot) if plot else result

    flags = _flags(options | ({"plot": plot} if plot else {}))
    words = ["solve", case, "--scheme", RECOMMENDED, "--no-reference", *flags]
    return Job(None if isinstance(case, fv.Case) else words, call)


def _cooling(x: Any, y: Any, t: float, state: dict[str, Any]) -> tuple[Any, ...]:
    return 0, 0, 0, -0.1 * state["density"] * state["pressure"]


def _solves(paths: dict[str, Path], cells: int, end_time: float) -> dict[str, Job]:
    solve: Any = partial(_solve, cells=cells, end_time=end_time)
    gas = paths["gas"]
    fv.solve(gas, "mp5", cells=cells, end_time=0.01, out=gas.with_name(f"start-{cells}.npz"))
    stored = gas.with_name(f"stored-{cells}.toml")
    grid = _GRID.replace("32", str(cells))
    stored.write_text(f'{grid}{_FILES["gas"][0]}\ninitial = "start-{cells}.npz"\nstart_time = 0')
    return {
        "in 1-D": _solve("shu-osher", cells=10 * cells),
        **{f"in 2-D: {name}": solve(path) for name, path in paths.items()},
        "with a source": solve(fv.load_case(gas).updated(source=_cooling)),
        "from a result's file": solve(stored),
        "with RK3": solve(gas, integrator="rk3", end_time=end_time / 4),
        "in single precision": solve(gas, precision="single"),
        "with a history": solve(gas, history="history.csv"),
        "with 10 snapshots in NetCDF": solve(gas, snapshots=10, out="flow.nc"),
        "with a CSV file": solve(gas, out="flow.csv"),
        "with a picture": solve(gas, plot="flow.png"),
        "with a movie of 10 frames": solve(gas, snapshots=10, plot="flow.gif"),
    }


def _checkpointed(path: Path, cells: int, end_time: float) -> Job:
    """A folder that holds a finished run is refused, so each call gets its own."""
    options: Any = {"cells": cells, "end_time": end_time}
    words = _solve(path, checkpoint="kept", **options).words
    return Job(words, lambda: fv.solve(path, RECOMMENDED, checkpoint=tempfile.mkdtemp(dir="."), **options))


def _jobs(folder: Path) -> dict[str, list[Job]]:
    paths = write_cases(folder)
    gas = paths["gas"]
    small, large = (_solves(paths, *size) for size in _SIZES)
    jobs = {f"`solve` {name}": [small[name], large[name]] for name in small}
    jobs["`solve` with a checkpoint"] = [_checkpointed(gas, *size) for size in _SIZES]
    jobs["`evaluate`, with rivals"] = [
        Job(
            ["evaluate", RECOMMENDED, "--case", case, "--cells", cells],
            lambda case=case, cells=cells: fv.evaluate(  # type: ignore[misc]
                RECOMMENDED, cases=[case], cells=cells, rivals=True
            ),
        )
        for case, cells in [("sod", 100), (gas, 48)]
    ]
    jobs["`converge`, beside MP5"] = [
        Job(
            ["converge", case, RECOMMENDED, "mp5", "--cells", *cells],
            partial(fv.converge, case, RECOMMENDED, "mp5", cells=cells),
        )
        for case, cells in [("sod", [50, 100]), (str(gas), [24, 48])]
    ]
    jobs["`report`"] = [
        Job(["report", RECOMMENDED, "mp5", "--out", "page", *more], None) for more in ([], ["--case", gas])
    ]
    jobs["`export` to C"] = [
        Job(["export", name, "--to", "c"], partial(fv.export, name, "c")) for name in ("rls-a", RECOMMENDED)
    ]
    jobs["`inspect`, with its picture"] = [
        Job(["inspect", name, "--plot", "a.png"], None) for name in ("rls-a", RECOMMENDED)
    ]
    return jobs


def _seconds(job: Job) -> tuple[str, str]:
    """The processor's, through the command line and through Python. An untimed run fills the cache."""
    (job.call or partial(run_command, *job.words or []))()
    command = job.words and run_command(*job.words).processor_seconds
    return number(command or None, ".2f"), number(job.call and seconds_of(job.call, time.process_time), ".3f")


def measure() -> str:
    with tempfile.TemporaryDirectory() as folder, chdir(folder), warnings.catch_warnings(action="ignore"):
        rows = [[name, *chain(*zip(*map(_seconds, jobs)))] for name, jobs in _jobs(Path(folder)).items()]
    heads = [f"{way}, {size}" for way in ("command line", "Python") for size in ("small", "large")]
    return table(["seconds of", *heads], rows)
