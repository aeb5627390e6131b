import runpy
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from sb3_fvschemes import export

STRICT = ["-Wall", "-Wextra", "-Wshadow", "-Werror", "-pedantic", "-O2"]
HOSTILE = 'a */ int x; /* """ \n#error\r! coding: rot13 é ??/\n\\'


@pytest.fixture(scope="session")
def badly_named():
    """The scheme, with a name and a provenance that try to leave their comment."""
    return lambda scheme: replace(scheme, name=HOSTILE, provenance={"command": HOSTILE * 9})


@pytest.fixture
def imported(tmp_path):
    """The names that an export in Python defines."""

    def load(scheme, target):
        (tmp_path / "exported.py").write_text(export(scheme, target))
        return runpy.run_path(tmp_path / "exported.py")

    return load


@pytest.fixture
def build(need, tmp_path):
    """Compiles code and files of ``programs`` strictly, into a function from rows of input to numbers."""
    shutil.copytree(Path(__file__).with_name("programs"), tmp_path, dirs_exist_ok=True)

    def build_program(compiler, name, code, *more):
        need(compiler[0])
        (tmp_path / name).write_text(code)
        command = [compiler[0], *STRICT, *compiler[1:], name, *more, "-o", "program"]
        subprocess.run(command, cwd=tmp_path, check=True)

        def run(rows=(), *arguments):
            text = "".join(" ".join(map(repr, row)) + "\n" for row in np.asarray(rows).tolist())
            command = [tmp_path / "program", *arguments]
            output = subprocess.run(command, input=text, stdout=subprocess.PIPE, text=True, check=True)
            return np.array(output.stdout.split(), dtype=float)

        return run

    return build_program
