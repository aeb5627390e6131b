"""Running PyClaw, in a venv of its own, on our cases."""

import json
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sb3_fvschemes import Case, FVSchemesError, InputError, load_scheme
from sb3_fvschemes.solver.settings import SolverSettings
from sb3_fvschemes.support.files import cache_folder

from .timing import SHORTEST_TIMING

HELP = "Python of a venv that has clawpack (default: build one in the cache, which needs gfortran)"


@dataclass(frozen=True)
class Solved:
    density: np.ndarray
    seconds: float
    steps: int


def find_python(given: str | None) -> str:
    if given is not None:
        if shutil.which(given) is None:
            raise InputError(f"{given} is not a program; give the Python of a venv that has clawpack")
        return given
    venv = cache_folder() / "pyclaw-venv"
    python = str(venv / "bin" / "python")
    if not (venv / "ready").exists():
        print(f"Building PyClaw in {venv}; this takes a few minutes", flush=True)
        _run([sys.executable, "-m", "venv", str(venv)])
        _run([python, "-m", "pip", "install", "numpy==1.26.*", "clawpack==5.14.0", "six"])
        (venv / "ready").touch()
    return python


def _run(command: list[str]) -> None:
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise FVSchemesError(
            f"PyClaw failed: {done.stderr.strip()[-300:]}; it needs gfortran and clawpack 5.14"
        )


def solve_with_pyclaw(python: str, case: Case, *, limiter: str = "MC", split: bool = False) -> Solved:
    """With Roe's flux and Fortran kernels, at PyClaw's own CFL number. Only its time loop is timed.

    :param limiter: one of the classic solver's, or "WENO5" for SharpClaw
    """
    stepper = case.stepper(load_scheme("mc"), SolverSettings())
    job = {"domain": case.grid.domain, "gamma": case.law.constants["gamma"], "end_time": case.end_time}
    job |= {"first_step": stepper.stable_step(0.9), "walls": "wall" in case.sides}
    job |= {"limiter": limiter, "split": split, "shortest_timing": SHORTEST_TIMING}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.json").write_text(json.dumps(job))
        np.save(
            Path(folder, "initial.npy"), stepper.conserved[[0, 1, 3] if case.grid.dimensions == 1 else ...]
        )
        _run([python, "-I", str(Path(__file__).resolve().with_name("pyclaw_side.py")), folder])
        with np.load(Path(folder, "result.npz")) as result:
            return Solved(result["density"], float(result["seconds"]), int(result["steps"]))
