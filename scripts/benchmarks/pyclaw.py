"""Finding PyClaw, which needs a venv of its own."""

import shutil
import subprocess
import sys

from sb3_fvschemes import FVSchemesError, InputError
from sb3_fvschemes.support.files import cache_folder

HELP = "Python of a venv that has clawpack (default: build one in the cache, which needs gfortran)"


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
