"""The cache of machine code, and calls by address."""

import ast
import ctypes
import os
import subprocess
import sys
from importlib.util import resolve_name

import numpy as np
import pytest

from sb3_fvschemes.compiling import InSingle, address_of, run_loop
from sb3_fvschemes.compiling.code_cache import SOURCES
from sb3_fvschemes.compiling.symbols import Symbol, record
from sb3_fvschemes.compiling.vector_loops import loop_address
from sb3_fvschemes.schemes.kernels.agents import agent_faces

ROUTINE = """
from sb3_fvschemes.compiling import compiled
def half(x: float) -> float:
    return x / 2
from sb3_fvschemes.compiling.symbols import Symbol, record
from sb3_fvschemes.compiling.vector_loops import loop_address
print(compiled(half)(1.5), loop_address(record({0: Symbol("read", 1, 0, 0) + 1})) > 0)
"""


def run(*words, **environment):
    command = [sys.executable, *words]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def test_a_damaged_cache_file_is_made_again(tmp_path):
    (tmp_path / "routine.py").write_text(ROUTINE)

    def cached_after_a_run(folder=tmp_path):
        assert run(tmp_path / "routine.py", FVSCHEMES_CACHE=str(folder)).stdout == "0.75 True\n"
        return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in tmp_path.rglob("*.code")}

    whole = cached_after_a_run()
    assert cached_after_a_run() == whole
    routine, loop = sorted(whole)
    routine.write_bytes(
        whole[routine][0][:300] + bytes(1000) + whole[routine][0][1300:]
    )  # It still unpickles.
    loop.write_bytes(whole[loop][0][:-40])
    mended = cached_after_a_run()
    assert bytes(1000) != mended[routine][0][300:1300]
    assert mended[loop][0] == whole[loop][0]
    cached_after_a_run(tmp_path / "routine.py" / "no folder")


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


def run_on(formula, *rows, single=False):
    """A formula's loop, on rows of a whole number of vectors."""
    given = np.array(rows, np.float32 if single else float)
    found = np.zeros_like(given[0])
    steps = record({0: formula(*(Symbol("read", 1, row, 0) for row in range(len(rows))))})
    address = loop_address(steps, 2, "", InSingle((0, 1) * single, single))
    loop = ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_int64] * 10, *[ctypes.c_double] * 4)(address)
    loop(0, 0, found.ctypes.data, 0, given.ctypes.data, found.size, 0, found.size, 0, 0, 0, 0, 0, 0)
    return found, given


@pytest.mark.parametrize(("single", "tolerance"), [(False, 1e-13), (True, 2e-5)])
def test_powers_are_numpys_for_usual_and_unusual_numbers(single, tolerance):
    rng = np.random.default_rng(0)
    unusual = [0, 1, -2, -0.5, np.inf, 1e-37, 1e38, 7]
    bases = np.append(10 ** rng.uniform(-12, 12, 1024), np.repeat(unusual, 8))
    exponents = np.append(rng.uniform(-3, 3, 1024), np.tile([0, 1, -1, 0.5, -2, 3, 1e4, -1e4], 8))
    found, given = run_on(np.power, bases, exponents, single=single)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(found, np.power(*given), tolerance, 2e-38 * single)


def test_skipping_the_arm_of_a_choice_changes_no_bit():
    def dear(x):
        for k in range(20):
            x = np.sqrt(x * x + k)
        return x

    def formula(x, y):
        shared, both = dear(x), (x > 0) & (y > 0)
        inner = np.where(both, shared + dear(y), np.where(y > 1, dear(x + y), 0.5))
        return np.where(x > -1, inner, dear(x - y)) + np.where(both, dear(shared * y), y)

    # Runs of like cells, so that some vectors skip each arm and others are mixed.
    rng = np.random.default_rng(0)
    rows = [np.repeat(rng.normal(0, 1.5, 64), 21) for _ in range(2)]
    rows[1] = np.roll(rows[1], 7)
    assert np.array_equal(run_on(formula, *rows)[0], formula(*rows))
