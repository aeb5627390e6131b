"""Other codes as entrants of the race. Each runs in a process of its own, under its own Python."""

import json
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sb3_fvschemes import BlowUpError, Case, Euler, FVSchemesError, load_scheme
from sb3_fvschemes.evaluation.race import Entrant
from sb3_fvschemes.solver.settings import SolverSettings
from sb3_fvschemes.support.files import cache_folder

# A run that takes this many times the steps which its first one suggests has stalled.
_PATIENCE = 5


@contextmanager
def host(name: str, python: str) -> Iterator[Callable[[str], Entrant]]:
    """A function from one of the code's limiters or stencils to an entrant."""
    command = [
        os.path.abspath(shutil.which(python) or python),
        "-I",
        "-Wignore",
        str(Path(__file__).resolve().with_name("host_side.py")),
    ]
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    # JAX compiles for each grid. That is not timed, and the cache spares most of it in the next run.
    kept = {
        "JAX_COMPILATION_CACHE_DIR": str(cache_folder() / "jax"),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
    }
    pipes["env"] = os.environ | kept | {"JAX_PLATFORMS": "cpu"}
    # Importing PyClaw writes a log file.
    with tempfile.TemporaryDirectory() as folder, subprocess.Popen(command, cwd=folder, **pipes) as process:
        yield lambda method: Entrant(f"{name}, {method}", partial(_solve, process, name, method))


def can_host(case: Case) -> bool:
    """They are set up for one gas, and have no non-reflecting side."""
    return isinstance(case.law, Euler) and "non-reflecting" not in case.sides


def _solve(
    process: Any, name: str, method: str, case: Case, is_guarded: bool = False
) -> tuple[dict[str, Any], dict[str, Any]]:
    dimensions = case.grid.dimensions
    stepper = case.stepper(load_scheme("mc"), SolverSettings())
    job = {
        "host": name,
        "method": method,
        "is_guarded": is_guarded,
        "domain": case.grid.domain,
        # The race's only inflow is uniform and supersonic, so a side that copies its cells stands for it.
        "sides": [side if side in ("wall", "periodic") else "open" for side in case.sides],
        "gamma": case.law.constants["gamma"],
        "start": case.law.to_primitive(stepper.conserved, dimensions).tolist(),
        "first_step": stepper.stable_step(0.9),
        "end_time": case.end_time,
        "most_steps": int(_PATIENCE * case.end_time / stepper.stable_step(0.9)),
    }
    print(json.dumps(job), file=process.stdin, flush=True)
    if not (line := process.stdout.readline()):
        raise FVSchemesError(f"{name} has stopped, with the message above; give a Python that can import it")
    found = json.loads(line)
    state = np.array(found.pop("state"))
    if not np.isfinite(state).all() or found["steps"] >= job["most_steps"]:
        if name == "JAX-Fluids" and not is_guarded:
            return _solve(process, name, method, case, True)
        raise BlowUpError(f"{name} stalls or gives NaN on {case.name}", case.end_time, (0,) * dimensions)
    return dict(zip(case.law.fields(dimensions), state)), found
