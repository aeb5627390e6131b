"""The cache of machine code, and calls by address."""

import ast
import os
import subprocess
import sys
from importlib.util import resolve_name

import pytest

from sb3_fvschemes.compiling import address_of, run_loop
from sb3_fvschemes.compiling.backend import SOURCES
from sb3_fvschemes.schemes.kernels.agents import agent_faces

ROUTINE = """
from sb3_fvschemes.compiling import compiled
def half(x: float) -> float:
    return x / 2
print(compiled(half)(1.5))
"""


def run(*words, **environment):
    command = [sys.executable, *words]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def test_a_damaged_cache_file_is_made_again(tmp_path):
    (tmp_path / "routine.py").write_text(ROUTINE)

    def solved():
        return run(tmp_path / "routine.py", FVSCHEMES_CACHE=str(tmp_path)).stdout == "0.75\n"

    assert solved()
    for ending, damage in [
        ("nbi", lambda whole: whole[:40]),
        ("nbc", lambda whole: whole[:40]),
        ("nbc", lambda whole: whole[:300] + bytes(1000) + whole[1300:]),  # This one still unpickles.
    ]:
        (stored,) = tmp_path.rglob(f"*.{ending}")
        stored.write_bytes(damaged := damage(stored.read_bytes()))
        assert solved()
        assert stored.read_bytes() != damaged


def test_without_the_compiler_the_remedy_is_named():
    done = run("-m", "sb3_fvschemes", "solve", "sod", NUMBA_DISABLE_JIT="1")
    assert done.returncode == 2
    assert done.stderr.count("\n") == 1
    assert "NUMBA_DISABLE_JIT" in done.stderr


def test_a_routine_cannot_be_called_through_another_interface():
    with pytest.raises(TypeError, match="agent_faces does not have the signature of run_loop"):
        address_of(agent_faces, run_loop)


def test_the_caches_digest_covers_all_compiled_code(root):
    package = root / "sb3_fvschemes"
    digested = {path for pattern in SOURCES for path in package.glob(pattern)}
    marks = ("@formula\n", "@kernel\n", "@interface\n", "@reduction\n")
    assert {
        path for path in package.rglob("*.py") if any(mark in path.read_text() for mark in marks)
    } <= digested
    for path in package.glob("*/kernels/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level:
                name = resolve_name(
                    "." * node.level + (node.module or ""), ".".join(path.relative_to(root).parts[:-1])
                )
                module = root.joinpath(*name.split("."))
                assert {module.with_suffix(".py"), module / "__init__.py"} & digested, (path, name)
