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

FACE = "import sb3_fvschemes as fv; print(fv.load_scheme('van-leer').increment(1, 3))"


def run(*words, **environment):
    command = [sys.executable, *words]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_cut_off_cache_file_is_made_again(tmp_path, ending):
    assert run("-c", FACE, FVSCHEMES_CACHE=str(tmp_path)).stdout == "0.75\n"
    (stored,) = tmp_path.rglob(f"*.{ending}")
    stored.write_bytes(stored.read_bytes()[:40])
    assert run("-c", FACE, FVSCHEMES_CACHE=str(tmp_path)).stdout == "0.75\n"
    assert stored.stat().st_size > 40


def test_a_zeroed_block_of_machine_code_is_noticed(tmp_path):
    run("-c", FACE, FVSCHEMES_CACHE=str(tmp_path))
    (stored,) = tmp_path.rglob("*.nbc")
    whole = stored.read_bytes()
    stored.write_bytes(damaged := whole[:300] + bytes(4096) + whole[4396:])
    assert run("-c", FACE, FVSCHEMES_CACHE=str(tmp_path)).stdout == "0.75\n"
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
                    "." * node.level + node.module, ".".join(path.relative_to(root).parts[:-1])
                )
                module = root.joinpath(*name.split("."))
                assert {module.with_suffix(".py"), module / "__init__.py"} & digested, (path, name)
